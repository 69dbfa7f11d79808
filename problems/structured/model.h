/* What each problem of structured.h fills in, and the helpers that they share. */
#ifndef STRUCTURED_MODEL_H
#define STRUCTURED_MODEL_H

#include "../random.h"
#include "../structured.h"

enum { MAX_TERMS = 2, MAX_ALLOCATIONS = 16 };

struct structured {
  size_t n, term_count;
  structured_term terms[MAX_TERMS];
  double *x0;
  const structured_matrix *matrix;

  void *data;
  double (*forward)(void *data, const double *x);
  /* The gradient at the x of the last forward pass. */
  void (*backward)(void *data, double *g);

  uint64_t rng, forward_passes, gradient_passes;
  int cached;
  double *at, value, seconds;
  size_t allocation_count;
  void *allocations[MAX_ALLOCATIONS];
};

/* `scale` multiplies n, and the cost of a pass with it. */
void build_multinomial(structured *p, size_t scale);
void build_sparse_group_lasso(structured *p, size_t scale);
void build_tv_deblur(structured *p, size_t scale);
void build_portfolio(structured *p, size_t scale);
void build_completion(structured *p);
void build_robust_pca(structured *p);

/* Zeroed memory that lives as long as the problem. */
void *model_allocate(structured *p, size_t count, size_t size);

/* Sets n, and the start to zero. */
void model_set_size(structured *p, size_t n);

static inline double *model_zeros(structured *p, size_t n) {
  return model_allocate(p, n, sizeof(double));
}

static inline double uniform(structured *p) { return random_uniform(&p->rng); }
static inline double normal(structured *p) { return random_normal(&p->rng); }
static inline size_t below(structured *p, size_t n) { return (size_t)(uniform(p) * (double)n); }

/* The compiler may not reorder a sum, so it vectorizes only one that is split into lanes. */
static inline double dot(size_t n, const double *a, const double *b) {
  enum { LANES = 16 };
  double lane[LANES] = {0}, sum = 0;
  const size_t whole = n - n % LANES;
  for (size_t i = 0; i < whole; i += LANES)
    for (size_t j = 0; j < LANES; j++) lane[j] += a[i + j] * b[i + j];
  for (size_t i = whole; i < n; i++) sum += a[i] * b[i];
  for (size_t j = 0; j < LANES; j++) sum += lane[j];
  return sum;
}

static inline void axpy(size_t n, double a, const double *restrict x, double *restrict y) {
  for (size_t i = 0; i < n; i++) y[i] += a * x[i];
}

#endif
