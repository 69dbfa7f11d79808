/* The Jacobian of a user's prox, as the solver's own regularizer and in a block. */
#include "fixtures.h"

/* The kinds whose steps use a Jacobian. */
static const int32_t KINDS[] = {REGOPT_PROX_PLAIN, REGOPT_PROX_BOXED};

typedef struct {
  int32_t kind, code;
  int calls, gives_nan;
} witness;

static int32_t watched(size_t n, const double *q, double nu, const double *lower,
                       const double *upper, const double *z, const double *v, double *out,
                       void *data) {
  witness *w = data;
  double expected[2];
  w->calls++;
  CHECK(n == 2 && !lower == (w->kind != REGOPT_PROX_BOXED) && !upper == !lower);
  l1_prox(2, q, nu, lower, upper, expected, NULL);
  check_near(HERE, 2, z, expected, 1e-9);
  l1_jacobian(n, q, nu, lower, upper, z, v, out, NULL);
  if (w->gives_nan) out[1] = NAN;
  return w->code;
}

/* Rosenbrock's function with a watched l1 norm. A dense model would have no use for the Jacobian. */
static regopt_solver *new_watched(witness *w, int is_block) {
  regopt_solver *s = new_rosenbrock(2), *term = is_block ? new_solver(2) : s;
  OK(regopt_clear_regularizer(s));
  OK(regopt_set_string(s, "hessian", "lbfgs"));
  OK(regopt_set_prox(term, l1_value, l1_prox, w->kind, NULL));
  OK(regopt_set_prox_jacobian(term, watched, w));
  if (is_block) {
    OK(regopt_add_block(s, term, 2, (size_t[]){1, 0}));
    OK(regopt_set_prox_jacobian(term, NULL, NULL));
    regopt_destroy(term);
  }
  return s;
}

TEST(a_jacobian_gets_the_arguments_and_the_result_of_a_prox) {
  for (size_t run = 0; run < 2 * COUNT(KINDS); run++) {
    set_case("kind %d, in a block %zu", KINDS[run / 2], run % 2);
    witness w = {.kind = KINDS[run / 2]};
    regopt_solver *s = new_watched(&w, run % 2);
    SOLVES(s, 0.25, 0.0575);
    CHECK(w.calls > 0);
    regopt_destroy(s);
  }
}

TEST(a_separable_prox_takes_a_jacobian_but_needs_none) {
  witness w = {.kind = REGOPT_PROX_SEPARABLE_CONVEX};
  regopt_solver *s = new_watched(&w, 0);
  SOLVES(s, 0.25, 0.0575);
  CHECK(w.calls == 0);
  regopt_destroy(s);
}

TEST(a_jacobian_goes_with_its_prox) {
  for (int way = 0; way < 3; way++) {
    set_case("way %d", way);
    witness w = {.kind = REGOPT_PROX_PLAIN};
    regopt_solver *s = new_watched(&w, 0), *whole = new_rosenbrock(2);
    if (way == 0) OK(regopt_set_prox_jacobian(s, NULL, NULL));
    if (way == 1) OK(regopt_set_prox(s, l1_value, l1_prox, w.kind, NULL));
    if (way == 2) OK(regopt_set_l1(s, 1));
    SOLVES(s, 0.25, 0.0575);
    OK(regopt_clear_regularizer(whole));
    OK(regopt_add_block(whole, s, 2, (size_t[]){0, 1}));
    SOLVES(whole, 0.25, 0.0575);
    CHECK(w.calls == 0);
    regopt_destroy(whole);
    regopt_destroy(s);
  }
}

TEST(a_jacobian_needs_a_prox_without_a_model) {
  regopt_solver *s = new_base();
  FAILS(s, regopt_set_prox_jacobian(s, l1_jacobian, NULL), MISSING_CALLBACK, "regopt_set_prox");
  OK(regopt_set_prox(s, l1_value, l1_prox, REGOPT_PROX_PLAIN, NULL));
  OK(regopt_set_l1(s, 1));
  FAILS(s, regopt_set_prox_jacobian(s, l1_jacobian, NULL), MISSING_CALLBACK, "regopt_set_prox");
  OK(regopt_set_prox_model(s, l1_value, l1_model, l1_model_prox, REGOPT_PROX_PLAIN, NULL));
  FAILS(s, regopt_set_prox_jacobian(s, l1_jacobian, NULL), MISSING_CALLBACK, "without a model");
  SOLVES(s, 2, 0);
  regopt_destroy(s);
}

TEST(a_jacobian_that_aborts_is_named) {
  for (size_t run = 0; run < 2 * COUNT(KINDS); run++) {
    set_case("kind %d, in a block %zu", KINDS[run / 2], run % 2);
    witness w = {.kind = KINDS[run / 2], .code = -1};
    regopt_solver *s = new_watched(&w, run % 2);
    regopt_status status;
    FAILS(s, regopt_solve(s, VECTOR(0, 0), &status), ABORTED, "prox Jacobian");
    CHECK(w.calls == 1);
    w.code = 0;
    SOLVES(s, 0.25, 0.0575);
    regopt_destroy(s);
  }
}

TEST(a_jacobian_that_gives_nothing_is_named) {
  for (size_t run = 0; run < 2 * COUNT(KINDS); run++) {
    set_case("kind %d, NaN %zu", KINDS[run / 2], run % 2);
    witness w = {.kind = KINDS[run / 2], .gives_nan = run % 2, .code = run % 2 ? 0 : REGOPT_REJECT};
    regopt_solver *s = new_watched(&w, 0);
    regopt_status status;
    FAILS(s, regopt_solve(s, VECTOR(0, 0), &status), NOT_FINITE, "prox Jacobian");
    regopt_destroy(s);
  }
}

static int32_t doubled(size_t n, const double *q, double nu, const double *lower,
                       const double *upper, const double *z, const double *v, double *out,
                       void *data) {
  l1_jacobian(n, q, nu, lower, upper, z, v, out, data);
  for (size_t i = 0; i < n; i++) out[i] *= 2;
  return 0;
}

TEST(a_wrong_jacobian_does_not_change_the_answer) {
  for (size_t k = 0; k < COUNT(KINDS); k++) {
    set_case("kind %d", KINDS[k]);
    regopt_solver *s = new_watched(&(witness){.kind = KINDS[k]}, 0);
    OK(regopt_set_prox_jacobian(s, doubled, NULL));
    SOLVES(s, 0.25, 0.0575);
    regopt_destroy(s);
  }
}

TEST(the_prox_check_compares_a_jacobian_with_differences) {
  for (size_t k = 0; k < COUNT(KINDS); k++) {
    set_case("kind %d", KINDS[k]);
    regopt_solver *s = new_base();
    OK(regopt_set_prox(s, l1_value, l1_prox, KINDS[k], NULL));
    OK(regopt_set_prox_jacobian(s, l1_jacobian, NULL));
    OK(regopt_check_prox(s, BASE_CENTER, NULL, NULL));
    OK(regopt_set_prox_jacobian(s, doubled, NULL));
    FAILS(s, regopt_check_prox(s, BASE_CENTER, NULL, NULL), CHECK_FAILED, "Jacobian");
    regopt_destroy(s);
  }
}
