/* One solve of a structured problem by FISTA. */
#include "contender.h"
#include "fista.h"
#include "support.h"

static fista_settings settings;

void contender_prepare(const contest *c, arguments *options) {
  if (!c->judged) die("FISTA has no stop of its own");
  settings.growth = arguments_take_number(options, "growth", 1);
  settings.greedy = arguments_take_number(options, "greedy", 0) != 0;
  if (settings.growth < 1) die("growth must be at least 1");
}

effort contender_solve(const contest *c, double *x) {
  const fista_result r = fista(c->problem, c->judge, settings, x);
  return (effort){"stopped", .iterations = r.iterations, .proxes = r.proxes};
}
