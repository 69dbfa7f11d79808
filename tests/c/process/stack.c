/* A call fits in the stack that regopt.h asks for. */
#include "child.h"
#include "scenarios.h"
#include <pthread.h>

static int32_t drop_line(const char *line, void *data) {
  (void)line, (void)data;
  return 0;
}

/* A dense BFGS model is replaced by a measured Hessian after 3n + 20 iterations. */
enum { ITERATIONS = 5, DENSE_ITERATIONS = 3 * DENSE_N + 30 };

/* Returns NULL if all went well. A harder f brings the pairs that the deepest calls need. */
static void *solve(void *what) {
  regopt_solver *s = NULL;
  const scenario *c = what;
  const int iterations = c->n == DENSE_N && c->given == BY_PRODUCTS ? DENSE_ITERATIONS : ITERATIONS;
  const int failed = attempt(what, &s) || regopt_set_objective_combined(s, rosenbrock, NULL) ||
                     regopt_set_int(s, "max_iter", iterations) ||
                     regopt_set_int(s, "sub_max_iter", 10) ||
                     regopt_set_int(s, "verbose", 1) ||
                     regopt_set_log_callback(s, drop_line, NULL) || solve_again(s);
  regopt_destroy(s);
  return failed ? what : NULL;
}

static int solve_on_the_stated_stack(void *what) {
  pthread_attr_t attributes;
  pthread_t thread;
  void *failure;
  if (pthread_attr_init(&attributes) || pthread_attr_setstacksize(&attributes, STATED_STACK) ||
      pthread_create(&thread, &attributes, solve, what) || pthread_join(thread, &failure))
    abort();
  return failure != NULL;
}

TEST(every_kind_of_solve_fits_in_the_stated_stack) {
  for (size_t k = 0; k < SCENARIO_COUNT; k++) {
    scenario what = SCENARIOS[k];
    set_case("scenario %zu", k);
    CHECK(in_child(solve_on_the_stated_stack, &what) == 0);
  }
}

TEST(the_small_scenarios_are_the_largest_with_a_dense_model) {
  for (size_t n = DENSE_N; n <= DENSE_N + 1; n++) {
    regopt_solver *s = new_rosenbrock(n);
    char hessian[16] = "";
    OK(regopt_get_string(s, "hessian", hessian, sizeof hessian));
    CHECK(strcmp(hessian, n == DENSE_N ? "bfgs" : "lbfgs") == 0);
    regopt_destroy(s);
  }
}
