/* What is printed, and where. */
#include "fixtures.h"
#include <stdio.h>
#include <unistd.h>

enum { ROOM = 8000 };

/* Solves from zero, and collects what reaches the descriptor. */
static regopt_error solve_and_capture(regopt_solver *solver, int descriptor, char text[ROOM]) {
  double x[] = {0, 0};
  regopt_status status;
  FILE *file = tmpfile();
  const int saved = dup(descriptor);
  if (!file || saved < 0) abort();
  fflush(NULL);
  dup2(fileno(file), descriptor);
  const regopt_error code = regopt_solve(solver, x, &status);
  fflush(NULL);
  dup2(saved, descriptor);
  close(saved);
  rewind(file);
  text[fread(text, 1, ROOM - 1, file)] = '\0';
  fclose(file);
  return code;
}

static int64_t count_lines(const char *text) {
  int64_t lines = 0;
  for (; *text; text++) lines += *text == '\n';
  return lines;
}

static int32_t append_line(const char *line, void *data) {
  char *text = data;
  const size_t used = strlen(text);
  return snprintf(text + used, ROOM - used, "%s\n", line) >= (int)(ROOM - used);
}

static int32_t refuse_line(const char *line, void *data) {
  (void)line, (void)data;
  return 7;
}

/* With no newline, the word stays in the buffer of stdout however that is buffered. */
static int32_t print_word(const regopt_solver *solver, size_t n, const double *x, void *data) {
  (void)solver, (void)n, (void)x, (void)data;
  return fputs("host", stdout) < 0;
}

TEST(nothing_is_printed_unasked) {
  for (int descriptor = STDOUT_FILENO; descriptor <= STDERR_FILENO; descriptor++) {
    regopt_solver *s = new_base();
    char text[ROOM];
    OK(solve_and_capture(s, descriptor, text));
    CHECK(*text == '\0');
    OK(regopt_set_objective_combined(s, distance_combined, VECTOR(NAN, 0)));
    CODE(solve_and_capture(s, descriptor, text), NOT_FINITE);
    CHECK(*text == '\0');
    regopt_destroy(s);
  }
}

TEST(the_table_goes_to_the_log_callback_or_to_standard_output) {
  regopt_solver *s = new_base();
  char printed[ROOM], logged[ROOM] = "";
  OK(regopt_set_log_callback(s, append_line, logged));
  SOLVES(s, 2, 0);
  CHECK(*logged == '\0');

  OK(regopt_set_int(s, "verbose", 1));
  OK(solve_and_capture(s, STDOUT_FILENO, printed));
  CHECK(*printed == '\0' && count_lines(logged) > int_of(s, "iterations") &&
        strstr(logged, "first_order"));

  OK(regopt_set_log_callback(s, refuse_line, NULL));
  FAILS(s, solve_and_capture(s, STDOUT_FILENO, printed), ABORTED,
        "log callback aborted with code 7");

  OK(regopt_set_log_callback(s, NULL, NULL));
  OK(solve_and_capture(s, STDOUT_FILENO, printed));
  CHECK(count_lines(printed) == count_lines(logged) &&
        strncmp(printed, logged, strcspn(logged, "\n")) == 0);
  regopt_destroy(s);
}

TEST(the_table_keeps_its_place_among_the_lines_of_the_host) {
  regopt_solver *s = new_base();
  char printed[ROOM];
  OK(regopt_set_int(s, "verbose", 1));
  OK(regopt_set_iteration_callback(s, print_word, NULL));
  OK(solve_and_capture(s, STDOUT_FILENO, printed));
  /* The first iterate is shown before the table starts, and the last before its last lines. */
  CHECK(strncmp(printed, "host", 4) == 0 && !strstr(strstr(printed, "first_order"), "host"));
  regopt_destroy(s);
}
