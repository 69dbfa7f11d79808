/* Restores a blurred and noisy image b, for a Gaussian blur K and the total variation TV:
 *
 *   minimize  |Kx - b|^2/2 + lambda TV(x)  subject to  0 <= x <= 1.
 *
 *   cc deblur.c pgm.c test_card.c -lregopt -lm -o deblur && ./deblur [photo.pgm]
 */
#include <math.h>
#include <regopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "pgm.h"
#include "test_card.h"

static const char USAGE[] =
    "usage: deblur [image.pgm] [--OPTION VALUE]...\n"
    "  --blur     the deviation of the blur to undo, in pixels; 0 only removes noise (1.5)\n"
    "  --lambda   more removes more noise and more detail; try 0.05 with no blur (0.002)\n"
    "  --output   the result, rewritten at each iteration (restored.pgm)\n"
    "With no image it draws one, and adds that blur and some noise:\n"
    "  --side     its width and height (192)\n"
    "  --blurred  where it is saved (test-card.pgm)\n";

typedef struct {
  const char *image, *output, *blurred;
  double blur, lambda, side;
} settings;

static const settings DEFAULTS = {NULL, "restored.pgm", "test-card.pgm", 1.5, 0.002, 192};
static const double NOISE = 0.02, MAX_LAMBDA = 1000;
enum { MAX_SIDE = 4096, MAX_BLUR = 50, RADIUS_IN_DEVIATIONS = 3 };

typedef struct {
  size_t width, height, radius;
  double weights[RADIUS_IN_DEVIATIONS * MAX_BLUR + 1]; /* by distance from the centre */
  double *scratch, *line;
} gaussian;

typedef struct {
  pgm_image observed;
  gaussian blur;
  const char *output;
} problem;

/* Ends the program if there is a cause. */
static void check(const char *subject, const char *cause) {
  if (cause) fprintf(stderr, "%s: %s\n", subject, cause), exit(1);
}

static double *zeros(size_t count) {
  double *block = calloc(count, sizeof *block);
  check("deblur", block ? NULL : "out of memory");
  return block;
}

static gaussian gaussian_create(size_t width, size_t height, double deviation) {
  gaussian k = {width, height, (size_t)ceil(RADIUS_IN_DEVIATIONS * deviation), {1}, NULL, NULL};
  double sum = 1;
  for (size_t d = 1; d <= k.radius; d++)
    sum += 2 * (k.weights[d] = exp(-pow(d / deviation, 2) / 2));
  for (size_t d = 0; d <= k.radius; d++) k.weights[d] /= sum;
  k.scratch = zeros(width * height), k.line = zeros(width + height + 2 * k.radius);
  return k;
}

static void gaussian_destroy(gaussian *k) { free(k->scratch), free(k->line); }

/* Blurs each row, and writes it as a column. Rows are mirrored at their ends, so that K' = K. */
static void blur_rows(const gaussian *k, size_t rows, size_t length, const double *x, double *out) {
  double *line = k->line + k->radius;
  for (size_t row = 0; row < rows; row++) {
    memcpy(line, x + row * length, length * sizeof *x);
    for (size_t d = 1; d <= k->radius; d++)
      *(line - d) = line[d - 1], line[length - 1 + d] = *(line + length - d);
    for (size_t i = 0; i < length; i++) {
      double sum = k->weights[0] * line[i];
      for (size_t d = 1; d <= k->radius; d++)
        sum += k->weights[d] * (*(line + i - d) + line[i + d]);
      out[i * rows + row] = sum;
    }
  }
}

/* out = Kx, where out may be x. */
static void blur(const gaussian *k, const double *x, double *out) {
  blur_rows(k, k->height, k->width, x, k->scratch);
  blur_rows(k, k->width, k->height, k->scratch, out);
}

/* f = |Kx - b|^2/2, and its gradient K(Kx - b). */
static int32_t misfit(size_t n, const double *x, double *value, double *g, void *data) {
  const problem *p = data;
  blur(&p->blur, x, g);
  *value = 0;
  for (size_t i = 0; i < n; i++) {
    g[i] -= p->observed.pixels[i];
    *value += g[i] * g[i] / 2;
  }
  blur(&p->blur, g, g);
  return 0;
}

static void save(const problem *p, const double *x) {
  pgm_image result = p->observed;
  result.pixels = (double *)x;
  check(p->output, pgm_write(p->output, &result));
}

/* Saves each iterate too, so that a long run can be watched, or interrupted. */
static int32_t show_progress(const regopt_solver *solver, size_t n, const double *x, void *data) {
  (void)n;
  int64_t iteration, evaluations;
  double objective, seconds;
  regopt_get_int(solver, "iterations", &iteration);
  regopt_get_int(solver, "objective_evals", &evaluations);
  regopt_get_real(solver, "objective", &objective);
  regopt_get_real(solver, "seconds", &seconds);
  save(data, x);
  if (iteration == 0) puts("iteration  evaluations        objective  seconds");
  printf("%9lld %12lld %16.8f %8.1f\n", (long long)iteration, (long long)evaluations, objective,
         seconds);
  fflush(stdout);
  return 0;
}

static regopt_status restore(problem *p, double lambda, double *x) {
  size_t width = p->observed.width, height = p->observed.height, n = width * height;
  double *black = zeros(n), *white = zeros(n), objective;
  for (size_t i = 0; i < n; i++) white[i] = 1, x[i] = p->observed.pixels[i];

  /* regopt reads an image by columns, so it sees the transpose, which has the same TV. */
  regopt_solver *solver;
  regopt_status status = REGOPT_STATUS_UNKNOWN;
  if (regopt_create(n, &solver) ||
      regopt_set_objective_combined(solver, misfit, p) ||
      regopt_set_total_variation_2d(solver, lambda, width, height, 1) ||
      regopt_set_bounds(solver, black, white) ||
      regopt_set_iteration_callback(solver, show_progress, p) ||
      regopt_solve(solver, x, &status) ||
      regopt_get_real(solver, "objective", &objective)) {
    fprintf(stderr, "%s\n", regopt_last_error(solver));
  } else {
    save(p, x);
    printf("status %s\nobjective %.10f\n", regopt_status_name(status), objective);
  }
  regopt_destroy(solver);
  free(black), free(white);
  return status;
}

/* Saves a blurred and noisy test card, and returns the sharp one. */
static double *draw(size_t side, double deviation, const char *path) {
  double *sharp = zeros(side * side);
  pgm_image card = {side, side, 255, zeros(side * side)};
  gaussian k = gaussian_create(side, side, deviation);
  test_card_draw(side, sharp);
  blur(&k, sharp, card.pixels);
  test_card_add_noise(side * side, NOISE, card.pixels);
  check(path, pgm_write(path, &card));
  gaussian_destroy(&k), free(card.pixels);
  return sharp;
}

/* The peak signal-to-noise ratio, in decibels. */
static double psnr(size_t n, const double *x, const double *sharp) {
  double squares = 0;
  for (size_t i = 0; i < n; i++) squares += pow(x[i] - sharp[i], 2);
  return 10 * log10(n / squares);
}

static double number(const char *name, const char *text, double least, double most) {
  char *end;
  double value = strtod(text, &end);
  if (end != text && !*end && value >= least && value <= most) return value;
  fprintf(stderr, "%s needs a number from %g to %g, not \"%s\"\n", name, least, most, text);
  exit(2);
}

static settings parse(char **words) {
  settings s = DEFAULTS;
  while (*words) {
    const char *word = *words++, *value = word[0] == '-' && *words ? *words++ : NULL;
    if (word[0] != '-' && !s.image) s.image = word;
    else if (value && !strcmp(word, "--blur")) s.blur = number(word, value, 0, MAX_BLUR);
    else if (value && !strcmp(word, "--lambda")) s.lambda = number(word, value, 0, MAX_LAMBDA);
    else if (value && !strcmp(word, "--side")) s.side = number(word, value, 1, MAX_SIDE);
    else if (value && !strcmp(word, "--output")) s.output = value;
    else if (value && !strcmp(word, "--blurred")) s.blurred = value;
    else fputs(USAGE, stderr), exit(2);
  }
  return s;
}

int main(int argc, char **argv) {
  settings s = parse(argv + (argc > 0));
  double *sharp = s.image ? NULL : draw((size_t)s.side, s.blur, s.blurred);
  const char *input = s.image ? s.image : s.blurred;
  problem p = {.output = s.output};
  check(input, pgm_read(input, &p.observed));
  if (pgm_same_file(input, s.output))
    check(s.output, "this is the input, or a copy of it; name another output");

  size_t width = p.observed.width, height = p.observed.height, n = width * height;
  printf("restoring %s (%zu x %zu) to %s, with blur %g and lambda %g\n", input, width, height,
         s.output, s.blur, s.lambda);
  p.blur = gaussian_create(width, height, s.blur);
  double *x = zeros(n);
  regopt_status status = restore(&p, s.lambda, x);
  if (sharp)
    printf("psnr_before %.2f dB\npsnr_after %.2f dB\n", psnr(n, p.observed.pixels, sharp),
           psnr(n, x, sharp));
  gaussian_destroy(&p.blur), free(p.observed.pixels), free(x), free(sharp);
  return status != REGOPT_STATUS_FIRST_ORDER;
}
