/* Every form of a map in every role, and every form of a Hessian, gives the known answer. */
#include "forms.h"

static int is_set_to(const regopt_solver *solver, const char *name, const char *value) {
  char text[32] = "";
  OK(regopt_get_string(solver, name, text, sizeof text));
  return strcmp(text, value) == 0;
}

TEST(every_form_of_a_map_serves_in_every_role) {
  for (role as = 0; as < ROLES; as++)
    for (int k = 0; k < FORM_COUNT; k++) {
      if (as == AS_PENALTY && FORMS[k].derivative == DIFFERENCES) continue;
      set_case("role %d, form %d", as, k);
      record calls = {0};
      const regopt_map map = map_in(FORMS[k], &calls);
      regopt_solver *s = new_for(as);
      OK(set_map(s, as, &map));
      SOLVES(s, ANSWER);
      CHECK(calls.repeats == 0);
      if (as == AS_CONSTRAINTS) {
        double y[VALUES];
        OK(regopt_get_multipliers(s, y));
        NEAR(y, 1e-5, 2, 0, -1, 0);
      }
      if (as == AS_COMPOSITE) {
        double y[VALUES];
        OK(regopt_get_composite_multipliers(s, 0, y));
        NEAR(y, 1e-5, 1, -0.125, -1, -1);
      }
      regopt_destroy(s);
    }
}

TEST(a_residual_alone_is_fitted_by_lmtr_and_its_calls_are_counted) {
  for (int k = 0; k < FORM_COUNT; k++) {
    set_case("form %d", k);
    record calls = {0};
    const regopt_map map = map_in(FORMS[k], &calls);
    regopt_solver *s = new_for(AS_RESIDUAL);
    OK(regopt_reset_option(s, NULL));
    OK(regopt_set_residual_map(s, &map));
    CHECK(is_set_to(s, "method", "lmtr"));
    SOLVES(s, ANSWER);
    if (FORMS[k].derivative != CONSTANT) CHECK(int_of(s, "objective_evals") == calls.values);
    if (FORMS[k].derivative == MATRIX) CHECK(int_of(s, "jacobian_evals") == calls.matrices);
    regopt_destroy(s);
  }
}

TEST(every_method_takes_a_sparse_jacobian_and_a_sparse_hessian) {
  for (size_t k = 0; k < COUNT(METHODS); k++) {
    set_case("%s", METHODS[k]);
    record jacobians = {0}, hessians = {0};
    const regopt_map map = map_in((form){MATRIX, SHUFFLED}, &jacobians);
    regopt_solver *s = new_for(AS_RESIDUAL);
    OK(regopt_set_residual_map(s, &map));
    OK(regopt_set_string(s, "method", METHODS[k]));
    SOLVES(s, ANSWER);
    regopt_destroy(s);
    if (strncmp(METHODS[k], "lm", 2) == 0) continue;
    s = new_quartic();
    OK(set_hessian(s, MIXED, &hessians));
    OK(regopt_set_string(s, "method", METHODS[k]));
    SOLVES(s, ANSWER);
    regopt_destroy(s);
  }
}

TEST(a_jacobian_is_evaluated_once_at_each_accepted_point) {
  for (storage how = BY_ROWS; how <= SHUFFLED; how++) {
    set_case("storage %d", how);
    record calls = {0};
    const regopt_map map = map_in((form){MATRIX, how}, &calls);
    regopt_solver *s = new_for(AS_RESIDUAL);
    OK(regopt_set_residual_map(s, &map));
    SOLVES(s, ANSWER);
    CHECK(calls.matrices == int_of(s, "successful_iterations") + 1);
    regopt_destroy(s);
  }
}

TEST(a_hessian_is_evaluated_once_at_each_accepted_point_and_gives_newtons_steps) {
  /* Newton's method needs about 7 from this start. With a wrong entry it converges only linearly. */
  enum { MOST_NEWTON_STEPS = 9 };
  for (hessian_storage how = DENSE; how < HESSIAN_STORAGES; how++) {
    set_case("storage %d", how);
    record calls = {0};
    regopt_solver *s = new_quartic();
    OK(set_hessian(s, how, &calls));
    CHECK(is_set_to(s, "hessian", "exact"));
    SOLVES(s, ANSWER);
    const int64_t accepted = int_of(s, "successful_iterations");
    CHECK(int_of(s, "iterations") <= MOST_NEWTON_STEPS);
    CHECK(calls.repeats == 0 && accepted <= calls.matrices && calls.matrices <= accepted + 1);
    CHECK(int_of(s, "hessian_evals") == calls.matrices);
    regopt_destroy(s);
  }
}

/* The l1 term would hide the middle row of the Hessian, so this solve has none. */
TEST(the_first_step_is_newtons_with_every_storage_of_a_hessian) {
  for (hessian_storage how = DENSE; how < HESSIAN_STORAGES; how++) {
    set_case("storage %d", how);
    record calls = {0};
    double x[VARIABLES] = {0};
    regopt_status status;
    regopt_solver *s = new_quartic();
    OK(regopt_clear_regularizer(s));
    OK(set_hessian(s, how, &calls));
    OK(regopt_set_int(s, "max_iter", 1));
    OK(regopt_solve(s, x, &status));
    /* The Hessian at 0 times the step is the negative gradient there. */
    NEAR(VECTOR(7 * x[0] + x[1], x[0] + 3 * x[1] - x[2], 14 * x[2] - x[1]), 1e-9, 6, 2.625, -13);
    regopt_destroy(s);
  }
}

TEST(a_gradient_comes_from_differences_that_count_as_evaluations) {
  record calls = {0};
  regopt_solver *s = new_quartic();
  OK(regopt_reset_option(s, NULL));
  OK(regopt_set_objective_by_differences(s, quartic_value, &calls));
  SOLVES(s, ANSWER);
  CHECK(int_of(s, "objective_evals") == calls.values);
  regopt_destroy(s);
}

TEST(the_arrays_of_a_map_are_copied_and_a_null_offset_is_zero) {
  size_t rows[] = {1, 0}, columns[] = {0, 1};
  double entries[] = {2, 4};
  regopt_map map = {.m = 2, .nonzeros = 2, .rows = rows, .columns = columns, .matrix = entries};
  regopt_solver *s = new_base();
  OK(regopt_set_constraints_map(s, &map, VECTOR(4, 2), VECTOR(4, 2)));
  rows[0] = columns[0] = SIZE_MAX, entries[0] = NAN, map.m = 0;
  SOLVES(s, 1, 1);
  regopt_destroy(s);
}

TEST(null_removes_a_residual_the_constraints_and_a_hessian) {
  record calls = {0}, hessians = {0};
  const regopt_map map = map_in((form){MATRIX, BY_ROWS}, &calls);
  regopt_solver *s = new_quartic();
  OK(regopt_set_residual_map(s, &map));
  OK(regopt_set_constraints_map(s, &map, NULL, NULL));
  OK(set_hessian(s, LOWER, &hessians));
  OK(regopt_set_residual_map(s, NULL));
  OK(regopt_set_constraints_map(s, NULL, NULL, NULL));
  OK(regopt_set_hessian_matrix(s, NULL, 0, NULL, NULL, NULL));
  SOLVES(s, ANSWER);
  CHECK(calls.values == 0 && hessians.matrices == 0);
  regopt_destroy(s);
}

TEST(a_warm_solve_follows_a_change_of_form) {
  regopt_solver *s = new_for(AS_RESIDUAL);
  record calls[FORM_COUNT] = {{0}};
  OK(regopt_set_int(s, "warm_start", 1));
  for (int k = 0; k < FORM_COUNT; k++) {
    set_case("form %d", k);
    const regopt_map map = map_in(FORMS[k], calls + k);
    OK(regopt_set_residual_map(s, &map));
    SOLVES(s, ANSWER);
  }
  regopt_destroy(s);
}
