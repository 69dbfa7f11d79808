/* Nonlinear least-squares problems, min |r(x)|^2 / 2, with a Jacobian matrix and a known solution. */
#ifndef FIT_H
#define FIT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The place of a dense block of J, counted in blocks. */
typedef struct {
  size_t row, column;
} fit_block;

typedef struct fit fit;

struct fit {
  size_t n, m;
  double *start, *solution;
  double *unit; /* The error of each variable is measured relative to this. */

  /* J is made of blocks of one shape, which are listed row after row. A dense J is one block. */
  size_t block_count, block_height, block_width;
  fit_block *blocks;

  void (*residual)(const fit *f, const double *x, double *r);
  /* Writes every entry, block after block, and each block by rows. */
  void (*jacobian)(const fit *f, const double *x, double *entries);
  /* The same for a dense J, by columns. NULL for a sparse one. */
  void (*jacobian_by_columns)(const fit *f, const double *x, double *entries);
  /* Whether every error is at most `tolerance`, up to the symmetries of the model. */
  bool (*is_near)(const fit *f, const double *x, double tolerance);

  void *data; /* One allocation, which belongs to the problem. */
};

/* Reads `directory`/`name`.dat, with its start 1 or 2. Returns NULL if that cannot be done. */
fit *fit_open_nist(const char *name, uint64_t start, const char *directory);

/* Makes a map of side^2 poses in the plane, for side >= 2. */
fit *fit_open_pose_graph(size_t side, uint64_t seed);

void fit_close(fit *f);

size_t fit_entry_count(const fit *f);

/* Writes the row and the column of each entry that `jacobian` writes. */
void fit_pattern(const fit *f, size_t *rows, size_t *columns);

/* For the problems' own use: a fit with zeroed arrays, and the plain test of nearness. */
fit *fit_new(size_t n, size_t m, size_t block_count, size_t data_bytes);
bool fit_is_near(const fit *f, const double *x, double tolerance);

#ifdef __cplusplus
}
#endif
#endif
