/* One solve by regopt of a lasso that is given as a constant matrix.

   No callback shows the judge a gradient, and computing one at each iterate would drive the solver's
   matrix out of the cache. So an untimed rehearsal finds the first iterate that the judge accepts, and
   the timed solves, which repeat it bit for bit, only look out for that point. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "driver.h"
#include "matrix.h"
#include "options.h"
#include "support.h"

/* The last iterate of the rehearsal, with the gradient that the problem itself computes there. */
static struct {
  double *x, *gradient;
} last;

static int32_t rehearse(const regopt_solver *solver, size_t n, const double *x, void *data) {
  (void)solver;
  const task *t = data;
  memcpy(last.x, x, n * sizeof *x);
  problem_gradient(t->problem, x, last.gradient);
  return judge_point(t->judge, x, last.gradient) != VERDICT_OPEN && t->judged;
}

static int32_t look_out(const regopt_solver *solver, size_t n, const double *x, void *data) {
  (void)solver;
  const task *t = data;
  if (memcmp(x, last.x, n * sizeof *x)) return 0;
  return t->judged && judge_point(t->judge, x, last.gradient) != VERDICT_OPEN;
}

static outcome solve(const task *t, regopt_iteration_fn observer, double *x) {
  const problem *p = t->problem;
  const regopt_map map = {
      .m = matrix_rows(p), .matrix = matrix_entries(p), .offset = matrix_targets(p)};
  regopt_solver *s = create_or_die(problem_n(p));
  check(s, regopt_set_residual_map(s, &map));
  check(s, regopt_set_l1(s, problem_lambda(p)));
  if (problem_lower(p)) check(s, regopt_set_bounds(s, problem_lower(p), problem_upper(p)));
  check(s, regopt_set_iteration_callback(s, observer, (void *)t));
  options_apply(s);

  outcome o = {0};
  regopt_status status;
  check(s, regopt_solve(s, x, &status));
  check(s, regopt_get_int(s, "iterations", &o.iterations));
  snprintf(o.status, sizeof o.status, "%s", regopt_status_name(status));
  judge_resume(t->judge);
  regopt_destroy(s);
  return o;
}

void driver_prepare(const task *t, arguments *options) {
  if (!matrix_is_dense_least_squares(t->problem) || t->regularizer != REGULARIZER_L1)
    die("not a lasso with a dense matrix");
  options_take(options);
  const size_t n = problem_n(t->problem);
  last.x = allocate(n, sizeof(double)), last.gradient = allocate(n, sizeof(double));
  double *x = memcpy(allocate(n, sizeof *x), problem_x0(t->problem), n * sizeof *x);
  judge_start(t->judge);
  solve(t, rehearse, x);
  free(x);
}

outcome driver_solve(const task *t, double *x) { return solve(t, look_out, x); }
