/* Counts and times a solver's work on an image, and decides by the gap to the optimum when it is
   solved, the same way for every solver. */
#ifndef REFEREE_H
#define REFEREE_H

#include "imaging.h"
#include "judge.h"

typedef struct {
  double optimum, tolerance, max_evaluations, max_seconds;
  bool judged; /* false: only a cap ends the run before the solver's own stop */
  bool traced; /* prints the work to stderr whenever the gap has halved */
} rules;

typedef struct {
  imaging *problem;
  rules rules;
  verdict verdict;
  uint64_t evaluations;
  double started_at, judging_seconds, callback_seconds;
  double least_gap, traced_gap;
} referee;

/* Starts the clock. */
referee referee_start(imaging *p, rules rules);

/* The time since then, without the judging. */
double referee_seconds(const referee *r);

/* The problem's callbacks, timed. */
double referee_value(referee *r, const double *x);
void referee_last_gradient(referee *r, double *g);

/* Counts one evaluation, and judges x off the clock, which evaluates f there. Returns whether the
   solver is to go on. */
bool referee_continues(referee *r, const double *x);

/* How far the objective at x is above the optimum, relative to it. */
double referee_gap(const referee *r, const double *x);

#endif
