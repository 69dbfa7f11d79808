#include "handle.h"

#include <string.h>

#include "support.h"

static struct {
  bool least_squares, exact_hessian;
  size_t *selected;
  double *jacobian_product;
} setup;

/* ---- Callbacks ---- */

static int32_t value(size_t n, const double *x, double *out, void *data) {
  (void)n;
  *out = problem_value(((task *)data)->problem, x);
  return 0;
}

static int32_t gradient(size_t n, const double *x, double *g, void *data) {
  (void)n;
  const task *t = data;
  problem_gradient(t->problem, x, g);
  if (t->judged) judge_point(t->judge, x, g);
  return 0;
}

/* The Hessian only where the residual is linear. */
static int32_t normal_product(size_t n, const double *x, const double *v, double *out, void *data) {
  (void)n;
  problem *p = ((task *)data)->problem;
  problem_jprod(p, x, v, setup.jacobian_product);
  problem_jtprod(p, x, setup.jacobian_product, out);
  return 0;
}

static int32_t residual(size_t n, size_t m, const double *x, double *r, void *data) {
  (void)n, (void)m;
  problem_residual(((task *)data)->problem, x, r);
  return 0;
}

static int32_t jprod(size_t n, size_t m, const double *x, const double *v, double *out, void *data) {
  (void)n, (void)m;
  problem_jprod(((task *)data)->problem, x, v, out);
  return 0;
}

static int32_t jtprod(size_t n, size_t m, const double *x, const double *w, double *out, void *data) {
  (void)n, (void)m;
  problem_jtprod(((task *)data)->problem, x, w, out);
  return 0;
}

static int32_t stop_on_verdict(const regopt_solver *solver, size_t n, const double *x, void *data) {
  (void)solver, (void)n, (void)x;
  return judge_verdict(((task *)data)->judge) != VERDICT_OPEN;
}

/* ---- Handles ---- */

void handle_prepare(const task *t, arguments *options) {
  const size_t n = problem_n(t->problem), m = problem_m(t->problem);
  const size_t first = problem_first_regularized(t->problem);
  const char *method = arguments_peek(options, "method", "");
  setup.least_squares = !strcmp(method, "lm") || !strcmp(method, "lmtr");
  setup.exact_hessian = !strcmp(arguments_peek(options, "hessian", ""), "exact");
  if ((setup.least_squares || setup.exact_hessian) && !m) die("not a least-squares problem");
  if (setup.least_squares && t->judged) die("the judge sees no gradient of %s: pass judge=0", method);
  if (setup.exact_hessian) setup.jacobian_product = allocate(m, sizeof(double));
  if (first) {
    setup.selected = allocate(n - first, sizeof(size_t));
    for (size_t i = first; i < n; i++) setup.selected[i - first] = i;
  }
  options_take(options);
}

static regopt_error set_regularizer(regopt_solver *solver, regularizer kind, double lambda) {
  if (kind == REGULARIZER_L0) return regopt_set_l0(solver, lambda);
  if (kind == REGULARIZER_LHALF) return regopt_set_lhalf(solver, lambda);
  return regopt_set_l1(solver, lambda);
}

regopt_solver *handle_create(const task *t) {
  const problem *p = t->problem;
  void *data = (void *)t;
  regopt_solver *s = create_or_die(problem_n(p));
  if (setup.least_squares)
    check(s, regopt_set_residual(s, problem_m(p), residual, jprod, jtprod, data));
  else check(s, regopt_set_objective(s, value, gradient, data));
  if (setup.exact_hessian) check(s, regopt_set_hessian_product(s, normal_product, data));
  if (problem_lower(p)) check(s, regopt_set_bounds(s, problem_lower(p), problem_upper(p)));
  if (problem_lambda(p) > 0) check(s, set_regularizer(s, t->regularizer, problem_lambda(p)));
  if (setup.selected) {
    size_t count = problem_n(p) - problem_first_regularized(p);
    check(s, regopt_set_selected(s, count, setup.selected));
  }
  if (t->judged) {
    check(s, regopt_set_real(s, "atol", 0));
    check(s, regopt_set_real(s, "rtol", 0));
    check(s, regopt_set_iteration_callback(s, stop_on_verdict, data));
  }
  options_apply(s);
  return s;
}

void handle_solve(regopt_solver *solver, double *x, outcome *o) {
  regopt_status status;
  int64_t iterations;
  check(solver, regopt_solve(solver, x, &status));
  check(solver, regopt_get_int(solver, "iterations", &iterations));
  check(solver, regopt_get_int(solver, "memory", &o->pairs));
  o->iterations += iterations;
  /* Over a sequence of solves, the first that falls short names the outcome. */
  if (!*o->status || !strcmp(o->status, "first_order"))
    strncpy(o->status, regopt_status_name(status), sizeof o->status - 1);
}
