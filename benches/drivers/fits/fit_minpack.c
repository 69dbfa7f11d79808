/* One dense fit by MINPACK's lmder, or by lmdif where there is no Jacobian. */
#include <cminpack.h>
#include <stdlib.h>

#include "fitter.h"
#include "support.h"

enum { WANTS_JACOBIAN = 2, SCALE_BY_COLUMNS = 1, OUT_OF_EVALUATIONS = 5, STOP = -1 };
static const double RECOMMENDED_FACTOR = 100;

/* The first radius, relative to the scaled start. */
static double factor;

static int residual(void *data, int m, int n, const double *x, double *r, int flag) {
  (void)m, (void)n, (void)flag;
  trial_residual(data, x, r);
  return trial_is_over(data) ? STOP : 0;
}

static int residual_or_jacobian(void *data, int m, int n, const double *x, double *r, double *entries,
                                int stride, int flag) {
  (void)stride;
  if (flag != WANTS_JACOBIAN) return residual(data, m, n, x, r, flag);
  trial_jacobian_by_columns(data, x, entries);
  return 0;
}

void fitter_prepare(const trial *t, arguments *options) {
  if (!t->problem->jacobian_by_columns) die("MINPACK needs a dense Jacobian");
  factor = arguments_take_number(options, "factor", RECOMMENDED_FACTOR);
}

/* With tolerances of zero, MINPACK goes on until rounding stops it. */
const char *fitter_solve(trial *t, double *x) {
  const int n = (int)t->problem->n, m = (int)t->problem->m;
  double *entries = allocate((size_t)(m * n + 2 * m + 5 * n), sizeof(double));
  double *r = entries + m * n, *long_work = r + m, *scales = long_work + m, *qtf = scales + n;
  double *work = qtf + n;
  int *pivots = allocate((size_t)n, sizeof(int)), residuals, jacobians, info;
  if (t->differences)
    info = lmdif(residual, t, m, n, x, r, 0, 0, 0, PEER_LIMIT, 0, scales, SCALE_BY_COLUMNS, factor, 0,
                 &residuals, entries, m, pivots, qtf, work, work + n, work + 2 * n, long_work);
  else
    info = lmder(residual_or_jacobian, t, m, n, x, r, entries, m, 0, 0, 0, PEER_LIMIT, scales,
                 SCALE_BY_COLUMNS, factor, 0, &residuals, &jacobians, pivots, qtf, work, work + n,
                 work + 2 * n, long_work);
  free(entries), free(pivots);
  return info <= 0 ? "error" : info == OUT_OF_EVALUATIONS ? "max_eval" : "converged";
}
