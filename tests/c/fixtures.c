#include "fixtures.h"

const char *const METHODS[8] = {"tr", "trdh", "r2", "r2dh", "r2n", "lm", "lmtr", "al"};
double BASE_CENTER[2] = {3, -0.5};

int32_t distance_value(size_t n, const double *x, double *value, void *data) {
  const double *center = data;
  *value = 0;
  for (size_t i = 0; i < n; i++) *value += (x[i] - center[i]) * (x[i] - center[i]) / 2;
  return 0;
}

int32_t distance_gradient(size_t n, const double *x, double *g, void *data) {
  const double *center = data;
  for (size_t i = 0; i < n; i++) g[i] = x[i] - center[i];
  return 0;
}

int32_t distance_combined(size_t n, const double *x, double *value, double *g, void *data) {
  return distance_value(n, x, value, data) || distance_gradient(n, x, g, data);
}

int32_t distance_residual(size_t n, size_t m, const double *x, double *r, void *data) {
  return m == n ? distance_gradient(n, x, r, data) : -1;
}

int32_t identity_hessian(size_t n, const double *x, const double *v, double *out, void *data) {
  (void)x, (void)data;
  memcpy(out, v, n * sizeof *v);
  return 0;
}

int32_t identity_jacobian(size_t n, size_t m, const double *x, const double *v, double *out,
                          void *data) {
  return m == n ? identity_hessian(n, x, v, out, data) : -1;
}

int32_t l1_value(size_t n, const double *x, double *value, void *data) {
  (void)data;
  *value = 0;
  for (size_t i = 0; i < n; i++) *value += fabs(x[i]);
  return 0;
}

int32_t l1_prox(size_t n, const double *q, double nu, const double *lower, const double *upper,
                double *z, void *data) {
  (void)data;
  for (size_t i = 0; i < n; i++) {
    z[i] = copysign(fmax(fabs(q[i]) - nu, 0), q[i]);
    if (lower) z[i] = fmin(fmax(z[i], lower[i]), upper[i]);
  }
  return 0;
}

int32_t l1_jacobian(size_t n, const double *q, double nu, const double *lower, const double *upper,
                    const double *z, const double *v, double *out, void *data) {
  (void)data;
  for (size_t i = 0; i < n; i++) {
    const int is_inside = !lower || (lower[i] < z[i] && z[i] < upper[i]);
    out[i] = fabs(q[i]) > nu && is_inside ? v[i] : 0;
  }
  return 0;
}

int32_t l1_model(size_t n, const double *x, const double *z, double *value, void *data) {
  (void)x;
  return l1_value(n, z, value, data);
}

int32_t l1_model_prox(size_t n, const double *x, const double *q, double nu, const double *lower,
                      const double *upper, double *z, void *data) {
  (void)x;
  return l1_prox(n, q, nu, lower, upper, z, data);
}

int32_t reduce_alone(size_t count, double *values, int32_t operation, void *data) {
  (void)count, (void)values, (void)operation, (void)data;
  return 0;
}

int32_t rosenbrock(size_t n, const double *x, double *value, double *g, void *data) {
  (void)data;
  *value = g[0] = 0;
  for (size_t i = 0; i + 1 < n; i++) {
    const double bend = x[i + 1] - x[i] * x[i], gap = 1 - x[i];
    *value += 100 * bend * bend + gap * gap;
    g[i] -= 400 * bend * x[i] + 2 * gap;
    g[i + 1] = 200 * bend;
  }
  return 0;
}

regopt_solver *new_solver(size_t n) {
  regopt_solver *solver = NULL;
  OK(regopt_create(n, &solver));
  OK(regopt_set_real(solver, "atol", 1e-7));
  OK(regopt_set_real(solver, "rtol", 0));
  return solver;
}

regopt_solver *new_base(void) {
  regopt_solver *solver = new_solver(2);
  OK(regopt_set_residual(solver, 2, distance_residual, identity_jacobian, identity_jacobian,
                         BASE_CENTER));
  OK(regopt_set_objective(solver, distance_value, distance_gradient, BASE_CENTER));
  OK(regopt_set_l1(solver, 1));
  return solver;
}

regopt_solver *new_rosenbrock(size_t n) {
  regopt_solver *solver = new_solver(n);
  OK(regopt_set_objective_combined(solver, rosenbrock, NULL));
  OK(regopt_set_l1(solver, 1));
  return solver;
}

double real_of(const regopt_solver *solver, const char *name) {
  double value = NAN;
  OK(regopt_get_real(solver, name, &value));
  return value;
}

int64_t int_of(const regopt_solver *solver, const char *name) {
  int64_t value = INT64_MIN;
  OK(regopt_get_int(solver, name, &value));
  return value;
}

void check_solves(place at, regopt_solver *solver, size_t n, const double *expected) {
  double *x = calloc(n, sizeof *x);
  regopt_status status;
  check_code(at, regopt_solve(solver, x, &status), REGOPT_OK, solver, "");
  check(at, status == REGOPT_STATUS_FIRST_ORDER, regopt_status_name(status));
  check_near(at, n, x, expected, 1e-5);
  free(x);
}
