/* A steep start and variables in unlike units: all ranks find the scales and the answer together.
 *
 *   f = sum exp(e_i) - e_i + (sum e_i)^2/(2n), where e_i = x_i/unit_i - 1, so that x = unit.
 */
#include "problem.h"

static double unit(const problem *p, size_t i) { return pow(10, 4 * sin(2.1 * (p->first + i))); }

static int32_t steep(size_t n, const double *x, double *value, double *g, void *data) {
  const problem *p = data;
  double sums[2] = {0, 0};
  for (size_t i = 0; i < n; i++) {
    double e = x[i] / unit(p, i) - 1;
    sums[0] += exp(e) - e, sums[1] += e;
  }
  MPI_Allreduce(MPI_IN_PLACE, sums, 2, MPI_DOUBLE, MPI_SUM, p->comm);
  for (size_t i = 0; i < n; i++)
    g[i] = (expm1(x[i] / unit(p, i) - 1) + sums[1] / p->total) / unit(p, i);
  *value = sums[0] + sums[1] * sums[1] / (2 * p->total);
  return 0;
}

static void solve(const char *method, slicing slices, double start, int gives_scale) {
  problem p;
  double typical[SMALL];
  begin_case("%s, slicing %d, from %g, scale given: %d", method, slices, start, gives_scale);
  problem_open(&p, SMALL, slices, method);
  OK(regopt_clear_regularizer(p.solver));
  OK(regopt_set_objective_combined(p.solver, steep, &p));
  for (size_t i = 0; i < p.n; i++) p.x[i] = start * (typical[i] = unit(&p, i));
  /* A rank without variables has nothing to pass. */
  if (gives_scale && p.n > 0) OK(regopt_set_scale(p.solver, typical));
  problem_minimum(&p);
  for (size_t i = 0; i < p.n; i++)
    EXPECT(fabs(p.x[i] / unit(&p, i) - 1) <= 1e-4, "x is %g, not %g", p.x[i], unit(&p, i));
  problem_close(&p);
}

static void dense_matrices_are_refused(const char *option, const char *value) {
  problem p;
  begin_case("%s %s", option, value);
  problem_open(&p, SMALL, UNEVEN, "tr");
  OK(regopt_set_string(p.solver, option, value));
  EXPECT(problem_solve(&p) == REGOPT_ERROR_UNSUPPORTED, "%s", regopt_last_error(p.solver));
  problem_close(&p);
}

void run_cases(void) {
  for (int m = 0; m < METHOD_COUNT; m++)
    for (slicing slices = UNEVEN; slices <= (ranks > 1 ? LAST_EMPTY : UNEVEN); slices++) {
      solve(METHODS[m], slices, 0, 0);
      solve(METHODS[m], slices, 21, 0);
      solve(METHODS[m], slices, 21, 1);
    }
  dense_matrices_are_refused("hessian", "bfgs");
  dense_matrices_are_refused("subsolver", "factor");
}
