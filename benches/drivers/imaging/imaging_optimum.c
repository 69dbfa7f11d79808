/* Finds the optimal value of an imaging problem, without regopt, and prints one line of JSON. Its
   residual is the relative duality gap that certifies that value. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "named_image.h"
#include "optimum.h"
#include "primal_dual.h"
#include "support.h"

enum { ITERATIONS_PER_CHECK = 250, MAX_CHECKS = 200 };

/* In both methods the primal step starts here and shrinks as in that of Chambolle and Pock. For
   deblurring, a faster fall lowers the objective sooner, but leaves the dual bound behind. */
static const double FIRST_STEP = 1, DENOISING_ACCELERATION = 0.35, DEBLURRING_ACCELERATION = 8e-4;
static const double RELAXATION = 1.4; /* nearly the most that the first step allows */

/* In denoising, the objective's error is most of the duality gap, so that gap must be smaller. */
static const double DENOISING_ACCURACY = 1e-9;

/* Both bounds are the least of a minorant of f, plus y'Dx, over [0, 1]. `adjoint` is D'y. */
static double denoising_bound(const imaging *p, const double *adjoint) {
  double bound = 0;
  for (size_t i = 0; i < p->n; i++) {
    const double b = p->observed[i], x = fmin(fmax(b - adjoint[i], 0), 1);
    bound += (x - b) * (x - b) / 2 + adjoint[i] * x;
  }
  return bound;
}

/* Here the minorant is the tangent at x. */
static double deblurring_bound(imaging *p, const double *x, const double *adjoint) {
  double bound = imaging_value(p, x), *g = imaging_zeros(p->n);
  imaging_last_gradient(p, g);
  for (size_t i = 0; i < p->n; i++) bound += fmin(g[i] + adjoint[i], 0) - g[i] * x[i];
  free(g);
  return bound;
}

/* One iteration, which leaves a feasible point in `point`. Returns the next step. */
static double iterate(imaging *p, primal_dual *state, double step, double *relaxed, double *point) {
  if (!p->blurred) return chambolle_pock_iterate(state, step, DENOISING_ACCELERATION, point);
  imaging_value(p, relaxed);
  imaging_last_gradient(p, point);
  condat_vu_iterate(state, step, RELAXATION, relaxed, point);
  return step / sqrt(1 + 2 * DEBLURRING_ACCELERATION * step);
}

int main(int argc, char **argv) {
  arguments a = arguments_parse(argc, argv);
  const named_image named = named_image_open(&a);
  if (a.count) die("unknown option '%s'", a.items[0].name);
  imaging *p = named.problem;
  double *point = memcpy(imaging_zeros(p->n), p->x0, p->n * sizeof *point);
  double *relaxed = memcpy(imaging_zeros(p->n), p->x0, p->n * sizeof *point);
  double *adjoint = imaging_zeros(p->n);
  primal_dual state = primal_dual_create(p);

  const double accuracy = p->blurred ? OPTIMUM_ACCURACY : DENOISING_ACCURACY;
  double step = FIRST_STEP, upper = INFINITY, lower = -INFINITY, gap = INFINITY;
  int checks = 0;
  for (; gap > accuracy && checks < MAX_CHECKS; checks++) {
    for (int k = 0; k < ITERATIONS_PER_CHECK; k++) step = iterate(p, &state, step, relaxed, point);
    primal_dual_feasible_adjoint(&state, adjoint);
    upper = fmin(upper, imaging_objective(p, point));
    lower = fmax(lower, p->blurred ? deblurring_bound(p, point, adjoint)
                                   : denoising_bound(p, adjoint));
    gap = (upper - lower) / upper;
  }
  named_image_print(&named, gap <= accuracy ? "solved" : "capped");
  printf(", \"evaluations\": %d, \"objective\": %.17g, \"residual\": %.6g}\n",
         checks * ITERATIONS_PER_CHECK, upper, gap);
  free(point), free(relaxed), free(adjoint), primal_dual_destroy(&state), imaging_close(p);
  return 0;
}
