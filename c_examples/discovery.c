/* Sparse model discovery: finds the seven terms of the Lorenz system,
 *
 *   x' = 10 (y - x),   y' = x (28 - z) - y,   z' = x y - 8 z / 3,
 *
 * among the 60 of degree up to 3, from one noisy trajectory.
 *
 * Differences of the samples would amplify the noise. So each equation is integrated over short
 * windows: the change of a coordinate is a combination of the integrals of the monomials. That is a
 * linear fit, whose matrix is constant, and a penalty makes each term pay for its place.
 */
#include <math.h>
#include <regopt.h>
#include <stdio.h>
#include <string.h>

enum { STATES = 3, DEGREE = 3, TERMS = 20, WINDOWS = 400, WINDOW = 25 };
enum { SAMPLES = WINDOWS * WINDOW + 1 };
static const double STEP = 0.002, NOISE = 0.05;

/* The rounds of reweighting, and a coefficient so small that its term is as good as gone. */
enum { ROUNDS = 5 };
static const double NEGLIGIBLE = 1e-9;

static double samples[SAMPLES][STATES], integrals[WINDOWS][TERMS];
static char names[TERMS][DEGREE + 1];

/* Writes u + h times the Lorenz field at v. */
static void advance(const double *u, double h, const double *v, double *out) {
  const double slope[] = {10 * (v[1] - v[0]), v[0] * (28 - v[2]) - v[1], v[0] * v[1] - 8 * v[2] / 3};
  for (int k = 0; k < STATES; k++) out[k] = u[k] + h * slope[k];
}

/* Integrates by the midpoint rule, and adds uniform noise whose standard deviation is NOISE. */
static void measure(void) {
  double u[STATES] = {-8, 7, 27}, middle[STATES];
  uint32_t random = 1;
  for (int i = 0; i < SAMPLES; i++) {
    for (int k = 0; k < STATES; k++) {
      random = 1664525u * random + 1013904223u;
      samples[i][k] = u[k] + NOISE * sqrt(12) * (random / 4294967296.0 - 0.5);
    }
    advance(u, STEP / 2, u, middle);
    advance(u, STEP, middle, u);
  }
}

/* The monomials are named by their factors: "", "x", "y", "z", "xx", "xy" and so on. */
static void name_terms(void) {
  for (int shorter = 0, count = 1; count < TERMS; shorter++) {
    const size_t length = strlen(names[shorter]);
    for (char factor = length ? names[shorter][length - 1] : 'x'; factor <= 'z'; factor++) {
      memcpy(names[count], names[shorter], length);
      names[count++][length] = factor;
    }
  }
}

static double monomial(const char *name, const double *u) {
  return *name ? u[*name - 'x'] * monomial(name + 1, u) : 1;
}

/* By the trapezoidal rule. */
static void integrate_terms(void) {
  for (int i = 0; i + 1 < SAMPLES; i++)
    for (int j = 0; j < TERMS; j++)
      integrals[i / WINDOW][j] +=
          STEP / 2 * (monomial(names[j], samples[i]) + monomial(names[j], samples[i + 1]));
}

/* Finds and prints the terms of the equation for one coordinate, and says whether that worked. */
static int discover(regopt_solver *solver, int state) {
  double changes[WINDOWS], c[TERMS] = {0};
  for (int w = 0; w < WINDOWS; w++)
    changes[w] = samples[(w + 1) * WINDOW][state] - samples[w * WINDOW][state];
  const regopt_map fit = {.m = WINDOWS, .matrix = integrals[0], .offset = changes};

  /* The price of a term by the Bayesian information criterion. A change has the variance 2 NOISE^2. */
  const double price = NOISE * NOISE * log(WINDOWS);
  regopt_status status;
  if (regopt_set_residual_map(solver, &fit)) return 0;

  /* The l0 problem has many local minima, so convex problems lead the way. The first is the plain fit.
   * Each later one weighs the l1 norm by 1/|c|, so that it counts the terms of the last. */
  double weights[TERMS] = {0};
  for (int round = 0; round < ROUNDS; round++) {
    if (regopt_set_l1(solver, price) || regopt_set_weights(solver, weights) ||
        regopt_solve(solver, c, &status))
      return 0;
    for (int j = 0; j < TERMS; j++) weights[j] = 1 / (fabs(c[j]) + NEGLIGIBLE);
  }
  /* Unlike l1, l0 does not shrink the terms that it keeps. */
  if (regopt_set_l0(solver, price) || regopt_set_weights(solver, NULL) ||
      regopt_solve(solver, c, &status))
    return 0;
  for (int j = 0; j < TERMS; j++)
    if (c[j] != 0) printf("d%c/dt:%s %.3f\n", 'x' + state, j ? names[j] : "1", c[j]);
  return status == REGOPT_STATUS_FIRST_ORDER;
}

int main(void) {
  measure();
  name_terms();
  integrate_terms();
  regopt_solver *solver;
  int works = regopt_create(TERMS, &solver) == REGOPT_OK;
  for (int state = 0; works && state < STATES; state++) works = discover(solver, state);
  if (!works) fprintf(stderr, "no solution: %s\n", regopt_last_error(solver));
  regopt_destroy(solver);
  return !works;
}
