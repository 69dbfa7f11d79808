#include "slow_function.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static double model_hessian(double k, double p) { return k == 0 ? 1 : pow(k, p); }

int slow_function_build(slow_function *slow, double epsilon, double p) {
  /* The factor keeps a power that is an integer, such as 0.1^-2, from rounding down. */
  double last = floor(pow(epsilon, -2 / (1 - p)) * (1 + 1e-14));
  if (!(epsilon > 0 && epsilon <= 0.5 && p >= 0 && p < 1 && last <= 1e7)) {
    fputs("the function needs 0 < epsilon <= 1/2, 0 <= p < 1 and epsilon^(-2/(1-p)) <= 1e7\n",
          stderr);
    return 1;
  }
  *slow = (slow_function){epsilon, p, (size_t)last, calloc((size_t)last + 3, sizeof(knot))};
  if (!slow->knots) return perror("slow function"), 1;
  double first_value = 8 * epsilon * epsilon + 4 / (1 - p);
  slow->knots[0] = (knot){-1, first_value, 0};
  knot *point = slow->knots + 1;
  point[0] = (knot){0, first_value, 0};
  for (size_t k = 0; k <= slow->last; k++) {
    double g = point[k].g = -epsilon * (1 + (last - k) / last), step = -g / model_hessian(k, p);
    point[k + 1] = (knot){point[k].x + step, point[k].f + (k < slow->last ? g * step : 0), g};
  }
  return 0;
}

void slow_function_free(slow_function *slow) { free(slow->knots); }

knot slow_function_at(const slow_function *slow, double x) {
  const knot *left = slow->knots, *right = left + slow->last + 2;
  if (x <= left->x) return (knot){x, left->f, 0};
  if (x > right->x) return (knot){x, right->f, 0};
  while (right - left > 1) {
    const knot *middle = left + (right - left) / 2;
    if (x <= middle->x) right = middle;
    else left = middle;
  }
  /* The cubic with the values and the slopes of both knots. */
  double width = right->x - left->x, t = (x - left->x) / width;
  double secant = (right->f - left->f) / width;
  double square = 3 * secant - 2 * left->g - right->g, cube = left->g + right->g - 2 * secant;
  return (knot){x, left->f + width * t * (left->g + t * (square + t * cube)),
                left->g + t * (2 * square + 3 * t * cube)};
}

typedef struct {
  const slow_function *slow;
  regopt_solver *solver;
  iterate_fn watch;
  void *data;
} run;

static int32_t evaluate(size_t n, const double *x, double *value, double *g, void *data) {
  (void)n;
  knot point = slow_function_at(((run *)data)->slow, *x);
  *value = point.f, *g = point.g;
  return 0;
}

static int32_t multiply(size_t n, const double *x, const double *v, double *out, void *data) {
  (void)n, (void)x;
  const run *state = data;
  int64_t k;
  if (regopt_get_int(state->solver, "iterations", &k)) return -1;
  *out = model_hessian(k, state->slow->p) * *v;
  return 0;
}

static int32_t observe(const regopt_solver *solver, size_t n, const double *x, void *data) {
  (void)n;
  const run *state = data;
  iterate point = {.x = *x};
  if (regopt_get_int(solver, "iterations", &point.k) ||
      regopt_get_real(solver, "objective", &point.f) ||
      regopt_get_real(solver, "stationarity", &point.measure) ||
      regopt_get_real(solver, "ratio", &point.ratio) ||
      regopt_get_real(solver, "current_radius", &point.radius))
    return 1;
  if (state->watch) state->watch(&point, state->data);
  return 0;
}

int slow_function_solve(const slow_function *slow, const char *method, iterate_fn watch, void *data,
                        slow_outcome *outcome) {
  run state = {slow, NULL, watch, data};
  double x = 0;
  /* The last measure equals epsilon in exact arithmetic, so atol leaves room for rounding. */
  int failed =
      regopt_create(1, &state.solver) ||
      regopt_set_objective_combined(state.solver, evaluate, &state) ||
      regopt_set_hessian_product(state.solver, multiply, &state) ||
      regopt_set_iteration_callback(state.solver, observe, &state) ||
      regopt_set_string(state.solver, "preset", "paper") ||
      regopt_set_string(state.solver, "method", method) ||
      regopt_set_real(state.solver, "radius", 1) ||
      regopt_set_real(state.solver, "max_radius", 1e3) ||
      regopt_set_real(state.solver, "gamma", 3) ||
      regopt_set_real(state.solver, "alpha", 1e16) ||
      regopt_set_real(state.solver, "beta", 1e16) ||
      regopt_set_real(state.solver, "atol", slow->epsilon * (1 + 1e-9)) ||
      regopt_set_real(state.solver, "rtol", 0) ||
      regopt_set_int(state.solver, "max_iter", -1) ||
      regopt_solve(state.solver, &x, &outcome->status) ||
      regopt_get_int(state.solver, "iterations", &outcome->iterations) ||
      regopt_get_real(state.solver, "max_hessian_norm", &outcome->max_hessian_norm) ||
      regopt_get_real(state.solver, "growth_exponent", &outcome->growth_exponent);
  if (failed) fprintf(stderr, "%s\n", regopt_last_error(state.solver));
  regopt_destroy(state.solver);
  return failed;
}
