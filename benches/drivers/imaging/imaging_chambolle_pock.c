/* One solve of a denoising problem by the accelerated method of Chambolle and Pock. */
#include "primal_dual.h"
#include "restorer.h"
#include "support.h"

static double first_step, acceleration;

void restorer_prepare(const imaging *p, arguments *options) {
  if (p->blurred) die("this method needs the prox of f, so it only denoises");
  first_step = arguments_take_number(options, "step", 0);
  acceleration = arguments_take_number(options, "acceleration", 0);
  if (first_step == 0) die("step must be positive");
}

const char *restorer_solve(referee *r, double *x) {
  primal_dual state = primal_dual_create(r->problem);
  double step = first_step;
  do step = chambolle_pock_iterate(&state, step, acceleration, x);
  while (referee_continues(r, x));
  primal_dual_destroy(&state);
  return "stopped";
}
