/* Prints what the worst-case figures show, one record a line:
 *
 *   curve X F G              the function for epsilon = 1/3 and p = 0.1
 *   iterate X F G            TR's iterates on it
 *   count P EPSILON TR TRDH  the iterations that each method took
 */
#include <math.h>
#include <stdio.h>

#include "slow_function.h"

static void print_point(const char *kind, const slow_function *slow, double x) {
  knot point = slow_function_at(slow, x);
  printf("%s %.9g %.9g %.9g\n", kind, x, point.f, point.g);
}

static void print_iterate(const iterate *point, void *slow) {
  print_point("iterate", slow, point->x);
}

static int print_function(void) {
  slow_function slow;
  slow_outcome outcome;
  if (slow_function_build(&slow, 1.0 / 3, 0.1)) return 1;
  double end = slow.knots[slow.last + 2].x;
  for (int i = 0; i <= 1200; i++) print_point("curve", &slow, -1.4 + (end + 1.8) * i / 1200);
  int failed = slow_function_solve(&slow, "tr", print_iterate, &slow, &outcome);
  slow_function_free(&slow);
  return failed;
}

static int print_count(double epsilon, double p) {
  slow_function slow;
  slow_outcome tr, trdh;
  if (slow_function_build(&slow, epsilon, p)) return 1;
  int failed = slow_function_solve(&slow, "tr", NULL, NULL, &tr) ||
               slow_function_solve(&slow, "trdh", NULL, NULL, &trdh) ||
               tr.status != REGOPT_STATUS_FIRST_ORDER || trdh.status != REGOPT_STATUS_FIRST_ORDER;
  if (failed) fprintf(stderr, "no solution for epsilon = %g, p = %g\n", epsilon, p);
  else printf("count %g %.9g %d %d\n", p, epsilon, (int)tr.iterations, (int)trdh.iterations);
  slow_function_free(&slow);
  return failed;
}

int main(void) {
  const double exponents[] = {0, 0.1, 0.3, 0.5, 0.7},
               reciprocals[] = {2, 3, 4, 6, 10, 14, 20, 32, 50};
  for (int i = 0; i < 5; i++)
    for (int j = 0; j < 9 && pow(reciprocals[j], 2 / (1 - exponents[i])) < 2e4; j++)
      if (print_count(1 / reciprocals[j], exponents[i])) return 1;
  return print_function();
}
