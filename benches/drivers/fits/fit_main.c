/* Measures one solver on one fit and prints one line of JSON. */
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fitter.h"
#include "instance.h"
#include "resident.h"
#include "support.h"

/* NIST certifies this many digits. */
enum { MAX_DIGITS = 11 };
enum { MIN_REPETITIONS = 3, MAX_REPETITIONS = 1000000 };
static const double DEFAULT_REPEAT_SECONDS = 0.02, DEFAULT_CAP_SECONDS = 120;
/* A solve that takes this long is steady enough without its minimum of repetitions. */
static const double LONG_SECONDS = 1.5;

typedef struct {
  const char *status;
  size_t repetitions;
  double seconds, peak_bytes;
} measurement;

static int ascending(const void *a, const void *b) {
  double left = *(const double *)a, right = *(const double *)b;
  return (left > right) - (left < right);
}

static bool wants_another(size_t repetitions, double total, double repeat_seconds) {
  if (repeat_seconds == 0 || repetitions == MAX_REPETITIONS) return false;
  return total < repeat_seconds || (repetitions < MIN_REPETITIONS && total < LONG_SECONDS);
}

/* Keeps the median time, and the memory of the first solve. */
static measurement measure(trial *t, double *x, double repeat_seconds) {
  static double times[MAX_REPETITIONS];
  measurement m = {0};
  double total = 0;
  do {
    memcpy(x, t->problem->start, t->problem->n * sizeof *x);
    resident_baseline baseline = m.repetitions ? (resident_baseline){0} : resident_reset();
    trial_start(t);
    m.status = fitter_solve(t, x);
    trial_finish(t);
    if (!m.repetitions) m.peak_bytes = resident_peak_above(baseline);
    total += times[m.repetitions++] = t->seconds;
  } while (wants_another(m.repetitions, total, repeat_seconds));
  qsort(times, m.repetitions, sizeof *times, ascending);
  m.seconds = times[(m.repetitions - 1) / 2];
  return m;
}

static int correct_digits(const fit *f, const double *x) {
  int digits = 0;
  while (digits < MAX_DIGITS && f->is_near(f, x, pow(10, -(digits + 1)))) digits++;
  return digits;
}

static void print_measurement(const trial *t, const measurement *m, const double *x) {
  if (trial_is_over(t)) printf(", \"status\": \"%s\"", t->state == TRIAL_SOLVED ? "solved" : "capped");
  else {
    printf(t->judged ? ", \"status\": \"gave up (%s)\"" : ", \"status\": \"%s\"", m->status);
    printf(", \"digits\": %d", correct_digits(t->problem, x));
  }
  printf(", \"evaluations\": %" PRIu64 ", \"jacobians\": %" PRIu64, t->residuals, t->jacobians);
  printf(", \"repetitions\": %zu, \"seconds\": %.6g", m->repetitions, m->seconds);
  if (isfinite(m->peak_bytes)) printf(", \"peak_bytes\": %.0f", m->peak_bytes);
  printf("}\n");
}

int main(int argc, char **argv) {
  arguments a = arguments_parse(argc, argv);
  const instance opened = instance_open(&a);
  fit *f = opened.problem;
  trial t = {.problem = f};
  t.differences = arguments_take_number(&a, "differences", 0) != 0;
  t.judged = arguments_take_number(&a, "judge", 1) != 0;
  t.tolerance = arguments_take_number(&a, "tolerance", 1e-6);
  t.max_seconds = arguments_take_number(&a, "cap_seconds", DEFAULT_CAP_SECONDS);
  double repeat_seconds = arguments_take_number(&a, "repeat_seconds", DEFAULT_REPEAT_SECONDS);
  fitter_prepare(&t, &a);
  if (a.count) die("unknown option '%s'", a.items[0].name);

  double *x = allocate(f->n, sizeof *x);
  measurement m = measure(&t, x, repeat_seconds);
  instance_print(&opened);
  print_measurement(&t, &m, x);
  free(x);
  fit_close(f);
  return 0;
}
