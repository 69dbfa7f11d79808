/* The program of docs/tutorial.md: sparse logistic regression on data in their raw units.
 *
 *   cc tutorial.c dataset.c -lregopt -lm -o tutorial && ./tutorial
 */
#include <math.h>
#include <regopt.h>
#include <stdio.h>
#include <stdlib.h>

#include "dataset.h"

/* x holds a coefficient for each feature, and then the intercept. */
enum { FEATURES = 30, INTERCEPT = FEATURES, N = FEATURES + 1 };

static const double LAMBDA = 0.01;

/* The label times the score of row i: positive if x classifies the row correctly. */
static double margin(const dataset *data, size_t i, const double *x) {
  double score = x[INTERCEPT];
  for (size_t j = 0; j < FEATURES; j++) score += data->features[i * FEATURES + j] * x[j];
  return data->labels[i] * score;
}

static int32_t loss(size_t n, const double *x, double *value, double *g, void *pointer) {
  const dataset *data = pointer;
  *value = 0;
  for (size_t j = 0; j < n; j++) g[j] = 0;
  for (size_t i = 0; i < data->rows; i++) {
    const double t = margin(data, i, x), slope = -data->labels[i] / (1 + exp(t)) / data->rows;
    /* This form of log(1 + exp(-t)) cannot overflow. */
    *value += (fmax(-t, 0) + log1p(exp(-fabs(t)))) / data->rows;
    for (size_t j = 0; j < FEATURES; j++) g[j] += slope * data->features[i * FEATURES + j];
    g[INTERCEPT] += slope;
  }
  return 0;
}

static void check(const regopt_solver *solver, regopt_error code) {
  if (code == REGOPT_OK) return;
  fprintf(stderr, "%s\n", regopt_last_error(solver));
  exit(1);
}

static double standard_deviation(const dataset *data, size_t j) {
  double mean = 0, variance = 0;
  for (size_t i = 0; i < data->rows; i++) mean += data->features[i * FEATURES + j] / data->rows;
  for (size_t i = 0; i < data->rows; i++)
    variance += pow(data->features[i * FEATURES + j] - mean, 2) / data->rows;
  return sqrt(variance);
}

/* Solves from x, and prints how that went. */
static regopt_status solve(regopt_solver *solver, const char *title, double *x) {
  regopt_status status;
  double objective;
  int64_t evaluations;
  check(solver, regopt_solve(solver, x, &status));
  check(solver, regopt_get_real(solver, "objective", &objective));
  check(solver, regopt_get_int(solver, "objective_evals", &evaluations));
  printf("%s: %s, objective %.6f, evaluations %lld\n", title, regopt_status_name(status), objective,
         (long long)evaluations);
  return status;
}

static double *zero(double *x) {
  for (size_t j = 0; j < N; j++) x[j] = 0;
  return x;
}

static void print_model(const dataset *data, const double *x) {
  size_t correct = 0;
  for (size_t i = 0; i < data->rows; i++) correct += margin(data, i, x) > 0;
  for (size_t j = 0; j < N; j++)
    if (x[j] != 0) printf("  %-22s %9.3g\n", j == INTERCEPT ? "intercept" : data->names[j], x[j]);
  printf("  classifies %zu of %zu rows correctly\n", correct, data->rows);
}

static void first_solve(regopt_solver *solver, dataset *data, double *x) {
  double weights[N];
  for (size_t j = 0; j < N; j++) weights[j] = j == INTERCEPT ? 0 : 1;
  check(solver, regopt_set_objective_combined(solver, loss, data));
  check(solver, regopt_set_l1(solver, LAMBDA));
  check(solver, regopt_set_weights(solver, weights));
  check(solver, regopt_check_derivatives(solver, zero(x), NULL, NULL));
  solve(solver, "first solve", x);
  print_model(data, x);
}

static void weigh_features(regopt_solver *solver, const dataset *data, double *x) {
  double weights[N] = {0};
  for (size_t j = 0; j < FEATURES; j++) weights[j] = standard_deviation(data, j);
  check(solver, regopt_set_weights(solver, weights));
  solve(solver, "with weights", zero(x));
  print_model(data, x);
}

static void show_log(regopt_solver *solver, double *x) {
  check(solver, regopt_set_int(solver, "verbose", 1));
  solve(solver, "with a log", zero(x));
  check(solver, regopt_reset_option(solver, "verbose"));
}

static void try_tolerances(regopt_solver *solver, double *x) {
  check(solver, regopt_set_real(solver, "rtol", 1e-3));
  solve(solver, "rtol 1e-3", zero(x));
  check(solver, regopt_reset_option(solver, "rtol"));

  check(solver, regopt_set_real(solver, "atol", 1e-4));
  solve(solver, "atol 1e-4", zero(x));
  check(solver, regopt_reset_option(solver, "atol"));
}

static void try_scales(regopt_solver *solver, const dataset *data, double *x) {
  double typical[N];
  for (size_t j = 0; j < N; j++) typical[j] = 1;
  check(solver, regopt_set_scale(solver, typical));
  solve(solver, "no scaling", zero(x));

  for (size_t j = 0; j < FEATURES; j++) typical[j] = 1 / standard_deviation(data, j);
  check(solver, regopt_set_scale(solver, typical));
  solve(solver, "own scales", zero(x));
  check(solver, regopt_set_scale(solver, NULL));
}

static regopt_status stop_and_resume(regopt_solver *solver, double *x) {
  check(solver, regopt_set_int(solver, "max_iter", 5));
  regopt_status status = solve(solver, "five iterations", zero(x));
  if (status == REGOPT_STATUS_MAX_ITER) {
    check(solver, regopt_reset_option(solver, "max_iter"));
    check(solver, regopt_set_int(solver, "warm_start", 1));
    status = solve(solver, "resumed", x);
  }
  return status;
}

int main(void) {
  dataset data;
  if (dataset_read_raw("data/wdbc.csv", &data)) return 1;
  if (data.columns != FEATURES) return fputs("data/wdbc.csv must have 30 features\n", stderr), 1;
  double x[N];
  regopt_solver *solver;
  check(NULL, regopt_create(N, &solver));

  first_solve(solver, &data, x);
  weigh_features(solver, &data, x);
  show_log(solver, x);
  try_tolerances(solver, x);
  try_scales(solver, &data, x);
  const regopt_status status = stop_and_resume(solver, x);

  regopt_destroy(solver);
  dataset_free(&data);
  return status != REGOPT_STATUS_FIRST_ORDER;
}
