#include "judge.h"

#include <math.h>
#include <stdlib.h>

#include "support.h"

enum { TRACE_CAPACITY = 512 };

struct judge {
  problem *problem;
  double tolerance, max_passes, max_seconds, start_norm;
  double resumed_at, callback_seconds_at_resume;
  bool running;
  verdict verdict;
  tally banked; /* everything up to the last pause */
  size_t trace_length;
  tally trace[TRACE_CAPACITY];
};

static double subgradient_norm(const problem *p, const double *x, const double *g) {
  const double *lower = problem_lower(p), *upper = problem_upper(p);
  const size_t n = problem_n(p), first = problem_first_regularized(p);
  const double lambda = problem_lambda(p);
  double sum = 0;
  for (size_t i = 0; i < n; i++) {
    double weight = i >= first ? lambda : 0;
    double least = g[i] + (x[i] > 0 ? weight : -weight);
    double most = g[i] + (x[i] < 0 ? -weight : weight);
    if (!isfinite(x[i] + g[i])) return INFINITY;
    if (lower) {
      if (x[i] < lower[i] || x[i] > upper[i]) return INFINITY;
      if (x[i] == lower[i]) least = -INFINITY;
      if (x[i] == upper[i]) most = INFINITY;
    }
    double nearest = least > 0 ? least : most < 0 ? most : 0;
    sum += nearest * nearest;
  }
  return sqrt(sum);
}

double judge_residual(const judge *j, const double *x, const double *g) {
  return subgradient_norm(j->problem, x, g) / j->start_norm;
}

judge *judge_create(problem *p, double tolerance, double max_passes, double max_seconds) {
  judge *j = allocate(1, sizeof *j);
  double *g = allocate(problem_n(p), sizeof *g);
  problem_gradient(p, problem_x0(p), g);
  *j = (judge){.problem = p,
               .tolerance = tolerance,
               .max_passes = max_passes,
               .max_seconds = max_seconds,
               .start_norm = subgradient_norm(p, problem_x0(p), g)};
  free(g);
  return j;
}

void judge_destroy(judge *j) { free(j); }

void judge_start(judge *j) {
  problem_reset_counters(j->problem);
  j->banked = (tally){.residual = INFINITY};
  j->verdict = VERDICT_OPEN, j->trace_length = 0, j->running = false;
  judge_resume(j);
}

void judge_resume(judge *j) {
  if (j->running) return;
  j->running = true;
  j->callback_seconds_at_resume = problem_seconds(j->problem);
  j->resumed_at = now();
}

tally judge_tally(const judge *j) {
  tally t = j->banked;
  if (j->running) {
    t.seconds += now() - j->resumed_at;
    t.callback_seconds += problem_seconds(j->problem) - j->callback_seconds_at_resume;
  }
  if (j->verdict == VERDICT_OPEN)
    t.passes = problem_forward_passes(j->problem) + problem_jacobian_passes(j->problem);
  return t;
}

static void record(judge *j) {
  size_t length = j->trace_length;
  bool fell = length == 0 || j->banked.residual <= 0.9 * j->trace[length - 1].residual;
  if ((fell || j->verdict != VERDICT_OPEN) && length < TRACE_CAPACITY)
    j->trace[j->trace_length++] = j->banked;
}

verdict judge_point(judge *j, const double *x, const double *g) {
  if (j->verdict != VERDICT_OPEN) return j->verdict;
  j->banked = judge_tally(j), j->running = false;
  tally *t = &j->banked;
  t->residual = fmin(t->residual, judge_residual(j, x, g));
  if (t->residual <= j->tolerance) j->verdict = VERDICT_SOLVED;
  else if ((double)t->passes >= j->max_passes || t->seconds >= j->max_seconds)
    j->verdict = VERDICT_CAPPED;
  record(j);
  if (j->verdict == VERDICT_OPEN) judge_resume(j);
  return j->verdict;
}

verdict judge_verdict(const judge *j) { return j->verdict; }

const tally *judge_trace(const judge *j, size_t *count) {
  *count = j->trace_length;
  return j->trace;
}
