#include "trial.h"

#include "support.h"

/* A small fit evaluates in about the time that a look at the clock takes, so only a fit with this many
   residuals has its time capped. The solvers' own limits end the others. */
enum { MIN_RESIDUALS_FOR_CAP = 10000 };

void trial_start(trial *t) {
  t->state = TRIAL_OPEN, t->residuals = t->jacobians = 0;
  t->started_at = now();
}

void trial_finish(trial *t) {
  if (!trial_is_over(t)) t->seconds = now() - t->started_at;
}

bool trial_is_over(const trial *t) { return t->state != TRIAL_OPEN; }

static void judge(trial *t, const double *x) {
  const fit *f = t->problem;
  if (t->judged && f->is_near(f, x, t->tolerance)) {
    trial_finish(t);
    t->state = TRIAL_SOLVED;
  } else if (f->m >= MIN_RESIDUALS_FOR_CAP && now() - t->started_at > t->max_seconds) {
    trial_finish(t);
    t->state = TRIAL_CAPPED;
  }
}

void trial_residual(trial *t, const double *x, double *r) {
  if (!trial_is_over(t)) t->residuals++, judge(t, x);
  t->problem->residual(t->problem, x, r);
}

void trial_jacobian(trial *t, const double *x, double *entries) {
  t->jacobians += !trial_is_over(t);
  t->problem->jacobian(t->problem, x, entries);
}

void trial_jacobian_by_columns(trial *t, const double *x, double *entries) {
  t->jacobians += !trial_is_over(t);
  t->problem->jacobian_by_columns(t->problem, x, entries);
}
