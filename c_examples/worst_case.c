/* Solves the paper's slow function. Prints its table for epsilon = 1/3, and its iteration counts.
 */
#include <math.h>
#include <stdio.h>

#include "slow_function.h"

static void print_row(const iterate *point, void *data) {
  (void)data;
  printf("%2d %7.3f %6.1f %12.2f %7.0f", (int)point->k, point->x, point->f, point->measure,
         point->radius);
  if (point->k > 0) printf(" %6.3f", point->ratio);
  putchar('\n');
}

static int solve(double epsilon, double p, const char *method, iterate_fn watch,
                 slow_outcome *out) {
  slow_function slow;
  if (slow_function_build(&slow, epsilon, p)) return 1;
  int failed = slow_function_solve(&slow, method, watch, NULL, out);
  slow_function_free(&slow);
  if (failed || out->status == REGOPT_STATUS_FIRST_ORDER) return failed;
  fprintf(stderr, "%s ended with %s\n", method, regopt_status_name(out->status));
  return 1;
}

int main(void) {
  const double p = 0.1;
  const int reciprocals[] = {3, 10, 20};
  slow_outcome tr, trdh;
  printf("TR with epsilon = 1/3 and B = k^p, p = %g\n\n", p);
  puts(" k       x      f  sqrt(xi/nu)  radius    rho");
  if (solve(1.0 / 3, p, "tr", print_row, &tr)) return 1;

  puts("\nepsilon  epsilon^(-2/(1-p))  TR iterations  TRDH iterations  observed p");
  for (int i = 0; i < 3; i++) {
    double epsilon = 1.0 / reciprocals[i];
    if (solve(epsilon, p, "tr", NULL, &tr) || solve(epsilon, p, "trdh", NULL, &trdh)) return 1;
    printf("1/%-5d %19.2f %14d %16d %11.4f\n", reciprocals[i], pow(epsilon, -2 / (1 - p)),
           (int)tr.iterations, (int)trdh.iterations, tr.growth_exponent);
  }
  return 0;
}
