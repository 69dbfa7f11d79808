/* A regularizer of your own: what does trading cost? Rebalances a portfolio x from its holdings,
 *
 *   minimize  x'Cx/2 - r'x + h(x),   0 <= x <= 0.6,
 *
 * where h charges one fee for each unit bought and another for each unit sold.
 */
#include <math.h>
#include <regopt.h>
#include <stdio.h>

enum { ASSETS = 4 };
static const double RETURN[ASSETS] = {0.9, 0.5, 0.2, 1.5};
static const double HELD[ASSETS] = {0.25, 0.25, 0.25, 0.25};
static const double BUY = 0.1, SELL = 0.05;

/* C has 1 on its diagonal and 0.2 elsewhere. */
static int32_t risk(size_t n, const double *x, double *value, double *g, void *data) {
  (void)data;
  double total = 0;
  for (size_t i = 0; i < n; i++) total += x[i];
  *value = 0;
  for (size_t i = 0; i < n; i++) {
    double product = 0.8 * x[i] + 0.2 * total;
    *value += (product / 2 - RETURN[i]) * x[i];
    g[i] = product - RETURN[i];
  }
  return 0;
}

static int32_t fees(size_t n, const double *x, double *value, void *data) {
  (void)data;
  *value = 0;
  for (size_t i = 0; i < n; i++) *value += fmax(BUY * (x[i] - HELD[i]), SELL * (HELD[i] - x[i]));
  return 0;
}

/* z = argmin |z - q|^2/(2 nu) + h(z). As h is separable and convex, the library applies the box. */
static int32_t fees_prox(size_t n, const double *q, double nu, const double *lower,
                         const double *upper, double *z, void *data) {
  (void)lower, (void)upper, (void)data;
  for (size_t i = 0; i < n; i++) z[i] = fmax(q[i] - nu * BUY, fmin(q[i] + nu * SELL, HELD[i]));
  return 0;
}

int main(void) {
  const double lower[ASSETS] = {0}, upper[ASSETS] = {0.6, 0.6, 0.6, 0.6};
  double x[ASSETS] = {0}, objective;
  regopt_solver *solver;
  regopt_status status = REGOPT_STATUS_UNKNOWN;
  if (regopt_create(ASSETS, &solver) ||
      regopt_set_objective_combined(solver, risk, NULL) ||
      regopt_set_prox(solver, fees, fees_prox, REGOPT_PROX_SEPARABLE_CONVEX, NULL) ||
      regopt_set_bounds(solver, lower, upper) ||
      regopt_check_prox(solver, HELD, NULL, NULL) || /* worth a call while you write a prox */
      regopt_solve(solver, x, &status) ||
      regopt_get_real(solver, "objective", &objective)) {
    fprintf(stderr, "%s\n", regopt_last_error(solver));
  } else {
    printf("status %s\nobjective %.10f\n", regopt_status_name(status), objective);
    for (int i = 0; i < ASSETS; i++) printf("asset%d %.8f\n", i, x[i]);
  }
  regopt_destroy(solver);
  return status != REGOPT_STATUS_FIRST_ORDER;
}
