#include "imaging.h"

#include <stdlib.h>
#include <string.h>

#include "random.h"

enum { SIDE = 256, LARGE_SIDE = 1024, SHAPES = 24, RADIUS = 4, CACHE_LINE = 64 };

/* A Gaussian of deviation 1.5 by distance from its centre, rounded so that its sum is 1. */
static const double KERNEL[RADIUS + 1] = {0.2666, 0.2134, 0.1096, 0.0361, 0.0076};

/* Half the width or height of a shape, as a share of the image's. */
static const double MIN_EXTENT = 0.02, MAX_EXTENT = 0.16;
/* Shades are drawn from this far beyond [0, 1] and clipped, so that both bounds are active. */
static const double OVEREXPOSURE = 0.15;
/* The most that the shade of a shape changes from its centre to its edge. */
static const double MAX_SHADING = 0.15;
/* The background's shades, in its first and last rows. */
static const double TOP_SHADE = 0.3, BOTTOM_SHADE = 0.6;

static const struct {
  const char *name;
  size_t side;
  bool blurred;
  double noise, lambda;
} PROBLEMS[] = {
    {"deblur", SIDE, true, 0.02, 0.004},
    {"deblur_16x", LARGE_SIDE, true, 0.02, 0.004},
    {"denoise", SIDE, false, 0.1, 0.1},
};

double *imaging_zeros(size_t count) {
  const size_t bytes = (count * sizeof(double) + CACHE_LINE - 1) / CACHE_LINE * CACHE_LINE;
  double *block = aligned_alloc(CACHE_LINE, bytes);
  if (!block) abort();
  return memset(block, 0, bytes);
}

static double clip(double value) { return fmin(fmax(value, 0), 1); }

static double between(uint64_t *state, double low, double high) {
  return low + (high - low) * random_uniform(state);
}

/* Paints an ellipse or a rectangle, whose shade changes from left to right. */
static void paint_shape(size_t side, bool is_round, uint64_t *state, double *image) {
  const double row = random_uniform(state), column = random_uniform(state);
  const double height = between(state, MIN_EXTENT, MAX_EXTENT);
  const double width = between(state, MIN_EXTENT, MAX_EXTENT);
  const double shade = between(state, -OVEREXPOSURE, 1 + OVEREXPOSURE);
  const double shading = between(state, -MAX_SHADING, MAX_SHADING);
  for (size_t j = 0; j < side; j++) {
    const double u = ((double)j / side - column) / width;
    if (fabs(u) > 1) continue;
    const double reach = is_round ? height * sqrt(1 - u * u) : height;
    for (size_t i = 0; i < side; i++)
      if (fabs((double)i / side - row) <= reach) image[j * side + i] = clip(shade + shading * u);
  }
}

static void draw(size_t side, uint64_t *state, double *image) {
  for (size_t i = 0; i < side * side; i++)
    image[i] = TOP_SHADE + (BOTTOM_SHADE - TOP_SHADE) * (double)(i % side) / (side - 1);
  for (int shape = 0; shape < SHAPES; shape++) paint_shape(side, shape % 2, state, image);
}

/* One column of Kx: across the columns, and then down. The image is mirrored at its edges. */
static void blur_column(size_t side, const double *x, size_t j, double *restrict out) {
  const double *left[RADIUS + 1], *right[RADIUS + 1];
  for (size_t k = 0; k <= RADIUS; k++) {
    left[k] = x + side * (j >= k ? j - k : k - j - 1);
    right[k] = x + side * (j + k < side ? j + k : 2 * side - 1 - j - k);
  }
  double padded[LARGE_SIDE + 2 * RADIUS], *line = padded + RADIUS;
  for (size_t i = 0; i < side; i++) {
    double sum = KERNEL[0] * left[0][i];
    for (int k = 1; k <= RADIUS; k++) sum += KERNEL[k] * (left[k][i] + right[k][i]);
    line[i] = sum;
  }
  for (int k = 1; k <= RADIUS; k++) line[-k] = line[k - 1], line[side - 1 + k] = line[side - k];
  for (size_t i = 0; i < side; i++) {
    const double *centre = line + i;
    double sum = KERNEL[0] * centre[0];
    for (int k = 1; k <= RADIUS; k++) sum += KERNEL[k] * (centre[-k] + centre[k]);
    out[i] = sum;
  }
}

static void apply(const imaging *p, const double *x, double *out) {
  if (!p->blurred) memcpy(out, x, p->n * sizeof *x);
  else
    for (size_t j = 0; j < p->side; j++) blur_column(p->side, x, j, out + j * p->side);
}

/* The sums in this file are kept by row, so that they vectorize with no reordering. */
static double total(size_t side, const double *by_row) {
  double sum = 0;
  for (size_t i = 0; i < side; i++) sum += by_row[i];
  return sum;
}

double imaging_value(imaging *p, const double *x) {
  const size_t side = p->side;
  double squares[LARGE_SIDE] = {0}, blurred[LARGE_SIDE];
  for (size_t j = 0; j < side; j++) {
    if (p->blurred) blur_column(side, x, j, blurred);
    const double *model = p->blurred ? blurred : x + j * side, *observed = p->observed + j * side;
    double *restrict residual = p->residual + j * side;
    for (size_t i = 0; i < side; i++) {
      residual[i] = model[i] - observed[i];
      squares[i] += residual[i] * residual[i];
    }
  }
  return total(side, squares) / 2;
}

void imaging_last_gradient(const imaging *p, double *g) { apply(p, p->residual, g); }

static double total_variation(size_t side, const double *x) {
  double norms[LARGE_SIDE] = {0};
  for (size_t j = 0; j < side; j++) {
    const double *column = x + j * side, *next = j + 1 < side ? column + side : column;
    for (size_t i = 0; i + 1 < side; i++) {
      const double down = column[i + 1] - column[i], across = next[i] - column[i];
      norms[i] += sqrt(down * down + across * across);
    }
    norms[side - 1] += fabs(next[side - 1] - column[side - 1]);
  }
  return total(side, norms);
}

double imaging_objective(imaging *p, const double *x) {
  size_t inside = 0;
  for (size_t i = 0; i < p->n; i++) inside += (x[i] >= 0) & (x[i] <= 1);
  const double objective = imaging_value(p, x) + p->lambda * total_variation(p->side, x);
  return inside == p->n ? objective : INFINITY;
}

imaging *imaging_open(const char *name, uint64_t seed) {
  size_t k = 0;
  while (strcmp(name, PROBLEMS[k].name))
    if (++k == sizeof PROBLEMS / sizeof *PROBLEMS) return NULL;
  imaging *p = malloc(sizeof *p);
  if (!p) abort();
  const size_t side = PROBLEMS[k].side, n = side * side;
  *p = (imaging){side, n, PROBLEMS[k].blurred, PROBLEMS[k].lambda,
                 imaging_zeros(n), imaging_zeros(n), imaging_zeros(n)};
  draw(side, &seed, p->x0);
  apply(p, p->x0, p->observed);
  for (size_t i = 0; i < n; i++) {
    p->observed[i] += PROBLEMS[k].noise * random_normal(&seed);
    p->x0[i] = clip(p->observed[i]);
  }
  return p;
}

void imaging_close(imaging *p) {
  if (p) free(p->observed), free(p->x0), free(p->residual), free(p);
}
