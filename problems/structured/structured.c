/* Opens the problems by name, and counts and times their passes. */
#define _POSIX_C_SOURCE 200809L
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "model.h"

void *model_allocate(structured *p, size_t count, size_t size) {
  void *block = calloc(count, size);
  if (!block || p->allocation_count == MAX_ALLOCATIONS) abort();
  return p->allocations[p->allocation_count++] = block;
}

void model_set_size(structured *p, size_t n) {
  p->n = n, p->x0 = model_zeros(p, n), p->at = model_zeros(p, n);
}

/* 1 for the stem itself, 10 for the stem with "_10x", and 0 for any other name. */
static size_t scale_of(const char *name, const char *stem) {
  const size_t length = strlen(stem);
  if (strncmp(name, stem, length)) return 0;
  return !name[length] ? 1 : !strcmp(name + length, "_10x") ? 10 : 0;
}

structured *structured_open(const char *name, uint64_t seed) {
  structured *p = calloc(1, sizeof *p);
  if (!p) abort();
  p->rng = seed;
  size_t scale;
  if ((scale = scale_of(name, "multinomial"))) build_multinomial(p, scale);
  else if ((scale = scale_of(name, "sparse_group_lasso"))) build_sparse_group_lasso(p, scale);
  else if ((scale = scale_of(name, "tv_deblur"))) build_tv_deblur(p, scale);
  else if ((scale = scale_of(name, "portfolio"))) build_portfolio(p, scale);
  else if (!strcmp(name, "completion")) build_completion(p);
  else if (!strcmp(name, "robust_pca")) build_robust_pca(p);
  else {
    structured_close(p);
    return NULL;
  }
  structured_reset_counters(p);
  return p;
}

void structured_close(structured *p) {
  if (!p) return;
  for (size_t i = 0; i < p->allocation_count; i++) free(p->allocations[i]);
  free(p);
}

size_t structured_n(const structured *p) { return p->n; }
const double *structured_x0(const structured *p) { return p->x0; }
size_t structured_term_count(const structured *p) { return p->term_count; }
const structured_term *structured_terms(const structured *p) { return p->terms; }
const structured_matrix *structured_sparse_matrix(const structured *p) { return p->matrix; }
uint64_t structured_forward_passes(const structured *p) { return p->forward_passes; }
uint64_t structured_gradient_passes(const structured *p) { return p->gradient_passes; }
double structured_seconds(const structured *p) { return p->seconds; }

void structured_reset_counters(structured *p) {
  p->forward_passes = p->gradient_passes = 0, p->seconds = 0, p->cached = 0;
}

static double now(void) {
  struct timespec t;
  clock_gettime(CLOCK_MONOTONIC, &t);
  return (double)t.tv_sec + 1e-9 * (double)t.tv_nsec;
}

double structured_value(structured *p, const double *x) {
  const double start = now();
  if (!p->cached || memcmp(p->at, x, p->n * sizeof *x)) {
    memcpy(p->at, x, p->n * sizeof *x);
    p->value = p->forward(p->data, x);
    p->cached = 1, p->forward_passes++;
  }
  p->seconds += now() - start;
  return p->value;
}

void structured_last_gradient(structured *p, double *g) {
  const double start = now();
  p->backward(p->data, g);
  p->gradient_passes++, p->seconds += now() - start;
}

double structured_value_gradient(structured *p, const double *x, double *g) {
  structured_value(p, x);
  structured_last_gradient(p, g);
  return p->value;
}

void structured_gradient(structured *p, const double *x, double *g) {
  structured_value_gradient(p, x, g);
}
