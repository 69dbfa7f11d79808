/* Least squares with a sparse matrix, for a signal with few groups and few entries in each. */
#include <string.h>

#include "model.h"

enum { GROUPS = 2000, GROUP_SIZE = 10, ROWS = 5000, ROW_ENTRIES = 64, GROUPS_PER_ACTIVE = 20 };
static const double NONZERO_SHARE = 0.5; /* of an active group */
static const double NOISE = 0.1;
/* h = weight (L1_SHARE |x|_1 + (1 - L1_SHARE) sqrt(GROUP_SIZE) sum |x_G|_2). */
static const double L1_SHARE = 0.5, SHARE_OF_LAMBDA_MAX = 0.05;

typedef struct {
  size_t n;
  structured_matrix matrix;
  double *residual;
} regression;

static double forward(void *data, const double *x) {
  enum { LANES = 4 }; /* independent sums, which hide the latency of an addition */
  regression *r = data;
  const structured_matrix *a = &r->matrix;
  for (size_t i = 0; i < a->rows; i++) {
    const double *entries = a->entries + i * ROW_ENTRIES;
    const uint32_t *columns = a->columns + i * ROW_ENTRIES;
    double lane[LANES] = {0};
    for (size_t k = 0; k < ROW_ENTRIES; k += LANES)
      for (size_t j = 0; j < LANES; j++) lane[j] += entries[k + j] * x[columns[k + j]];
    r->residual[i] = (lane[0] + lane[1]) + (lane[2] + lane[3]) - a->targets[i];
  }
  return dot(a->rows, r->residual, r->residual) / 2;
}

static void backward(void *data, double *g) {
  const regression *r = data;
  const structured_matrix *a = &r->matrix;
  memset(g, 0, r->n * sizeof *g);
  for (size_t i = 0; i < a->rows; i++) {
    const double residual = r->residual[i];
    for (size_t k = i * ROW_ENTRIES; k < (i + 1) * ROW_ENTRIES; k++)
      g[a->columns[k]] += a->entries[k] * residual;
  }
}

/* The columns have a squared norm of 1 on average. */
static void draw_matrix(structured *p, structured_matrix *a) {
  const size_t count = a->rows * ROW_ENTRIES;
  a->row_start = model_allocate(p, a->rows + 1, sizeof *a->row_start);
  a->columns = model_allocate(p, count, sizeof *a->columns);
  a->entries = model_zeros(p, count), a->targets = model_zeros(p, a->rows);
  for (size_t i = 0; i <= a->rows; i++) a->row_start[i] = (uint32_t)(i * ROW_ENTRIES);
  for (size_t k = 0; k < count; k++) {
    a->columns[k] = (uint32_t)below(p, p->n);
    a->entries[k] = normal(p) * sqrt((double)p->n / (double)count);
  }
}

static void draw_targets(structured *p, regression *r) {
  double *truth = model_zeros(p, p->n);
  for (size_t first = 0; first < p->n; first += GROUP_SIZE) {
    if (below(p, GROUPS_PER_ACTIVE)) continue;
    for (size_t j = 0; j < GROUP_SIZE; j++)
      if (uniform(p) < NONZERO_SHARE) truth[first + j] = normal(p);
  }
  forward(r, truth);
  for (size_t i = 0; i < r->matrix.rows; i++)
    r->matrix.targets[i] = r->residual[i] + NOISE * normal(p);
}

static structured_term weighted_term(size_t n, double weight) {
  return (structured_term){TERM_GROUPS, .count = n, .group_size = GROUP_SIZE,
                           .lambda = (1 - L1_SHARE) * sqrt(GROUP_SIZE) * weight,
                           .l1 = L1_SHARE * weight};
}

/* Whether x = 0 is the solution, given the gradient there. */
static int zero_is_optimal(structured_term h, const double *g) {
  for (size_t first = 0; first < h.count; first += GROUP_SIZE) {
    double sum = 0;
    for (size_t j = 0; j < GROUP_SIZE; j++) sum += pow(fmax(fabs(g[first + j]) - h.l1, 0), 2);
    if (sum > h.lambda * h.lambda) return 0;
  }
  return 1;
}

static double lambda_max(structured *p) {
  enum { BISECTIONS = 30 };
  double *g = model_zeros(p, p->n), low = 0, high = 0;
  structured_gradient(p, p->x0, g);
  for (size_t i = 0; i < p->n; i++) high = fmax(high, fabs(g[i]));
  for (int i = 0; i < BISECTIONS; i++) {
    const double middle = (low + high) / 2;
    if (zero_is_optimal(weighted_term(p->n, middle), g)) high = middle;
    else low = middle;
  }
  return high;
}

void build_sparse_group_lasso(structured *p, size_t scale) {
  regression *r = model_allocate(p, 1, sizeof *r);
  model_set_size(p, GROUPS * GROUP_SIZE * scale);
  r->n = p->n, r->matrix.rows = ROWS * scale, r->residual = model_zeros(p, ROWS * scale);
  p->data = r, p->forward = forward, p->backward = backward, p->matrix = &r->matrix;
  draw_matrix(p, &r->matrix);
  draw_targets(p, r);
  const double weight = SHARE_OF_LAMBDA_MAX * lambda_max(p);
  p->terms[p->term_count++] = weighted_term(p->n, weight);
}
