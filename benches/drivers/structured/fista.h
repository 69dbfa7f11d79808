/* FISTA, by Beck and Teboulle, with backtracking, and restarts when the momentum points uphill. */
#ifndef FISTA_H
#define FISTA_H

#include "gap.h"

typedef struct {
  double growth;    /* of the step after each iteration; with 1 it can only shrink */
  bool greedy;      /* a momentum of 1 between restarts, instead of Nesterov's sequence */
  double tolerance; /* stops when the prox step is at most this share of the iterate's norm */
} fista_settings;

typedef struct {
  int64_t iterations, proxes;
  bool converged;
} fista_result;

/* Runs from x until the tolerance is met or the judge has a verdict, and leaves the end in x. */
fista_result fista(const structured *p, gap_judge *judge, fista_settings settings, double *x);

#endif
