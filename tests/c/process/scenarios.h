/* Short solves that together reach every kind of work space. */
#ifndef SCENARIOS_H
#define SCENARIOS_H

#include "../fixtures.h"

enum { ROWS = 150, COLUMNS = 120, N = ROWS * COLUMNS, SCENARIO_COUNT = 40 };

/* The most variables for which the default model is a dense matrix. */
enum { DENSE_N = 150 };

/* With this many variables and an l1 term, a dense Jacobian is screened. */
enum { SCREENED_N = 200 };

/* The grid of the sparse matrices. It is small, since it is factored under each of many caps. */
enum { GRID_SIDE = 40, GRID_N = GRID_SIDE * GRID_SIDE };

/* The stack that regopt.h asks for. */
enum { STATED_STACK = 256 << 10 };

/* Those up to FUSED get bounds. */
typedef enum {
  L1,
  USER,
  USER_SEPARABLE,
  L0_BALL,
  GROUPS,
  USER_JACOBIAN,
  SIMPLEX,
  L2_BALL,
  FUSED,
  VARIATION,
  SORTED,
  BLOCKS,
  NUCLEAR,
  RANK,
  CAPPED,
  NO_H,
  CONSTRAINED
} problem;

/* How the derivatives of f are given, or those of the constraints if there are any.
 * matrices.h describes all but the first. */
typedef enum {
  BY_PRODUCTS,
  DENSE_JACOBIAN,
  ILL_CONDITIONED_JACOBIAN,
  CONSTANT_JACOBIAN,
  SPARSE_JACOBIAN,
  SPARSE_DIFFERENCES,
  GRADIENT_DIFFERENCES,
  DENSE_HESSIAN,
  SPARSE_HESSIAN
} derivatives;

typedef struct {
  size_t n;
  problem h;
  const char *method, *option, *value;
  int threads;
  derivatives given;
} scenario;

extern const scenario SCENARIOS[SCENARIO_COUNT];

/* Creates the handle unless there is one, sets the problem and solves for two iterations. */
regopt_error attempt(const scenario *c, regopt_solver **handle);

/* Solves from zero, and sets nothing. */
regopt_error solve_again(regopt_solver *solver);

#endif
