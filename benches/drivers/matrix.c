/* The problems together with a view of their data, which problems.h keeps to itself. */
#include "problems.c"

#include "matrix.h"

size_t matrix_rows(const problem *p) { return p->rows; }
const double *matrix_targets(const problem *p) { return p->b; }
const double *matrix_entries(const problem *p) { return p->entries; }
const uint32_t *matrix_row_start(const problem *p) { return p->row_start; }
const uint32_t *matrix_columns(const problem *p) { return p->columns; }

bool matrix_is_dense_least_squares(const problem *p) {
  return p->forward == squared_loss && p->jprod == dense_prod;
}
