#include "handle.h"

#include <stdlib.h>
#include <string.h>

#include "support.h"

typedef struct {
  argument text;
  enum { OPTION_INT, OPTION_REAL, OPTION_STRING } type;
  int64_t integer;
  double real;
} option;

static struct {
  option options[MAX_ARGUMENTS];
  size_t option_count;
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

/* ---- Options ---- */

static regopt_error set_option(regopt_solver *solver, const option *o) {
  if (o->type == OPTION_INT) return regopt_set_int(solver, o->text.name, o->integer);
  if (o->type == OPTION_REAL) return regopt_set_real(solver, o->text.name, o->real);
  return regopt_set_string(solver, o->text.name, o->text.value);
}

/* Finds the option's type on a spare handle, so that no timed call fails. */
static option parse_option(regopt_solver *spare, argument text) {
  char *integer_end, *real_end;
  option o = {text, OPTION_INT, strtoll(text.value, &integer_end, 10),
              strtod(text.value, &real_end)};
  if (*text.value && !*integer_end && set_option(spare, &o) == REGOPT_OK) return o;
  o.type = *text.value && !*real_end ? OPTION_REAL : OPTION_STRING;
  if (set_option(spare, &o) != REGOPT_OK)
    die("%s=%s is refused: %s", text.name, text.value, regopt_last_error(spare));
  return o;
}

/* ---- Handles ---- */

void handle_check(const regopt_solver *solver, regopt_error error) {
  if (error != REGOPT_OK) die("regopt: %s", regopt_last_error(solver));
}

static regopt_solver *new_handle(size_t n) {
  regopt_solver *solver;
  if (regopt_create(n, &solver) != REGOPT_OK) die("regopt_create failed");
  return solver;
}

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

  regopt_solver *spare = new_handle(1);
  for (size_t i = 0; i < options->count; i++)
    setup.options[setup.option_count++] = parse_option(spare, options->items[i]);
  options->count = 0;
  regopt_destroy(spare);
}

static regopt_error set_regularizer(regopt_solver *solver, regularizer kind, double lambda) {
  if (kind == REGULARIZER_L0) return regopt_set_l0(solver, lambda);
  if (kind == REGULARIZER_LHALF) return regopt_set_lhalf(solver, lambda);
  return regopt_set_l1(solver, lambda);
}

regopt_solver *handle_create(const task *t) {
  const problem *p = t->problem;
  void *data = (void *)t;
  regopt_solver *s = new_handle(problem_n(p));
  if (setup.least_squares)
    handle_check(s, regopt_set_residual(s, problem_m(p), residual, jprod, jtprod, data));
  else handle_check(s, regopt_set_objective(s, value, gradient, data));
  if (setup.exact_hessian) handle_check(s, regopt_set_hessian_product(s, normal_product, data));
  if (problem_lower(p)) handle_check(s, regopt_set_bounds(s, problem_lower(p), problem_upper(p)));
  if (problem_lambda(p) > 0) handle_check(s, set_regularizer(s, t->regularizer, problem_lambda(p)));
  if (setup.selected) {
    size_t count = problem_n(p) - problem_first_regularized(p);
    handle_check(s, regopt_set_selected(s, count, setup.selected));
  }
  if (t->judged) {
    handle_check(s, regopt_set_real(s, "atol", 0));
    handle_check(s, regopt_set_real(s, "rtol", 0));
    handle_check(s, regopt_set_iteration_callback(s, stop_on_verdict, data));
  }
  for (size_t i = 0; i < setup.option_count; i++) handle_check(s, set_option(s, &setup.options[i]));
  return s;
}

void handle_solve(regopt_solver *solver, double *x, outcome *o) {
  regopt_status status;
  int64_t iterations;
  handle_check(solver, regopt_solve(solver, x, &status));
  handle_check(solver, regopt_get_int(solver, "iterations", &iterations));
  handle_check(solver, regopt_get_int(solver, "memory", &o->pairs));
  o->iterations += iterations;
  /* Over a sequence of solves, the first that falls short names the outcome. */
  if (!*o->status || !strcmp(o->status, "first_order"))
    strncpy(o->status, regopt_status_name(status), sizeof o->status - 1);
}
