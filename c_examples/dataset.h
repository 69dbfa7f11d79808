/* Reads a table of examples in two classes from a CSV file. */
#ifndef DATASET_H
#define DATASET_H

#include <stddef.h>

typedef struct {
  size_t rows, columns;
  char **names;     /* of the columns */
  double *features; /* row by row */
  double *labels;   /* -1 or 1 */
  char *text;       /* holds the names */
} dataset;

/* Reads a header, which may start with "# " as NumPy's does, and then rows of numbers. Fields are
 * separated by commas, semicolons, tabs or spaces, or by what a first line such as "sep=|" names.
 * The label, 0 or 1, is the column named "label", or else the last, or else the only one that fits.
 * Each column of features gets mean 0, and variance 1 unless it is constant.
 * Returns 0, or prints the line that it cannot read and the reason, and returns 1. */
int dataset_read(const char *path, dataset *data);

/* The same, but the features keep the values that the file has. */
int dataset_read_raw(const char *path, dataset *data);

void dataset_free(dataset *data);

#endif
