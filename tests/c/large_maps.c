/* Fits that leave the path for few variables, or that the normal equations cannot solve. */
#include "fixtures.h"

enum { N = 200, WIDE_ROWS = 64, CHAIN_ENTRIES = 2 * N - 1 };

static void check_fit(place at, regopt_solver *s, size_t n, const double *expected, double tolerance) {
  double x[N] = {0};
  regopt_status status;
  check_code(at, regopt_solve(s, x, &status), REGOPT_OK, s, "");
  check(at, status == REGOPT_STATUS_FIRST_ORDER, regopt_status_name(status));
  check_near(at, n, x, expected, tolerance);
}

/* Lauchli's matrix has full rank, but every entry of its A'A rounds to 1. */
TEST(a_fit_keeps_what_the_normal_equations_lose) {
  const double tiny = 0x1p-27, a[] = {1, 1, tiny, 0, 0, tiny}, b[] = {4, 3 * tiny, tiny};
  const size_t rows[] = {0, 0, 1, 1, 2, 2}, columns[] = {0, 1, 0, 1, 0, 1};
  for (int is_sparse = 0; is_sparse < 2; is_sparse++) {
    set_case("sparse %d", is_sparse);
    regopt_map map = {.m = 3, .matrix = a, .offset = b};
    if (is_sparse) map.nonzeros = COUNT(rows), map.rows = rows, map.columns = columns;
    regopt_solver *s = NULL;
    OK(regopt_create(2, &s));
    OK(regopt_set_residual_map(s, &map));
    check_fit(HERE, s, 2, VECTOR(3, 1), 1e-6);
    regopt_destroy(s);
  }
}

/* Columns 3 and 150 are the first two unit vectors, and no other has an entry above 0.3 in those rows.
 * So those two are shrunk by lambda, and the gradient of the others stays below it. */
TEST(a_wide_lasso_finds_its_two_columns) {
  static double a[WIDE_ROWS * N];
  double b[WIDE_ROWS] = {5, -3}, expected[N] = {[3] = 4, [150] = -2};
  for (size_t k = 0; k < COUNT(a); k++) {
    const size_t i = k % WIDE_ROWS, j = k / WIDE_ROWS;
    a[k] = j == 3 ? i == 0 : j == 150 ? i == 1 : 0.3 * sin((double)(k * k));
  }
  regopt_solver *s = new_solver(N);
  OK(regopt_set_residual_map(
      s, &(regopt_map){.m = WIDE_ROWS, .matrix = a, .offset = b, .by_columns = 1}));
  OK(regopt_set_l1(s, 1));
  check_fit(HERE, s, N, expected, 1e-7);
  regopt_destroy(s);
}

/* r_i = sinh(2 x_i - x_(i-1) - 1), where x_(-1) is 1. It vanishes where all x_i are 1. */
static double link_of(const double *x, size_t i) { return 2 * x[i] - (i ? x[i - 1] : 1) - 1; }

static int32_t chain(size_t n, size_t m, const double *x, double *r, void *data) {
  (void)n, (void)data;
  for (size_t i = 0; i < m; i++) r[i] = sinh(link_of(x, i));
  return 0;
}

static int32_t chain_jacobian(size_t n, size_t m, const double *x, double *entries, void *data) {
  (void)n, (void)m, (void)data;
  for (size_t k = 0; k < CHAIN_ENTRIES; k++)
    entries[k] = (k % 2 ? -1 : 2) * cosh(link_of(x, (k + 1) / 2));
  return 0;
}

static int32_t chain_jprod(size_t n, size_t m, const double *x, const double *v, double *out,
                           void *data) {
  (void)n, (void)data;
  for (size_t i = 0; i < m; i++) out[i] = cosh(link_of(x, i)) * (2 * v[i] - (i ? v[i - 1] : 0));
  return 0;
}

static int32_t chain_jtprod(size_t n, size_t m, const double *x, const double *v, double *out,
                            void *data) {
  (void)n, (void)data;
  for (size_t i = 0; i < m; i++) {
    out[i] = 2 * cosh(link_of(x, i)) * v[i];
    if (i) out[i - 1] -= out[i] / 2;
  }
  return 0;
}

TEST(a_long_chain_is_fitted_by_factors_differences_and_products) {
  size_t rows[CHAIN_ENTRIES], columns[CHAIN_ENTRIES];
  double ones[N];
  for (size_t k = 0; k < CHAIN_ENTRIES; k++) rows[k] = (k + 1) / 2, columns[k] = k / 2;
  for (size_t i = 0; i < N; i++) ones[i] = 1;
  const regopt_map sparse = {
      .m = N, .value = chain, .nonzeros = CHAIN_ENTRIES, .rows = rows, .columns = columns};
  regopt_map maps[] = {
      sparse, sparse, {.m = N, .value = chain, .jprod = chain_jprod, .jtprod = chain_jtprod}};
  maps[0].jacobian = chain_jacobian, maps[1].differences = 1;
  for (size_t k = 0; k < COUNT(maps); k++) {
    set_case("map %zu", k);
    regopt_solver *s = NULL;
    OK(regopt_create(N, &s));
    OK(regopt_set_residual_map(s, maps + k));
    check_fit(HERE, s, N, ones, 1e-6);
    /* One Jacobian by differences would take N, if its columns were not grouped. */
    CHECK(int_of(s, "objective_evals") < N);
    regopt_destroy(s);
  }
}
