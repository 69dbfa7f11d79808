/* A command line of name=value pairs, from which each part of a driver takes its own. */
#ifndef ARGUMENTS_H
#define ARGUMENTS_H

#include <stddef.h>

enum { MAX_ARGUMENTS = 64 };

typedef struct {
  const char *name, *value;
} argument;

typedef struct {
  size_t count;
  argument items[MAX_ARGUMENTS];
} arguments;

/* Splits argv in place. */
arguments arguments_parse(int argc, char **argv);

/* The last value given for a name, or the fallback. */
const char *arguments_peek(const arguments *a, const char *name, const char *fallback);

/* The same, and the name is removed. */
const char *arguments_take(arguments *a, const char *name, const char *fallback);
double arguments_take_number(arguments *a, const char *name, double fallback);

#endif
