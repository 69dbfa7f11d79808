#include "prox.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "singular_values.h"
#include "support.h"
#include "vector_prox.h"

/* Above the rounding error of a long sum, and too small to move a gap of 1e-7. */
static const double SIMPLEX_ALLOWANCE = 1e-11;

typedef struct {
  structured_term term;
  double *scratch;
  svd *svd;
} block;

struct prox {
  size_t n, count;
  block blocks[];
};

prox *prox_create(const structured *p) {
  const size_t count = structured_term_count(p);
  prox *h = allocate(1, sizeof *h + count * sizeof(block));
  h->n = structured_n(p), h->count = count;
  for (size_t i = 0; i < count; i++) {
    const structured_term t = structured_terms(p)[i];
    block b = {.term = t};
    if (t.kind == TERM_NUCLEAR_NORM) b.svd = svd_create(t.rows, t.columns);
    if (t.kind == TERM_SIMPLEX) b.scratch = allocate(t.count, sizeof(double));
    if (t.kind == TERM_TOTAL_VARIATION) b.scratch = reciprocals(t.count);
    h->blocks[i] = b;
  }
  return h;
}

void prox_destroy(prox *h) {
  for (size_t i = 0; i < h->count; i++) free(h->blocks[i].scratch), svd_destroy(h->blocks[i].svd);
  free(h);
}

static double block_value(const block *b, const double *x) {
  const structured_term *t = &b->term;
  double sum = 0, negative = 0;
  switch (t->kind) {
    case TERM_L1: break;
    case TERM_GROUPS:
      for (size_t i = 0; i < t->count; i += t->group_size)
        sum += sqrt(squared_norm(t->group_size, x + i));
      break;
    case TERM_TOTAL_VARIATION:
      for (size_t i = 1; i < t->count; i++) sum += fabs(x[i] - x[i - 1]);
      break;
    case TERM_NUCLEAR_NORM: sum = svd_nuclear_norm(b->svd, x); break;
    case TERM_SIMPLEX:
      for (size_t i = 0; i < t->count; i++) sum += x[i], negative += x[i] < 0 ? -x[i] : 0;
      return fabs(sum - 1) + negative <= SIMPLEX_ALLOWANCE ? 0 : INFINITY;
  }
  double magnitudes = 0;
  for (size_t i = 0; t->l1 > 0 && i < t->count; i++) magnitudes += fabs(x[i]);
  return t->lambda * sum + t->l1 * magnitudes;
}

double prox_value(prox *h, const double *x) {
  double sum = 0;
  for (const block *b = h->blocks; b < h->blocks + h->count; b++)
    sum += block_value(b, x + b->term.first);
  return sum;
}

static void block_prox(const block *b, double step, const double *v, double *out) {
  const structured_term *t = &b->term;
  switch (t->kind) {
    case TERM_L1: soft_threshold(t->count, step * t->l1, v, out); break;
    case TERM_GROUPS:
      soft_threshold(t->count, step * t->l1, v, out);
      shrink_groups(t->count, t->group_size, step * t->lambda, out);
      break;
    case TERM_TOTAL_VARIATION: taut_string(t->count, step * t->lambda, b->scratch, v, out); break;
    case TERM_NUCLEAR_NORM: svd_threshold(b->svd, step * t->lambda, v, out); break;
    case TERM_SIMPLEX: project_on_simplex(t->count, v, b->scratch, out); break;
  }
}

void prox_apply(prox *h, double step, const double *v, double *out) {
  size_t done = 0;
  for (const block *b = h->blocks; b < h->blocks + h->count; b++) {
    const size_t first = b->term.first;
    memcpy(out + done, v + done, (first - done) * sizeof *v);
    block_prox(b, step, v + first, out + first);
    done = first + b->term.count;
  }
  memcpy(out + done, v + done, (h->n - done) * sizeof *v);
}
