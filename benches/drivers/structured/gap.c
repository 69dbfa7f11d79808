#include "gap.h"

#include <math.h>
#include <stdlib.h>

#include "prox.h"
#include "support.h"

/* A point this far below the optimum, as a share of the tolerance, shows that to be wrong. */
static const double UNDERSHOOT_SHARE = 0.05;

struct gap_judge {
  structured *problem;
  prox *h;
  double optimum, tolerance, max_passes, max_seconds;
  gap_mode mode;
  verdict verdict;
  bool running;
  double resumed_at, callback_seconds_at_resume;
  tally banked; /* everything up to the last pause */
  uint64_t solved_at_pass;
  double solved_value;
};

gap_judge *gap_create(structured *p, double optimum, double tolerance, double max_passes,
                      double max_seconds) {
  gap_judge *j = allocate(1, sizeof *j);
  *j = (gap_judge){.problem = p,
                   .h = prox_create(p),
                   .optimum = optimum,
                   .tolerance = tolerance,
                   .max_passes = max_passes,
                   .max_seconds = max_seconds};
  return j;
}

void gap_destroy(gap_judge *j) { prox_destroy(j->h), free(j); }

void gap_start(gap_judge *j, gap_mode mode) {
  structured_reset_counters(j->problem);
  j->banked = (tally){.residual = mode == GAP_REPLAY ? j->banked.residual : INFINITY};
  j->mode = mode, j->verdict = VERDICT_OPEN, j->running = false;
  gap_resume(j);
}

void gap_resume(gap_judge *j) {
  if (j->running) return;
  j->running = true;
  j->callback_seconds_at_resume = structured_seconds(j->problem);
  j->resumed_at = now();
}

static uint64_t passes(const gap_judge *j) {
  return structured_forward_passes(j->problem) + structured_gradient_passes(j->problem);
}

tally gap_tally(const gap_judge *j) {
  tally t = j->banked;
  if (j->running) {
    t.seconds += now() - j->resumed_at;
    t.callback_seconds += structured_seconds(j->problem) - j->callback_seconds_at_resume;
  }
  if (j->verdict == VERDICT_OPEN) t.passes = passes(j);
  return t;
}

static void pause_clock(gap_judge *j) { j->banked = gap_tally(j), j->running = false; }

double gap_objective(gap_judge *j, const double *x) {
  return structured_value(j->problem, x) + prox_value(j->h, x);
}

double gap_of(const gap_judge *j, double objective) {
  const double gap = (objective - j->optimum) / fabs(j->optimum);
  if (gap < -UNDERSHOOT_SHARE * j->tolerance)
    die("f + h = %.17g is below the optimum %.17g", objective, j->optimum);
  return gap;
}

static void search(gap_judge *j, const double *x, double value) {
  pause_clock(j);
  tally *t = &j->banked;
  if (isfinite(value)) t->residual = fmin(t->residual, gap_of(j, value + prox_value(j->h, x)));
  if (t->residual <= j->tolerance)
    j->verdict = VERDICT_SOLVED, j->solved_at_pass = t->passes, j->solved_value = value;
  else if ((double)t->passes >= j->max_passes || t->seconds >= j->max_seconds)
    j->verdict = VERDICT_CAPPED;
  else gap_resume(j);
}

static void replay(gap_judge *j, double value) {
  if (passes(j) < j->solved_at_pass) return;
  pause_clock(j);
  if (value != j->solved_value) die("the solver does not repeat itself, so it cannot be timed");
  j->verdict = VERDICT_SOLVED;
}

double gap_value(gap_judge *j, const double *x) {
  const uint64_t before = passes(j);
  const double value = structured_value(j->problem, x);
  if (j->verdict != VERDICT_OPEN || passes(j) == before) return value;
  if (j->mode == GAP_SEARCH) search(j, x, value);
  if (j->mode == GAP_REPLAY) replay(j, value);
  return value;
}

double gap_value_gradient(gap_judge *j, const double *x, double *g) {
  const double value = gap_value(j, x);
  structured_last_gradient(j->problem, g);
  return value;
}

verdict gap_verdict(const gap_judge *j) { return j->verdict; }
