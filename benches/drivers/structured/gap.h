/* Evaluates a structured problem for a solver, and decides by the gap to the optimum when it is
   solved. It keeps the clock, the same way for every solver. */
#ifndef GAP_H
#define GAP_H

#include "judge.h"
#include "structured.h"

typedef struct gap_judge gap_judge;

typedef enum {
  GAP_SEARCH = 0, /* judges each new point, off the clock */
  GAP_REPLAY = 1, /* ends where the last search was solved, with no judging to evict a cache */
  GAP_IGNORE = 2, /* never gives a verdict */
} gap_mode;

gap_judge *gap_create(structured *p, double optimum, double tolerance, double max_passes,
                      double max_seconds);
void gap_destroy(gap_judge *j);

/* Zeroes the counters and starts the clock. */
void gap_start(gap_judge *j, gap_mode mode);

/* f and its gradient. A verdict other than OPEN is final: it freezes the counters and the clock,
   since a solver may not be able to stop at once. */
double gap_value(gap_judge *j, const double *x);
double gap_value_gradient(gap_judge *j, const double *x, double *g);
verdict gap_verdict(const gap_judge *j);

/* Restarts a frozen clock, so that the solver's destruction is timed. */
void gap_resume(gap_judge *j);

/* Its residual is the least relative gap of the last search. */
tally gap_tally(const gap_judge *j);

/* f + h, and how far such a value is above the optimum, relative to it. */
double gap_objective(gap_judge *j, const double *x);
double gap_of(const gap_judge *j, double objective);

#endif
