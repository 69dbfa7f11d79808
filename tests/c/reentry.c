/* What each kind of callback may do with its own handle, and with others. */
#include "fixtures.h"

typedef enum {
  VALUE,
  GRADIENT,
  COMBINED,
  HESSIAN,
  RESIDUAL,
  JPROD,
  JTPROD,
  CONSTRAINT,
  PENALTY,
  JACOBIAN,
  CONSTRAINT_JACOBIAN,
  PENALTY_JACOBIAN,
  HESSIAN_MATRIX,
  DIFFERENCED_VALUE,
  DIFFERENCED_RESIDUAL,
  H_VALUE,
  PROX,
  PROX_JACOBIAN,
  BLOCK_VALUE,
  BLOCK_PROX,
  BLOCK_JACOBIAN,
  COMPOSITE_MAP,
  COMPOSITE_JACOBIAN,
  COMPOSITE_VALUE,
  COMPOSITE_PROX,
  MODEL,
  MODEL_PROX,
  ITERATION,
  LOG,
  REDUCE,
  KINDS
} kind;

/* Does `action` in one call of one kind of callback. */
typedef struct probe {
  regopt_solver *solver;
  kind where;
  int calls_to_skip;
  void (*action)(struct probe *);
  int has_acted, is_destroyed;
} probe;

static int32_t visit(kind here, void *data) {
  probe *p = data;
  CHECK(!p->is_destroyed || here == REDUCE);
  if (here == p->where && p->calls_to_skip-- == 0) {
    p->action(p);
    p->has_acted = 1;
  }
  return 0;
}

/* Each callback visits before it reads its arguments, which must outlive the action. */
static int32_t value(size_t n, const double *x, double *f, void *p) {
  return visit(VALUE, p) || distance_value(n, x, f, BASE_CENTER);
}
static int32_t gradient(size_t n, const double *x, double *g, void *p) {
  return visit(GRADIENT, p) || distance_gradient(n, x, g, BASE_CENTER);
}
static int32_t combined(size_t n, const double *x, double *f, double *g, void *p) {
  return visit(COMBINED, p) || distance_combined(n, x, f, g, BASE_CENTER);
}
/* The added term and its gradient vanish at the answer (2, 0), which therefore stays. */
static int32_t curved(size_t n, const double *x, double *f, double *g, void *p) {
  const int32_t code = combined(n, x, f, g, p);
  const double bend = x[0] * x[0] / 4 - 1 + 2 * x[1];
  *f += 5 * bend * bend;
  g[0] += 5 * bend * x[0], g[1] += 20 * bend;
  return code;
}
static int32_t hessian(size_t n, const double *x, const double *v, double *out, void *p) {
  return visit(HESSIAN, p) || identity_hessian(n, x, v, out, NULL);
}
static int32_t residual(size_t n, size_t m, const double *x, double *r, void *p) {
  const kind where = ((probe *)p)->where;
  const int is_awaited = where == CONSTRAINT || where == PENALTY || where == COMPOSITE_MAP;
  return visit(is_awaited ? where : RESIDUAL, p) || distance_residual(n, m, x, r, BASE_CENTER);
}
static int32_t jprod(size_t n, size_t m, const double *x, const double *v, double *out, void *p) {
  return visit(JPROD, p) || identity_jacobian(n, m, x, v, out, NULL);
}
static int32_t jtprod(size_t n, size_t m, const double *x, const double *v, double *out, void *p) {
  return visit(JTPROD, p) || identity_jacobian(n, m, x, v, out, NULL);
}
/* A probe sets at most one of the next four, for the kind that it waits for. */
static int32_t jacobian(size_t n, size_t m, const double *x, double *entries, void *p) {
  visit(((probe *)p)->where, p);
  for (size_t i = 0; i < m; i++) entries[i * n + i] = 1;
  return !isfinite(x[n - 1]);
}
static int32_t hessian_matrix(size_t n, const double *x, double *entries, void *p) {
  return jacobian(n, n, x, entries, p);
}
static int32_t differenced_value(size_t n, const double *x, double *f, void *p) {
  return visit(DIFFERENCED_VALUE, p) || distance_value(n, x, f, BASE_CENTER);
}
static int32_t differenced_residual(size_t n, size_t m, const double *x, double *r, void *p) {
  return visit(DIFFERENCED_RESIDUAL, p) || distance_residual(n, m, x, r, BASE_CENTER);
}
static int32_t h_value(size_t n, const double *x, double *h, void *p) {
  return visit(((probe *)p)->where == BLOCK_VALUE ? BLOCK_VALUE : H_VALUE, p) ||
         l1_value(n, x, h, NULL);
}
static int32_t prox(size_t n, const double *q, double nu, const double *l, const double *u,
                    double *z, void *p) {
  return visit(((probe *)p)->where == BLOCK_PROX ? BLOCK_PROX : PROX, p) ||
         l1_prox(n, q, nu, l, u, z, NULL);
}
static int32_t prox_jacobian(size_t n, const double *q, double nu, const double *l, const double *u,
                             const double *z, const double *v, double *out, void *p) {
  return visit(((probe *)p)->where == BLOCK_JACOBIAN ? BLOCK_JACOBIAN : PROX_JACOBIAN, p) ||
         l1_jacobian(n, q, nu, l, u, z, v, out, NULL);
}
static int32_t g_value(size_t n, const double *c, double *g, void *p) {
  return visit(COMPOSITE_VALUE, p) || l1_value(n, c, g, NULL);
}
static int32_t g_prox(size_t n, const double *q, double nu, const double *l, const double *u,
                      double *z, void *p) {
  return visit(COMPOSITE_PROX, p) || l1_prox(n, q, nu, l, u, z, NULL);
}
static int32_t model(size_t n, const double *x, const double *z, double *h, void *p) {
  return visit(MODEL, p) || l1_model(n, x, z, h, NULL);
}
static int32_t model_prox(size_t n, const double *x, const double *q, double nu, const double *l,
                          const double *u, double *z, void *p) {
  return visit(MODEL_PROX, p) || l1_model_prox(n, x, q, nu, l, u, z, NULL);
}
static int32_t iteration(const regopt_solver *solver, size_t n, const double *x, void *p) {
  (void)solver;
  return visit(ITERATION, p) || !isfinite(x[n - 1]);
}
static int32_t log_line(const char *line, void *p) { return visit(LOG, p) || strchr(line, '\n'); }
static int32_t reduce(size_t count, double *values, int32_t operation, void *p) {
  return visit(REDUCE, p) || reduce_alone(count, values, operation, NULL);
}

/* Gives the prox a Jacobian, and an f that is curved enough for steps to need it. */
static void set_up_jacobian(probe *p) {
  regopt_solver *s = p->solver, *term = p->where == PROX_JACOBIAN ? s : new_solver(2);
  OK(regopt_set_objective_combined(s, curved, p));
  OK(regopt_clear_regularizer(s));
  OK(regopt_set_prox(term, h_value, prox, REGOPT_PROX_BOXED, p));
  OK(regopt_set_prox_jacobian(term, prox_jacobian, p));
  if (term == s) return;
  OK(regopt_add_block(s, term, 2, (size_t[]){1, 0}));
  regopt_destroy(term);
}

static int has_composite(const probe *p) {
  return p->where >= COMPOSITE_MAP && p->where <= COMPOSITE_PROX;
}

/* Puts |c(x)|_1 in the place of h. Like the exact penalty, it is 0 at the center of f. */
static void set_up_composite(probe *p, const regopt_map *matrix) {
  const regopt_map products = {.m = 2, .value = residual, .jprod = jprod, .jtprod = jtprod, .data = p};
  regopt_solver *term = new_solver(2);
  OK(regopt_clear_regularizer(p->solver));
  OK(regopt_set_prox(term, g_value, g_prox, REGOPT_PROX_SEPARABLE_CONVEX, p));
  OK(regopt_add_composite(p->solver, term, p->where == COMPOSITE_JACOBIAN ? matrix : &products));
  regopt_destroy(term);
}

/* Sets up a problem that has the probe's kind of callback. */
static void set_up(probe *p) {
  regopt_solver *s = p->solver = new_solver(2);
  const kind where = p->where;
  OK(regopt_set_objective(s, value, gradient, p));
  OK(regopt_set_prox(s, h_value, prox, REGOPT_PROX_SEPARABLE_CONVEX, p));
  OK(regopt_set_iteration_callback(s, iteration, p));
  OK(regopt_set_log_callback(s, log_line, p));
  OK(regopt_set_int(s, "verbose", 1));
  if (where == COMBINED) OK(regopt_set_objective_combined(s, combined, p));
  if (where == HESSIAN) OK(regopt_set_hessian_product(s, hessian, p));
  if (where == RESIDUAL || where == JPROD || where == JTPROD) {
    OK(regopt_set_residual(s, 2, residual, jprod, jtprod, p));
    OK(regopt_set_string(s, "method", "lmtr"));
  }
  if (where == CONSTRAINT)
    OK(regopt_set_constraints(s, 2, residual, jprod, jtprod, NULL, VECTOR(9, 9), p));
  if (where == PENALTY) OK(regopt_set_exact_penalty(s, 1, 2, residual, jprod, jtprod, p));
  const regopt_map matrix = {.m = 2, .value = residual, .jacobian = jacobian, .data = p};
  const regopt_map values = {.m = 2, .value = differenced_residual, .differences = 1, .data = p};
  if (where == JACOBIAN) OK(regopt_set_residual_map(s, &matrix));
  if (where == CONSTRAINT_JACOBIAN) OK(regopt_set_constraints_map(s, &matrix, NULL, VECTOR(9, 9)));
  if (where == PENALTY_JACOBIAN) OK(regopt_set_exact_penalty_map(s, 1, &matrix));
  if (where == HESSIAN_MATRIX) OK(regopt_set_hessian_matrix(s, hessian_matrix, 0, NULL, NULL, p));
  if (where == DIFFERENCED_VALUE) OK(regopt_set_objective_by_differences(s, differenced_value, p));
  if (where == DIFFERENCED_RESIDUAL) OK(regopt_set_residual_map(s, &values));
  if (where == MODEL || where == MODEL_PROX)
    OK(regopt_set_prox_model(s, h_value, model, model_prox, REGOPT_PROX_BOXED, p));
  if (where >= PROX_JACOBIAN && where <= BLOCK_JACOBIAN) set_up_jacobian(p);
  if (has_composite(p)) set_up_composite(p, &matrix);
  if (where == REDUCE) OK(regopt_set_reduction(s, reduce, 0, p));
}

/* Acts in the first call of each kind of callback, and then in the second. */
static void in_every_callback(void (*action)(probe *)) {
  for (int run = 0; run < 2 * KINDS; run++) {
    probe p = {.where = (kind)(run / 2), .calls_to_skip = run % 2, .action = action};
    double x[] = {0, 0};
    regopt_status status;
    set_case("kind %d, call %d", run / 2, run % 2);
    set_up(&p);
    const regopt_error code = regopt_solve(p.solver, x, &status);
    CHECK(p.has_acted);
    if (p.is_destroyed) {
      CODE(code, ABORTED);
      CHECK(status == REGOPT_STATUS_UNKNOWN && isfinite(x[0]) && isfinite(x[1]));
      continue;
    }
    OK(code);
    CHECK(status == REGOPT_STATUS_FIRST_ORDER);
    const int has_penalty = p.where == PENALTY || p.where == PENALTY_JACOBIAN || has_composite(&p);
    NEAR(x, 1e-5, has_penalty ? 3 : 2, has_penalty ? -0.5 : 0);
    regopt_destroy(p.solver);
  }
}

static void try_to_change(probe *p) {
  regopt_solver *s = p->solver;
  double x[] = {0, 0};
  regopt_status status;
  FAILS(s, regopt_solve(s, x, &status), BUSY, "in use");
  CODE(regopt_set_l1(s, 100), BUSY);
  CODE(regopt_set_simplex(s, 1), BUSY);
  CODE(regopt_set_l1_ball(s, 1), BUSY);
  CODE(regopt_set_l2_ball(s, 1), BUSY);
  CODE(regopt_set_sorted_l1(s, 1, 2, x), BUSY);
  CODE(regopt_set_fused_lasso(s, 1, 1), BUSY);
  CODE(regopt_set_prox_jacobian(s, NULL, NULL), BUSY);
  CODE(regopt_clear_blocks(s), BUSY);
  regopt_solver *term = new_base();
  CODE(regopt_add_block(s, term, 2, (size_t[]){0, 1}), BUSY);
  CODE(regopt_add_composite(s, term, &(regopt_map){.m = 2, .matrix = VECTOR(1, 0, 0, 1)}), BUSY);
  regopt_destroy(term);
  CODE(regopt_clear_composites(s), BUSY);
  CODE(regopt_get_composite_multipliers(s, 0, x), BUSY);
  CODE(regopt_set_composite_multipliers(s, 0, x), BUSY);
  CODE(regopt_set_total_variation_2d(s, 1, 2, 1, 1), BUSY);
  CODE(regopt_set_huber(s, 1, 1), BUSY);
  CODE(regopt_set_pinball(s, 1, 0.5), BUSY);
  CODE(regopt_set_hinge(s, 1), BUSY);
  CODE(regopt_set_bounds(s, x, x), BUSY);
  CODE(regopt_set_objective_combined(s, rosenbrock, NULL), BUSY);
  CODE(regopt_set_residual_map(s, NULL), BUSY);
  CODE(regopt_set_constraints_map(s, NULL, NULL, NULL), BUSY);
  CODE(regopt_set_hessian_matrix(s, NULL, 0, NULL, NULL, NULL), BUSY);
  CODE(regopt_set_iteration_callback(s, NULL, NULL), BUSY);
  CODE(regopt_set_int(s, "max_iter", 0), BUSY);
  CODE(regopt_reset_option(s, NULL), BUSY);
  CODE(regopt_prox(s, x, 1, NULL, NULL, x), BUSY);
  CODE(regopt_check_derivatives(s, x, NULL, NULL), BUSY);
}

static void use_getters(probe *p) {
  char text[32];
  double g[2];
  CHECK(real_of(p->solver, "atol") == 1e-7);
  CHECK(int_of(p->solver, "iterations") >= 0);
  OK(regopt_get_string(p->solver, "region", text, sizeof text));
  CHECK(strcmp(text, "linf") == 0);
  CHECK(regopt_get_gradient(p->solver, g) ==
        (p->where == ITERATION ? REGOPT_OK : REGOPT_ERROR_BUSY));
}

static void destroy(probe *p) {
  regopt_destroy(p->solver);
  p->is_destroyed = 1;
}

static void solve_another(probe *p) {
  (void)p;
  regopt_solver *other = new_rosenbrock(2);
  SOLVES(other, 0.25, 0.0575);
  regopt_destroy(other);
}

TEST(setters_and_solves_are_refused_in_callbacks) { in_every_callback(try_to_change); }
TEST(getters_work_in_callbacks) { in_every_callback(use_getters); }
TEST(a_callback_may_destroy_its_handle) { in_every_callback(destroy); }
TEST(a_callback_may_solve_on_another_handle) { in_every_callback(solve_another); }

static regopt_error call_other(int which, regopt_solver *s) {
  double z[] = {3, 4};
  regopt_status status;
  switch (which) {
  case 0: return regopt_prox(s, z, 1, NULL, NULL, z);
  case 1: return regopt_check_prox(s, z, NULL, NULL);
  case 2: return regopt_check_derivatives(s, z, NULL, NULL);
  case 3: return regopt_prox_ball(s, z, 1, BASE_CENTER, 1, NULL, NULL, z);
  default: return regopt_solve(s, NULL, &status);
  }
}

TEST(destroying_a_handle_aborts_any_call_even_one_that_fails) {
  const kind callback_of[] = {PROX, H_VALUE, GRADIENT, REDUCE, REDUCE};
  for (int which = 0; which < (int)COUNT(callback_of); which++) {
    set_case("call %d", which);
    probe p = {.where = callback_of[which], .action = destroy};
    set_up(&p);
    if (p.where == REDUCE) OK(regopt_set_l1(p.solver, 1));
    CODE(call_other(which, p.solver), ABORTED);
    CHECK(p.is_destroyed);
  }
}

TEST(destroying_a_handle_is_not_a_stop_by_the_user) {
  probe p = {.where = ITERATION, .action = destroy};
  regopt_status status;
  set_up(&p);
  OK(regopt_set_int(p.solver, "verbose", 0));
  OK(regopt_set_l1(p.solver, 1));
  CODE(regopt_solve(p.solver, VECTOR(0, 0), &status), ABORTED);
  CHECK(status == REGOPT_STATUS_UNKNOWN);
}
