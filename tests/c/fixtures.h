/* Problems with known answers. */
#ifndef FIXTURES_H
#define FIXTURES_H

#include "harness.h"

/* f = |x - c|^2 / 2, or r = x - c, where `data` is the array c. */
int32_t distance_value(size_t n, const double *x, double *value, void *data);
int32_t distance_gradient(size_t n, const double *x, double *g, void *data);
int32_t distance_combined(size_t n, const double *x, double *value, double *g, void *data);
int32_t distance_residual(size_t n, size_t m, const double *x, double *r, void *data);
int32_t identity_hessian(size_t n, const double *x, const double *v, double *out, void *data);
int32_t identity_jacobian(size_t n, size_t m, const double *x, const double *v, double *out,
                          void *data);

/* h = |x|_1 as callbacks, and as its own model. */
int32_t l1_value(size_t n, const double *x, double *value, void *data);
int32_t l1_prox(size_t n, const double *q, double nu, const double *lower, const double *upper,
                double *z, void *data);
int32_t l1_jacobian(size_t n, const double *q, double nu, const double *lower, const double *upper,
                    const double *z, const double *v, double *out, void *data);
int32_t l1_model(size_t n, const double *x, const double *z, double *value, void *data);
int32_t l1_model_prox(size_t n, const double *x, const double *q, double nu, const double *lower,
                      const double *upper, double *z, void *data);

/* The reduction of a rank that is the only one. */
int32_t reduce_alone(size_t count, double *values, int32_t operation, void *data);

/* The chained Rosenbrock function. */
int32_t rosenbrock(size_t n, const double *x, double *value, double *g, void *data);

extern const char *const METHODS[8];
extern double BASE_CENTER[2];

/* A handle with tight tolerances. */
regopt_solver *new_solver(size_t n);
/* f = |x - (3, -0.5)|^2 / 2 as a residual and as an objective, and h = |x|_1. The answer is (2, 0).
 */
regopt_solver *new_base(void);
/* f is Rosenbrock's function and h = |x|_1. For n = 2 the answer is (0.25, 0.0575). */
regopt_solver *new_rosenbrock(size_t n);

double real_of(const regopt_solver *solver, const char *name);
int64_t int_of(const regopt_solver *solver, const char *name);

/* A solve from zero ends with status "first_order", at the listed point. */
void check_solves(place at, regopt_solver *solver, size_t n, const double *expected);
#define SOLVES(solver, ...) \
  check_solves(HERE, solver, COUNT(VECTOR(__VA_ARGS__)), VECTOR(__VA_ARGS__))

#endif
