/* Blocks. With f = |x - c|^2 / 2, the answer is the prox of each term on its own part of c. */
#include "fixtures.h"

#define INDICES(...) COUNT(((size_t[]){__VA_ARGS__})), ((size_t[]){__VA_ARGS__})

static double CENTER[] = {3, -4, 0.9, 0.5, 2, -1.5};

static regopt_solver *new_whole(void) {
  regopt_solver *s = new_solver(COUNT(CENTER));
  OK(regopt_set_residual(s, COUNT(CENTER), distance_residual, identity_jacobian, identity_jacobian,
                         CENTER));
  OK(regopt_set_objective(s, distance_value, distance_gradient, CENTER));
  return s;
}

TEST(every_method_solves_with_blocks) {
  for (size_t k = 0; k < COUNT(METHODS); k++) {
    set_case("%s", METHODS[k]);
    regopt_solver *s = new_whole(), *term = new_solver(2);
    OK(regopt_set_string(s, "method", METHODS[k]));
    OK(regopt_set_l2(term, 1));
    OK(regopt_add_block(s, term, INDICES(0, 1)));
    OK(regopt_set_simplex(term, 1));
    OK(regopt_add_block(s, term, INDICES(3, 2)));
    OK(regopt_set_prox(term, l1_value, l1_prox, REGOPT_PROX_PLAIN, NULL));
    OK(regopt_set_prox_jacobian(term, l1_jacobian, NULL));
    OK(regopt_add_block(s, term, INDICES(4, 5)));
    regopt_destroy(term);
    SOLVES(s, 2.4, -3.2, 0.7, 0.3, 1, -0.5);
    CHECK(fabs(real_of(s, "nonsmooth_objective") - 5.5) < 1e-4);
    regopt_destroy(s);
  }
}

TEST(a_block_has_the_order_the_weights_and_the_selection_of_its_term) {
  regopt_solver *s = new_whole(), *term = new_solver(3);
  OK(regopt_set_total_variation(term, 0.25));
  OK(regopt_add_block(s, term, INDICES(4, 1, 0)));
  OK(regopt_set_l1(term, 0.25));
  OK(regopt_set_weights(term, VECTOR(4, 9, 1)));
  OK(regopt_set_selected(term, INDICES(2, 0)));
  OK(regopt_add_block(s, term, INDICES(5, 3, 2)));
  SOLVES(s, 2.75, -3.5, 0.65, 0.5, 1.75, -0.5);
  regopt_destroy(term);
  regopt_destroy(s);
}

TEST(a_term_may_be_changed_solved_or_destroyed_once_it_is_added) {
  regopt_solver *s = new_whole(), *term = new_base();
  size_t indices[] = {0, 1};
  OK(regopt_set_weights(term, VECTOR(1, 2)));
  OK(regopt_add_block(s, term, 2, indices));
  SOLVES(term, 2, 0);
  indices[0] = 4, indices[1] = 5;
  OK(regopt_set_weights(term, NULL));
  OK(regopt_set_prox(term, l1_value, l1_prox, REGOPT_PROX_BOXED, NULL));
  OK(regopt_add_block(s, term, 2, indices));
  SOLVES(term, 2, 0);
  /* The built-in term replaces the prox, which the next block must not bring back. */
  OK(regopt_set_l1_ball(term, 0.25));
  OK(regopt_add_block(s, term, INDICES(2, 3)));
  OK(regopt_set_selected(term, INDICES(0)));
  SOLVES(s, 2, -2, 0.25, 0, 1, -0.5);
  regopt_destroy(term);
  SOLVES(s, 2, -2, 0.25, 0, 1, -0.5);
  regopt_destroy(s);
}

TEST(blocks_stay_beside_the_own_regularizer_until_they_are_cleared) {
  regopt_solver *s = new_whole(), *term = new_solver(2);
  double z[6];
  regopt_status status;
  OK(regopt_clear_blocks(s));
  OK(regopt_set_simplex(term, 1));
  OK(regopt_add_block(s, term, INDICES(2, 3)));
  OK(regopt_set_l1(s, 1));
  FAILS(s, regopt_solve(s, CENTER, &status), UNSUPPORTED, "regopt_set_selected");
  OK(regopt_set_selected(s, INDICES(0, 5)));
  SOLVES(s, 2, -4, 0.7, 0.3, 2, -0.5);
  OK(regopt_prox(s, CENTER, 2, NULL, NULL, z));
  NEAR(z, 1e-12, 1, -4, 0.7, 0.3, 2, 0);
  OK(regopt_check_prox(s, CENTER, NULL, NULL));
  OK(regopt_clear_regularizer(s));
  SOLVES(s, 3, -4, 0.7, 0.3, 2, -1.5);
  OK(regopt_set_l1(s, 1));
  OK(regopt_clear_blocks(s));
  SOLVES(s, 2, -4, 0.9, 0.5, 2, -0.5);
  OK(regopt_add_block(s, term, INDICES(3, 4)));
  SOLVES(s, 2, -4, 0.9, 0, 1, -0.5);
  regopt_destroy(term);
  regopt_destroy(s);
}

TEST(each_block_meets_the_bounds_on_its_own_variables) {
  regopt_solver *s = new_whole(), *term = new_solver(2);
  double x[6] = {0}, upper[] = {INFINITY, INFINITY, 0.6, 9, 0.5, 9};
  regopt_status status;
  OK(regopt_set_sorted_l1(term, 1, 2, VECTOR(1, 0.5)));
  OK(regopt_add_block(s, term, INDICES(0, 1)));
  OK(regopt_set_simplex(term, 1));
  OK(regopt_add_block(s, term, INDICES(2, 3)));
  OK(regopt_set_prox(term, l1_value, l1_prox, REGOPT_PROX_BOXED, NULL));
  OK(regopt_add_block(s, term, INDICES(5, 4)));
  OK(regopt_set_bounds(s, NULL, upper));
  SOLVES(s, 2.5, -3, 0.6, 0.4, 0.5, -0.5);
  upper[3] = 0.25;
  OK(regopt_set_bounds(s, NULL, upper));
  FAILS(s, regopt_solve(s, x, &status), INVALID_BOUNDS, "simplex");
  upper[3] = upper[1] = 9;
  OK(regopt_set_bounds(s, NULL, upper));
  FAILS(s, regopt_solve(s, x, &status), UNSUPPORTED, "sorted l1 norm ignores boxes");
  regopt_destroy(term);
  regopt_destroy(s);
}

TEST(a_block_that_is_refused_changes_nothing) {
  regopt_solver *s = new_whole(), *term = new_base(), *one = new_solver(1);
  OK(regopt_add_block(s, term, INDICES(0, 1)));
  FAILS(s, regopt_add_block(s, term, INDICES(4, 1)), UNSUPPORTED, "index 1, but blocks must not overlap");
  CHECK(strstr(regopt_last_error(s), "composite"));
  FAILS(s, regopt_add_block(s, term, INDICES(4, 4)), INVALID_ARGUMENT, "twice");
  FAILS(s, regopt_add_block(s, term, INDICES(4, 6)), INVALID_ARGUMENT, "not below n = 6");
  FAILS(s, regopt_add_block(s, term, INDICES(4, SIZE_MAX)), INVALID_ARGUMENT, "not below n = 6");
  FAILS(s, regopt_add_block(s, term, INDICES(4)), INVALID_ARGUMENT, "2 variables");
  FAILS(s, regopt_add_block(s, s, INDICES(0, 1, 2, 3, 4, 5)), INVALID_ARGUMENT, "another handle");
  FAILS(s, regopt_add_block(s, NULL, INDICES(4, 5)), NULL_POINTER, "`term`");
  FAILS(s, regopt_add_block(s, term, 2, NULL), NULL_POINTER, "`indices`");
  CHECK(regopt_add_block(s, term, SIZE_MAX, (size_t[]){4}) != REGOPT_OK);

  OK(regopt_set_bounds(term, VECTOR(0, 0), NULL));
  FAILS(s, regopt_add_block(s, term, INDICES(4, 5)), UNSUPPORTED, "has bounds");
  OK(regopt_set_bounds(term, NULL, NULL));
  OK(regopt_add_block(term, one, INDICES(0)));
  FAILS(s, regopt_add_block(s, term, INDICES(4, 5)), UNSUPPORTED, "blocks of its own");
  OK(regopt_clear_blocks(term));
  OK(regopt_set_prox_model(term, l1_value, l1_model, l1_model_prox, REGOPT_PROX_PLAIN, NULL));
  FAILS(s, regopt_add_block(s, term, INDICES(4, 5)), UNSUPPORTED, "a model of h");
  OK(regopt_set_nuclear_norm(term, 1, 1, 1));
  FAILS(s, regopt_add_block(s, term, INDICES(4, 5)), INVALID_ARGUMENT, "acts on 2 variables");
  OK(regopt_set_l2(term, 1));
  OK(regopt_set_weights(term, VECTOR(1, 2)));
  FAILS(s, regopt_add_block(s, term, INDICES(4, 5)), UNSUPPORTED, "weights");
  SOLVES(s, 2, -3, 0.9, 0.5, 2, -1.5);

  OK(regopt_set_l1(term, 0.5));
  OK(regopt_add_block(s, term, INDICES(4, 5)));
  SOLVES(s, 2, -3, 0.9, 0.5, 1.5, -0.5);
  regopt_destroy(one);
  regopt_destroy(term);
  regopt_destroy(s);
}

TEST(a_model_of_h_takes_no_blocks_beside_it) {
  regopt_solver *s = new_whole(), *term = new_base();
  regopt_status status;
  OK(regopt_add_block(s, term, INDICES(0, 1)));
  OK(regopt_set_selected(s, INDICES(5)));
  OK(regopt_set_prox_model(s, l1_value, l1_model, l1_model_prox, REGOPT_PROX_PLAIN, NULL));
  FAILS(s, regopt_solve(s, CENTER, &status), UNSUPPORTED, "no blocks beside it");
  OK(regopt_set_prox(s, l1_value, l1_prox, REGOPT_PROX_PLAIN, NULL));
  SOLVES(s, 2, -3, 0.9, 0.5, 2, -0.5);
  regopt_destroy(term);
  regopt_destroy(s);
}

typedef struct {
  regopt_solver *whole, *term;
  int calls;
} pair;

static int32_t add_the_running_term(const regopt_solver *term, size_t n, const double *x, void *data) {
  pair *p = data;
  (void)n, (void)x;
  p->calls++;
  CODE(regopt_add_block(p->whole, term, INDICES(0, 1)), BUSY);
  return 0;
}

TEST(a_term_that_is_solving_cannot_be_added) {
  pair p = {.whole = new_whole(), .term = new_base()};
  OK(regopt_set_iteration_callback(p.term, add_the_running_term, &p));
  SOLVES(p.term, 2, 0);
  CHECK(p.calls > 0);
  SOLVES(p.whole, 3, -4, 0.9, 0.5, 2, -1.5);
  regopt_destroy(p.term);
  regopt_destroy(p.whole);
}

static int32_t destroy_the_term(size_t n, const double *x, double *value, void *data) {
  pair *p = data;
  regopt_destroy(p->term);
  p->term = NULL;
  return l1_value(n, x, value, NULL);
}

TEST(the_callback_of_a_block_may_destroy_its_term) {
  pair p = {.whole = new_whole(), .term = new_solver(2)};
  OK(regopt_set_prox(p.term, destroy_the_term, l1_prox, REGOPT_PROX_PLAIN, &p));
  OK(regopt_add_block(p.whole, p.term, INDICES(0, 1)));
  SOLVES(p.whole, 2, -3, 0.9, 0.5, 2, -1.5);
  CHECK(!p.term);
  regopt_destroy(p.whole);
}

TEST(a_large_matrix_in_a_block_changes_the_default_method) {
  enum { MOST = 17 };
  size_t indices[MOST * MOST];
  for (size_t i = 0; i < COUNT(indices); i++) indices[i] = i;
  for (size_t rows = MOST - 1; rows <= MOST; rows++) {
    regopt_solver *s = new_rosenbrock(MOST * MOST), *term = new_solver(rows * MOST);
    char method[8] = "";
    OK(regopt_clear_regularizer(s));
    OK(regopt_set_nuclear_norm(term, 1, rows, MOST));
    OK(regopt_add_block(s, term, rows * MOST, indices));
    OK(regopt_get_string(s, "method", method, sizeof method));
    CHECK(strcmp(method, rows == MOST ? "r2dh" : "tr") == 0);
    regopt_destroy(term);
    regopt_destroy(s);
  }
}
