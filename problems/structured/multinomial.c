/* Multinomial regression that selects features. x holds each feature's coefficients for all the
   classes, which are a group, and then the intercepts, which are free. */
#include <string.h>

#include "model.h"

enum { SAMPLES = 2000, FEATURES = 80, CLASSES = 8, FEATURES_PER_RELEVANT = 5 };
static const double NEIGHBOUR_CORRELATION = 0.9;
static const double SCORE_DEVIATION = 2; /* of the true scores, which sets how classes overlap */
static const double SHARE_OF_LAMBDA_MAX = 0.05;

/* Samples that a product takes at once, so that its sums stay in registers. It divides SAMPLES. */
enum { TILE = 4 };
/* GCC would unroll a loop over the classes, and then vectorize the wrong loop. */
#define KEEP_LOOP _Pragma("GCC unroll 2")

typedef struct {
  size_t features;
  double *design;            /* by rows */
  double (*slopes)[CLASSES]; /* of the loss in each sample's scores */
  size_t *labels;
} multinomial;

static void score_tile(size_t features, const double *restrict rows, const double *restrict x,
                       double scores[restrict TILE][CLASSES]) {
  double sums[TILE][CLASSES];
  for (size_t t = 0; t < TILE; t++) memcpy(sums[t], x + features * CLASSES, sizeof sums[t]);
  for (size_t j = 0; j < features; j++)
    for (size_t t = 0; t < TILE; t++)
      KEEP_LOOP for (size_t k = 0; k < CLASSES; k++)
        sums[t][k] += rows[t * features + j] * x[j * CLASSES + k];
  memcpy(scores, sums, sizeof sums);
}

/* Turns scores into probabilities, and returns the logarithm of the sum of their exponentials. */
static double softmax(double scores[CLASSES]) {
  double top = scores[0], sum = 0;
  for (size_t k = 1; k < CLASSES; k++) top = scores[k] > top ? scores[k] : top;
  for (size_t k = 0; k < CLASSES; k++) sum += scores[k] = exp(scores[k] - top);
  for (size_t k = 0; k < CLASSES; k++) scores[k] /= sum;
  return top + log(sum);
}

static void score(multinomial *m, const double *x) {
  for (size_t i = 0; i < SAMPLES; i += TILE)
    score_tile(m->features, m->design + i * m->features, x, m->slopes + i);
}

static double forward(void *data, const double *x) {
  multinomial *m = data;
  double sum = 0;
  score(m, x);
  for (size_t i = 0; i < SAMPLES; i++) {
    const double own_score = m->slopes[i][m->labels[i]];
    sum += softmax(m->slopes[i]) - own_score;
    m->slopes[i][m->labels[i]] -= 1;
  }
  return sum / SAMPLES;
}

static void add_tile(size_t features, const double *restrict rows,
                     double slopes[restrict TILE][CLASSES], double *restrict g) {
  for (size_t j = 0; j < features; j++)
    KEEP_LOOP for (size_t k = 0; k < CLASSES; k++) {
      double sum = g[j * CLASSES + k];
      for (size_t t = 0; t < TILE; t++) sum += rows[t * features + j] * slopes[t][k];
      g[j * CLASSES + k] = sum;
    }
  for (size_t t = 0; t < TILE; t++) axpy(CLASSES, 1, slopes[t], g + features * CLASSES);
}

static void backward(void *data, double *g) {
  multinomial *m = data;
  const size_t n = (m->features + 1) * CLASSES;
  memset(g, 0, n * sizeof *g);
  for (size_t i = 0; i < SAMPLES; i += TILE)
    add_tile(m->features, m->design + i * m->features, m->slopes + i, g);
  for (size_t i = 0; i < n; i++) g[i] /= SAMPLES;
}

static void draw_design(structured *p, multinomial *m) {
  const double fresh = sqrt(1 - NEIGHBOUR_CORRELATION * NEIGHBOUR_CORRELATION);
  for (size_t i = 0; i < SAMPLES; i++) {
    double level = normal(p);
    for (size_t j = 0; j < m->features; j++)
      m->design[i * m->features + j] = level = NEIGHBOUR_CORRELATION * level + fresh * normal(p);
  }
}

static void draw_labels(structured *p, multinomial *m) {
  const size_t relevant = m->features / FEATURES_PER_RELEVANT;
  double *truth = model_zeros(p, p->n);
  for (size_t drawn = 0; drawn < relevant;) {
    double *group = truth + CLASSES * below(p, m->features);
    if (group[0] != 0) continue;
    for (size_t k = 0; k < CLASSES; k++)
      group[k] = SCORE_DEVIATION * normal(p) / sqrt((double)relevant);
    drawn++;
  }
  for (size_t k = 0; k < CLASSES; k++) truth[m->features * CLASSES + k] = normal(p);
  score(m, truth);
  for (size_t i = 0; i < SAMPLES; i++) {
    softmax(m->slopes[i]);
    double left = uniform(p);
    while (m->labels[i] + 1 < CLASSES && (left -= m->slopes[i][m->labels[i]]) > 0) m->labels[i]++;
  }
}

/* The least weight at which no feature is used. The intercepts then fit the classes' shares. */
static double lambda_max(structured *p, multinomial *m) {
  double *x = model_zeros(p, p->n), *g = model_zeros(p, p->n), largest = 0;
  double *intercepts = x + m->features * CLASSES;
  for (size_t i = 0; i < SAMPLES; i++) intercepts[m->labels[i]]++;
  for (size_t k = 0; k < CLASSES; k++) intercepts[k] = log(intercepts[k]);
  structured_gradient(p, x, g);
  for (size_t j = 0; j < m->features; j++)
    largest = fmax(largest, sqrt(dot(CLASSES, g + j * CLASSES, g + j * CLASSES)));
  return largest;
}

void build_multinomial(structured *p, size_t scale) {
  multinomial *m = model_allocate(p, 1, sizeof *m);
  m->features = FEATURES * scale;
  m->design = model_zeros(p, SAMPLES * m->features);
  m->slopes = model_allocate(p, SAMPLES, sizeof *m->slopes);
  m->labels = model_allocate(p, SAMPLES, sizeof *m->labels);
  model_set_size(p, (m->features + 1) * CLASSES);
  p->data = m, p->forward = forward, p->backward = backward;
  draw_design(p, m);
  draw_labels(p, m);
  const double lambda = SHARE_OF_LAMBDA_MAX * lambda_max(p, m);
  p->terms[p->term_count++] = (structured_term){
      TERM_GROUPS, .count = m->features * CLASSES, .lambda = lambda, .group_size = CLASSES};
}
