#include "fista.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "prox.h"
#include "support.h"
#include "vector_prox.h"

static const double SHRINK = 0.5;
/* Short enough for a local curvature, and long enough for f to show it above its rounding. */
static const double PROBE_LENGTH = 0.1;
/* Keeps a step that is exactly the inverse curvature from failing the test by rounding. */
static const double FIRST_STEP_MARGIN = 0.999;
static const double VALUE_ROUNDING = 1e-14;

typedef struct {
  size_t n;
  gap_judge *judge;
  prox *h;
  double *x, *next, *y, *gradient, *forward; /* y is x plus the momentum */
  double value, step;                        /* f is taken at y */
  fista_result result;
} state;

/* Products with d = next - y. */
typedef struct {
  double gradient, itself, move; /* the move is next - x */
} products;

static bool undecided(const state *s) { return gap_verdict(s->judge) == VERDICT_OPEN; }

static void descend(state *s, double step) {
#pragma omp simd
  for (size_t i = 0; i < s->n; i++) s->forward[i] = s->y[i] - step * s->gradient[i];
}

/* The inverse of f's curvature along the gradient, for one more value. */
static double first_step(state *s) {
  const double norm = sqrt(squared_norm(s->n, s->gradient));
  descend(s, PROBE_LENGTH / norm);
  const double excess = gap_value(s->judge, s->forward) - s->value + PROBE_LENGTH * norm;
  return excess > 0 ? FIRST_STEP_MARGIN * PROBE_LENGTH * PROBE_LENGTH / (2 * excess) : 1;
}

static products step_products(const state *s) {
  const double *x = s->x, *next = s->next, *y = s->y, *g = s->gradient;
  double gradient = 0, itself = 0, move = 0;
#pragma omp simd reduction(+ : gradient, itself, move)
  for (size_t i = 0; i < s->n; i++) {
    const double d = next[i] - y[i];
    gradient += d * g[i], itself += d * d, move += d * (next[i] - x[i]);
  }
  return (products){gradient, itself, move};
}

/* Shrinks the step until the quadratic model bounds f at the next point. */
static products backtrack(state *s) {
  for (;; s->step *= SHRINK) {
    descend(s, s->step);
    prox_apply(s->h, s->step, s->forward, s->next);
    s->result.proxes++;
    const products d = step_products(s);
    const double bound = s->value + d.gradient + d.itself / (2 * s->step);
    if (gap_value(s->judge, s->next) <= bound + VALUE_ROUNDING * fabs(s->value) || !undecided(s))
      return d;
  }
}

static void advance(state *s, double momentum) {
  double *last = s->x, *x = s->next, *y = s->y;
#pragma omp simd
  for (size_t i = 0; i < s->n; i++) y[i] = x[i] + momentum * (x[i] - last[i]);
  s->x = x, s->next = last;
}

static void iterate(state *s, fista_settings settings) {
  s->value = gap_value_gradient(s->judge, s->y, s->gradient);
  s->step = first_step(s);
  for (double t = 1; undecided(s); s->step *= settings.growth) {
    const products d = backtrack(s);
    const bool restart = d.move < 0;
    if (restart) t = 1;
    const double next_t = (1 + sqrt(1 + 4 * t * t)) / 2;
    advance(s, settings.greedy ? !restart : (t - 1) / next_t);
    t = next_t, s->result.iterations++;
    s->result.converged = settings.tolerance > 0 &&
                          sqrt(d.itself) <= settings.tolerance * sqrt(squared_norm(s->n, s->x));
    if (s->result.converged || !undecided(s)) return;
    s->value = gap_value_gradient(s->judge, s->y, s->gradient);
  }
}

fista_result fista(const structured *p, gap_judge *judge, fista_settings settings, double *x) {
  const size_t n = structured_n(p);
  double *vectors = allocate(4 * n, sizeof *x);
  state s = {n, judge, prox_create(p), .x = x, .next = vectors, .y = vectors + n,
             .gradient = vectors + 2 * n, .forward = vectors + 3 * n};
  memcpy(s.y, x, n * sizeof *x);
  iterate(&s, settings);
  if (s.x != x) memcpy(x, s.x, n * sizeof *x);
  gap_resume(judge);
  prox_destroy(s.h), free(vectors);
  return s.result;
}
