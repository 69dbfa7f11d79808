/* Finds the optimal value of a structured problem, without regopt, and prints one line of JSON. */
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fista.h"
#include "named.h"
#include "support.h"

/* The gap falls as the square of the step, so at this tolerance it is lost in rounding. The step
   does not grow, because the backtracking test is blind that near the solution. */
static const fista_settings SETTINGS = {.growth = 1, .greedy = true, .tolerance = 1e-11};

int main(int argc, char **argv) {
  arguments a = arguments_parse(argc, argv);
  const named_problem p = named_open(&a);
  if (a.count) die("unknown option '%s'", a.items[0].name);
  const size_t bytes = structured_n(p.problem) * sizeof(double);
  double *x = memcpy(allocate(1, bytes), structured_x0(p.problem), bytes);
  gap_judge *judge = gap_create(p.problem, NAN, 0, INFINITY, INFINITY);
  gap_start(judge, GAP_IGNORE);
  const fista_result r = fista(p.problem, judge, SETTINGS, x);
  named_print(&p, "solved");
  printf(", \"iterations\": %" PRId64 ", \"objective\": %.17g}\n", r.iterations,
         gap_objective(judge, x));
  free(x), gap_destroy(judge), structured_close(p.problem);
  return 0;
}
