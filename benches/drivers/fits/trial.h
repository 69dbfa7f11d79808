/* One solve of a fit. Every solver evaluates through it, so all are counted and timed alike. */
#ifndef TRIAL_H
#define TRIAL_H

#include "fit.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct {
  const fit *problem;
  bool judged;      /* If not, the solver runs to its own stop. */
  bool differences; /* The solver gets no Jacobian. */
  double tolerance, max_seconds;

  enum { TRIAL_OPEN, TRIAL_SOLVED, TRIAL_CAPPED } state;
  uint64_t residuals, jacobians;
  double started_at, seconds;
} trial;

/* Zeroes the counts and starts the clock. */
void trial_start(trial *t);

/* Stops the clock, unless a verdict has done so. */
void trial_finish(trial *t);

bool trial_is_over(const trial *t);

/* Evaluates, after judging x. The first x that is near the solution freezes the counts and the clock,
   since a solver may not be able to stop at once. */
void trial_residual(trial *t, const double *x, double *r);
void trial_jacobian(trial *t, const double *x, double *entries);
void trial_jacobian_by_columns(trial *t, const double *x, double *entries);

#ifdef __cplusplus
}
#endif
#endif
