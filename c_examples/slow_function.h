/* The function of one variable on which the trust-region method attains its complexity bound, from
 * Leconte and Orban, "Complexity of trust-region methods with potentially unbounded Hessian
 * approximations for smooth and nonsmooth optimization", equation (59). */
#ifndef SLOW_FUNCTION_H
#define SLOW_FUNCTION_H

#include <regopt.h>

typedef struct {
  double x, f, g;
} knot;

typedef struct {
  double epsilon, p;
  size_t last; /* K = floor(epsilon^(-2/(1-p))) */
  knot *knots; /* the paper's points -1 to K + 1: its point k is knots[k + 1] */
} slow_function;

/* What the solver says of one iterate. The ratio is that of the step that led to it. */
typedef struct {
  int64_t k;
  double x, f, measure, ratio, radius;
} iterate;

typedef struct {
  regopt_status status;
  int64_t iterations;
  double growth_exponent, max_hessian_norm;
} slow_outcome;

typedef void (*iterate_fn)(const iterate *point, void *data);

/* Needs 0 < epsilon <= 1/2, 0 <= p < 1 and K <= 1e7. Returns 0, or prints the cause and returns 1.
 */
int slow_function_build(slow_function *slow, double epsilon, double p);

void slow_function_free(slow_function *slow);

/* f and its derivative at x. */
knot slow_function_at(const slow_function *slow, double x);

/* Minimizes from 0 with the model Hessians k^p, and shows each iterate to `watch`, which may be
 * NULL. Returns 0, or prints the cause and returns 1. */
int slow_function_solve(const slow_function *slow, const char *method, iterate_fn watch, void *data,
                        slow_outcome *outcome);

#endif
