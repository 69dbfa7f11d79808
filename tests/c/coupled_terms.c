/* The sets, the sorted l1 norm and the fused lasso, against slow proxes that are easy to trust. */
#include "fixtures.h"

enum { N = 7 };
typedef enum { SIMPLEX, L1_BALL, L2_BALL, VARIATION, FUSED, SORTED, TERMS } term;

static const double SIZE = 2, L1 = 0.3, LAMBDA = 0.4;
static const double WEIGHTS[N] = {1, 0, 2, 1, 0.5, 3, 1}, SORTED_WEIGHTS[N] = {4, 3, 3, 1.5, 1, 0.2, 0};

typedef struct {
  term h;
  double lower[N], upper[N];
} instance;

static double clip(double x, double lower, double upper) { return fmin(fmax(x, lower), upper); }
static double shrink(double x, double level) { return x - clip(x, -level, level); }

/* For a fixed multiplier of the set's one constraint, the variables are independent. */
static void project_by_bisection(const instance *p, const double *q, double *z) {
  double low = p->h == SIMPLEX ? -100 : 0, high = 100;
  for (int halving = 0; halving < 70; halving++) {
    const double t = (low + high) / 2;
    double size = 0;
    for (size_t i = 0; i < N; i++) {
      const double free = p->h == SIMPLEX   ? fmax(q[i] - t, 0)
                          : p->h == L1_BALL ? shrink(q[i], t)
                                            : q[i] / (1 + t);
      z[i] = clip(free, p->lower[i], p->upper[i]);
      size = p->h == L2_BALL ? hypot(size, z[i]) : size + fabs(z[i]);
    }
    *(size > SIZE ? &low : &high) = t;
  }
}

/* Projected gradient ascent in the multipliers u of the differences. */
static void fuse_by_ascent(const instance *p, const double *q, double *z) {
  double u[N + 1] = {0};
  for (int step = 0; step < 1000; step++) {
    for (size_t i = 0; i < N; i++) {
      const double level = p->h == FUSED ? L1 * WEIGHTS[i] : 0;
      z[i] = clip(shrink(q[i] - u[i] + u[i + 1], level), p->lower[i], p->upper[i]);
    }
    for (size_t i = 1; i < N; i++) u[i] = clip(u[i] + (z[i] - z[i - 1]) / 3, -LAMBDA, LAMBDA);
  }
}

/* The min-max formula of isotonic regression, on the sorted magnitudes less their weights. */
static void sort_and_average(const double *q, double *z) {
  size_t place[N] = {0};
  double excess[N];
  for (size_t i = 0; i < N; i++) {
    for (size_t j = 0; j < N; j++)
      place[i] += fabs(q[j]) > fabs(q[i]) || (fabs(q[j]) == fabs(q[i]) && j < i);
    excess[place[i]] = fabs(q[i]) - LAMBDA * SORTED_WEIGHTS[place[i]];
  }
  for (size_t i = 0; i < N; i++) {
    double least = INFINITY;
    for (size_t first = 0; first <= place[i]; first++) {
      double sum = 0, most = 0;
      for (size_t last = first; last < N; last++) {
        sum += excess[last];
        if (last >= place[i]) most = fmax(most, sum / (double)(last - first + 1));
      }
      least = fmin(least, most);
    }
    z[i] = copysign(least, q[i]);
  }
}

/* With nu = 1. */
static void slow_prox(const instance *p, const double *q, double *z) {
  if (p->h <= L2_BALL) project_by_bisection(p, q, z);
  else if (p->h == SORTED) sort_and_average(q, z);
  else fuse_by_ascent(p, q, z);
}

static double noise(int seed, size_t i) { return sin(12.9 * seed + 78.2 * (double)(i * i + i)); }

/* Odd seeds have bounds, some of which exclude zero. They all leave a part of each set. */
static regopt_solver *open_instance(instance *p, term h, int seed) {
  regopt_solver *s = new_solver(N);
  const int is_bounded = seed % 2 && h != SORTED;
  p->h = h;
  for (size_t i = 0; i < N; i++) {
    p->lower[i] = is_bounded && i % 3 != 0 ? 0.5 * noise(seed + 100, i) - 0.3 : -INFINITY;
    p->upper[i] = is_bounded && i % 2 != 0 ? 0.5 * noise(seed + 200, i) + 0.8 : INFINITY;
  }
  OK(regopt_set_bounds(s, p->lower, p->upper));
  if (h == SIMPLEX) OK(regopt_set_simplex(s, SIZE));
  if (h == L1_BALL) OK(regopt_set_l1_ball(s, SIZE));
  if (h == L2_BALL) OK(regopt_set_l2_ball(s, SIZE));
  if (h == VARIATION) OK(regopt_set_total_variation(s, LAMBDA));
  if (h == FUSED) OK(regopt_set_fused_lasso(s, L1, LAMBDA) || regopt_set_weights(s, WEIGHTS));
  if (h == SORTED) OK(regopt_set_sorted_l1(s, LAMBDA, N, SORTED_WEIGHTS));
  return s;
}

TEST(coupled_proxes_match_slow_ones) {
  for (term h = 0; h < TERMS; h++)
    for (int seed = 0; seed < 24; seed++) {
      set_case("term %d, seed %d", h, seed);
      instance p;
      regopt_solver *s = open_instance(&p, h, seed);
      double q[N], z[N], expected[N];
      for (size_t i = 0; i < N; i++) q[i] = (seed % 3 ? 3 : 0.3) * noise(seed, i);
      OK(regopt_prox(s, q, 1, p.lower, p.upper, z));
      slow_prox(&p, q, expected);
      check_near(HERE, N, z, expected, 1e-9);
      regopt_destroy(s);
    }
}

/* Residual i couples a variable to the next, so that the answer is not a prox of the center. */
static int32_t chain(size_t n, const double *x, double *value, double *g, void *data) {
  const double *center = data;
  *value = 0;
  memset(g, 0, n * sizeof *g);
  for (size_t i = 0; i < n; i++) {
    const double scale = 1 + (double)(i % 3), r = scale * x[i] + 0.8 * x[(i + 1) % n] - center[i];
    *value += r * r / 2;
    g[i] += scale * r, g[(i + 1) % n] += 0.8 * r;
  }
  return 0;
}

TEST(a_solution_is_a_fixed_point_of_the_slow_prox) {
  const char *const methods[] = {"tr", "r2n", "r2dh"};
  for (term h = 0; h < TERMS; h++)
    for (int seed = 0; seed < 2 * (int)COUNT(methods); seed++) {
      set_case("term %d, seed %d", h, seed);
      instance p;
      regopt_solver *s = open_instance(&p, h, seed);
      double center[N], x[N], q[N], z[N], value;
      regopt_status status;
      /* The start is outside each set. */
      for (size_t i = 0; i < N; i++) center[i] = 4 * noise(seed, i), x[i] = 5;
      OK(regopt_set_objective_combined(s, chain, center));
      OK(regopt_set_string(s, "method", methods[seed / 2]));
      OK(regopt_solve(s, x, &status));
      CHECK(status == REGOPT_STATUS_FIRST_ORDER);
      chain(N, x, &value, q, center);
      for (size_t i = 0; i < N; i++) q[i] = x[i] - q[i];
      slow_prox(&p, q, z);
      check_near(HERE, N, x, z, 1e-5);
      regopt_destroy(s);
    }
}

TEST(a_set_may_be_one_point) {
  regopt_solver *s = new_base();
  OK(regopt_set_simplex(s, 0));
  SOLVES(s, 0, 0);
  OK(regopt_set_l1_ball(s, 0));
  SOLVES(s, 0, 0);
  OK(regopt_set_l2_ball(s, 0));
  SOLVES(s, 0, 0);
  OK(regopt_set_bounds(s, VECTOR(3, -INFINITY), VECTOR(INFINITY, -4)));
  OK(regopt_set_l2_ball(s, 5));
  SOLVES(s, 3, -4);
  OK(regopt_set_l1_ball(s, 7));
  SOLVES(s, 3, -4);
  /* In floating point, these bounds sum to a little more than the total. */
  OK(regopt_set_bounds(s, VECTOR(0.1, 0.2), NULL));
  OK(regopt_set_simplex(s, 0.3));
  SOLVES(s, 0.1, 0.2);
  regopt_destroy(s);
}

TEST(bounds_that_leave_nothing_of_a_set_are_named) {
  const struct {
    regopt_error (*set)(regopt_solver *, double);
    double lower[2], upper[2];
    const char *words;
  } cases[] = {
      {regopt_set_simplex, {0.75, 0.5}, {9, 9}, "lower bounds sum to 1.25"},
      {regopt_set_simplex, {-9, -9}, {0.25, 0.5}, "sum to 0.75"},
      {regopt_set_simplex, {-9, -9}, {9, -1}, "negative upper bound -1"},
      {regopt_set_l1_ball, {0.75, -9}, {9, -0.5}, "least l1 norm within them is 1.25"},
      {regopt_set_l2_ball, {3, -9}, {9, -4}, "least l2 norm within them is 5"},
  };
  for (size_t k = 0; k < COUNT(cases); k++) {
    set_case("%s", cases[k].words);
    regopt_solver *s = new_base();
    double x[] = {7, 8}, z[2];
    regopt_status status;
    OK(cases[k].set(s, 1));
    FAILS(s, regopt_prox(s, x, 1, cases[k].lower, cases[k].upper, z), INVALID_BOUNDS, cases[k].words);
    OK(regopt_set_bounds(s, cases[k].lower, cases[k].upper));
    FAILS(s, regopt_solve(s, x, &status), INVALID_BOUNDS, cases[k].words);
    NEAR(x, 0, 7, 8);
    OK(regopt_set_bounds(s, NULL, NULL));
    OK(regopt_set_simplex(s, 4.5));
    SOLVES(s, 4, 0.5);
    regopt_destroy(s);
  }
}

TEST(a_simplex_of_no_variables_is_empty) {
  regopt_solver *s = new_base();
  regopt_status status;
  OK(regopt_set_simplex(s, 1));
  OK(regopt_set_selected(s, 0, (size_t[]){0}));
  FAILS(s, regopt_solve(s, VECTOR(0, 0), &status), INVALID_BOUNDS, "0 variables");
  regopt_destroy(s);
}

TEST(bad_parameters_of_coupled_terms_change_nothing) {
  const double bad[] = {-1, NAN, INFINITY};
  regopt_solver *s = new_base();
  for (size_t k = 0; k < COUNT(bad); k++) {
    set_case("%g", bad[k]);
    FAILS(s, regopt_set_simplex(s, bad[k]), INVALID_ARGUMENT, "total");
    FAILS(s, regopt_set_l1_ball(s, bad[k]), INVALID_ARGUMENT, "radius");
    FAILS(s, regopt_set_l2_ball(s, bad[k]), INVALID_ARGUMENT, "radius");
    FAILS(s, regopt_set_fused_lasso(s, bad[k], 1), INVALID_ARGUMENT, "l1");
    FAILS(s, regopt_set_fused_lasso(s, 1, bad[k]), INVALID_ARGUMENT, "lambda");
    FAILS(s, regopt_set_sorted_l1(s, bad[k], 2, VECTOR(2, 1)), INVALID_ARGUMENT, "lambda");
    FAILS(s, regopt_set_sorted_l1(s, 1, 2, VECTOR(2, bad[k])), INVALID_ARGUMENT, "index 1");
  }
  FAILS(s, regopt_set_sorted_l1(s, 1, 2, VECTOR(1, 2)), INVALID_ARGUMENT, "must not rise");
  FAILS(s, regopt_set_sorted_l1(s, 1, 3, VECTOR(3, 2, 1)), INVALID_ARGUMENT, "n = 2");
  FAILS(s, regopt_set_sorted_l1(s, 1e300, 2, VECTOR(1e300, 1)), INVALID_ARGUMENT, "first weight");
  FAILS(s, regopt_set_sorted_l1(s, 1, 2, NULL), NULL_POINTER, "`sorted_weights`");
  CHECK(regopt_set_sorted_l1(s, 1, SIZE_MAX, VECTOR(1)) != REGOPT_OK);
  SOLVES(s, 2, 0);
  regopt_destroy(s);
}

TEST(a_solve_refuses_what_a_coupled_term_cannot_take) {
  regopt_solver *s = new_base();
  double x[] = {0, 0}, weights[] = {0.25};
  regopt_status status;
  OK(regopt_set_sorted_l1(s, 1, 1, weights));
  weights[0] = NAN;
  FAILS(s, regopt_solve(s, x, &status), INVALID_ARGUMENT, "acts on 2 variables");
  OK(regopt_set_selected(s, 1, (size_t[]){1}));
  OK(regopt_set_bounds(s, NULL, VECTOR(1, 1)));
  FAILS(s, regopt_solve(s, x, &status), UNSUPPORTED, "index 1");
  OK(regopt_set_bounds(s, NULL, VECTOR(1, INFINITY)));
  SOLVES(s, 1, -0.25);
  OK(regopt_set_weights(s, VECTOR(1, 2)));
  FAILS(s, regopt_solve(s, x, &status), UNSUPPORTED, "sorted l1 norm takes no per-variable weights");
  OK(regopt_set_simplex(s, 1));
  FAILS(s, regopt_solve(s, x, &status), UNSUPPORTED, "simplex takes no per-variable weights");
  regopt_destroy(s);
}
