/* How well the optimal value of an imaging problem is known. */
#ifndef OPTIMUM_H
#define OPTIMUM_H

/* The relative duality gap that imaging_optimum reaches: a tenth of the benchmark's tolerance. */
static const double OPTIMUM_ACCURACY = 1e-7;

#endif
