/* A strongly convex f that couples all variables, whole on one rank or in slices on all:
 *
 *   f = sum d_i (x_i - c_i)^2/2 + sum sqrt(1 + x_i^2)/4 + (a'x - 1)^2/2
 *
 * Its value, gradient and Hessian products all communicate, as a user's would.
 */
#ifndef PROBLEM_H
#define PROBLEM_H

#include "harness.h"

/* Slices end at multiples of this, so that groups of this size lie within one rank. */
enum { GROUP_SIZE = 3, SMALL = 120 };

typedef enum { SERIAL, UNEVEN, FIRST_EMPTY, LAST_EMPTY } slicing;

typedef enum {
  VALUE,
  GRADIENT,
  COMBINED,
  HESSIAN,
  H_VALUE,
  PROX,
  ITERATION,
  LOG,
  REDUCTION
} callback;

typedef struct problem {
  MPI_Comm comm;
  size_t total, first, n;
  double spread; /* d_i is between 1 and 1 + spread */
  double *x;     /* NULL if n is 0 */
  regopt_solver *solver;
  regopt_status status;
  int audited;
  /* If set, it runs last in each callback, may change the first output, and gives the return code.
   */
  int32_t (*interfere)(struct problem *, callback, double *output);
} problem;

/* Makes a handle with f, h = |x|_1 / 2 and this method. SERIAL has no reduction. */
void problem_open(problem *p, size_t total, slicing slices, const char *method);
void problem_close(problem *p);

/* Each of these sets more callbacks. The prox is that of an h with different slopes on each side.
 */
void problem_use_combined(problem *p);
void problem_use_hessian(problem *p);
void problem_use_prox(problem *p, int32_t kind);
void problem_use_prox_jacobian(problem *p);
void problem_use_monitors(problem *p);

/* Labels that put the variables in groups of GROUP_SIZE, and leave some in none. For up to SMALL. */
const size_t *problem_labels(const problem *p);

/* From now on, ranks that are about to enter different collectives end the program and do not hang.
 */
void problem_audit(problem *p);

/* Solves, and checks that all ranks agree on the outcome. */
regopt_error problem_solve(problem *p);

/* Solves, and expects status "first_order". Returns the objective. */
double problem_minimum(problem *p);

#endif
