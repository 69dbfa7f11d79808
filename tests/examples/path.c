/* Checks the output of the path example, on standard input, against coordinate descent. */
#include <math.h>
#include <stdio.h>

#include "dataset.h"

enum { ROWS = 569, COLUMNS = 30 };
static double x[COLUMNS], margins[ROWS];

/* One proximal-gradient step in each variable. Columns have variance 1, so a step of 1 is safe. */
static double sweep(const dataset *data, double lambda) {
  double longest = 0;
  for (int j = 0; j < COLUMNS; j++) {
    const double *column = data->features + j;
    double q = x[j];
    for (int i = 0; i < ROWS; i++)
      if (margins[i] < 1) q += (1 - margins[i]) * data->labels[i] * column[i * COLUMNS] / ROWS;
    double step = copysign(fmax(fabs(q) - lambda, 0), q) - x[j];
    for (int i = 0; i < ROWS && step != 0; i++)
      margins[i] += step * data->labels[i] * column[i * COLUMNS];
    x[j] += step;
    longest = fmax(longest, fabs(step));
  }
  return longest;
}

static double minimum(const dataset *data, double lambda, int *features) {
  while (sweep(data, lambda) > 1e-8) continue;
  double objective = 0;
  *features = 0;
  for (int i = 0; i < ROWS; i++) objective += pow(fmax(1 - margins[i], 0), 2) / 2 / ROWS;
  for (int j = 0; j < COLUMNS; j++) objective += lambda * fabs(x[j]), *features += x[j] != 0;
  return objective;
}

int main(void) {
  dataset data;
  if (dataset_read("data/wdbc.csv", &data) || data.rows != ROWS || data.columns != COLUMNS)
    return 1;
  int steps = 0, wrong = 0, warm_total = 0, cold_total = 0;
  for (char line[200]; fgets(line, sizeof line, stdin);) {
    double lambda, warm, cold;
    int features, expected_features, warm_evals, cold_evals;
    if (sscanf(line, "%lf %d %lf %lf %d %d", &lambda, &features, &warm, &cold, &warm_evals,
               &cold_evals) != 6)
      continue;
    steps++, warm_total += warm_evals, cold_total += cold_evals;
    double expected = minimum(&data, lambda, &expected_features);
    if (fabs(warm - expected) < 2e-9 && fabs(cold - expected) < 2e-9 &&
        features == expected_features)
      continue;
    fprintf(stderr, "expected %.10f and %d features in\n%s", expected, expected_features, line);
    wrong++;
  }
  dataset_free(&data);
  printf("path: %d of %d steps wrong; %d evaluations warm, %d cold\n", wrong, steps, warm_total,
         cold_total);
  return wrong || steps != 20 || 2 * warm_total > cold_total;
}
