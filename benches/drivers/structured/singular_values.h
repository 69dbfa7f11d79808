/* The nuclear norm and its prox, by LAPACK. Matrices are stored by columns. */
#ifndef SINGULAR_VALUES_H
#define SINGULAR_VALUES_H

#include <stddef.h>

typedef struct svd svd;

svd *svd_create(size_t rows, size_t columns);
void svd_destroy(svd *s); /* takes NULL too */

double svd_nuclear_norm(svd *s, const double *x);

/* Lowers each singular value of v by the weight, but not below zero. */
void svd_threshold(svd *s, double weight, const double *v, double *out);

#endif
