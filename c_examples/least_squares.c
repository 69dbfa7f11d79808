/* Nonlinear least squares from the model alone: fits a damped wave and a polynomial drift,
 *
 *   y(t) = x0 exp(-x1 t) cos(x2 t) + x3 + x4 t + x5 t^2,
 *
 * and lets an l0 penalty on x3, x4 and x5 find which terms of the drift are there.
 * With a Jacobian, set `.jacobian` in place of `.differences`; docs/derivatives.md shows how.
 */
#include <math.h>
#include <regopt.h>
#include <stdio.h>

enum { PARAMETERS = 6, SAMPLES = 100 };

static double model(const double *x, size_t sample) {
  const double t = 0.04 * sample;
  return x[0] * exp(-x[1] * t) * cos(x[2] * t) + x[3] + x[4] * t + x[5] * t * t;
}

static int32_t residual(size_t n, size_t m, const double *x, double *r, void *measured) {
  (void)n;
  for (size_t i = 0; i < m; i++) r[i] = model(x, i) - ((const double *)measured)[i];
  return 0;
}

int main(void) {
  const double truth[PARAMETERS] = {2, 0.7, 5, 0, 0.3, 0};
  double measured[SAMPLES], x[PARAMETERS] = {1, 1, 4, 0, 0, 0}, objective;
  for (size_t i = 0; i < SAMPLES; i++) measured[i] = model(truth, i);

  const regopt_map fit = {.m = SAMPLES, .value = residual, .differences = 1, .data = measured};
  const size_t drift[] = {3, 4, 5};
  regopt_solver *solver;
  regopt_status status = REGOPT_STATUS_UNKNOWN;
  if (regopt_create(PARAMETERS, &solver) ||
      regopt_set_residual_map(solver, &fit) ||
      regopt_set_l0(solver, 0.01) ||
      regopt_set_selected(solver, 3, drift) ||
      regopt_solve(solver, x, &status) ||
      regopt_get_real(solver, "objective", &objective)) {
    fprintf(stderr, "%s\n", regopt_last_error(solver));
  } else {
    printf("status %s\nobjective %.10f\n", regopt_status_name(status), objective);
    for (int j = 0; j < PARAMETERS; j++) printf("x%d %.8f\n", j, x[j]);
  }
  regopt_destroy(solver);
  return status != REGOPT_STATUS_FIRST_ORDER;
}
