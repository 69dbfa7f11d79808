/* The checks of derivatives and proxes. */
#include "fixtures.h"

static int32_t flipped_gradient(size_t n, const double *x, double *g, void *data) {
  distance_gradient(n, x, g, data);
  g[1] = -g[1];
  return 0;
}

static int32_t lazy_prox(size_t n, const double *q, double nu, const double *lower,
                         const double *upper, double *z, void *data) {
  return l1_prox(n, q, nu / 2, lower, upper, z, data);
}

TEST(the_derivative_check_names_the_wrong_entry) {
  regopt_solver *s = new_base();
  double error = NAN;
  size_t index = 9;
  OK(regopt_check_derivatives(s, VECTOR(1, 2), &error, NULL));
  CHECK(error < 1e-7);
  OK(regopt_set_objective(s, distance_value, flipped_gradient, BASE_CENTER));
  FAILS(s, regopt_check_derivatives(s, VECTOR(1, 2), &error, &index), CHECK_FAILED, "gradient");
  CHECK(error > 0.1 && index == 1);
  regopt_destroy(s);
}

TEST(the_prox_check_catches_a_prox_that_does_not_minimize) {
  regopt_solver *s = new_base();
  double error = NAN;
  OK(regopt_set_prox(s, l1_value, l1_prox, REGOPT_PROX_BOXED, NULL));
  OK(regopt_check_prox(s, BASE_CENTER, NULL, NULL));
  OK(regopt_set_prox(s, l1_value, lazy_prox, REGOPT_PROX_BOXED, NULL));
  FAILS(s, regopt_check_prox(s, BASE_CENTER, &error, NULL), CHECK_FAILED, "prox");
  CHECK(error > 1e-4);
  regopt_destroy(s);
}

TEST(a_stalled_solve_points_to_the_checks) {
  regopt_solver *s = new_base();
  double x[] = {2, 5};
  regopt_status status;
  OK(regopt_set_objective(s, distance_value, flipped_gradient, BASE_CENTER));
  OK(regopt_solve(s, x, &status));
  CHECK(status == REGOPT_STATUS_SMALL_STEP);
  CHECK(strstr(regopt_last_error(s), "regopt_check_derivatives"));
  regopt_destroy(s);
}

TEST(the_prox_check_starts_within_the_domain_of_h) {
  regopt_solver *s = new_solver(4);
  OK(regopt_set_l0_ball(s, 2));
  OK(regopt_check_prox(s, VECTOR(1, 2, 3, 4), NULL, NULL));
  OK(regopt_set_bounds(s, VECTOR(1, 0, 0, 0), NULL));
  OK(regopt_check_prox(s, VECTOR(1, 2, 3, 4), NULL, NULL));
  OK(regopt_set_bounds(s, VECTOR(1, 1, 1, 0), NULL));
  FAILS(s, regopt_check_prox(s, VECTOR(1, 2, 3, 4), NULL, NULL), INVALID_BOUNDS, "3 variables");
  regopt_destroy(s);
}
