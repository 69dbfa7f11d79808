/* The solve that overhead.jl compares with: no Julia runs between its start and its end. */
#include "problems.h"
#include "regopt.h"

static int32_t value(size_t n, const double *x, double *f, void *p) {
  (void)n;
  *f = problem_value(p, x);
  return 0;
}

static int32_t gradient(size_t n, const double *x, double *g, void *p) {
  (void)n;
  problem_gradient(p, x, g);
  return 0;
}

/* Minimizes f + lambda |x|_1 from x, with the default options. */
regopt_status solve_from_c(problem *p, double *x) {
  regopt_solver *solver;
  regopt_status status = REGOPT_STATUS_UNKNOWN;
  if (regopt_create(problem_n(p), &solver) == REGOPT_OK &&
      regopt_set_objective(solver, value, gradient, p) == REGOPT_OK &&
      regopt_set_bounds(solver, problem_lower(p), problem_upper(p)) == REGOPT_OK &&
      regopt_set_l1(solver, problem_lambda(p)) == REGOPT_OK)
    regopt_solve(solver, x, &status);
  regopt_destroy(solver);
  return status;
}
