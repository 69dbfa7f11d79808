/* A bad map or Hessian gets a code and a message that names it, and changes nothing. */
#include "forms.h"

static const char *const ROLE_NAMES[ROLES] = {"residual", "constraint", "exact penalty", "composite term"};

/* The handle has a good map in this role, and must still solve with it after the refusal. */
static void check_refused(place at, regopt_solver *s, role as, const regopt_map *map,
                          regopt_error code, const char *words) {
  check_code(at, set_map(s, as, map), code, s, words);
  check_solves(at, s, VARIABLES, VECTOR(ANSWER));
}

/* A map in this form is refused after the change to `map` that the last argument makes. */
#define REFUSED(derivative, storage, code, words, ...)              \
  do {                                                              \
    record unused = {0};                                            \
    regopt_map map = map_in((form){derivative, storage}, &unused);  \
    __VA_ARGS__;                                                    \
    check_refused(HERE, s, as, &map, REGOPT_ERROR_##code, words);   \
    CHECK(unused.values + unused.matrices + unused.products == 0);  \
  } while (0)

static void in_every_role(void (*refuse)(regopt_solver *, role)) {
  for (role as = 0; as < ROLES; as++) {
    set_case("%s", ROLE_NAMES[as]);
    record calls = {0};
    const regopt_map good = map_in((form){CONSTANT, BY_ROWS}, &calls);
    regopt_solver *s = new_for(as);
    OK(set_map(s, as, &good));
    refuse(s, as);
    regopt_destroy(s);
  }
}

static void bad_patterns(regopt_solver *s, role as) {
  const size_t high[] = {0, 0, 1, 2, 2, 3, 4}, negative[] = {0, SIZE_MAX, 0, 0, 0, 0, 0};
  REFUSED(MATRIX, SORTED, INVALID_ARGUMENT, "entry 6 of the pattern", map.rows = high);
  REFUSED(MATRIX, SORTED, INVALID_ARGUMENT, ROLE_NAMES[as], map.rows = high);
  REFUSED(CONSTANT, SORTED, INVALID_ARGUMENT, "in row 4, but there are only 4", map.rows = high);
  REFUSED(DIFFERENCES, SORTED, INVALID_ARGUMENT, "in column 3, but", map.columns = high);
  REFUSED(MATRIX, SORTED, INVALID_ARGUMENT, "entry 1 of the pattern", map.columns = negative);
  REFUSED(MATRIX, SORTED, NULL_POINTER, "rows", map.rows = NULL);
  REFUSED(CONSTANT, SORTED, NULL_POINTER, "columns", map.columns = NULL);
  REFUSED(MATRIX, BY_ROWS, NULL_POINTER, "rows", map.nonzeros = 2);
  /* To forget the count must not give a Jacobian of zeros, whose callback writes past its end. */
  REFUSED(MATRIX, SORTED, INVALID_ARGUMENT, "nonzeros", map.nonzeros = 0);
}

/* The arrays are far shorter than these sizes, so they must be refused unread. */
static void bad_sizes(regopt_solver *s, role as) {
  REFUSED(MATRIX, BY_ROWS, INVALID_SIZE, "number of residuals", map.m = 0);
  REFUSED(MATRIX, SORTED, INVALID_SIZE, "`rows`", map.nonzeros = SIZE_MAX);
  REFUSED(CONSTANT, SORTED, INVALID_SIZE, "`rows`", map.nonzeros = SIZE_MAX / 8 + 2);
  REFUSED(MATRIX, SORTED, INVALID_SIZE, "entries", map.nonzeros = (size_t)1 << 30);
  REFUSED(MATRIX, BY_ROWS, INVALID_SIZE, "", map.m = SIZE_MAX);
  REFUSED(CONSTANT, BY_ROWS, INVALID_SIZE, "", map.m = SIZE_MAX / VARIABLES + 1);
  REFUSED(MATRIX, BY_ROWS, INVALID_SIZE, "entries", map.m = REGOPT_MAX_VARIABLES);
  REFUSED(CONSTANT, BY_COLUMNS, INVALID_SIZE, "entries", map.m = (size_t)1 << 29);
}

static void bad_fields(regopt_solver *s, role as) {
  const double zeros[VALUES * VARIABLES] = {0};
  const size_t origin[] = {0};
  REFUSED(MATRIX, BY_ROWS, MISSING_CALLBACK, "has no derivative", map.jacobian = NULL);
  REFUSED(MATRIX, BY_ROWS, MISSING_CALLBACK, ROLE_NAMES[as], map.value = NULL);
  REFUSED(DIFFERENCES, BY_ROWS, MISSING_CALLBACK, ROLE_NAMES[as], map.value = NULL);
  REFUSED(PRODUCTS, BY_ROWS, MISSING_CALLBACK, "jprod", map.jprod = NULL);
  REFUSED(PRODUCTS, BY_ROWS, MISSING_CALLBACK, "jtprod", map.jtprod = NULL);
  REFUSED(MATRIX, BY_ROWS, INVALID_ARGUMENT, "more than one of", map.differences = 1);
  REFUSED(MATRIX, BY_ROWS, INVALID_ARGUMENT, "more than one of", map.jtprod = identity_jacobian);
  REFUSED(PRODUCTS, BY_ROWS, INVALID_ARGUMENT, "more than one of", map.matrix = zeros);
  REFUSED(CONSTANT, BY_ROWS, INVALID_ARGUMENT, "value callback", map.value = distance_residual);
  REFUSED(MATRIX, BY_ROWS, INVALID_ARGUMENT, "offset", map.offset = zeros);
  REFUSED(PRODUCTS, BY_ROWS, INVALID_ARGUMENT, "pattern", map.nonzeros = 1,
          map.rows = map.columns = origin);
  if (as != AS_PENALTY) return;
  REFUSED(DIFFERENCES, BY_ROWS, UNSUPPORTED, "no differences", (void)map);
  check_refused(HERE, s, as, NULL, REGOPT_ERROR_NULL_POINTER, "map");
}

static void bad_constants(regopt_solver *s, role as) {
  const double offset[] = {0, 0, INFINITY, 0};
  REFUSED(CONSTANT, BY_ROWS, INVALID_ARGUMENT, "NaN in row 2, column 1", unused.constant[7] = NAN);
  REFUSED(CONSTANT, BY_COLUMNS, INVALID_ARGUMENT, "in row 3, column 1", unused.constant[7] = NAN);
  REFUSED(CONSTANT, SHUFFLED, INVALID_ARGUMENT, "-inf in row 0, column 2",
          unused.constant[7] = -INFINITY);
  /* The parts are finite, but their sum is not. */
  REFUSED(CONSTANT, SHUFFLED, INVALID_ARGUMENT, "inf in row 3, column 2",
          unused.constant[0] = unused.constant[8] = 1e308);
  REFUSED(CONSTANT, BY_ROWS, INVALID_ARGUMENT, "offset", map.offset = offset);
}

TEST(a_bad_pattern_is_refused) { in_every_role(bad_patterns); }
TEST(a_map_of_a_bad_size_is_refused) { in_every_role(bad_sizes); }
TEST(fields_that_do_not_go_together_are_refused) { in_every_role(bad_fields); }
TEST(a_constant_that_is_not_finite_is_refused) { in_every_role(bad_constants); }

TEST(crossed_limits_leave_the_old_constraints) {
  record calls = {0};
  const regopt_map map = map_in((form){MATRIX, SORTED}, &calls);
  regopt_solver *s = new_for(AS_CONSTRAINTS);
  OK(set_map(s, AS_CONSTRAINTS, &map));
  FAILS(s, regopt_set_constraints_map(s, &map, VECTOR(0, 0, 1, 0), VECTOR(0, 0, 0, 0)),
        INVALID_BOUNDS, "index 2");
  SOLVES(s, ANSWER);
  regopt_destroy(s);
}

TEST(a_bad_hessian_or_objective_leaves_the_old_one) {
  record calls = {0};
  const size_t low[] = {0, 1}, swapped[] = {1, 0}, high[] = {0, 3};
  const regopt_hessian_fn h = quartic_hessian;
  regopt_solver *s = new_quartic();
  OK(set_hessian(s, LOWER, &calls));
  FAILS(s, regopt_set_hessian_matrix(s, h, 2, high, low, NULL), INVALID_ARGUMENT, "in row 3");
  FAILS(s, regopt_set_hessian_matrix(s, h, 2, low, high, NULL), INVALID_ARGUMENT, "in column 3");
  FAILS(s, regopt_set_hessian_matrix(s, h, 2, low, swapped, NULL), INVALID_ARGUMENT,
        "both (0, 1) and (1, 0)");
  FAILS(s, regopt_set_hessian_matrix(s, h, 0, low, low, NULL), INVALID_ARGUMENT, "nonzeros");
  FAILS(s, regopt_set_hessian_matrix(s, h, 2, NULL, low, NULL), NULL_POINTER, "rows");
  FAILS(s, regopt_set_hessian_matrix(s, h, 2, low, NULL, NULL), NULL_POINTER, "columns");
  FAILS(s, regopt_set_hessian_matrix(s, h, SIZE_MAX, low, low, NULL), INVALID_SIZE, "`rows`");
  FAILS(s, regopt_set_hessian_matrix(s, h, (size_t)1 << 30, low, low, NULL), INVALID_SIZE, "entries");
  FAILS(s, regopt_set_objective_by_differences(s, NULL, NULL), MISSING_CALLBACK, "objective");
  SOLVES(s, ANSWER);
  CHECK(calls.matrices > 0);
  regopt_destroy(s);
}

TEST(a_dense_hessian_with_too_many_entries_is_refused) {
  regopt_solver *s = new_solver(1 << 15);
  FAILS(s, regopt_set_hessian_matrix(s, quartic_hessian, 0, NULL, NULL, NULL), INVALID_SIZE,
        "32768 rows");
  regopt_destroy(s);
}
