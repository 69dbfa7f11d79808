/* Nonlinear constraints, with the augmented Lagrangian method and its multipliers:
 *
 *   minimize  |x - (7, 9, 0.5, 2)|^2/2 + |x|_1
 *   subject to  x0^2 + x1^2 + x2^2 <= 25,  x2 + x3 = 1.25,  x0 x1 >= 1.
 */
#include <math.h>
#include <regopt.h>
#include <stdio.h>

enum { VARIABLES = 4, CONSTRAINTS = 3 };

static int32_t distance(size_t n, const double *x, double *value, double *g, void *target) {
  *value = 0;
  for (size_t j = 0; j < n; j++) {
    g[j] = x[j] - ((const double *)target)[j];
    *value += g[j] * g[j] / 2;
  }
  return 0;
}

static int32_t constraints(size_t n, size_t m, const double *x, double *c, void *data) {
  (void)n, (void)m, (void)data;
  c[0] = x[0] * x[0] + x[1] * x[1] + x[2] * x[2];
  c[1] = x[2] + x[3];
  c[2] = x[0] * x[1];
  return 0;
}

static int32_t jprod(size_t n, size_t m, const double *x, const double *v, double *out,
                     void *data) {
  (void)n, (void)m, (void)data;
  out[0] = 2 * (x[0] * v[0] + x[1] * v[1] + x[2] * v[2]);
  out[1] = v[2] + v[3];
  out[2] = x[1] * v[0] + x[0] * v[1];
  return 0;
}

static int32_t jtprod(size_t n, size_t m, const double *x, const double *v, double *out,
                      void *data) {
  (void)n, (void)m, (void)data;
  out[0] = 2 * x[0] * v[0] + x[1] * v[2];
  out[1] = 2 * x[1] * v[0] + x[0] * v[2];
  out[2] = 2 * x[2] * v[0] + v[1];
  out[3] = v[1];
  return 0;
}

int main(void) {
  const double lower[CONSTRAINTS] = {-INFINITY, 1.25, 1}, upper[CONSTRAINTS] = {25, 1.25, INFINITY};
  double target[VARIABLES] = {7, 9, 0.5, 2}, x[VARIABLES] = {1, 1, 1, 1}, y[CONSTRAINTS], objective;
  regopt_solver *solver;
  regopt_status status = REGOPT_STATUS_UNKNOWN;
  if (regopt_create(VARIABLES, &solver) ||
      regopt_set_objective_combined(solver, distance, target) ||
      regopt_set_l1(solver, 1) ||
      regopt_set_constraints(solver, CONSTRAINTS, constraints, jprod, jtprod, lower, upper, NULL) ||
      regopt_solve(solver, x, &status) ||
      regopt_get_multipliers(solver, y) ||
      regopt_get_real(solver, "objective", &objective)) {
    fprintf(stderr, "%s\n", regopt_last_error(solver));
  } else {
    printf("status %s\nobjective %.10f\n", regopt_status_name(status), objective);
    for (int j = 0; j < VARIABLES; j++) printf("x%d %.8f\n", j, x[j]);
    /* y_i is the rate at which the optimal value changes with the bound that holds constraint i. */
    for (int i = 0; i < CONSTRAINTS; i++) printf("y%d %.8f\n", i, y[i]);
  }
  regopt_destroy(solver);
  return status != REGOPT_STATUS_FIRST_ORDER;
}
