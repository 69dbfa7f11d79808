#include "primal_dual.h"

#include <math.h>
#include <stdlib.h>

/* A strict bound on |D|^2. */
static const double DIFFERENCES_NORM_SQUARED = 8;

primal_dual primal_dual_create(const imaging *p) {
  const size_t side = p->side;
  return (primal_dual){p, imaging_zeros(side + p->n) + side, imaging_zeros(side + p->n) + side,
                       {imaging_zeros(side + 1), imaging_zeros(side + 1)}};
}

void primal_dual_destroy(primal_dual *s) {
  free(s->down - s->problem->side), free(s->across - s->problem->side);
  free(s->extrapolated[0]), free(s->extrapolated[1]);
}

/* Unlike fmin and fmax, these comparisons become single vector instructions. */
static inline double larger(double a, double b) { return a > b ? a : b; }
static inline double smaller(double a, double b) { return a < b ? a : b; }
static inline double clip(double value) { return smaller(larger(value, 0), 1); }

/* The factor that projects (a, b) on the disc of radius lambda. */
static inline double shrinkage(double a, double b, double lambda) {
  return lambda / sqrt(larger(a * a + b * b, lambda * lambda));
}

/* Entry i of D'y. */
static inline double adjoint(const primal_dual *s, size_t side, size_t i) {
  const double *down = s->down + i, *across = s->across + i;
  return (down[-1] - down[0]) + (*(across - side) - across[0]);
}

/* Updates column j of y, once the extrapolated columns j and j + 1 are known. */
static inline void ascend(primal_dual *s, size_t j, double step, double relaxation) {
  const size_t side = s->problem->side;
  const double lambda = s->problem->lambda;
  double *column = s->extrapolated[j % 2], *down = s->down + j * side;
  double *across = s->across + j * side;
  const double *next = j + 1 < side ? s->extrapolated[(j + 1) % 2] : column;
  column[side] = column[side - 1];
#pragma omp simd
  for (size_t i = 0; i < side; i++) {
    const double a = down[i] + step * (column[i + 1] - column[i]);
    const double b = across[i] + step * (next[i] - column[i]);
    const double factor = shrinkage(a, b, lambda);
    down[i] = relaxation == 1 ? factor * a : down[i] + relaxation * (factor * a - down[i]);
    across[i] = relaxation == 1 ? factor * b : across[i] + relaxation * (factor * b - across[i]);
  }
}

void condat_vu_iterate(primal_dual *s, double step, double relaxation, double *x, double *g) {
  const size_t side = s->problem->side;
  const double dual_step = (1 / step - 1 / (2 * (2 - relaxation))) / DIFFERENCES_NORM_SQUARED;
  for (size_t j = 0; j < side; j++) {
    double *extrapolated = s->extrapolated[j % 2];
#pragma omp simd
    for (size_t row = 0; row < side; row++) {
      const size_t i = j * side + row;
      const double point = clip(x[i] - step * (g[i] + adjoint(s, side, i))), move = point - x[i];
      extrapolated[row] = point + move;
      x[i] += relaxation * move;
      g[i] = point;
    }
    if (j) ascend(s, j - 1, dual_step, relaxation);
  }
  ascend(s, side - 1, dual_step, relaxation);
}

double chambolle_pock_iterate(primal_dual *s, double step, double acceleration, double *x) {
  const size_t side = s->problem->side;
  const double *observed = s->problem->observed;
  const double share = step / (1 + step), theta = 1 / sqrt(1 + 2 * acceleration * step);
  const double dual_step = 1 / (theta * step * DIFFERENCES_NORM_SQUARED);
  for (size_t j = 0; j < side; j++) {
    double *extrapolated = s->extrapolated[j % 2];
#pragma omp simd
    for (size_t row = 0; row < side; row++) {
      const size_t i = j * side + row;
      const double point = clip(x[i] - share * (x[i] - observed[i] + adjoint(s, side, i)));
      extrapolated[row] = point + theta * (point - x[i]);
      x[i] = point;
    }
    if (j) ascend(s, j - 1, dual_step, 1);
  }
  ascend(s, side - 1, dual_step, 1);
  return theta * step;
}

void primal_dual_feasible_adjoint(const primal_dual *s, double *out) {
  const imaging *p = s->problem;
  primal_dual feasible = primal_dual_create(p);
  for (size_t i = 0; i < p->n; i++) {
    const double factor = shrinkage(s->down[i], s->across[i], p->lambda);
    feasible.down[i] = factor * s->down[i], feasible.across[i] = factor * s->across[i];
  }
  for (size_t i = 0; i < p->n; i++) out[i] = adjoint(&feasible, p->side, i);
  primal_dual_destroy(&feasible);
}
