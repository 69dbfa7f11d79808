/* The value and the prox of a structured problem's h, for the peers and the judge. */
#ifndef PROX_H
#define PROX_H

#include "structured.h"

typedef struct prox prox;

prox *prox_create(const structured *p);
void prox_destroy(prox *h);

/* Infinite outside the simplex, beyond an allowance for rounding. */
double prox_value(prox *h, const double *x);

/* out minimizes step h(x) + |x - v|^2 / 2. The arrays must not overlap. */
void prox_apply(prox *h, double step, const double *v, double *out);

#endif
