/* Runs every test, or the one that is named. If all pass, it prints one line and nothing else. */
#include "harness.h"
#include <stdarg.h>
#include <stdio.h>

static test *tests;
static const char *current;
static char current_case[100];
static int failures;

void register_test(test *entry) {
  entry->next = tests;
  tests = entry;
}

void set_case(const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(current_case, sizeof current_case, format, arguments);
  va_end(arguments);
}

static void fail(place at) {
  failures++;
  fprintf(stderr, "%s:%d: %s [%s]: ", at.file, at.line, current, current_case);
}

void check(place at, int holds, const char *text) {
  if (holds) return;
  fail(at);
  fprintf(stderr, "%s\n", text);
}

void check_near(place at, size_t n, const double *got, const double *expected, double tolerance) {
  for (size_t i = 0; i < n; i++) {
    if (fabs(got[i] - expected[i]) <= tolerance) continue;
    fail(at);
    fprintf(stderr, "entry %zu is %.17g, not %.17g\n", i, got[i], expected[i]);
  }
}

void check_code(place at, regopt_error got, regopt_error expected, const regopt_solver *solver,
                const char *words) {
  const char *message = words ? regopt_last_error(solver) : "";
  if (got == expected && (!words || strstr(message, words))) return;
  fail(at);
  fprintf(stderr, "got %s \"%s\", expected %s \"%s\"\n", regopt_error_name(got), message,
          regopt_error_name(expected), words ? words : "");
}

int main(int count, char **arguments) {
  int run = 0;
  for (const test *entry = tests; entry; entry = entry->next) {
    if (count > 1 && strcmp(arguments[1], entry->name) != 0) continue;
    current = entry->name;
    current_case[0] = '\0';
    entry->run();
    run++;
  }
  printf("%d tests, %d failed checks\n", run, failures);
  return run == 0 || failures > 0;
}
