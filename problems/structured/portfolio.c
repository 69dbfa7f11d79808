/* A long-only portfolio: RISK_AVERSION / 2 times its variance, less its expected return.
   The covariance is that of a factor model, with the market first. Figures are yearly. */
#include "model.h"

enum { ASSETS = 3000, FACTORS = 30 };
static const double RISK_AVERSION = 5;
static const double MARKET_VOLATILITY = 0.16, BETA_DEVIATION = 0.3, FACTOR_VOLATILITY = 0.04;
static const double LEAST_OWN_VOLATILITY = 0.15, MOST_OWN_VOLATILITY = 0.45;
static const double MARKET_RETURN = 0.06, ALPHA_DEVIATION = 0.02;

typedef struct {
  size_t n;
  double *loadings; /* a row for each factor, times its volatility */
  double *own_variance, *returns;
  double *own_risk, exposures[FACTORS]; /* of the last x */
} portfolio;

static double forward(void *data, const double *x) {
  portfolio *m = data;
  for (size_t k = 0; k < FACTORS; k++) m->exposures[k] = dot(m->n, m->loadings + k * m->n, x);
  for (size_t i = 0; i < m->n; i++) m->own_risk[i] = m->own_variance[i] * x[i];
  const double variance = dot(FACTORS, m->exposures, m->exposures) + dot(m->n, m->own_risk, x);
  return RISK_AVERSION / 2 * variance - dot(m->n, m->returns, x);
}

static void backward(void *data, double *g) {
  const portfolio *m = data;
  for (size_t i = 0; i < m->n; i++) g[i] = RISK_AVERSION * m->own_risk[i] - m->returns[i];
  for (size_t k = 0; k < FACTORS; k++)
    axpy(m->n, RISK_AVERSION * m->exposures[k], m->loadings + k * m->n, g);
}

void build_portfolio(structured *p, size_t scale) {
  portfolio *m = model_allocate(p, 1, sizeof *m);
  const size_t n = m->n = ASSETS * scale;
  model_set_size(p, n);
  m->loadings = model_zeros(p, FACTORS * n), m->own_variance = model_zeros(p, n);
  m->returns = model_zeros(p, n), m->own_risk = model_zeros(p, n);
  p->data = m, p->forward = forward, p->backward = backward;
  for (size_t i = 0; i < n; i++) {
    const double beta = 1 + BETA_DEVIATION * normal(p);
    const double own =
        LEAST_OWN_VOLATILITY + (MOST_OWN_VOLATILITY - LEAST_OWN_VOLATILITY) * uniform(p);
    m->loadings[i] = MARKET_VOLATILITY * beta;
    for (size_t k = 1; k < FACTORS; k++) m->loadings[k * n + i] = FACTOR_VOLATILITY * normal(p);
    m->own_variance[i] = own * own;
    m->returns[i] = MARKET_RETURN * beta + ALPHA_DEVIATION * normal(p);
    p->x0[i] = 1 / (double)n;
  }
  p->terms[p->term_count++] = (structured_term){TERM_SIMPLEX, .count = n};
}
