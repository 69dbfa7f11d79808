/* TR and TRDH attain the paper's complexity bound on its slow function. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "slow_function.h"

static char context[80];

#define NEAR(actual, expected, tolerance) near(#actual, actual, expected, tolerance)

static void near(const char *name, double actual, double expected, double tolerance) {
  if (fabs(actual - expected) <= tolerance) return;
  fprintf(stderr, "%s: %s is %.15g, not %.15g\n", context, name, actual, expected);
  exit(1);
}

typedef struct {
  const slow_function *slow;
  int seen;
} trace;

/* The paper's log for epsilon = 1/3 and p = 0.1, which has two digits. */
static void check_table(const iterate *point) {
  static const double f[] = {5.3, 4.9, 4.5, 4.1, 3.8, 3.6, 3.4, 3.2, 3.0, 2.8, 2.7, 2.6};
  static const double measure[] = {.67, .64, .61, .58, .55, .52, .48, .45, .42, .39, .36, .33};
  static const double radius[] = {1, 3, 9, 27, 81, 243, 729, 1e3, 1e3, 1e3, 1e3, 1e3};
  NEAR(point->f, f[point->k], 0.05);
  NEAR(point->measure, measure[point->k], 0.005);
  NEAR(point->radius, radius[point->k], 0);
}

static void check_iterate(const iterate *point, void *data) {
  trace *run = data;
  const slow_function *slow = run->slow;
  NEAR(point->k, run->seen++, 0);
  NEAR(point->k <= (int64_t)slow->last, 1, 0);
  NEAR(point->x, slow->knots[point->k + 1].x, 1e-9);
  NEAR(point->measure, slow->epsilon * (2 - (double)point->k / slow->last), 1e-9);
  if (point->k > 0) NEAR(point->ratio, 2, 1e-7);
  if (slow->epsilon == 1.0 / 3 && slow->p == 0.1) check_table(point);
}

static void check_solves(int reciprocal, double p, int iterations) {
  slow_function slow;
  if (slow_function_build(&slow, 1.0 / reciprocal, p)) exit(1);
  for (int diagonal = 0; diagonal < 2; diagonal++) {
    const char *method = diagonal ? "trdh" : "tr";
    snprintf(context, sizeof context, "%s, epsilon = 1/%d, p = %g", method, reciprocal, p);
    trace run = {&slow, 0};
    slow_outcome outcome;
    if (slow_function_solve(&slow, method, check_iterate, &run, &outcome)) exit(1);
    NEAR(outcome.status, REGOPT_STATUS_FIRST_ORDER, 0);
    NEAR(outcome.iterations, iterations, 0);
    NEAR(run.seen, iterations + 1, 0);
    NEAR(outcome.growth_exponent, p, 1e-9);
    NEAR(outcome.max_hessian_norm / pow(iterations - 1, p), 1, 1e-9);
  }
  slow_function_free(&slow);
}

/* The solves see f at its knots only. This checks the pieces between them, and the two ends. */
static void check_function(void) {
  slow_function slow;
  if (slow_function_build(&slow, 1.0 / 3, 0.1)) exit(1);
  snprintf(context, sizeof context, "the function");
  for (size_t k = 0; k <= slow.last + 1; k++) {
    knot left = slow.knots[k], right = slow.knots[k + 1];
    double x = 0.7 * left.x + 0.3 * right.x;
    double rise = slow_function_at(&slow, x + 1e-6).f - slow_function_at(&slow, x - 1e-6).f;
    NEAR(slow_function_at(&slow, x).g, rise / 2e-6, 1e-8);
    NEAR(slow_function_at(&slow, left.x + 1e-10).f, left.f, 1e-8);
    NEAR(slow_function_at(&slow, left.x + 1e-10).g, left.g, 1e-8);
    NEAR(slow_function_at(&slow, right.x).f, right.f, 1e-12);
    NEAR(slow_function_at(&slow, right.x).g, right.g, 1e-12);
  }
  NEAR(slow_function_at(&slow, -1).f, 8.0 / 9 + 4 / 0.9, 1e-12);
  NEAR(slow_function_at(&slow, 100).f, slow.knots[slow.last + 1].f, 0);
  slow_function_free(&slow);
}

int main(void) {
  /* The paper's three cases, then floor(reciprocal^(2/(1-p))) on a grid. */
  static const struct {
    int reciprocal;
    double p;
    int iterations;
  } cases[] = {
      {3, 0.1, 11},   {10, 0.1, 166}, {20, 0.1, 778},   {2, 0, 4},      {3, 0, 9},
      {5, 0, 25},     {7, 0, 49},     {10, 0, 100},     {2, 0.2, 5},    {3, 0.2, 15},
      {5, 0.2, 55},   {7, 0.2, 129},  {10, 0.2, 316},   {2, 0.5, 16},   {3, 0.5, 81},
      {5, 0.5, 625},  {7, 0.5, 2401}, {10, 0.5, 10000}, {2, 0.6, 32},   {3, 0.6, 243},
      {5, 0.6, 3125}, {2, 0.75, 256}, {3, 0.75, 6561},  {2, 0.8, 1024},
  };
  size_t count = sizeof cases / sizeof *cases;
  check_function();
  for (size_t i = 0; i < count; i++)
    check_solves(cases[i].reciprocal, cases[i].p, cases[i].iterations);
  printf("worst case: TR and TRDH attain the bound in all %zu cases\n", count);
  return 0;
}
