/* One solve of a structured problem by regopt. */
#include "contender.h"
#include "options.h"
#include "set_h.h"

/* The judge caps a run only at an evaluation, so regopt's own limit ends one that makes none. That
   limit includes the judging, hence the factor. */
static const double OWN_LIMIT_FACTOR = 3;

static int32_t value(size_t n, const double *x, double *out, void *judge) {
  (void)n;
  *out = gap_value(judge, x);
  return 0;
}

static int32_t gradient(size_t n, const double *x, double *g, void *judge) {
  (void)n;
  gap_value_gradient(judge, x, g);
  return 0;
}

static int32_t stop_on_verdict(const regopt_solver *s, size_t n, const double *x, void *judge) {
  (void)s, (void)n, (void)x;
  return gap_verdict(judge) != VERDICT_OPEN;
}

void contender_prepare(const contest *c, arguments *options) {
  (void)c;
  options_take(options);
}

effort contender_solve(const contest *c, double *x) {
  regopt_solver *s = create_or_die(structured_n(c->problem));
  check(s, regopt_set_objective(s, value, gradient, c->judge));
  structured_set_h(s, c->problem);
  check(s, regopt_set_real(s, "max_time", (c->judged ? OWN_LIMIT_FACTOR : 1) * c->max_seconds));
  if (c->judged) {
    check(s, regopt_set_real(s, "atol", 0));
    check(s, regopt_set_real(s, "rtol", 0));
    check(s, regopt_set_iteration_callback(s, stop_on_verdict, c->judge));
  }
  options_apply(s);

  regopt_status status;
  check(s, regopt_solve(s, x, &status));
  effort e = {.status = regopt_status_name(status)};
  check(s, regopt_get_int(s, "iterations", &e.iterations));
  check(s, regopt_get_int(s, "prox_evals", &e.proxes));
  check(s, regopt_get_int(s, "memory", &e.pairs));
  gap_resume(c->judge);
  regopt_destroy(s);
  return e;
}
