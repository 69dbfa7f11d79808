/* What structured_main.c needs from a solver. Each program links exactly one implementation. */
#ifndef CONTENDER_H
#define CONTENDER_H

#include "arguments.h"
#include "gap.h"

typedef struct {
  const structured *problem;
  gap_judge *judge;
  bool judged; /* false: the solver runs to its own stop */
  double max_seconds;
} contest;

typedef struct {
  const char *status; /* in the solver's words */
  int64_t iterations, proxes, pairs;
} effort;

/* Takes the solver's options, once and untimed. Dies if the solver cannot do the task. */
void contender_prepare(const contest *c, arguments *options);

/* One timed solve, from creation to destruction. x is the start on entry, the end on return. */
effort contender_solve(const contest *c, double *x);

#endif
