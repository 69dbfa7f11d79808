/* Sparse logistic regression: minimizes the mean of log(1 + exp(-b a'x)), plus lambda |x|_1.
 *
 *   cc logistic.c dataset.c -lregopt -lm -o logistic && ./logistic [file.csv]
 */
#include <math.h>
#include <regopt.h>
#include <stdio.h>
#include <stdlib.h>

#include "dataset.h"

/* b a'x for one row: positive if x classifies it correctly. */
static double margin(const dataset *data, size_t row, const double *x) {
  double sum = 0;
  for (size_t j = 0; j < data->columns; j++) sum += data->features[row * data->columns + j] * x[j];
  return data->labels[row] * sum;
}

/* The smooth part f and its gradient. */
static int32_t loss(size_t n, const double *x, double *value, double *g, void *pointer) {
  const dataset *data = pointer;
  *value = 0;
  for (size_t j = 0; j < n; j++) g[j] = 0;
  for (size_t i = 0; i < data->rows; i++) {
    double t = margin(data, i, x), slope = -data->labels[i] / (1 + exp(t)) / data->rows;
    *value += (fmax(-t, 0) + log1p(exp(-fabs(t)))) / data->rows;
    for (size_t j = 0; j < n; j++) g[j] += slope * data->features[i * n + j];
  }
  return 0;
}

static void report(const regopt_solver *solver, const dataset *data, const double *x) {
  double objective;
  int64_t evaluations;
  regopt_get_real(solver, "objective", &objective);
  regopt_get_int(solver, "objective_evals", &evaluations);
  size_t correct = 0;
  for (size_t i = 0; i < data->rows; i++) correct += margin(data, i, x) > 0;
  printf("objective %.10f\nevaluations %lld\n", objective, (long long)evaluations);
  printf("accuracy %.1f%% (%zu of %zu)\n", 100.0 * correct / data->rows, correct, data->rows);
  puts("chosen features");
  for (size_t j = 0; j < data->columns; j++)
    if (x[j] != 0) printf("  %-24s %7.3f\n", data->names[j], x[j]);
}

int main(int argc, char **argv) {
  dataset data;
  if (argc > 2) return fputs("usage: logistic [file.csv]\n", stderr), 2;
  if (dataset_read(argc > 1 ? argv[1] : "data/wdbc.csv", &data)) return 1;
  size_t n = data.columns;
  double *x = calloc(2 * n, sizeof *x), value, lambda = 0;
  if (!x) return perror("logistic"), 1;

  /* From lambda = |grad f(0)|_inf up, the solution is 0. Take 1% of that. */
  double *g = x + n;
  loss(n, x, &value, g, &data);
  for (size_t j = 0; j < n; j++) lambda = fmax(lambda, 0.01 * fabs(g[j]));

  /* Each call returns 0 if it worked. */
  regopt_solver *solver;
  regopt_status status = REGOPT_STATUS_UNKNOWN;
  if (regopt_create(n, &solver) ||
      regopt_set_objective_combined(solver, loss, &data) ||
      regopt_set_l1(solver, lambda) ||
      regopt_solve(solver, x, &status)) {
    fprintf(stderr, "%s\n", regopt_last_error(solver));
  } else {
    printf("status %s\n", regopt_status_name(status));
    report(solver, &data, x);
  }
  regopt_destroy(solver);
  free(x);
  dataset_free(&data);
  return status != REGOPT_STATUS_FIRST_ORDER;
}
