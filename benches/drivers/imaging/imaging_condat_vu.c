/* One solve of an imaging problem by the method of Condat and Vũ. */
#include <stdlib.h>
#include <string.h>

#include "primal_dual.h"
#include "restorer.h"
#include "support.h"

static double step, relaxation;

void restorer_prepare(const imaging *p, arguments *options) {
  (void)p;
  step = arguments_take_number(options, "step", 0);
  relaxation = arguments_take_number(options, "relaxation", 1);
  if (!(step > 0 && relaxation > 0 && step < 2 * (2 - relaxation)))
    die("step and relaxation must be positive, with step < 2 (2 - relaxation)");
}

const char *restorer_solve(referee *r, double *x) {
  const size_t n = r->problem->n;
  primal_dual state = primal_dual_create(r->problem);
  double *scratch = imaging_zeros(n);
  do {
    referee_value(r, x);
    referee_last_gradient(r, scratch);
    condat_vu_iterate(&state, step, relaxation, x, scratch);
  } while (referee_continues(r, scratch));
  memcpy(x, scratch, n * sizeof *x);
  free(scratch), primal_dual_destroy(&state);
  return "stopped";
}
