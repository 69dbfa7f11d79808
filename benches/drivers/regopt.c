/* One solve by regopt. */
#include "handle.h"

void driver_prepare(const task *t, arguments *options) { handle_prepare(t, options); }

outcome driver_solve(const task *t, double *x) {
  outcome o = {0};
  regopt_solver *solver = handle_create(t);
  handle_solve(solver, x, &o);
  judge_resume(t->judge);
  regopt_destroy(solver);
  return o;
}
