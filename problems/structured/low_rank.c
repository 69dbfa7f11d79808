/* Recovers a square matrix of low rank, from a share of its entries or from among outliers.
   lambda is the noise's expected spectral norm, so that noise alone adds no rank. */
#include <string.h>

#include "model.h"

enum { RANK = 10, COMPLETION_SIDE = 500, PCA_SIDE = 300 };
static const double NOISE = 0.1, OBSERVED_SHARE = 0.2;
static const double OUTLIER_SHARE = 0.05, LARGEST_OUTLIER = 10;

typedef struct {
  size_t entries, count; /* of the matrix, and of those observed */
  uint32_t *positions;   /* for completion only */
  double *observed, *residual;
} recovery;

/* A product of Gaussian factors, whose entries have variance 1, plus the noise. */
static double *noisy_low_rank(structured *p, size_t side) {
  double *matrix = model_zeros(p, side * side), *left = model_zeros(p, side);
  for (size_t k = 0; k < RANK; k++) {
    for (size_t i = 0; i < side; i++) left[i] = normal(p) / sqrt(RANK);
    for (size_t j = 0; j < side; j++) axpy(side, normal(p), left, matrix + j * side);
  }
  for (size_t i = 0; i < side * side; i++) matrix[i] += NOISE * normal(p);
  return matrix;
}

static structured_term nuclear_norm(size_t side, double observed_share) {
  return (structured_term){TERM_NUCLEAR_NORM, .count = side * side, .rows = side, .columns = side,
                           .lambda = 2 * NOISE * sqrt(observed_share * (double)side)};
}

/* ---- Completion ---- */

static double completion_forward(void *data, const double *x) {
  recovery *r = data;
  for (size_t k = 0; k < r->count; k++) r->residual[k] = x[r->positions[k]] - r->observed[k];
  return dot(r->count, r->residual, r->residual) / 2;
}

static void completion_backward(void *data, double *g) {
  const recovery *r = data;
  memset(g, 0, r->entries * sizeof *g);
  for (size_t k = 0; k < r->count; k++) g[r->positions[k]] = r->residual[k];
}

void build_completion(structured *p) {
  recovery *r = model_allocate(p, 1, sizeof *r);
  r->entries = COMPLETION_SIDE * COMPLETION_SIDE;
  r->observed = noisy_low_rank(p, COMPLETION_SIDE);
  r->positions = model_allocate(p, r->entries, sizeof *r->positions);
  for (uint32_t i = 0; i < r->entries; i++)
    if (uniform(p) < OBSERVED_SHARE)
      r->positions[r->count] = i, r->observed[r->count++] = r->observed[i];
  r->residual = model_zeros(p, r->count);
  model_set_size(p, r->entries);
  p->data = r, p->forward = completion_forward, p->backward = completion_backward;
  p->terms[p->term_count++] = nuclear_norm(COMPLETION_SIDE, OBSERVED_SHARE);
}

/* ---- Robust PCA: x holds the matrix of low rank, and then the sparse one ---- */

static double pca_forward(void *data, const double *x) {
  recovery *r = data;
  for (size_t i = 0; i < r->entries; i++)
    r->residual[i] = x[i] + x[r->entries + i] - r->observed[i];
  return dot(r->entries, r->residual, r->residual) / 2;
}

static void pca_backward(void *data, double *g) {
  const recovery *r = data;
  memcpy(g, r->residual, r->entries * sizeof *g);
  memcpy(g + r->entries, r->residual, r->entries * sizeof *g);
}

void build_robust_pca(structured *p) {
  recovery *r = model_allocate(p, 1, sizeof *r);
  r->entries = r->count = PCA_SIDE * PCA_SIDE;
  r->observed = noisy_low_rank(p, PCA_SIDE);
  for (size_t i = 0; i < r->entries; i++)
    if (uniform(p) < OUTLIER_SHARE) r->observed[i] += LARGEST_OUTLIER * (2 * uniform(p) - 1);
  r->residual = model_zeros(p, r->entries);
  model_set_size(p, 2 * r->entries);
  p->data = r, p->forward = pca_forward, p->backward = pca_backward;
  const structured_term low_rank = nuclear_norm(PCA_SIDE, 1);
  p->terms[p->term_count++] = low_rank;
  /* The ratio of the two weights is the usual one of principal component pursuit. */
  p->terms[p->term_count++] = (structured_term){
      TERM_L1, .first = r->entries, .count = r->entries, .l1 = low_rank.lambda / sqrt(PCA_SIDE)};
}
