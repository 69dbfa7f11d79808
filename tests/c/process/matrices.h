/* The derivatives of the scenarios that do not use products.
 *
 * The Jacobians and the Hessians are I, stored with their zeros. The sparse ones have the pattern
 * of a grid, so that their factors fill in. The ill-conditioned Jacobian has two columns so alike that
 * it needs QR. */
#ifndef MATRICES_H
#define MATRICES_H

#include "scenarios.h"

/* Replaces the products that the handle has for f = |x - center|^2 / 2, if the scenario says so. */
regopt_error set_derivatives(regopt_solver *solver, const scenario *c, double *center);

#endif
