/* Makes a fit from a file of NIST's Statistical Reference Datasets. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "fit.h"
#include "nist_models.h"

enum { MAX_OBSERVATIONS = 250, MAX_LINE = 256, MAX_PATH = 4096 };

typedef struct {
  const nist_model *model;
  nist_observation observations[MAX_OBSERVATIONS];
} dataset;

typedef struct {
  size_t parameters, observations, stated_observations;
  double starts[2][NIST_MAX_PARAMETERS], certified[NIST_MAX_PARAMETERS];
  dataset data;
} contents;

static void residual(const fit *f, const double *x, double *r) {
  const dataset *d = f->data;
  d->model->residual(f->m, d->observations, x, r);
}

static void jacobian(const fit *f, const double *x, double *entries) {
  const dataset *d = f->data;
  d->model->jacobian(f->m, d->observations, x, f->n, 1, entries);
}

static void jacobian_by_columns(const fit *f, const double *x, double *entries) {
  const dataset *d = f->data;
  d->model->jacobian(f->m, d->observations, x, 1, f->m, entries);
}

/* The certified terms are in the order of their rates, which are the second of each pair. */
static bool is_near_in_any_order(const fit *f, const double *x, double tolerance) {
  double sorted[NIST_MAX_PARAMETERS];
  for (size_t i = 0; i < f->n; i += 2) {
    size_t place = i;
    for (; place > 0 && sorted[place - 1] > x[i + 1]; place -= 2)
      sorted[place] = sorted[place - 2], sorted[place + 1] = sorted[place - 1];
    sorted[place] = x[i], sorted[place + 1] = x[i + 1];
  }
  return fit_is_near(f, sorted, tolerance);
}

/* Reads up to the heading of the data, which is the first "Data:" after the parameters. */
static void read_header(FILE *file, contents *c) {
  char line[MAX_LINE];
  while (fgets(line, sizeof line, file)) {
    size_t k = c->parameters;
    if (k > 0 && !strncmp(line, "Data:", strlen("Data:"))) return;
    if (sscanf(line, "Number of Observations: %zu", &c->stated_observations) == 1) continue;
    if (k < NIST_MAX_PARAMETERS &&
        sscanf(line, " b%*d = %lf %lf %lf", &c->starts[0][k], &c->starts[1][k], &c->certified[k]) == 3)
      c->parameters++;
  }
}

static void read_observations(FILE *file, bool log_response, contents *c) {
  const int fields = log_response ? 3 : 2;
  char line[MAX_LINE];
  while (c->observations < MAX_OBSERVATIONS && fgets(line, sizeof line, file)) {
    nist_observation *o = &c->data.observations[c->observations];
    if (sscanf(line, "%lf %lf %lf", &o->response, o->predictors, o->predictors + 1) != fields) return;
    if (log_response) o->response = log(o->response);
    c->observations++;
  }
}

static bool read_file(const nist_regression *regression, const char *directory, contents *c) {
  char path[MAX_PATH];
  snprintf(path, sizeof path, "%s/%s.dat", directory, regression->name);
  FILE *file = fopen(path, "r");
  if (!file) return false;
  read_header(file, c);
  read_observations(file, regression->kind == NIST_LOG_RESPONSE, c);
  fclose(file);
  return c->parameters == regression->model->parameters && c->observations > 0 &&
         c->observations == c->stated_observations;
}

fit *fit_open_nist(const char *name, uint64_t start, const char *directory) {
  const nist_regression *regression = nist_find(name);
  contents c = {0};
  if (!regression || start < 1 || start > 2 || !read_file(regression, directory, &c)) return NULL;
  c.data.model = regression->model;

  fit *f = fit_new(c.parameters, c.observations, 1, sizeof c.data);
  *(dataset *)f->data = c.data;
  for (size_t j = 0; j < f->n; j++) {
    f->start[j] = c.starts[start - 1][j];
    f->solution[j] = c.certified[j], f->unit[j] = fabs(c.certified[j]);
  }
  f->block_height = f->m, f->block_width = f->n;
  f->residual = residual, f->jacobian = jacobian, f->jacobian_by_columns = jacobian_by_columns;
  if (regression->kind == NIST_UNORDERED_TERMS) f->is_near = is_near_in_any_order;
  return f;
}
