/* Recovers a piecewise constant signal from a Gaussian blur with noise. */
#include <string.h>

#include "model.h"

enum { LENGTH = 6000, MEAN_PIECE_LENGTH = 100, RADIUS = 9 };
static const double BLUR_DEVIATION = 3, NOISE = 0.05;
/* In deviations of the noise's sum over a piece, which is what a false jump must outweigh. */
static const double LAMBDA_IN_DEVIATIONS = 0.5;

typedef struct {
  size_t n;
  double kernel[RADIUS + 1]; /* by distance from the centre */
  double *observed;
  double *signal, *residual; /* each has RADIUS zeros on either side */
} deblurring;

static void blur(const deblurring *d, const double *restrict padded, double *restrict out) {
  for (size_t i = 0; i < d->n; i++) {
    const double *centre = padded + i;
    double sum = d->kernel[0] * centre[0];
    for (int k = 1; k <= RADIUS; k++) sum += d->kernel[k] * (centre[-k] + centre[k]);
    out[i] = sum;
  }
}

static double forward(void *data, const double *x) {
  deblurring *d = data;
  memcpy(d->signal, x, d->n * sizeof *x);
  blur(d, d->signal, d->residual);
  axpy(d->n, -1, d->observed, d->residual);
  return dot(d->n, d->residual, d->residual) / 2;
}

static void backward(void *data, double *g) {
  const deblurring *d = data;
  blur(d, d->residual, g);
}

static void fill_kernel(double kernel[RADIUS + 1]) {
  double sum = 0;
  for (int k = 0; k <= RADIUS; k++) {
    kernel[k] = exp(-pow(k / BLUR_DEVIATION, 2) / 2);
    sum += k ? 2 * kernel[k] : kernel[k];
  }
  for (int k = 0; k <= RADIUS; k++) kernel[k] /= sum;
}

void build_tv_deblur(structured *p, size_t scale) {
  deblurring *d = model_allocate(p, 1, sizeof *d);
  model_set_size(p, LENGTH * scale);
  d->n = p->n, d->observed = model_zeros(p, p->n);
  d->signal = model_zeros(p, p->n + 2 * RADIUS) + RADIUS;
  d->residual = model_zeros(p, p->n + 2 * RADIUS) + RADIUS;
  p->data = d, p->forward = forward, p->backward = backward;
  fill_kernel(d->kernel);
  for (size_t i = 0; i < p->n; i++)
    d->signal[i] = i && below(p, MEAN_PIECE_LENGTH) ? d->signal[i - 1] : normal(p);
  blur(d, d->signal, d->observed);
  for (size_t i = 0; i < p->n; i++) d->observed[i] += NOISE * normal(p);
  const double lambda = LAMBDA_IN_DEVIATIONS * NOISE * sqrt(MEAN_PIECE_LENGTH);
  p->terms[p->term_count++] =
      (structured_term){TERM_TOTAL_VARIATION, .count = p->n, .lambda = lambda};
}
