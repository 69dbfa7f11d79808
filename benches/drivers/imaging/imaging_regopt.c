/* One solve of an imaging problem by regopt. Its tolerances stay at their defaults. */
#include "options.h"
#include "restorer.h"
#include "support.h"

enum { ABORT = -1 }; /* neither 0 nor REGOPT_REJECT */

static double *lower, *upper;

/* The iteration callback sees only outer iterations, so a verdict aborts the solve from here. */
static int32_t value(size_t n, const double *x, double *out, void *referee) {
  (void)n;
  *out = referee_value(referee, x);
  return referee_continues(referee, x) ? 0 : ABORT;
}

static int32_t gradient(size_t n, const double *x, double *g, void *referee) {
  (void)n, (void)x;
  referee_last_gradient(referee, g);
  return 0;
}

void restorer_prepare(const imaging *p, arguments *options) {
  options_take(options);
  lower = allocate(p->n, sizeof *lower), upper = allocate(p->n, sizeof *upper);
  for (size_t i = 0; i < p->n; i++) lower[i] = 0, upper[i] = 1;
}

const char *restorer_solve(referee *r, double *x) {
  const imaging *p = r->problem;
  regopt_solver *s = create_or_die(p->n);
  check(s, regopt_set_objective(s, value, gradient, r));
  check(s, regopt_set_total_variation_2d(s, p->lambda, p->side, p->side, true));
  check(s, regopt_set_bounds(s, lower, upper));
  options_apply(s);

  regopt_status status;
  const regopt_error error = regopt_solve(s, x, &status);
  if (r->verdict == VERDICT_OPEN) check(s, error);
  regopt_destroy(s);
  return regopt_status_name(status);
}
