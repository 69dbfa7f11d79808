/* The iteration callback. */
#include "fixtures.h"

typedef struct {
  int64_t calls;
  double x[2];
} seen;

static int32_t stop_at_three(const regopt_solver *solver, size_t n, const double *x, void *data) {
  seen *last = data;
  double f, h, expected[2], g[2];
  CHECK(int_of(solver, "iterations") == last->calls);
  rosenbrock(n, x, &f, expected, NULL);
  l1_value(n, x, &h, NULL);
  NEAR(VECTOR(real_of(solver, "objective")), 1e-12, f + h);
  OK(regopt_get_gradient(solver, g));
  NEAR(g, 1e-12, expected[0], expected[1]);
  memcpy(last->x, x, sizeof last->x);
  return last->calls++ == 3;
}

TEST(the_iteration_callback_stops_at_the_point_that_it_saw) {
  const char *const methods[] = {"tr", "trdh", "r2", "r2dh", "r2n"};
  for (size_t k = 0; k < COUNT(methods); k++) {
    set_case("%s", methods[k]);
    regopt_solver *s = new_rosenbrock(2);
    seen last = {0};
    double x[] = {-1.2, 1};
    regopt_status status;
    OK(regopt_set_string(s, "method", methods[k]));
    OK(regopt_set_iteration_callback(s, stop_at_three, &last));
    OK(regopt_solve(s, x, &status));
    CHECK(status == REGOPT_STATUS_USER && int_of(s, "iterations") == 3);
    NEAR(x, 0, last.x[0], last.x[1]);

    OK(regopt_set_iteration_callback(s, NULL, NULL));
    OK(regopt_reset_option(s, "method"));
    SOLVES(s, 0.25, 0.0575);
    CHECK(last.calls == 4);
    regopt_destroy(s);
  }
}
