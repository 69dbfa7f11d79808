/* Reads a table of examples in two classes from a CSV file. */
#ifndef DATASET_H
#define DATASET_H

#include <stddef.h>

typedef struct {
  size_t rows, columns;
  char **names;     /* of the columns */
  double *features; /* row by row; each column has mean 0, and variance 1 unless it is constant */
  double *labels;   /* -1 or 1 */
  char *text;       /* holds the names */
} dataset;

/* Reads a header, then rows of numbers whose last is the label, 0 or 1. Fields are separated by
 * commas, semicolons or tabs. Returns 0, or prints the line that it cannot read and returns 1. */
int dataset_read(const char *path, dataset *data);

void dataset_free(dataset *data);

#endif
