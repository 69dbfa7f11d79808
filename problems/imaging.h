/* Restores a square image, stored by columns: minimizes |Kx - b|^2/2 + lambda TV(x) over [0, 1].
   TV is the isotropic total variation, and K a blur or the identity. See README.md for the list. */
#ifndef IMAGING_H
#define IMAGING_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct {
  size_t side, n;
  bool blurred; /* false: K is the identity. Either way it is symmetric, and its norm is 1. */
  double lambda;
  double *observed, *x0;
  double *residual; /* Kx - b at the point last evaluated */
} imaging;

/* Returns NULL for an unknown name. */
imaging *imaging_open(const char *name, uint64_t seed);
void imaging_close(imaging *p);

/* Zeros that start on a cache line, for the sake of vector loads. The caller frees them. */
double *imaging_zeros(size_t count);

/* f = |Kx - b|^2/2, and its gradient at the point last evaluated. Each applies K once. */
double imaging_value(imaging *p, const double *x);
void imaging_last_gradient(const imaging *p, double *g);

/* f + lambda TV, which is infinite outside [0, 1]. It evaluates f at x. */
double imaging_objective(imaging *p, const double *x);

#endif
