#include "arguments.h"

#include <stdlib.h>
#include <string.h>

#include "support.h"

arguments arguments_parse(int argc, char **argv) {
  arguments a = {0};
  if (argc - 1 > MAX_ARGUMENTS) die("more than %d arguments", MAX_ARGUMENTS);
  for (int i = 1; i < argc; i++) {
    char *equals = strchr(argv[i], '=');
    if (!equals) die("expected name=value, not '%s'", argv[i]);
    *equals = '\0';
    a.items[a.count++] = (argument){argv[i], equals + 1};
  }
  return a;
}

const char *arguments_peek(const arguments *a, const char *name, const char *fallback) {
  for (size_t i = a->count; i-- > 0;)
    if (!strcmp(a->items[i].name, name)) return a->items[i].value;
  return fallback;
}

const char *arguments_take(arguments *a, const char *name, const char *fallback) {
  const char *value = arguments_peek(a, name, fallback);
  size_t kept = 0;
  for (size_t i = 0; i < a->count; i++)
    if (strcmp(a->items[i].name, name)) a->items[kept++] = a->items[i];
  a->count = kept;
  return value;
}

double arguments_take_number(arguments *a, const char *name, double fallback) {
  const char *text = arguments_take(a, name, NULL);
  if (!text) return fallback;
  char *end;
  double value = strtod(text, &end);
  if (end == text || *end || !(value >= 0)) die("%s needs a number >= 0, not '%s'", name, text);
  return value;
}
