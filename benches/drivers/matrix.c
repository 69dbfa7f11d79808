/* The problems together with a view of their data, for peers that need the matrix itself. */
#include "problems.c"

size_t matrix_rows(const problem *p) { return p->rows; }
const double *matrix_targets(const problem *p) { return p->b; }

/* Row-major if matrix_row_start is NULL, and compressed sparse rows otherwise. */
const double *matrix_entries(const problem *p) { return p->entries; }
const uint32_t *matrix_row_start(const problem *p) { return p->row_start; }
const uint32_t *matrix_columns(const problem *p) { return p->columns; }
