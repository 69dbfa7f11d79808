/* The host's traps, rounding and exception flags are its own, and the library has the defaults. */
#define _GNU_SOURCE /* for feenableexcept */
#include "fixtures.h"
#include <fenv.h>

enum { TRAPS = FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW };

/* Only glibc can turn traps on. Some processors and emulators then leave them off. */
#ifdef __GLIBC__
static void enable_traps(void) { feenableexcept(TRAPS); }
#else
static void enable_traps(void) {}
#endif

/* The environment as the arithmetic on doubles has it. On x86-64, fenv.h reads the x87 unit's. */
static unsigned long environment(void) {
#ifdef __x86_64__
  return __builtin_ia32_stmxcsr() & ~(unsigned)FE_INEXACT;
#elif defined(__GLIBC__)
  return (unsigned long)fegetexcept() << 8 | (unsigned long)(fegetround() | fetestexcept(TRAPS));
#else
  return (unsigned long)(fegetround() | fetestexcept(TRAPS));
#endif
}

static unsigned long expected;

static int32_t watched_distance(size_t n, const double *x, double *value, double *g, void *data) {
  CHECK(environment() == expected);
  return distance_combined(n, x, value, g, data);
}

static int32_t read_a_result(const regopt_solver *solver, size_t n, const double *x, void *data) {
  (void)n, (void)x, (void)data;
  real_of(solver, "ratio");
  CHECK(environment() == expected);
  return 0;
}

TEST(no_call_traps_or_changes_the_environment) {
  fesetenv(FE_DFL_ENV);
  enable_traps();
  fesetround(FE_UPWARD);
  expected = environment();
  for (size_t m = 0; m < COUNT(METHODS); m++) {
    set_case("%s", METHODS[m]);
    regopt_solver *s = new_base();
    OK(regopt_set_objective_combined(s, watched_distance, BASE_CENTER));
    OK(regopt_set_iteration_callback(s, read_a_result, NULL));
    OK(regopt_set_string(s, "method", METHODS[m]));
    SOLVES(s, 2, 0);
    OK(regopt_check_derivatives(s, BASE_CENTER, NULL, NULL));
    OK(regopt_check_prox(s, BASE_CENTER, NULL, NULL));
    CODE(regopt_set_l1(s, NAN), INVALID_ARGUMENT);
    CODE(regopt_set_bounds(s, VECTOR(NAN, 0), NULL), INVALID_BOUNDS);
    CODE(regopt_prox(s, BASE_CENTER, 1e-320, NULL, NULL, VECTOR(0, 0)), INVALID_ARGUMENT);
    regopt_destroy(s);
    CHECK(environment() == expected);
  }
  double bound[2];
  CODE(regopt_complexity_bound(NULL, NAN, 1, 0, 1, 1, 0.1, 0.5, 1, 1, 0.5, 2, bound, bound + 1),
       INVALID_ARGUMENT);
  CHECK(environment() == expected);
  fesetenv(FE_DFL_ENV);
}

static int32_t overflowing_sum(size_t count, double *values, int32_t operation, void *data) {
  volatile double large = 1e308;
  large += large;
  return reduce_alone(count, values, operation, data);
}

TEST(a_sum_over_ranks_does_not_trap) {
  regopt_solver *s = new_base();
  OK(regopt_set_reduction(s, overflowing_sum, 0, NULL));
  fesetenv(FE_DFL_ENV);
  enable_traps();
  SOLVES(s, 2, 0);
  CHECK(!fetestexcept(FE_OVERFLOW));
  fesetenv(FE_DFL_ENV);
  regopt_destroy(s);
}

TEST(the_threads_of_a_handle_do_not_trap) {
  enum { LONG_ENOUGH_TO_SHARE = 1 << 15 };
  double *q = calloc(LONG_ENOUGH_TO_SHARE, sizeof *q);
  regopt_solver *s = new_solver(LONG_ENOUGH_TO_SHARE);
  OK(regopt_set_l1(s, 1));
  OK(regopt_set_int(s, "threads", 2));
  q[0] = 1e300;
  fesetenv(FE_DFL_ENV);
  enable_traps();
  OK(regopt_prox(s, q, 1, NULL, NULL, q));
  fesetenv(FE_DFL_ENV);
  CHECK(q[0] == 1e300);
  regopt_destroy(s);
  free(q);
}

static int32_t change_rounding(const regopt_solver *solver, size_t n, const double *x, void *data) {
  (void)solver, (void)n, (void)x, (void)data;
  return fesetround(FE_TOWARDZERO);
}

TEST(what_a_callback_changes_stays_changed) {
  regopt_solver *s = new_base();
  OK(regopt_set_iteration_callback(s, change_rounding, NULL));
  SOLVES(s, 2, 0);
  const unsigned long after_the_solve = environment();
  fesetround(FE_TOWARDZERO);
  CHECK(environment() == after_the_solve);
  fesetenv(FE_DFL_ENV);
  regopt_destroy(s);
}

TEST(the_rounding_of_the_host_changes_no_result) {
  const int modes[] = {FE_TONEAREST, FE_UPWARD, FE_DOWNWARD};
  double z[COUNT(modes)][2];
  regopt_solver *s = new_solver(2);
  OK(regopt_set_elastic_net(s, 0.1, 0.7));
  for (size_t k = 0; k < COUNT(modes); k++) {
    fesetround(modes[k]);
    OK(regopt_prox(s, BASE_CENTER, 0.25, NULL, NULL, z[k]));
    fesetenv(FE_DFL_ENV);
    CHECK(memcmp(z[k], z[0], sizeof *z) == 0);
  }
  regopt_destroy(s);
}
