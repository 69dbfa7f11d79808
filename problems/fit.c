#include "fit.h"

#include <math.h>
#include <stdlib.h>

static void *zeroed(size_t count, size_t size) {
  void *block = calloc(count, size);
  if (!block) abort();
  return block;
}

fit *fit_new(size_t n, size_t m, size_t block_count, size_t data_bytes) {
  fit *f = zeroed(1, sizeof *f);
  f->n = n, f->m = m, f->block_count = block_count;
  f->start = zeroed(n, sizeof(double));
  f->solution = zeroed(n, sizeof(double));
  f->unit = zeroed(n, sizeof(double));
  f->blocks = zeroed(block_count, sizeof(fit_block));
  f->data = zeroed(1, data_bytes);
  f->is_near = fit_is_near;
  return f;
}

void fit_close(fit *f) {
  if (!f) return;
  free(f->start), free(f->solution), free(f->unit), free(f->blocks), free(f->data), free(f);
}

bool fit_is_near(const fit *f, const double *x, double tolerance) {
  for (size_t i = 0; i < f->n; i++)
    if (!(fabs(x[i] - f->solution[i]) <= tolerance * f->unit[i])) return false;
  return true;
}

size_t fit_entry_count(const fit *f) { return f->block_count * f->block_height * f->block_width; }

void fit_pattern(const fit *f, size_t *rows, size_t *columns) {
  for (size_t k = 0; k < f->block_count; k++)
    for (size_t i = 0; i < f->block_height; i++)
      for (size_t j = 0; j < f->block_width; j++) {
        *rows++ = f->blocks[k].row * f->block_height + i;
        *columns++ = f->blocks[k].column * f->block_width + j;
      }
}
