/* The structured problem that a command line names. */
#ifndef NAMED_H
#define NAMED_H

#include "arguments.h"
#include "structured.h"

typedef struct {
  const char *name;
  uint64_t seed;
  structured *problem;
} named_problem;

/* Takes `problem` and `seed`. Dies if there is no such problem. */
named_problem named_open(arguments *a);

/* Begins a line of JSON with the problem, the seed, n and the status. */
void named_print(const named_problem *p, const char *status);

#endif
