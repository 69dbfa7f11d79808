/* Reads words, and lists those that the library takes as the name of an option or a result, or as
 * an option's value. Then it lists the names of the codes. */
#include <regopt.h>
#include <stdio.h>
#include <string.h>

enum { MOST_WORDS = 20000 };
static char words[MOST_WORDS][64];

static const char *type_of(const regopt_solver *solver, const char *name) {
  double real;
  int64_t integer;
  char text[32];
  if (regopt_get_real(solver, name, &real) == REGOPT_OK) return "real";
  if (regopt_get_int(solver, name, &integer) == REGOPT_OK) return "int";
  return regopt_get_string(solver, name, text, sizeof text) == REGOPT_OK ? "string" : NULL;
}

int main(void) {
  regopt_solver *solver;
  size_t count = 0;
  while (count < MOST_WORDS && scanf("%63s", words[count]) == 1) count++;
  if (count == MOST_WORDS || regopt_create(1, &solver) != REGOPT_OK) return 1;
  for (size_t i = 0; i < count; i++) {
    const char *name = words[i], *type = type_of(solver, name);
    if (!type) continue;
    printf("%s %s %s\n", regopt_reset_option(solver, name) == REGOPT_OK ? "option" : "result", name,
           type);
    for (size_t j = 0; j < count && strcmp(type, "string") == 0; j++)
      if (regopt_set_string(solver, name, words[j]) == REGOPT_OK)
        printf("value %s %s\n", name, words[j]);
  }
  for (int code = 0; code < 1000; code++) {
    if (strcmp(regopt_status_name(code), "unknown"))
      printf("status %s %d\n", regopt_status_name(code), code);
    if (strcmp(regopt_error_name(-code), "unknown"))
      printf("error %s %d\n", regopt_error_name(-code), -code);
  }
  regopt_destroy(solver);
  return 0;
}
