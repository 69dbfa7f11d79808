/* Finite input whose arithmetic overflows. The fuzzer found each of these. */
#include "fixtures.h"
#include <float.h>

static int32_t zero_value(size_t n, const double *x, double *value, void *data) {
  (void)data;
  for (size_t i = 0; i < n; i++) CHECK(isfinite(x[i]));
  *value = 0;
  return 0;
}

static int32_t zero_combined(size_t n, const double *x, double *value, double *g, void *data) {
  memset(g, 0, n * sizeof *g);
  return zero_value(n, x, value, data);
}

static int32_t zero_prox(size_t n, const double *q, double nu, const double *lower,
                         const double *upper, double *z, void *data) {
  CHECK(isfinite(nu));
  double value;
  return zero_value(n, q, &value, data) || l1_prox(n, q, 0, lower, upper, z, data);
}

TEST(a_minimizer_that_overflows_is_an_error) {
  regopt_solver *s = new_solver(1);
  double z;
  CHECK(regopt_prox_diagonal(s, VECTOR(0), VECTOR(1e300), VECTOR(1e-100), NULL, NULL, &z) < 0);
  regopt_destroy(s);
}

TEST(a_heavy_elastic_net_shrinks_to_almost_zero) {
  regopt_solver *s = new_solver(1);
  double z;
  OK(regopt_set_elastic_net(s, 1, 1e180));
  OK(regopt_prox(s, VECTOR(1e140), 1, NULL, NULL, &z));
  NEAR(&z, 1e-50, 1e-40);
  regopt_destroy(s);
}

TEST(the_checks_ask_only_about_finite_points) {
  regopt_solver *s = new_solver(2);
  const double edge[] = {DBL_MAX, -DBL_MAX};
  OK(regopt_set_objective_combined(s, zero_combined, NULL));
  OK(regopt_set_prox(s, zero_value, zero_prox, REGOPT_PROX_PLAIN, NULL));
  CHECK(regopt_check_derivatives(s, edge, NULL, NULL) != REGOPT_ERROR_INTERNAL);
  CHECK(regopt_check_prox(s, edge, NULL, NULL) != REGOPT_ERROR_INTERNAL);
  regopt_destroy(s);
}

static int32_t huge_prox(size_t n, const double *q, double nu, const double *lower,
                         const double *upper, double *z, void *data) {
  zero_prox(n, q, nu, lower, upper, z, data);
  z[0] = DBL_MAX;
  return 0;
}

TEST(the_prox_check_stays_finite_around_a_huge_answer) {
  regopt_solver *s = new_solver(2);
  OK(regopt_set_prox(s, zero_value, huge_prox, REGOPT_PROX_PLAIN, NULL));
  CHECK(regopt_check_prox(s, BASE_CENTER, NULL, NULL) < 0);
  regopt_destroy(s);
}

TEST(a_ball_gives_the_prox_a_finite_step_length) {
  regopt_solver *s = new_solver(1);
  double z;
  OK(regopt_set_prox(s, zero_value, zero_prox, REGOPT_PROX_SEPARABLE_CONVEX, NULL));
  OK(regopt_set_selected(s, 0, (size_t[]){0}));
  CHECK(regopt_prox_ball(s, VECTOR(0), DBL_MAX, VECTOR(0), 1, NULL, NULL, &z) !=
        REGOPT_ERROR_INTERNAL);
  regopt_destroy(s);
}

TEST(a_prox_of_the_largest_double_is_finite_or_an_error) {
  regopt_solver *s = new_solver(1);
  double z = 0;
  OK(regopt_set_mcp(s, 0.57, 2.03));
  const regopt_error code = regopt_prox(s, VECTOR(-DBL_MAX), 0.29, NULL, NULL, &z);
  CHECK(code == REGOPT_ERROR_INVALID_ARGUMENT || (code == REGOPT_OK && z == -DBL_MAX));
  regopt_destroy(s);
}

static int32_t largest_constant(size_t n, const double *x, double *value, double *g, void *data) {
  (void)n, (void)x, (void)data;
  *value = DBL_MAX, g[0] = 0;
  return 0;
}

TEST(a_start_where_the_sum_of_f_and_h_overflows_is_an_error) {
  regopt_solver *s = new_solver(1);
  regopt_status status;
  double x = 1;
  OK(regopt_set_objective_combined(s, largest_constant, NULL));
  OK(regopt_set_l0(s, DBL_MAX));
  CHECK(regopt_solve(s, &x, &status) == REGOPT_ERROR_NOT_FINITE && x == 1);
  regopt_destroy(s);
}
