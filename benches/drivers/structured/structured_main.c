/* Measures one solver on one structured problem and prints one line of JSON. */
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "contender.h"
#include "named.h"
#include "repetitions.h"
#include "support.h"

typedef struct {
  tally tally;
  effort effort;
  size_t repetitions;
} measurement;

static measurement solve_once(const contest *c, gap_mode mode, double *x) {
  memcpy(x, structured_x0(c->problem), structured_n(c->problem) * sizeof *x);
  gap_start(c->judge, mode);
  const effort e = contender_solve(c, x);
  return (measurement){gap_tally(c->judge), e, 1};
}

static int by_seconds(const void *a, const void *b) {
  const double left = ((const measurement *)a)->tally.seconds;
  const double right = ((const measurement *)b)->tally.seconds;
  return (left > right) - (left < right);
}

static measurement median_solve(const contest *c, gap_mode mode, double *x) {
  static measurement all[MAX_REPETITIONS];
  size_t count = 0;
  for (double total = 0; count < MAX_REPETITIONS && total < MAX_TOTAL_SECONDS; count++) {
    if (count >= MIN_REPETITIONS && total >= MIN_TOTAL_SECONDS) break;
    all[count] = solve_once(c, mode, x);
    total += all[count].tally.seconds;
  }
  qsort(all, count, sizeof *all, by_seconds);
  measurement median = all[(count - 1) / 2];
  median.repetitions = count;
  return median;
}

static measurement measure(const contest *c, bool repeat, double *x) {
  if (!c->judged) return (repeat ? median_solve : solve_once)(c, GAP_IGNORE, x);
  const measurement found = solve_once(c, GAP_SEARCH, x);
  return repeat && gap_verdict(c->judge) == VERDICT_SOLVED ? median_solve(c, GAP_REPLAY, x) : found;
}

static void print_measurement(const named_problem *p, const contest *c, measurement m,
                              const double *x) {
  char status[64];
  const verdict v = gap_verdict(c->judge);
  if (v != VERDICT_OPEN) strcpy(status, v == VERDICT_SOLVED ? "solved" : "capped");
  else snprintf(status, sizeof status, c->judged ? "gave up (%s)" : "%s", m.effort.status);
  const double gap = c->judged ? m.tally.residual : gap_of(c->judge, gap_objective(c->judge, x));
  named_print(p, status);
  printf(", \"passes\": %" PRIu64 ", \"iterations\": %" PRId64 ", \"proxes\": %" PRId64,
         m.tally.passes, m.effort.iterations, m.effort.proxes);
  printf(", \"pairs\": %" PRId64 ", \"repetitions\": %zu", m.effort.pairs, m.repetitions);
  printf(", \"seconds\": %.6g, \"own_seconds\": %.6g", m.tally.seconds,
         m.tally.seconds - m.tally.callback_seconds);
  if (isfinite(gap)) printf(", \"residual\": %.6g", gap);
  printf("}\n");
}

static double take_optimum(arguments *a) {
  const char *text = arguments_take(a, "optimum", "");
  char *end;
  const double optimum = strtod(text, &end);
  if (*end || !isnormal(optimum)) die("optimum needs the objective that structured_optimum prints");
  return optimum;
}

int main(int argc, char **argv) {
  arguments a = arguments_parse(argc, argv);
  const named_problem p = named_open(&a);
  const bool repeat = arguments_take_number(&a, "repeat", 1) != 0;
  const double tolerance = arguments_take_number(&a, "tolerance", 1e-7);
  const double max_passes = arguments_take_number(&a, "cap_passes", INFINITY);
  contest c = {.problem = p.problem};
  c.judged = arguments_take_number(&a, "judge", 1) != 0;
  c.max_seconds = arguments_take_number(&a, "cap_seconds", 30);
  c.judge = gap_create(p.problem, take_optimum(&a), tolerance, max_passes, c.max_seconds);
  contender_prepare(&c, &a);
  if (a.count) die("unknown option '%s'", a.items[0].name);

  double *x = allocate(structured_n(p.problem), sizeof *x);
  print_measurement(&p, &c, measure(&c, repeat, x), x);
  free(x), gap_destroy(c.judge), structured_close(p.problem);
  return 0;
}
