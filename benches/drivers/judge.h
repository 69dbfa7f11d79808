/* Decides when a problem is solved and keeps the clock, the same way for every solver. */
#ifndef JUDGE_H
#define JUDGE_H

#include <stdbool.h>

#include "problems.h"

typedef struct judge judge;

typedef enum { VERDICT_OPEN = 0, VERDICT_SOLVED = 1, VERDICT_CAPPED = 2 } verdict;

/* The state of a run. Times leave the judging out. */
typedef struct {
  uint64_t passes;
  double seconds, callback_seconds;
  double residual; /* the least so far, relative to the start's */
} tally;

/* Evaluates the gradient at the start, which the residuals are relative to. */
judge *judge_create(problem *p, double tolerance, double max_passes, double max_seconds);
void judge_destroy(judge *j);

/* Zeroes the counters and starts the clock. */
void judge_start(judge *j);

/* Judges x, whose gradient g was just evaluated. A verdict other than OPEN is final: it freezes
   the counters and the clock, since a solver may not be able to stop at once. */
verdict judge_point(judge *j, const double *x, const double *g);
verdict judge_verdict(const judge *j);

/* Restarts a frozen clock, so that the solver's destruction is timed. */
void judge_resume(judge *j);
tally judge_tally(const judge *j);

/* The tallies at which the residual fell by a tenth or more, and at the verdict. */
const tally *judge_trace(const judge *j, size_t *count);

/* Euclidean norm of the least subgradient of f + lambda |x|_1 + bounds, relative to the start's.
   It is infinite outside the bounds. */
double judge_residual(const judge *j, const double *x, const double *g);

#endif
