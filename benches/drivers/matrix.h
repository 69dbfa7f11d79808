/* A view of the data of a problem that is a loss of A x, for solvers that take the matrix itself. */
#ifndef MATRIX_H
#define MATRIX_H

#include <stdbool.h>

#include "problems.h"

size_t matrix_rows(const problem *p);
const double *matrix_targets(const problem *p);

/* Row-major if matrix_row_start is NULL, and compressed sparse rows otherwise. */
const double *matrix_entries(const problem *p);
const uint32_t *matrix_row_start(const problem *p);
const uint32_t *matrix_columns(const problem *p);

/* Whether f = |A x - targets|^2 / 2 for a dense A. */
bool matrix_is_dense_least_squares(const problem *p);

#endif
