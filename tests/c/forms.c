#include "forms.h"

const form FORMS[FORM_COUNT] = {
    {MATRIX, BY_ROWS},      {MATRIX, BY_COLUMNS},   {MATRIX, SORTED},        {MATRIX, SHUFFLED},
    {CONSTANT, BY_ROWS},    {CONSTANT, BY_COLUMNS}, {CONSTANT, SORTED},      {CONSTANT, SHUFFLED},
    {DIFFERENCES, BY_ROWS}, {DIFFERENCES, SORTED},  {DIFFERENCES, SHUFFLED}, {PRODUCTS, BY_ROWS},
};

static const double SOLUTION[VARIABLES] = {ANSWER};
static const double A[VALUES][VARIABLES] = {{2, 0, 1}, {0, 3, 0}, {1, -1, 0}, {0, 1, 2}};
static const double AT_SOLUTION[VALUES] = {-1, 0.125, 1, 1};
/* A x - c at the solution. */
static const double OFFSET[VALUES] = {1, -0.125, 0, -5};
/* A'c there. Its negative is a subgradient of |x|_1. */
static const double SLOPE[VARIABLES] = {-1, 0.375, 1};
static const double H[VARIABLES][VARIABLES] = {{4, 1, 0}, {1, 3, -1}, {0, -1, 2}};

/* Entry k is `shares[k]` of the matrix in `rows[k]` and `columns[k]`. */
typedef struct {
  size_t count, rows[VALUES * VARIABLES], columns[VALUES * VARIABLES];
  double shares[VALUES * VARIABLES];
} layout;

#define ONES {1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1}
static const layout JACOBIANS[] = {
    [BY_ROWS] = {12, {0, 0, 0, 1, 1, 1, 2, 2, 2, 3, 3, 3}, {0, 1, 2, 0, 1, 2, 0, 1, 2, 0, 1, 2}, ONES},
    [BY_COLUMNS] = {12,
                    {0, 1, 2, 3, 0, 1, 2, 3, 0, 1, 2, 3},
                    {0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 2, 2},
                    ONES},
    [SORTED] = {7, {0, 0, 1, 2, 2, 3, 3}, {0, 2, 1, 0, 1, 1, 2}, ONES},
    [SHUFFLED] = {10,
                  {3, 0, 2, 1, 3, 0, 2, 0, 3, 0},
                  {2, 0, 1, 1, 1, 0, 0, 2, 2, 0},
                  {3, 0.5, 1, 1, 1, 0.25, 1, 1, -2, 0.25}},
};
/* MIXED takes one pair from each triangle, and has two entries in parts. */
static const layout HESSIANS[] = {
    [DENSE] = {9, {0, 1, 2, 0, 1, 2, 0, 1, 2}, {0, 0, 0, 1, 1, 1, 2, 2, 2}, ONES},
    [LOWER] = {5, {0, 1, 1, 2, 2}, {0, 0, 1, 1, 2}, ONES},
    [MIXED] = {7, {2, 0, 1, 2, 0, 0, 1}, {2, 1, 1, 1, 0, 1, 1}, {1, 3, 0.5, 1, 1, -2, 0.5}},
};

static double jacobian_at(const double *x, size_t i, size_t j) {
  return A[i][j] * (1 + 0.3 * pow(x[j] - SOLUTION[j], 2));
}

static double hessian_at(const double *x, size_t i, size_t j) {
  return H[i][j] + (i == j ? 3 * pow(x[j] - SOLUTION[j], 2) : 0);
}

/* It adds to the entries, and so relies on the promise that they come as zeros. */
static int32_t fill(record *calls, const layout *at, double (*entry)(const double *, size_t, size_t),
                    const double *x, double *entries) {
  calls->repeats += calls->matrices > 0 && memcmp(calls->last, x, sizeof calls->last) == 0;
  memcpy(calls->last, x, sizeof calls->last);
  const int is_bad = ++calls->matrices == calls->bad_call;
  for (size_t k = 0; k < at->count; k++) {
    entries[k] += at->shares[k] * entry(x, at->rows[k], at->columns[k]);
    if (is_bad && at->rows[k] == 2 && at->columns[k] == 1) entries[k] += calls->bad_entry;
  }
  return is_bad ? calls->bad_code : 0;
}

static int32_t value(size_t n, size_t m, const double *x, double *c, void *calls) {
  CHECK(n == VARIABLES && m == VALUES);
  ((record *)calls)->values++;
  for (size_t i = 0; i < m; i++) {
    c[i] = AT_SOLUTION[i];
    for (size_t j = 0; j < n; j++) {
      const double d = x[j] - SOLUTION[j];
      c[i] += A[i][j] * (d + d * d * d / 10);
    }
  }
  return 0;
}

static int32_t jacobian(size_t n, size_t m, const double *x, double *entries, void *calls) {
  CHECK(n == VARIABLES && m == VALUES);
  return fill(calls, JACOBIANS + ((record *)calls)->storage, jacobian_at, x, entries);
}

static int32_t jprod(size_t n, size_t m, const double *x, const double *v, double *out,
                     void *calls) {
  ((record *)calls)->products++;
  memset(out, 0, m * sizeof *out);
  for (size_t k = 0; k < m * n; k++) out[k / n] += jacobian_at(x, k / n, k % n) * v[k % n];
  return 0;
}

static int32_t jtprod(size_t n, size_t m, const double *x, const double *v, double *out,
                      void *calls) {
  ((record *)calls)->products++;
  memset(out, 0, n * sizeof *out);
  for (size_t k = 0; k < m * n; k++) out[k % n] += jacobian_at(x, k / n, k % n) * v[k / n];
  return 0;
}

regopt_map map_in(form how, record *calls) {
  const layout *at = JACOBIANS + how.storage;
  regopt_map map = {.m = VALUES, .value = value, .data = calls};
  calls->storage = how.storage;
  map.by_columns = how.storage == BY_COLUMNS;
  if (how.storage >= SORTED)
    map.nonzeros = at->count, map.rows = at->rows, map.columns = at->columns;
  switch (how.derivative) {
  case MATRIX: map.jacobian = jacobian; break;
  case DIFFERENCES: map.differences = 1; break;
  case PRODUCTS: map.jprod = jprod, map.jtprod = jtprod; break;
  case CONSTANT:
    for (size_t k = 0; k < at->count; k++)
      calls->constant[k] = at->shares[k] * A[at->rows[k]][at->columns[k]];
    map.value = NULL, map.matrix = calls->constant, map.offset = OFFSET;
  }
  return map;
}

regopt_solver *new_for(role as) {
  /* The solution less J'y for y = (2, 0, -1, 0), and the solution plus SLOPE. */
  static double centers[ROLES][VARIABLES] = {
      [AS_CONSTRAINTS] = {-2, -1, -4}, [AS_PENALTY] = {0, 0.375, -1}, [AS_COMPOSITE] = {0, 0.375, -1}};
  regopt_solver *solver = new_solver(VARIABLES);
  if (as == AS_RESIDUAL) OK(regopt_set_l1(solver, 1));
  else OK(regopt_set_objective_combined(solver, distance_combined, centers[as]));
  return solver;
}

/* Makes lambda |c(x)|_2 the only composite term. A map that is refused leaves the old one. */
static regopt_error set_composite(regopt_solver *solver, double lambda, const regopt_map *map) {
  regopt_solver *term = new_solver(VALUES);
  OK(regopt_set_l2(term, lambda));
  const regopt_error code = regopt_add_composite(solver, term, map);
  if (code == REGOPT_OK) {
    OK(regopt_clear_composites(solver));
    OK(regopt_add_composite(solver, term, map));
  }
  regopt_destroy(term);
  return code;
}

regopt_error set_map(regopt_solver *solver, role as, const regopt_map *map) {
  const double lower[] = {-1, -5, -INFINITY, -5}, upper[] = {INFINITY, 5, 1, 5};
  const double norm_at_solution = sqrt(3 + 1.0 / 64);
  switch (as) {
  case AS_RESIDUAL: return regopt_set_residual_map(solver, map);
  case AS_CONSTRAINTS: return regopt_set_constraints_map(solver, map, lower, upper);
  case AS_COMPOSITE: return set_composite(solver, norm_at_solution, map);
  default: return regopt_set_exact_penalty_map(solver, norm_at_solution, map);
  }
}

/* f = SLOPE'd + d'Hd / 2 + sum d_i^4 / 4. */
static int32_t quartic(size_t n, const double *x, double *f, double *g, void *data) {
  (void)data;
  *f = 0;
  for (size_t i = 0; i < n; i++) {
    double d = x[i] - SOLUTION[i], product = 0;
    for (size_t j = 0; j < n; j++) product += H[i][j] * (x[j] - SOLUTION[j]);
    *f += d * (SLOPE[i] + product / 2 + d * d * d / 4);
    g[i] = SLOPE[i] + product + d * d * d;
  }
  return 0;
}

int32_t quartic_value(size_t n, const double *x, double *f, void *calls) {
  double g[VARIABLES];
  ((record *)calls)->values++;
  return quartic(n, x, f, g, NULL);
}

int32_t quartic_hessian(size_t n, const double *x, double *entries, void *calls) {
  CHECK(n == VARIABLES);
  return fill(calls, HESSIANS + ((record *)calls)->storage, hessian_at, x, entries);
}

regopt_solver *new_quartic(void) {
  regopt_solver *solver = new_solver(VARIABLES);
  OK(regopt_set_objective_combined(solver, quartic, NULL));
  OK(regopt_set_l1(solver, 1));
  return solver;
}

regopt_error set_hessian(regopt_solver *solver, hessian_storage how, record *calls) {
  const layout *at = HESSIANS + how;
  calls->storage = how;
  if (how == DENSE) return regopt_set_hessian_matrix(solver, quartic_hessian, 0, NULL, NULL, calls);
  return regopt_set_hessian_matrix(solver, quartic_hessian, at->count, at->rows, at->columns, calls);
}
