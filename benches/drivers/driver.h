/* What main.c needs from a solver. Each program links exactly one implementation. */
#ifndef DRIVER_H
#define DRIVER_H

#include "arguments.h"
#include "judge.h"

typedef enum { REGULARIZER_L1, REGULARIZER_L0, REGULARIZER_LHALF } regularizer;

typedef struct {
  problem *problem;
  judge *judge;
  regularizer regularizer;
  bool judged; /* false: the solver runs to its own stop */
} task;

typedef struct {
  char status[64]; /* in the solver's words */
  int64_t iterations, pairs;
  int64_t evaluations; /* of f; 0 where the driver counts only passes */
} outcome;

/* Takes the solver's options, once and untimed. Dies if the solver cannot do the task. */
void driver_prepare(const task *t, arguments *options);

/* One timed solve, from creation to destruction. x is the start on entry, the end on return. */
outcome driver_solve(const task *t, double *x);

#endif
