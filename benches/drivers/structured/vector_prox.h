/* The proxes that need no decomposition. An input and an output must not overlap. */
#ifndef VECTOR_PROX_H
#define VECTOR_PROX_H

#include <stddef.h>

double squared_norm(size_t n, const double *x);

void soft_threshold(size_t n, double weight, const double *restrict v, double *restrict out);

/* The prox of weight times the sum of the norms of consecutive groups, in place. */
void shrink_groups(size_t n, size_t group_size, double weight, double *x);

/* 1, 1/2, ..., 1/n, for the caller to free. */
double *reciprocals(size_t n);

/* The prox of weight times the total variation, given the reciprocals of 1 to n. */
void taut_string(size_t n, double weight, const double *reciprocal, const double *restrict v,
                 double *restrict out);

/* The nearest point with x >= 0 and sum x = 1. The scratch space holds n numbers. */
void project_on_simplex(size_t n, const double *restrict v, double *restrict scratch,
                        double *restrict out);

#endif
