/* How often a timed solve is repeated. */
#ifndef REPETITIONS_H
#define REPETITIONS_H

/* A solve is repeated until it has had both minima, or reaches either maximum. */
enum { MIN_REPETITIONS = 3, MAX_REPETITIONS = 2001 };
static const double MIN_TOTAL_SECONDS = 0.1, MAX_TOTAL_SECONDS = 1.5;

#endif
