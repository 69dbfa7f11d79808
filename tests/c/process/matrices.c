#include "matrices.h"

/* The diagonal comes first, and then each node's two neighbours. */
enum { GRID_ENTRIES = 3 * GRID_N };
static size_t rows[GRID_ENTRIES], columns[GRID_ENTRIES];
static double identity[SCREENED_N * SCREENED_N];

/* What tells the first two columns apart. Its square is far below what Cholesky's factors can keep. */
static const double GAP = 1e-7;

__attribute__((constructor)) static void fill_matrices(void) {
  const size_t distances[] = {0, 1, GRID_SIDE};
  for (size_t k = 0; k < GRID_ENTRIES; k++) {
    const size_t i = k % GRID_N, distance = distances[k / GRID_N];
    rows[k] = i, columns[k] = i < distance ? i : i - distance;
  }
  for (size_t i = 0; i < SCREENED_N; i++) identity[i * SCREENED_N + i] = 1;
}

static int32_t dense_hessian(size_t n, const double *x, double *entries, void *data) {
  (void)x, (void)data;
  for (size_t i = 0; i < n; i++) entries[i * n + i] = 1;
  return 0;
}

static int32_t sparse_hessian(size_t n, const double *x, double *entries, void *data) {
  (void)x, (void)data;
  for (size_t i = 0; i < n; i++) entries[i] = 1;
  return 0;
}

static int32_t dense_jacobian(size_t n, size_t m, const double *x, double *entries, void *data) {
  return m == n ? dense_hessian(n, x, entries, data) : -1;
}

static int32_t sparse_jacobian(size_t n, size_t m, const double *x, double *entries, void *data) {
  return m == n ? sparse_hessian(n, x, entries, data) : -1;
}

static int32_t ill_residual(size_t n, size_t m, const double *x, double *r, void *center) {
  const int32_t code = distance_residual(n, m, x, r, center);
  r[0] += r[1], r[1] *= GAP;
  return code;
}

static int32_t ill_jacobian(size_t n, size_t m, const double *x, double *entries, void *data) {
  const int32_t code = dense_jacobian(n, m, x, entries, data);
  entries[1] = 1, entries[n + 1] = GAP;
  return code;
}

regopt_error set_derivatives(regopt_solver *s, const scenario *c, double *center) {
  regopt_map map = {.m = c->n, .value = distance_residual, .data = center};
  if (c->given == SPARSE_JACOBIAN || c->given == SPARSE_DIFFERENCES)
    map.nonzeros = GRID_ENTRIES, map.rows = rows, map.columns = columns;
  switch (c->given) {
  case BY_PRODUCTS: return REGOPT_OK;
  case GRADIENT_DIFFERENCES: return regopt_set_objective_by_differences(s, distance_value, center);
  case DENSE_HESSIAN: return regopt_set_hessian_matrix(s, dense_hessian, 0, NULL, NULL, NULL);
  case SPARSE_HESSIAN:
    return regopt_set_hessian_matrix(s, sparse_hessian, GRID_ENTRIES, rows, columns, NULL);
  case DENSE_JACOBIAN: map.jacobian = dense_jacobian; break;
  case ILL_CONDITIONED_JACOBIAN: map.value = ill_residual, map.jacobian = ill_jacobian; break;
  case CONSTANT_JACOBIAN: map.value = NULL, map.matrix = identity, map.offset = center; break;
  case SPARSE_JACOBIAN: map.jacobian = sparse_jacobian; break;
  case SPARSE_DIFFERENCES: map.differences = 1; break;
  }
  return c->h == CONSTRAINED ? regopt_set_constraints_map(s, &map, center, NULL)
                             : regopt_set_residual_map(s, &map);
}
