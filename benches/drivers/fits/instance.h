/* Opens the fit that a command line names. */
#ifndef INSTANCE_H
#define INSTANCE_H

#include "arguments.h"
#include "fit.h"

typedef struct {
  const char *name;
  uint64_t seed; /* For one of NIST's problems, the number of the start. */
  fit *problem;
} instance;

/* Takes `problem` and `seed`. Dies if there is no such fit. */
instance instance_open(arguments *a);

/* Prints the opening of a line of JSON. */
void instance_print(const instance *i);

#endif
