/* One small map in each of its forms, and one Hessian in each of its own.
 *
 * With d = x - (1, 0, -2), the map is c = A (d + d^3 / 10) + (-1, 1/8, 1, 1), or without the cubes if
 * it is constant. The problem of each role is built so that d = 0 meets its optimality conditions. */
#ifndef FORMS_H
#define FORMS_H

#include "fixtures.h"

enum { VARIABLES = 3, VALUES = 4 };
#define ANSWER 1, 0, -2

typedef enum { MATRIX, CONSTANT, DIFFERENCES, PRODUCTS } derivative;
/* A SORTED pattern goes by rows. A SHUFFLED one is in no order, and has two entries in parts. */
typedef enum { BY_ROWS, BY_COLUMNS, SORTED, SHUFFLED } storage;
typedef enum { AS_RESIDUAL, AS_CONSTRAINTS, AS_PENALTY, AS_COMPOSITE, ROLES } role;
typedef enum { DENSE, LOWER, MIXED, HESSIAN_STORAGES } hessian_storage;

typedef struct {
  derivative derivative;
  storage storage;
} form;

enum { FORM_COUNT = 12 };
extern const form FORMS[FORM_COUNT];

/* The `data` of the callbacks. It counts their calls, and can spoil one that writes a matrix. */
typedef struct {
  int storage;
  int values, products, matrices;
  /* The calls for a matrix at the point of the call before. */
  int repeats;
  double last[VARIABLES];
  /* Call number `bad_call`, from 1, adds `bad_entry` in row 2, column 1, and returns `bad_code`. */
  int bad_call;
  double bad_entry;
  int32_t bad_code;
  /* The entries of a constant map. */
  double constant[VALUES * VARIABLES];
} record;

regopt_map map_in(form how, record *calls);

/* A handle with all of the role's problem but the map, and the setter that completes it. */
regopt_solver *new_for(role as);
regopt_error set_map(regopt_solver *solver, role as, const regopt_map *map);

/* A handle with a quartic f, h = |x|_1 and the same answer, and the setter of its Hessian. */
regopt_solver *new_quartic(void);
int32_t quartic_value(size_t n, const double *x, double *value, void *data);
int32_t quartic_hessian(size_t n, const double *x, double *entries, void *data);
regopt_error set_hessian(regopt_solver *solver, hessian_storage how, record *calls);

#endif
