#include "referee.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

#include "optimum.h"
#include "support.h"

referee referee_start(imaging *p, rules rules) {
  return (referee){p, rules, .started_at = now(), .least_gap = INFINITY, .traced_gap = INFINITY};
}

double referee_seconds(const referee *r) { return now() - r->started_at - r->judging_seconds; }

double referee_value(referee *r, const double *x) {
  const double start = now(), value = imaging_value(r->problem, x);
  r->callback_seconds += now() - start;
  return value;
}

void referee_last_gradient(referee *r, double *g) {
  const double start = now();
  imaging_last_gradient(r->problem, g);
  r->callback_seconds += now() - start;
}

double referee_gap(const referee *r, const double *x) {
  const double objective = imaging_objective(r->problem, x), optimum = r->rules.optimum;
  const double gap = (objective - optimum) / optimum;
  if (gap < -OPTIMUM_ACCURACY) die("f + h = %.17g is below the optimum %.17g", objective, optimum);
  return gap;
}

static void judge_gap(referee *r, const double *x) {
  const double seconds = referee_seconds(r), start = now();
  r->least_gap = fmin(r->least_gap, referee_gap(r, x));
  if (r->least_gap <= r->rules.tolerance) r->verdict = VERDICT_SOLVED;
  if (r->rules.traced && r->least_gap < r->traced_gap / 2) {
    r->traced_gap = r->least_gap;
    fprintf(stderr, "%" PRIu64 " evaluations, %.3f s, gap %.2e\n", r->evaluations, seconds,
            r->least_gap);
  }
  r->judging_seconds += now() - start;
}

bool referee_continues(referee *r, const double *x) {
  if (r->verdict != VERDICT_OPEN) die("the solver went on after it was told to stop");
  r->evaluations++;
  if (r->rules.judged) judge_gap(r, x);
  const bool spent = (double)r->evaluations >= r->rules.max_evaluations ||
                     referee_seconds(r) >= r->rules.max_seconds;
  if (spent && r->verdict != VERDICT_SOLVED) r->verdict = VERDICT_CAPPED;
  return r->verdict == VERDICT_OPEN;
}
