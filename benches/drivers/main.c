/* Measures one solver on one problem and prints one line of JSON. */
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "driver.h"
#include "repetitions.h"
#include "resident.h"
#include "support.h"

typedef struct {
  tally median;
  outcome outcome;
  size_t repetitions;
  double peak_bytes;
} measurement;

static int by_seconds(const void *a, const void *b) {
  double left = ((const tally *)a)->seconds, right = ((const tally *)b)->seconds;
  return (left > right) - (left < right);
}

static measurement measure(const task *t, double *x, bool repeat) {
  static tally tallies[MAX_REPETITIONS];
  const size_t bytes = problem_n(t->problem) * sizeof *x;
  measurement m = {0};
  memcpy(x, problem_x0(t->problem), bytes);
  resident_baseline baseline = resident_reset();
  for (double total = 0;;) {
    judge_start(t->judge);
    m.outcome = driver_solve(t, x);
    tallies[m.repetitions] = judge_tally(t->judge);
    total += tallies[m.repetitions++].seconds;
    if (m.repetitions == 1) m.peak_bytes = resident_peak_above(baseline);
    if (!repeat || m.repetitions == MAX_REPETITIONS || total >= MAX_TOTAL_SECONDS) break;
    if (m.repetitions >= MIN_REPETITIONS && total >= MIN_TOTAL_SECONDS) break;
    memcpy(x, problem_x0(t->problem), bytes);
  }
  qsort(tallies, m.repetitions, sizeof *tallies, by_seconds);
  m.median = tallies[(m.repetitions - 1) / 2];
  return m;
}

static double objective(const task *t, const double *x) {
  double sum = 0;
  for (size_t i = problem_first_regularized(t->problem); i < problem_n(t->problem); i++) {
    if (t->regularizer == REGULARIZER_L0) sum += x[i] != 0;
    else sum += t->regularizer == REGULARIZER_L1 ? fabs(x[i]) : sqrt(fabs(x[i]));
  }
  return problem_value(t->problem, x) + problem_lambda(t->problem) * sum;
}

static uint64_t hash(size_t n, const double *x) { /* FNV-1a */
  const unsigned char *bytes = (const unsigned char *)x;
  uint64_t h = 0xCBF29CE484222325u;
  for (size_t i = 0; i < n * sizeof *x; i++) h = (h ^ bytes[i]) * 0x100000001B3u;
  return h;
}

static void print_real(const char *name, double value) {
  if (isfinite(value)) printf(", \"%s\": %.17g", name, value);
  else printf(", \"%s\": null", name);
}

static void print_trace(const judge *j) {
  size_t count;
  const tally *trace = judge_trace(j, &count);
  printf(", \"trace\": [");
  for (size_t i = 0; i < count; i++)
    printf("%s[%" PRIu64 ", %.4g, %.4g]", i ? ", " : "", trace[i].passes, trace[i].seconds,
           trace[i].residual);
  printf("]");
}

static void print_measurement(const task *t, const measurement *m, const double *x) {
  const size_t n = problem_n(t->problem);
  const verdict v = judge_verdict(t->judge);
  if (!t->judged) printf(", \"status\": \"%s\"", m->outcome.status);
  else if (v == VERDICT_OPEN) printf(", \"status\": \"gave up (%s)\"", m->outcome.status);
  else printf(", \"status\": \"%s\"", v == VERDICT_SOLVED ? "solved" : "capped");
  printf(", \"n\": %zu, \"passes\": %" PRIu64, n, m->median.passes);
  printf(", \"iterations\": %" PRId64 ", \"pairs\": %" PRId64 ", \"repetitions\": %zu",
         m->outcome.iterations, m->outcome.pairs, m->repetitions);
  if (m->outcome.evaluations) printf(", \"evaluations\": %" PRId64, m->outcome.evaluations);
  print_real("seconds", m->median.seconds);
  print_real("own_seconds", m->median.seconds - m->median.callback_seconds);
  print_real("residual", m->median.residual);
  print_real("objective", objective(t, x));
  print_real("peak_bytes", m->peak_bytes);
  print_real("doubles_per_variable", m->peak_bytes / (double)(n * sizeof *x));
  printf(", \"hash\": \"%016" PRIx64 "\"", hash(n, x));
}

static regularizer parse_regularizer(const char *name) {
  if (!strcmp(name, "l1")) return REGULARIZER_L1;
  if (!strcmp(name, "l0")) return REGULARIZER_L0;
  if (!strcmp(name, "lhalf")) return REGULARIZER_LHALF;
  die("regularizer is l1, l0 or lhalf, not '%s'", name);
}

static task open_task(const char *name, uint64_t seed, arguments *a) {
  const char *environment = getenv("REGOPT_DATA");
  const char *data = environment && *environment ? environment : "data";
  task t = {.problem = problem_open(name, seed, data)};
  if (!t.problem) die("'%s' is not a problem, or its data are not in %s", name, data);
  t.regularizer = parse_regularizer(arguments_take(a, "regularizer", "l1"));
  t.judged = arguments_take_number(a, "judge", t.regularizer == REGULARIZER_L1) != 0;
  if (t.judged && t.regularizer != REGULARIZER_L1) die("the judge knows only l1");
  double tolerance = arguments_take_number(a, "tolerance", 1e-6);
  double max_passes = arguments_take_number(a, "cap_passes", INFINITY);
  double max_seconds = arguments_take_number(a, "cap_seconds", 30);
  t.judge = judge_create(t.problem, tolerance, max_passes, max_seconds);
  return t;
}

int main(int argc, char **argv) {
  arguments a = arguments_parse(argc, argv);
  const char *name = arguments_take(&a, "problem", NULL);
  if (!name) die("usage: %s problem=NAME [name=value ...]; see benches/README.md", argv[0]);
  uint64_t seed = (uint64_t)arguments_take_number(&a, "seed", 1);
  bool repeat = arguments_take_number(&a, "repeat", 1) != 0;
  bool trace = arguments_take_number(&a, "trace", 0) != 0;
  task t = open_task(name, seed, &a);
  driver_prepare(&t, &a);
  if (a.count) die("unknown option '%s'", a.items[0].name);

  double *x = allocate(problem_n(t.problem), sizeof *x);
  measurement m = measure(&t, x, repeat);
  printf("{\"problem\": \"%s\", \"seed\": %" PRIu64, name, seed);
  print_measurement(&t, &m, x);
  if (trace) print_trace(t.judge);
  printf("}\n");
  fflush(stdout);

  free(x);
  judge_destroy(t.judge);
  problem_close(t.problem);
  return 0;
}
