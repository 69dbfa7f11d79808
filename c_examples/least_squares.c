/* Nonlinear least squares with method LMTR: fits a damped wave and a polynomial drift,
 *
 *   y(t) = x0 exp(-x1 t) cos(x2 t) + x3 + x4 t + x5 t^2,
 *
 * and lets an l0 penalty on x3, x4 and x5 find which terms of the drift are there.
 */
#include <math.h>
#include <regopt.h>
#include <stdio.h>

enum { PARAMETERS = 6, SAMPLES = 100 };

/* y at sample i, and its derivatives by the parameters. */
static double model(const double *x, size_t i, double *row) {
  double t = 0.04 * i, decay = exp(-x[1] * t);
  row[0] = decay * cos(x[2] * t);
  row[1] = -t * x[0] * row[0];
  row[2] = -t * x[0] * decay * sin(x[2] * t);
  row[3] = 1, row[4] = t, row[5] = t * t;
  return x[0] * row[0] + x[3] + x[4] * t + x[5] * t * t;
}

static int32_t residual(size_t n, size_t m, const double *x, double *r, void *measured) {
  (void)n;
  double row[PARAMETERS];
  for (size_t i = 0; i < m; i++) r[i] = model(x, i, row) - ((const double *)measured)[i];
  return 0;
}

static int32_t jprod(size_t n, size_t m, const double *x, const double *v, double *out,
                     void *data) {
  (void)data;
  double row[PARAMETERS];
  for (size_t i = 0; i < m; i++) {
    model(x, i, row);
    out[i] = 0;
    for (size_t j = 0; j < n; j++) out[i] += row[j] * v[j];
  }
  return 0;
}

static int32_t jtprod(size_t n, size_t m, const double *x, const double *v, double *out,
                      void *data) {
  (void)data;
  double row[PARAMETERS];
  for (size_t j = 0; j < n; j++) out[j] = 0;
  for (size_t i = 0; i < m; i++) {
    model(x, i, row);
    for (size_t j = 0; j < n; j++) out[j] += row[j] * v[i];
  }
  return 0;
}

int main(void) {
  const double truth[PARAMETERS] = {2, 0.7, 5, 0, 0.3, 0};
  double measured[SAMPLES], row[PARAMETERS];
  for (size_t i = 0; i < SAMPLES; i++) measured[i] = model(truth, i, row);

  const size_t drift[] = {3, 4, 5};
  double x[PARAMETERS] = {1, 1, 4, 0, 0, 0}, objective;
  regopt_solver *solver;
  regopt_status status = REGOPT_STATUS_UNKNOWN;
  if (regopt_create(PARAMETERS, &solver) ||
      regopt_set_residual(solver, SAMPLES, residual, jprod, jtprod, measured) ||
      regopt_set_string(solver, "method", "lmtr") ||
      regopt_set_l0(solver, 0.01) ||
      regopt_set_selected(solver, 3, drift) ||
      regopt_check_derivatives(solver, x, NULL, NULL) ||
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
