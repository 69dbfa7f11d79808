#include "options.h"

#include <stdlib.h>

#include "support.h"

typedef struct {
  argument text;
  enum { OPTION_INT, OPTION_REAL, OPTION_STRING } type;
  int64_t integer;
  double real;
} option;

static option options[MAX_ARGUMENTS];
static size_t option_count;

void check(const regopt_solver *solver, regopt_error error) {
  if (error != REGOPT_OK) die("regopt: %s", regopt_last_error(solver));
}

regopt_solver *create_or_die(size_t n) {
  regopt_solver *solver;
  if (regopt_create(n, &solver) != REGOPT_OK) die("regopt_create failed");
  return solver;
}

static regopt_error set_option(regopt_solver *solver, const option *o) {
  if (o->type == OPTION_INT) return regopt_set_int(solver, o->text.name, o->integer);
  if (o->type == OPTION_REAL) return regopt_set_real(solver, o->text.name, o->real);
  return regopt_set_string(solver, o->text.name, o->text.value);
}

/* Finds the option's type on a spare handle, so that no timed call fails. */
static option parse_option(regopt_solver *spare, argument text) {
  char *integer_end, *real_end;
  option o = {text, OPTION_INT, strtoll(text.value, &integer_end, 10),
              strtod(text.value, &real_end)};
  if (*text.value && !*integer_end && set_option(spare, &o) == REGOPT_OK) return o;
  o.type = *text.value && !*real_end ? OPTION_REAL : OPTION_STRING;
  if (set_option(spare, &o) != REGOPT_OK)
    die("%s=%s is refused: %s", text.name, text.value, regopt_last_error(spare));
  return o;
}

void options_take(arguments *a) {
  regopt_solver *spare = create_or_die(1);
  for (size_t i = 0; i < a->count; i++) options[option_count++] = parse_option(spare, a->items[i]);
  a->count = 0;
  regopt_destroy(spare);
}

void options_apply(regopt_solver *solver) {
  for (size_t i = 0; i < option_count; i++) check(solver, set_option(solver, &options[i]));
}
