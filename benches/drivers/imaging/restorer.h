/* What imaging_main.c needs from a solver. Each program links exactly one implementation. */
#ifndef RESTORER_H
#define RESTORER_H

#include "arguments.h"
#include "referee.h"

/* Takes the solver's options, once and untimed. Dies if the solver cannot do the task. */
void restorer_prepare(const imaging *p, arguments *options);

/* One timed solve, from creation to destruction. x is the start on entry, and the end on return.
   Returns the solver's word for why it stopped. */
const char *restorer_solve(referee *r, double *x);

#endif
