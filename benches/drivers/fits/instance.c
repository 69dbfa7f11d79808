#include "instance.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "support.h"

/* These sides give just over 100,000 and 1,000,000 variables. */
enum { SIDE = 183, SIDE_10X = 579 };

static fit *open_named(const char *name, uint64_t seed) {
  if (!strcmp(name, "pose_graph")) return fit_open_pose_graph(SIDE, seed);
  if (!strcmp(name, "pose_graph_10x")) return fit_open_pose_graph(SIDE_10X, seed);
  const char *environment = getenv("REGOPT_NIST");
  const char *directory = environment && *environment ? environment : "data/nist";
  fit *f = fit_open_nist(name, seed, directory);
  if (!f) die("'%s' with seed %" PRIu64 " is not a fit, or %s lacks its file", name, seed, directory);
  return f;
}

instance instance_open(arguments *a) {
  const char *name = arguments_take(a, "problem", NULL);
  if (!name) die("expected problem=NAME [name=value ...]; see benches/README.md");
  uint64_t seed = (uint64_t)arguments_take_number(a, "seed", 1);
  return (instance){name, seed, open_named(name, seed)};
}

void instance_print(const instance *i) {
  printf("{\"problem\": \"%s\", \"seed\": %" PRIu64 ", \"n\": %zu", i->name, i->seed, i->problem->n);
}
