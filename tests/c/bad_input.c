/* Bad input gets a code and a message that names it, and leaves the handle as it was. */
#include "fixtures.h"

TEST(a_null_handle_is_refused_everywhere) {
  double v[2] = {0, 0};
  size_t labels[2] = {0, 1};
  int64_t integer;
  regopt_status status = REGOPT_STATUS_FIRST_ORDER;
  char text[32];
  const regopt_jacobian_product_fn jacobian = identity_jacobian;
  const regopt_map map = {.m = 1, .matrix = v};
  const regopt_error codes[] = {
      regopt_create(2, NULL),
      regopt_create_for_rank(2, NULL),
      regopt_set_objective(NULL, distance_value, distance_gradient, v),
      regopt_set_objective_combined(NULL, distance_combined, v),
      regopt_set_hessian_product(NULL, identity_hessian, v),
      regopt_set_residual(NULL, 2, distance_residual, jacobian, jacobian, v),
      regopt_set_objective_by_differences(NULL, distance_value, v),
      regopt_set_hessian_matrix(NULL, distance_gradient, 0, NULL, NULL, v),
      regopt_set_residual_map(NULL, &map),
      regopt_set_constraints_map(NULL, &map, v, v),
      regopt_set_exact_penalty_map(NULL, 1, &map),
      regopt_set_bounds(NULL, v, v),
      regopt_set_constraints(NULL, 2, distance_residual, jacobian, jacobian, v, v, v),
      regopt_set_multipliers(NULL, v),
      regopt_set_iteration_callback(NULL, NULL, NULL),
      regopt_set_log_callback(NULL, NULL, NULL),
      regopt_set_reduction(NULL, reduce_alone, 0, NULL),
      regopt_clear_regularizer(NULL),
      regopt_set_l1(NULL, 1),
      regopt_set_l0(NULL, 1),
      regopt_set_lhalf(NULL, 1),
      regopt_set_elastic_net(NULL, 1, 1),
      regopt_set_mcp(NULL, 1, 3),
      regopt_set_scad(NULL, 1, 3),
      regopt_set_l0_ball(NULL, 1),
      regopt_set_l2(NULL, 1),
      regopt_set_group_l2(NULL, 1, labels),
      regopt_set_weighted_group_l2(NULL, 1, labels, 2, v),
      regopt_set_sparse_group_l2(NULL, 1, 1, labels, 2, v),
      regopt_set_total_variation(NULL, 1),
      regopt_set_fused_lasso(NULL, 1, 1),
      regopt_set_sorted_l1(NULL, 1, 2, v),
      regopt_set_simplex(NULL, 1),
      regopt_set_l1_ball(NULL, 1),
      regopt_set_l2_ball(NULL, 1),
      regopt_set_prox_jacobian(NULL, l1_jacobian, NULL),
      regopt_add_block(NULL, NULL, 2, labels),
      regopt_clear_blocks(NULL),
      regopt_add_composite(NULL, NULL, &map),
      regopt_clear_composites(NULL),
      regopt_get_composite_multipliers(NULL, 0, v),
      regopt_set_composite_multipliers(NULL, 0, v),
      regopt_set_total_variation_2d(NULL, 1, 2, 1, 1),
      regopt_set_huber(NULL, 1, 1),
      regopt_set_pinball(NULL, 1, 0.5),
      regopt_set_hinge(NULL, 1),
      regopt_set_nuclear_norm(NULL, 1, 2, 1),
      regopt_set_rank(NULL, 1, 2, 1),
      regopt_set_capped_nuclear_norm(NULL, 1, 1, 2, 1),
      regopt_set_prox(NULL, l1_value, l1_prox, REGOPT_PROX_PLAIN, NULL),
      regopt_set_prox_model(NULL, l1_value, l1_model, l1_model_prox, REGOPT_PROX_PLAIN, NULL),
      regopt_set_exact_penalty(NULL, 1, 2, distance_residual, jacobian, jacobian, v),
      regopt_set_selected(NULL, 2, labels),
      regopt_set_weights(NULL, v),
      regopt_set_scale(NULL, v),
      regopt_set_real(NULL, "atol", 1),
      regopt_set_int(NULL, "memory", 1),
      regopt_set_string(NULL, "method", "tr"),
      regopt_reset_option(NULL, NULL),
      regopt_get_real(NULL, "atol", v),
      regopt_get_int(NULL, "memory", &integer),
      regopt_get_string(NULL, "method", text, sizeof text),
      regopt_get_gradient(NULL, v),
      regopt_get_multipliers(NULL, v),
      regopt_solve(NULL, v, &status),
      regopt_prox(NULL, v, 1, NULL, NULL, v),
      regopt_prox_diagonal(NULL, v, v, v, NULL, NULL, v),
      regopt_prox_ball(NULL, v, 1, v, 1, NULL, NULL, v),
      regopt_check_derivatives(NULL, v, NULL, NULL),
      regopt_check_prox(NULL, v, NULL, NULL),
  };
  for (size_t i = 0; i < COUNT(codes); i++) {
    set_case("call %zu", i);
    FAILS(NULL, codes[i], NULL_POINTER, "null");
  }
  CHECK(status == REGOPT_STATUS_UNKNOWN);
  regopt_destroy(NULL);
}

TEST(a_null_argument_is_named) {
  regopt_solver *s = new_base();
  double v[2] = {0, 0};
  regopt_status status;
  FAILS(s, regopt_solve(s, NULL, &status), NULL_POINTER, "`x`");
  FAILS(s, regopt_solve(s, v, NULL), NULL_POINTER, "`status`");
  FAILS(s, regopt_set_group_l2(s, 1, NULL), NULL_POINTER, "`group_of`");
  FAILS(s, regopt_set_real(s, NULL, 1), NULL_POINTER, "`name`");
  FAILS(s, regopt_set_string(s, "method", NULL), NULL_POINTER, "`value`");
  FAILS(s, regopt_get_real(s, "atol", NULL), NULL_POINTER, "`out`");
  FAILS(s, regopt_get_int(s, "memory", NULL), NULL_POINTER, "`out`");
  FAILS(s, regopt_get_string(s, "method", NULL, 32), NULL_POINTER, "`out`");
  FAILS(s, regopt_get_gradient(s, NULL), NULL_POINTER, "`g`");
  FAILS(s, regopt_prox(s, NULL, 1, NULL, NULL, v), NULL_POINTER, "`q`");
  FAILS(s, regopt_prox(s, v, 1, NULL, NULL, NULL), NULL_POINTER, "`z`");
  FAILS(s, regopt_check_derivatives(s, NULL, NULL, NULL), NULL_POINTER, "`x`");
  SOLVES(s, 2, 0);
  regopt_destroy(s);
}

TEST(impossible_sizes_are_refused_at_once) {
  const size_t sizes[] = {0, (size_t)REGOPT_MAX_VARIABLES + 1, SIZE_MAX / 8 + 1, SIZE_MAX};
  regopt_solver *s = new_base();
  for (size_t i = 0; i < COUNT(sizes); i++) {
    set_case("%zu", sizes[i]);
    if (sizes[i] > 0 && sizes[i] <= REGOPT_MAX_VARIABLES) {
      /* With 32 bits the size whose bytes overflow is in range, and only memory rules it out. */
      CODE(regopt_set_residual(s, sizes[i], distance_residual, identity_jacobian, identity_jacobian,
                               NULL),
           OUT_OF_MEMORY);
      continue;
    }
    regopt_solver *created = s;
    FAILS(NULL, regopt_create(sizes[i], &created), INVALID_SIZE, "2147483647");
    CHECK(created == NULL);
    FAILS(s,
          regopt_set_residual(s, sizes[i], distance_residual, identity_jacobian, identity_jacobian,
                              NULL),
          INVALID_SIZE, "2147483647");
  }
  FAILS(s, regopt_set_int(s, "memory", 101), OUT_OF_RANGE, "from 1 to 100");
  SOLVES(s, 2, 0);
  regopt_destroy(s);
}

TEST(bad_numbers_are_named) {
  regopt_solver *s = new_base();
  double x[] = {1, NAN}, z[2];
  regopt_status status;
  FAILS(s, regopt_solve(s, x, &status), INVALID_ARGUMENT, "index 1");
  CHECK(status == REGOPT_STATUS_UNKNOWN && x[0] == 1 && isnan(x[1]));
  FAILS(s, regopt_set_l1(s, NAN), INVALID_ARGUMENT, "lambda");
  FAILS(s, regopt_set_l0(s, -1), INVALID_ARGUMENT, "lambda");
  FAILS(s, regopt_set_lhalf(s, INFINITY), INVALID_ARGUMENT, "lambda");
  FAILS(s, regopt_set_mcp(s, 1, 0), INVALID_ARGUMENT, "gamma");
  FAILS(s, regopt_set_scad(s, 1, 1), INVALID_ARGUMENT, "above 1");
  FAILS(s, regopt_set_weights(s, VECTOR(1, -1)), INVALID_ARGUMENT, "index 1");
  FAILS(s, regopt_set_scale(s, VECTOR(1, 0)), INVALID_ARGUMENT, "positive, but it is 0 at index 1");
  FAILS(s, regopt_set_selected(s, 1, (size_t[]){7}), INVALID_ARGUMENT, "7");
  FAILS(s, regopt_set_selected(s, 2, (size_t[]){1, 1}), INVALID_ARGUMENT, "twice");
  FAILS(s, regopt_set_prox(s, l1_value, l1_prox, 4, NULL), INVALID_ARGUMENT, "kind");
  FAILS(s, regopt_set_reduction(s, reduce_alone, -1, NULL), INVALID_ARGUMENT, "rank");
  FAILS(s, regopt_prox(s, x, 1, NULL, NULL, z), INVALID_ARGUMENT, "index 1");
  FAILS(s, regopt_prox(s, BASE_CENTER, 0, NULL, NULL, z), INVALID_ARGUMENT, "nu");
  SOLVES(s, 2, 0);
  regopt_destroy(s);
}

TEST(bad_bounds_are_named_by_index) {
  regopt_solver *s = new_base();
  FAILS(s, regopt_set_bounds(s, VECTOR(0, 1), VECTOR(1, 0)), INVALID_BOUNDS, "index 1");
  FAILS(s, regopt_set_bounds(s, NULL, VECTOR(NAN, 0)), INVALID_BOUNDS, "index 0");
  FAILS(s, regopt_set_bounds(s, VECTOR(0, INFINITY), NULL), INVALID_BOUNDS, "index 1");
  SOLVES(s, 2, 0);
  regopt_destroy(s);
}

TEST(missing_callbacks_are_named) {
  regopt_solver *s = new_solver(2);
  double x[] = {0, 0};
  regopt_status status;
  FAILS(s, regopt_solve(s, x, &status), MISSING_CALLBACK, "regopt_set_objective");
  OK(regopt_set_objective_combined(s, distance_combined, BASE_CENTER));
  FAILS(s, regopt_set_objective(s, NULL, distance_gradient, x), MISSING_CALLBACK, "objective");
  FAILS(s, regopt_set_objective(s, distance_value, NULL, x), MISSING_CALLBACK, "gradient");
  FAILS(s, regopt_set_objective_combined(s, NULL, x), MISSING_CALLBACK, "objective");
  FAILS(s, regopt_set_residual(s, 2, distance_residual, identity_jacobian, NULL, x),
        MISSING_CALLBACK, "jtprod");
  FAILS(s, regopt_set_prox(s, l1_value, NULL, REGOPT_PROX_PLAIN, x), MISSING_CALLBACK, "prox");
  FAILS(s, regopt_get_multipliers(s, x), MISSING_CALLBACK, "constraint");
  OK(regopt_set_string(s, "method", "lm"));
  FAILS(s, regopt_solve(s, x, &status), MISSING_CALLBACK, "regopt_set_residual");
  OK(regopt_reset_option(s, "method"));
  SOLVES(s, 3, -0.5);
  regopt_destroy(s);
}

static int32_t nan_prox(size_t n, const double *q, double nu, const double *lower,
                        const double *upper, double *z, void *data) {
  l1_prox(n, q, nu, lower, upper, z, data);
  z[1] = NAN;
  return 0;
}

TEST(a_prox_that_cannot_serve_is_explained) {
  for (size_t k = 0; k < COUNT(METHODS); k++) {
    set_case("%s", METHODS[k]);
    regopt_solver *s = new_base();
    double x[] = {0, 0};
    regopt_status status;
    OK(regopt_set_string(s, "method", METHODS[k]));
    OK(regopt_set_prox(s, l1_value, nan_prox, REGOPT_PROX_PLAIN, NULL));
    FAILS(s, regopt_solve(s, x, &status), INVALID_PROX, "NaN at index 1");
    OK(regopt_set_bounds(s, NULL, VECTOR(1, 1)));
    FAILS(s, regopt_solve(s, x, &status), UNSUPPORTED, "REGOPT_PROX_BOXED");
    OK(regopt_set_prox(s, l1_value, l1_prox, REGOPT_PROX_BOXED, NULL));
    SOLVES(s, 1, 0);
    regopt_destroy(s);
  }
}
