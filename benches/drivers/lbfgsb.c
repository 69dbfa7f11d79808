/* L-BFGS-B 3.0. The l1 term is made linear by x = plus - minus with plus, minus >= 0. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "driver.h"
#include "support.h"

enum { TEXT_LENGTH = 60, ITERATIONS_SLOT = 29 };
enum { UNBOUNDED = 0, LOWER_ONLY = 1, BOTH_BOUNDS = 2, UPPER_ONLY = 3 };

void setulb_(const int *n, const int *m, double *x, const double *lower, const double *upper,
             const int *bound_kind, double *f, double *g, const double *factr, const double *pgtol,
             double *work, int *integer_work, char *request, const int *print_level, char *csave,
             int *lsave, int *isave, double *dsave, size_t request_length, size_t csave_length);

/* The smooth problem that L-BFGS-B sees: n variables, then the negative parts of those split. */
typedef struct {
  double *z, *g, *lower, *upper;
  int *bound_kind;
} smooth_form;

static int pairs;
static size_t split_count; /* 0 where h is linear on the bounds already */

void driver_prepare(const task *t, arguments *options) {
  if (!t->judged) die("L-BFGS-B runs only under the judge");
  pairs = (int)arguments_take_number(options, "memory", 10);
  if (pairs < 1) die("memory must be at least 1");
  const size_t n = problem_n(t->problem), first = problem_first_regularized(t->problem);
  const double *lower = problem_lower(t->problem);
  if (problem_lambda(t->problem) == 0) return;
  if (!lower) split_count = n - first;
  for (size_t i = first; lower && i < n; i++)
    if (lower[i] < 0) die("l1 on a bounded variable needs a lower bound >= 0");
}

static smooth_form create_form(const problem *p, const double *x) {
  const size_t n = problem_n(p), size = n + split_count;
  const double *lower = problem_lower(p), *upper = problem_upper(p);
  smooth_form s = {allocate(size, sizeof(double)), allocate(size, sizeof(double)),
                   allocate(size, sizeof(double)), allocate(size, sizeof(double)),
                   allocate(size, sizeof(int))};
  for (size_t i = 0; i < n - split_count; i++) {
    s.z[i] = x[i];
    s.lower[i] = lower ? lower[i] : -INFINITY, s.upper[i] = upper ? upper[i] : INFINITY;
    if (isfinite(s.lower[i])) s.bound_kind[i] = isfinite(s.upper[i]) ? BOTH_BOUNDS : LOWER_ONLY;
    else s.bound_kind[i] = isfinite(s.upper[i]) ? UPPER_ONLY : UNBOUNDED;
  }
  for (size_t i = n - split_count; i < size; i++) {
    s.z[i] = fmax(i < n ? x[i] : -x[i - split_count], 0);
    s.lower[i] = 0, s.upper[i] = INFINITY, s.bound_kind[i] = LOWER_ONLY;
  }
  return s;
}

static void destroy_form(smooth_form *s) {
  free(s->z), free(s->g), free(s->lower), free(s->upper), free(s->bound_kind);
}

/* Leaves the original problem's point in x. */
static double evaluate(const task *t, smooth_form *s, double *x) {
  const size_t n = problem_n(t->problem), first = problem_first_regularized(t->problem);
  const size_t unsplit = n - split_count;
  const double lambda = problem_lambda(t->problem);
  memcpy(x, s->z, unsplit * sizeof *x);
  for (size_t i = unsplit; i < n; i++) x[i] = s->z[i] - s->z[i + split_count];
  double value = problem_value_gradient(t->problem, x, s->g);
  if (judge_point(t->judge, x, s->g) != VERDICT_OPEN || lambda == 0) return value;

  for (size_t i = first; i < n; i++) {
    value += lambda * (s->z[i] + (split_count ? s->z[i + split_count] : 0));
    if (split_count) s->g[i + split_count] = lambda - s->g[i];
    s->g[i] += lambda;
  }
  return value;
}

outcome driver_solve(const task *t, double *x) {
  const size_t size = problem_n(t->problem) + split_count, m = (size_t)pairs;
  const int fortran_size = (int)size, silent = -1;
  const double no_tolerance = 0;
  smooth_form s = create_form(t->problem, x);
  double *work = allocate((2 * m + 5) * size + 11 * m * m + 8 * m, sizeof *work);
  int *integer_work = allocate(3 * size, sizeof *integer_work);
  char request[TEXT_LENGTH], csave[TEXT_LENGTH];
  int lsave[4], isave[44];
  double dsave[29], value = 0;

  memset(request, ' ', sizeof request), memcpy(request, "START", 5);
  while (judge_verdict(t->judge) == VERDICT_OPEN) {
    setulb_(&fortran_size, &pairs, s.z, s.lower, s.upper, s.bound_kind, &value, s.g, &no_tolerance,
            &no_tolerance, work, integer_work, request, &silent, csave, lsave, isave, dsave,
            TEXT_LENGTH, TEXT_LENGTH);
    if (!memcmp(request, "FG", 2)) value = evaluate(t, &s, x);
    else if (memcmp(request, "NEW_X", 5)) break;
  }

  judge_resume(t->judge);
  free(work), free(integer_work), destroy_form(&s);
  outcome o = {.iterations = isave[ITERATIONS_SLOT], .pairs = pairs};
  memcpy(o.status, request, 4); /* CONV, ABNO or ERRO */
  return o;
}
