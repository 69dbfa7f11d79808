/* Measures one solver on one imaging problem and prints one line of JSON. */
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "named_image.h"
#include "repetitions.h"
#include "resident.h"
#include "restorer.h"
#include "support.h"

static const double DEFAULT_TOLERANCE = 1e-6, DEFAULT_CAP_SECONDS = 30;

typedef struct {
  referee referee;
  const char *status;
  double seconds, peak_bytes;
  size_t repetitions;
} measurement;

static measurement solve_once(imaging *p, rules rules, double *x) {
  memcpy(x, p->x0, p->n * sizeof *x);
  measurement m = {referee_start(p, rules), .repetitions = 1};
  m.status = restorer_solve(&m.referee, x);
  m.seconds = referee_seconds(&m.referee);
  return m;
}

static int by_seconds(const void *a, const void *b) {
  const double left = ((const measurement *)a)->seconds, right = ((const measurement *)b)->seconds;
  return (left > right) - (left < right);
}

/* The solve of median time, with the memory of the first. */
static measurement measure(imaging *p, rules rules, bool repeat, double *x) {
  static measurement all[MAX_REPETITIONS];
  const resident_baseline baseline = resident_reset();
  all[0] = solve_once(p, rules, x);
  const double peak_bytes = resident_peak_above(baseline);
  size_t count = 1;
  for (double total = all[0].seconds; repeat && count < MAX_REPETITIONS; count++) {
    if (total >= (count < MIN_REPETITIONS ? MAX_TOTAL_SECONDS : MIN_TOTAL_SECONDS)) break;
    all[count] = solve_once(p, rules, x);
    total += all[count].seconds;
  }
  qsort(all, count, sizeof *all, by_seconds);
  measurement median = all[(count - 1) / 2];
  median.repetitions = count, median.peak_bytes = peak_bytes;
  return median;
}

static void print_if_known(const char *name, double value) {
  if (isfinite(value)) printf(", \"%s\": %.6g", name, value);
}

static void print_measurement(const named_image *p, const measurement *m, const double *x) {
  const referee *r = &m->referee;
  const double gap = r->rules.judged ? r->least_gap : referee_gap(r, x);
  char status[64];
  if (r->verdict != VERDICT_OPEN)
    strcpy(status, r->verdict == VERDICT_SOLVED ? "solved" : "capped");
  else snprintf(status, sizeof status, r->rules.judged ? "gave up (%s)" : "%s", m->status);
  named_image_print(p, status);
  printf(", \"evaluations\": %" PRIu64 ", \"repetitions\": %zu", r->evaluations, m->repetitions);
  print_if_known("seconds", m->seconds);
  print_if_known("own_seconds", m->seconds - r->callback_seconds);
  print_if_known("doubles_per_variable", m->peak_bytes / sizeof *x / (double)p->problem->n);
  print_if_known("residual", gap);
  printf("}\n");
}

static rules take_rules(arguments *a) {
  rules r;
  r.optimum = arguments_take_number(a, "optimum", NAN);
  r.tolerance = arguments_take_number(a, "tolerance", DEFAULT_TOLERANCE);
  r.max_evaluations = arguments_take_number(a, "cap_evaluations", INFINITY);
  r.max_seconds = arguments_take_number(a, "cap_seconds", DEFAULT_CAP_SECONDS);
  r.judged = arguments_take_number(a, "judge", 1) != 0;
  r.traced = arguments_take_number(a, "trace", 0) != 0;
  if (r.judged && !isnormal(r.optimum))
    die("optimum needs the objective that imaging_optimum prints, unless judge=0");
  return r;
}

int main(int argc, char **argv) {
  arguments a = arguments_parse(argc, argv);
  const named_image p = named_image_open(&a);
  const bool repeat = arguments_take_number(&a, "repeat", 1) != 0;
  const rules rules = take_rules(&a);
  restorer_prepare(p.problem, &a);
  if (a.count) die("unknown option '%s'", a.items[0].name);

  double *x = imaging_zeros(p.problem->n);
  const measurement m = measure(p.problem, rules, repeat, x);
  print_measurement(&p, &m, x);
  free(x), imaging_close(p.problem);
  return 0;
}
