#include "singular_values.h"

#include <stdlib.h>
#include <string.h>

#include "support.h"

/* Fortran takes the length of each string after the other arguments. */
void dgesdd_(const char *job, const int *m, const int *n, double *a, const int *lda, double *s,
             double *u, const int *ldu, double *vt, const int *ldvt, double *work, const int *lwork,
             int *iwork, int *info, size_t);
void dgemm_(const char *transa, const char *transb, const int *m, const int *n, const int *k,
            const double *alpha, const double *a, const int *lda, const double *b, const int *ldb,
            const double *beta, double *c, const int *ldc, size_t, size_t);

enum { INTEGERS_PER_VALUE = 8, QUERY_WORK_SIZE = -1 }; /* as dgesdd documents */

struct svd {
  int rows, columns, count, work_size;
  double *copy, *values, *left, *right, *work;
  int *integer_work;
};

static void call_dgesdd(svd *s, const char *job, double *work, int work_size) {
  int info;
  dgesdd_(job, &s->rows, &s->columns, s->copy, &s->rows, s->values, s->left, &s->rows, s->right,
          &s->count, work, &work_size, s->integer_work, &info, 1);
  if (info) die("dgesdd failed with info = %d", info);
}

svd *svd_create(size_t rows, size_t columns) {
  const size_t count = rows < columns ? rows : columns;
  svd *s = allocate(1, sizeof *s);
  *s = (svd){.rows = (int)rows,
             .columns = (int)columns,
             .count = (int)count,
             .copy = allocate(rows * columns, sizeof(double)),
             .values = allocate(count, sizeof(double)),
             .left = allocate(rows * count, sizeof(double)),
             .right = allocate(count * columns, sizeof(double)),
             .integer_work = allocate(INTEGERS_PER_VALUE * count, sizeof(int))};
  double best_size;
  call_dgesdd(s, "S", &best_size, QUERY_WORK_SIZE);
  s->work_size = (int)best_size, s->work = allocate((size_t)best_size, sizeof(double));
  return s;
}

void svd_destroy(svd *s) {
  if (!s) return;
  free(s->copy), free(s->values), free(s->left), free(s->right);
  free(s->work), free(s->integer_work), free(s);
}

static void decompose(svd *s, const char *job, const double *x) {
  memcpy(s->copy, x, (size_t)s->rows * (size_t)s->columns * sizeof *x);
  call_dgesdd(s, job, s->work, s->work_size);
}

double svd_nuclear_norm(svd *s, const double *x) {
  double sum = 0;
  decompose(s, "N", x);
  for (int k = 0; k < s->count; k++) sum += s->values[k];
  return sum;
}

void svd_threshold(svd *s, double weight, const double *v, double *out) {
  const double one = 1, zero = 0;
  int rank = 0;
  decompose(s, "S", v);
  for (; rank < s->count && s->values[rank] > weight; rank++)
    for (int i = 0; i < s->rows; i++) s->left[rank * s->rows + i] *= s->values[rank] - weight;
  dgemm_("N", "N", &s->rows, &s->columns, &rank, &one, s->left, &s->rows, s->right, &s->count,
         &zero, out, &s->rows, 1, 1);
}
