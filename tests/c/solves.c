/* Each way to state a problem, against its closed form. */
#include "fixtures.h"

TEST(one_handle_is_reused_in_every_method) {
  for (size_t k = 0; k < COUNT(METHODS); k++) {
    set_case("%s", METHODS[k]);
    regopt_solver *s = new_base();
    OK(regopt_set_string(s, "method", METHODS[k]));
    SOLVES(s, 2, 0);
    OK(regopt_set_bounds(s, NULL, VECTOR(1, 1)));
    SOLVES(s, 1, 0);
    OK(regopt_set_bounds(s, NULL, NULL));
    OK(regopt_set_l1(s, 0.25));
    SOLVES(s, 2.75, -0.25);
    regopt_destroy(s);
  }
}

TEST(a_scale_is_copied_and_changes_no_answer) {
  for (size_t k = 0; k < COUNT(METHODS); k++) {
    set_case("%s", METHODS[k]);
    regopt_solver *s = new_base();
    double typical[] = {5, 0.7}, g[2];
    OK(regopt_set_string(s, "method", METHODS[k]));
    OK(regopt_set_scale(s, typical));
    typical[0] = NAN;
    SOLVES(s, 2, 0);
    OK(regopt_get_gradient(s, g));
    NEAR(g, 1e-6, -1, 0.5);
    OK(regopt_set_scale(s, NULL));
    SOLVES(s, 2, 0);
    regopt_destroy(s);
  }
}

TEST(results_describe_the_answer) {
  regopt_solver *s = new_base();
  double g[2];
  CHECK(isnan(real_of(s, "objective")));
  FAILS(s, regopt_get_gradient(s, g), INVALID_ARGUMENT, "no gradient");
  SOLVES(s, 2, 0);
  NEAR(VECTOR(real_of(s, "objective"), real_of(s, "smooth_objective"),
              real_of(s, "nonsmooth_objective")),
       1e-6, 2.625, 0.625, 2);
  CHECK(real_of(s, "stationarity") <= 1e-7);
  CHECK(int_of(s, "objective_evals") > int_of(s, "successful_iterations"));
  OK(regopt_get_gradient(s, g));
  NEAR(g, 1e-6, -1, 0.5);
  regopt_destroy(s);
}

TEST(hessian_products_are_used_until_they_are_removed) {
  regopt_solver *s = new_base();
  OK(regopt_set_hessian_product(s, identity_hessian, NULL));
  SOLVES(s, 2, 0);
  CHECK(int_of(s, "hessian_products") > 0);
  OK(regopt_set_hessian_product(s, NULL, NULL));
  SOLVES(s, 2, 0);
  CHECK(int_of(s, "hessian_products") == 0);
  regopt_destroy(s);
}

TEST(arrays_are_copied_and_the_start_is_projected) {
  regopt_solver *s = new_base();
  double upper[] = {1, INFINITY}, x[] = {50, -50};
  regopt_status status;
  OK(regopt_set_bounds(s, VECTOR(-INFINITY, -4), upper));
  upper[0] = NAN;
  OK(regopt_set_int(s, "max_iter", 0));
  OK(regopt_solve(s, x, &status));
  CHECK(status == REGOPT_STATUS_MAX_ITER);
  NEAR(x, 0, 1, -4);
  regopt_destroy(s);
}

TEST(a_prox_of_each_kind_solves) {
  for (int32_t kind = REGOPT_PROX_PLAIN; kind <= REGOPT_PROX_CONVEX; kind++) {
    set_case("kind %d", kind);
    regopt_solver *s = new_base();
    OK(regopt_clear_regularizer(s));
    SOLVES(s, 3, -0.5);
    OK(regopt_set_prox(s, l1_value, l1_prox, kind, NULL));
    SOLVES(s, 2, 0);
    OK(regopt_set_selected(s, 1, (size_t[]){1}));
    SOLVES(s, 3, 0);
    OK(regopt_set_prox_model(s, l1_value, l1_model, l1_model_prox, kind, NULL));
    OK(regopt_set_selected(s, 1, (size_t[]){0}));
    SOLVES(s, 2, -0.5);
    regopt_destroy(s);
  }
}

TEST(an_exact_penalty_moves_the_answer_by_lambda) {
  regopt_solver *s = new_base();
  /* (0, 3.5) is 5 away from the center of f, in the direction (-0.6, 0.8). */
  double target[] = {0, 3.5};
  OK(regopt_set_exact_penalty(s, 1, 2, distance_residual, identity_jacobian, identity_jacobian,
                              target));
  SOLVES(s, 2.4, 0.3);
  regopt_destroy(s);
}

TEST(constraints_give_multipliers) {
  regopt_solver *s = new_base();
  double origin[] = {0, 0}, x[] = {0, 0}, y[2];
  regopt_status status;
  OK(regopt_set_constraints(s, 2, distance_residual, identity_jacobian, identity_jacobian,
                            VECTOR(-INFINITY, 1), VECTOR(1, INFINITY), origin));
  SOLVES(s, 1, 1);
  OK(regopt_get_multipliers(s, y));
  NEAR(y, 1e-4, -1, 2.5);

  OK(regopt_set_multipliers(s, VECTOR(-7, 9)));
  OK(regopt_set_int(s, "max_iter", 0));
  OK(regopt_solve(s, x, &status));
  OK(regopt_get_multipliers(s, y));
  NEAR(y, 0, -7, 9);

  OK(regopt_reset_option(s, "max_iter"));
  OK(regopt_set_constraints(s, 0, NULL, NULL, NULL, NULL, NULL, NULL));
  SOLVES(s, 2, 0);
  regopt_destroy(s);
}

/* Stands for a second rank that holds a copy of this one's variables. */
static int32_t add_twin(size_t count, double *values, int32_t operation, void *data) {
  (void)data;
  for (size_t i = 0; i < count && operation == REGOPT_REDUCE_SUM; i++) values[i] *= 2;
  return 0;
}

static int32_t twin_value(size_t n, const double *x, double *value, void *data) {
  return distance_value(n, x, value, data) || add_twin(1, value, REGOPT_REDUCE_SUM, NULL);
}

TEST(a_reduction_sums_over_the_ranks) {
  regopt_solver *s;
  OK(regopt_create_for_rank(2, &s));
  OK(regopt_set_reduction(s, add_twin, 0, NULL));
  OK(regopt_set_objective(s, twin_value, distance_gradient, BASE_CENTER));
  OK(regopt_set_l1(s, 1));
  SOLVES(s, 2, 0);
  NEAR(VECTOR(real_of(s, "objective")), 1e-8, 2 * 2.625);
  regopt_destroy(s);

  OK(regopt_create_for_rank(0, &s));
  OK(regopt_set_bounds(s, NULL, NULL));
  regopt_destroy(s);
}

TEST(the_address_of_x_changes_no_bit) {
  enum { N = 37 };
  _Alignas(32) double space[N + 3];
  double first[N];
  for (size_t offset = 0; offset < 4; offset++) {
    set_case("%zu modulo 32", 8 * offset);
    regopt_solver *s = new_rosenbrock(N);
    regopt_status status;
    double *x = space + offset;
    for (size_t i = 0; i < N; i++) x[i] = i % 2 ? 1 : -1.2;
    OK(regopt_set_int(s, "max_iter", 25));
    OK(regopt_solve(s, x, &status));
    CHECK(int_of(s, "successful_iterations") > 5);
    if (offset == 0) memcpy(first, x, sizeof first);
    CHECK(memcmp(first, x, sizeof first) == 0);
    regopt_destroy(s);
  }
}

TEST(the_complexity_bound_follows_its_formula) {
  /* (2 mu (1 + 1/(alpha min_radius)) gap / (eta1 kappa epsilon^2))^(1/(1 - p)) = (4 * 16)^2. */
  double bound[2];
  OK(regopt_complexity_bound(NULL, 0.5, 1, 0.5, 1, 1, 0.5, 0.5, 8, 1, 0.5, 4, bound, bound + 1));
  NEAR(bound, 1e-9, 4096, 3 + 2 * 4096);
  regopt_solver *s = new_base();
  FAILS(s, regopt_complexity_bound(s, 0.5, 1, 1, 1, 1, 0.5, 0.5, 8, 1, 0.5, 4, bound, bound + 1),
        INVALID_ARGUMENT, "[0, 1)");
  regopt_destroy(s);
}

TEST(a_removed_residual_is_never_called_again) {
  regopt_solver *s = new_solver(2);
  double old[] = {0, 0}, x[] = {0, 0};
  regopt_status status;
  OK(regopt_set_l1(s, 1));
  OK(regopt_set_residual(s, 2, distance_residual, identity_jacobian, identity_jacobian, old));
  OK(regopt_set_string(s, "method", "lm"));
  SOLVES(s, 0, 0);

  OK(regopt_set_residual(s, 0, NULL, NULL, NULL, NULL));
  /* A call of the old residual would now fail. */
  old[0] = NAN;
  FAILS(s, regopt_solve(s, x, &status), MISSING_CALLBACK, "no objective callback");
  OK(regopt_set_objective(s, distance_value, distance_gradient, BASE_CENTER));
  FAILS(s, regopt_solve(s, x, &status), MISSING_CALLBACK, "need a residual");
  OK(regopt_check_derivatives(s, x, NULL, NULL));

  /* The objective outlasts a residual that was set after it. */
  OK(regopt_set_residual(s, 2, distance_residual, identity_jacobian, identity_jacobian, old));
  OK(regopt_set_residual(s, 0, NULL, NULL, NULL, NULL));
  OK(regopt_reset_option(s, "method"));
  SOLVES(s, 2, 0);
  regopt_destroy(s);
}
