/* The imaging problem that a command line names. */
#ifndef NAMED_IMAGE_H
#define NAMED_IMAGE_H

#include "arguments.h"
#include "imaging.h"

typedef struct {
  const char *name;
  uint64_t seed;
  imaging *problem;
} named_image;

/* Takes `problem` and `seed`. Dies if there is no such problem. */
named_image named_image_open(arguments *a);

/* Begins a line of JSON with the problem, the seed, n and the status. */
void named_image_print(const named_image *p, const char *status);

#endif
