/* An l1 regularization path by regopt: lambda falls geometrically from the largest gradient entry
   at the start to the problem's own weight. Every solve has the same absolute tolerance. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "handle.h"
#include "support.h"

static int steps;
static bool warm;
static double first_lambda, tolerance;

void driver_prepare(const task *t, arguments *options) {
  if (t->judged || t->regularizer != REGULARIZER_L1) die("a path needs judge=0 and l1");
  steps = (int)arguments_take_number(options, "steps", 30);
  if (steps < 2) die("a path needs at least 2 steps");
  warm = strcmp(arguments_peek(options, "warm_start", "0"), "0") != 0;
  handle_prepare(t, options);

  const size_t n = problem_n(t->problem);
  double *g = allocate(n, sizeof *g), squares = 0;
  problem_gradient(t->problem, problem_x0(t->problem), g);
  for (size_t i = 0; i < n; i++) {
    first_lambda = fmax(first_lambda, fabs(g[i]));
    squares += g[i] * g[i];
  }
  tolerance = 1e-6 * sqrt(squares);
  free(g);
}

outcome driver_solve(const task *t, double *x) {
  const double ratio = problem_lambda(t->problem) / first_lambda;
  outcome o = {0};
  regopt_solver *solver = NULL;
  for (int step = 0; step < steps; step++) {
    if (!solver || !warm) {
      if (solver) regopt_destroy(solver);
      solver = handle_create(t);
      check(solver, regopt_set_real(solver, "atol", tolerance));
      check(solver, regopt_set_real(solver, "rtol", 0));
      memcpy(x, problem_x0(t->problem), problem_n(t->problem) * sizeof *x);
    }
    double lambda = first_lambda * pow(ratio, (double)step / (steps - 1));
    check(solver, regopt_set_l1(solver, lambda));
    handle_solve(solver, x, &o);
  }
  regopt_destroy(solver);
  return o;
}
