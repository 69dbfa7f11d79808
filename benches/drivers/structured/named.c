#include "named.h"

#include <inttypes.h>
#include <stdio.h>

#include "support.h"

named_problem named_open(arguments *a) {
  named_problem p = {.name = arguments_take(a, "problem", NULL)};
  if (!p.name) die("expected problem=NAME [name=value ...]; see benches/README.md");
  p.seed = (uint64_t)arguments_take_number(a, "seed", 1);
  p.problem = structured_open(p.name, p.seed);
  if (!p.problem) die("'%s' is not a structured problem", p.name);
  return p;
}

void named_print(const named_problem *p, const char *status) {
  printf("{\"problem\": \"%s\", \"seed\": %" PRIu64 ", \"n\": %zu, \"status\": \"%s\"", p->name,
         p->seed, structured_n(p->problem), status);
}
