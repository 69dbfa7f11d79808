/* Convex test problems whose h is not separable. See README.md for the list. */
#ifndef STRUCTURED_H
#define STRUCTURED_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef enum {
  TERM_L1 = 0,              /* l1 |x|_1 */
  TERM_GROUPS = 1,          /* l1 |x|_1 + lambda sum |x_G|_2 */
  TERM_TOTAL_VARIATION = 2, /* lambda sum |x_(i+1) - x_i| */
  TERM_NUCLEAR_NORM = 3,    /* lambda times the sum of the singular values */
  TERM_SIMPLEX = 4,         /* the indicator of x >= 0, sum x = 1 */
} term_kind;

/* A term of h, on the `count` variables from `first` on. Terms are in order and do not overlap. */
typedef struct {
  term_kind kind;
  size_t first, count;
  double lambda, l1;
  size_t group_size;    /* the term's variable i is in group i / group_size */
  size_t rows, columns; /* of a matrix, which is stored by columns */
} structured_term;

typedef struct structured structured;

/* Returns NULL for an unknown name. */
structured *structured_open(const char *name, uint64_t seed);
void structured_close(structured *p);

size_t structured_n(const structured *p);
const double *structured_x0(const structured *p);
size_t structured_term_count(const structured *p);
const structured_term *structured_terms(const structured *p);

/* A gradient at the point just evaluated reuses that evaluation's work. */
double structured_value(structured *p, const double *x);
void structured_gradient(structured *p, const double *x, double *g);
double structured_value_gradient(structured *p, const double *x, double *g);
/* The gradient at the point last evaluated, which spares comparing x with that point. */
void structured_last_gradient(structured *p, double *g);

/* Work done so far: passes that compute f, passes that compute its gradient, and the seconds
   spent in both. */
uint64_t structured_forward_passes(const structured *p);
uint64_t structured_gradient_passes(const structured *p);
double structured_seconds(const structured *p);
void structured_reset_counters(structured *p);

/* f = |Ax - b|^2 / 2 with A by compressed rows, for a solver that must see the matrix. */
typedef struct {
  size_t rows;
  uint32_t *row_start, *columns;
  double *entries, *targets;
} structured_matrix;

/* NULL unless f has that form and A is stored. */
const structured_matrix *structured_sparse_matrix(const structured *p);

#ifdef __cplusplus
}
#endif
#endif
