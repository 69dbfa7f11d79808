#include "named_image.h"

#include <inttypes.h>
#include <stdio.h>

#include "support.h"

named_image named_image_open(arguments *a) {
  named_image p = {.name = arguments_take(a, "problem", NULL)};
  if (!p.name) die("expected problem=NAME [name=value ...]; see benches/README.md");
  p.seed = (uint64_t)arguments_take_number(a, "seed", 1);
  p.problem = imaging_open(p.name, p.seed);
  if (!p.problem) die("'%s' is not an imaging problem", p.name);
  return p;
}

void named_image_print(const named_image *p, const char *status) {
  printf("{\"problem\": \"%s\", \"seed\": %" PRIu64 ", \"n\": %zu, \"status\": \"%s\"", p->name,
         p->seed, p->problem->n, status);
}
