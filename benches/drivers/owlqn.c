/* OWL-QN from libLBFGS. */
#include <lbfgs.h>
#include <stdio.h>

#include "driver.h"
#include "support.h"

typedef struct {
  const task *task;
  int iterations;
} progress;

static lbfgs_parameter_t parameters;

void driver_prepare(const task *t, arguments *options) {
  if (!t->judged) die("OWL-QN runs only under the judge");
  if (problem_lower(t->problem)) die("OWL-QN takes no bounds");
  lbfgs_parameter_init(&parameters);
  parameters.m = (int)arguments_take_number(options, "memory", 10);
  if (parameters.m < 1) die("memory must be at least 1");
  parameters.epsilon = 0;
  parameters.linesearch = LBFGS_LINESEARCH_BACKTRACKING;
  parameters.orthantwise_c = problem_lambda(t->problem);
  parameters.orthantwise_start = (int)problem_first_regularized(t->problem);
  parameters.orthantwise_end = (int)problem_n(t->problem);
}

static double evaluate(void *data, const double *x, double *g, int n, double step) {
  (void)n, (void)step;
  const task *t = ((progress *)data)->task;
  double value = problem_value_gradient(t->problem, x, g);
  judge_point(t->judge, x, g);
  return value;
}

static int stop_on_verdict(void *data, const double *x, const double *g, double value,
                           double x_norm, double g_norm, double step, int n, int iteration,
                           int trials) {
  (void)x, (void)g, (void)value, (void)x_norm, (void)g_norm, (void)step, (void)n, (void)trials;
  progress *p = data;
  p->iterations = iteration;
  judge_resume(p->task->judge);
  return judge_verdict(p->task->judge) != VERDICT_OPEN;
}

outcome driver_solve(const task *t, double *x) {
  progress p = {.task = t};
  int code = lbfgs((int)problem_n(t->problem), x, NULL, evaluate, stop_on_verdict, &p, &parameters);
  outcome o = {.iterations = p.iterations, .pairs = parameters.m};
  if (judge_verdict(t->judge) == VERDICT_OPEN) snprintf(o.status, sizeof o.status, "%d", code);
  return o;
}
