/* A regularization path for a sparse support vector machine: minimizes the mean of
 * max(0, 1 - b a'x)^2/2, plus lambda |x|_1, for falling lambda. Each problem is solved twice:
 * cold, from 0, and warm, from the last solution with the model that the solver had there.
 */
#include <math.h>
#include <regopt.h>
#include <stdio.h>
#include <stdlib.h>

#include "dataset.h"

enum { STEPS = 20 };

typedef struct {
  regopt_solver *solver;
  double *x, objective;
  int64_t evaluations, total;
} fit;

static int32_t hinge(size_t n, const double *x, double *value, double *g, void *pointer) {
  const dataset *data = pointer;
  *value = 0;
  for (size_t j = 0; j < n; j++) g[j] = 0;
  for (size_t i = 0; i < data->rows; i++) {
    const double *row = data->features + i * n;
    double shortfall = 1;
    for (size_t j = 0; j < n; j++) shortfall -= data->labels[i] * row[j] * x[j];
    if (shortfall <= 0) continue;
    *value += shortfall * shortfall / 2 / data->rows;
    for (size_t j = 0; j < n; j++) g[j] -= shortfall * data->labels[i] * row[j] / data->rows;
  }
  return 0;
}

static void give_up(const char *message) {
  fprintf(stderr, "%s\n", message);
  exit(1);
}

static fit prepare(dataset *data, int warm_start) {
  fit run = {.x = calloc(data->columns, sizeof(double))};
  if (!run.x) give_up("out of memory");
  /* rtol is relative to the start, so it would ask more of a start that is better. */
  if (regopt_create(data->columns, &run.solver) ||
      regopt_set_objective_combined(run.solver, hinge, data) ||
      regopt_set_int(run.solver, "warm_start", warm_start) ||
      regopt_set_real(run.solver, "atol", 1e-7) ||
      regopt_set_real(run.solver, "rtol", 0))
    give_up(regopt_last_error(run.solver));
  return run;
}

static void solve(fit *run, double lambda) {
  regopt_status status;
  if (regopt_set_l1(run->solver, lambda) ||
      regopt_solve(run->solver, run->x, &status) ||
      regopt_get_real(run->solver, "objective", &run->objective) ||
      regopt_get_int(run->solver, "objective_evals", &run->evaluations))
    give_up(regopt_last_error(run->solver));
  if (status != REGOPT_STATUS_FIRST_ORDER) give_up(regopt_status_name(status));
  run->total += run->evaluations;
}

int main(int argc, char **argv) {
  dataset data;
  if (dataset_read(argc > 1 ? argv[1] : "data/wdbc.csv", &data)) return 1;
  fit warm = prepare(&data, 1), cold = prepare(&data, 0);
  puts("      lambda  features  warm objective  cold objective  warm evals  cold evals");
  for (int step = 0; step < STEPS; step++) {
    double lambda = 0.5 * pow(0.01, step / (STEPS - 1.0));
    int features = 0;
    for (size_t j = 0; j < data.columns; j++) cold.x[j] = 0;
    solve(&cold, lambda);
    solve(&warm, lambda);
    for (size_t j = 0; j < data.columns; j++) features += warm.x[j] != 0;
    printf("%.10f %9d %15.10f %15.10f %11lld %11lld\n", lambda, features, warm.objective,
           cold.objective, (long long)warm.evaluations, (long long)cold.evaluations);
  }
  printf("total %60lld %11lld\n", (long long)warm.total, (long long)cold.total);
  regopt_destroy(warm.solver), regopt_destroy(cold.solver);
  free(warm.x), free(cold.x);
  dataset_free(&data);
  return 0;
}
