/* One solve by regopt with a dense Hessian, to its own stop. The judge sees only the answer. */
#include <stdio.h>

#include "driver.h"
#include "options.h"
#include "support.h"

static int64_t evaluations;
static double *final_gradient;

static int32_t value(size_t n, const double *x, double *out, void *data) {
  (void)n;
  evaluations++;
  *out = problem_value(data, x);
  return 0;
}

static int32_t gradient(size_t n, const double *x, double *g, void *data) {
  (void)n;
  problem_gradient(data, x, g);
  return 0;
}

static int32_t hessian(size_t n, const double *x, double *entries, void *data) {
  (void)n;
  problem_hessian(data, x, entries);
  return 0;
}

void driver_prepare(const task *t, arguments *options) {
  if (!problem_has_hessian(t->problem) || t->regularizer != REGULARIZER_L1)
    die("not an l1 problem with a dense Hessian");
  if (t->judged) die("this driver runs to the solver's own stop: pass judge=0");
  options_take(options);
  final_gradient = allocate(problem_n(t->problem), sizeof(double));
}

outcome driver_solve(const task *t, double *x) {
  problem *p = t->problem;
  regopt_solver *s = create_or_die(problem_n(p));
  check(s, regopt_set_objective(s, value, gradient, p));
  check(s, regopt_set_hessian_matrix(s, hessian, 0, NULL, NULL, p));
  check(s, regopt_set_l1(s, problem_lambda(p)));
  options_apply(s);

  outcome o = {0};
  regopt_status status;
  evaluations = 0;
  check(s, regopt_solve(s, x, &status));
  check(s, regopt_get_int(s, "iterations", &o.iterations));
  snprintf(o.status, sizeof o.status, "%s", regopt_status_name(status));
  o.evaluations = evaluations;
  regopt_destroy(s);

  problem_gradient(p, x, final_gradient);
  judge_point(t->judge, x, final_gradient);
  return o;
}
