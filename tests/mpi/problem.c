#include "problem.h"

#include <stdlib.h>

static double curvature(const problem *p, size_t i) {
  return 1 + p->spread * pow(sin(0.7 * (p->first + i)), 2);
}
static double center(const problem *p, size_t i) { return 3 * sin(1.3 * (p->first + i) + 0.4); }
static double coupling(const problem *p, size_t i) {
  return cos(0.9 * (p->first + i)) / sqrt(p->total);
}

static void meet(const problem *p, int place) {
  if (!p->audited || same_everywhere(place, p->comm)) return;
  failure("the ranks are in step", "this one is at %d", place);
  MPI_Abort(MPI_COMM_WORLD, 1);
}

static int32_t finish(problem *p, callback which, double *output) {
  return p->interfere ? p->interfere(p, which, output) : 0;
}

static double coupled(const problem *p, const double *v) {
  double sum = 0;
  for (size_t i = 0; i < p->n; i++) sum += coupling(p, i) * v[i];
  return sum;
}

static int32_t evaluate(problem *p, callback which, const double *x, double *value, double *g) {
  meet(p, which);
  double sums[2] = {0, coupled(p, x)};
  for (size_t i = 0; i < p->n; i++)
    sums[0] += curvature(p, i) * pow(x[i] - center(p, i), 2) / 2 + hypot(1, x[i]) / 4;
  MPI_Allreduce(MPI_IN_PLACE, sums, 2, MPI_DOUBLE, MPI_SUM, p->comm);
  double excess = sums[1] - 1;
  for (size_t i = 0; g && i < p->n; i++)
    g[i] = curvature(p, i) * (x[i] - center(p, i)) + x[i] / hypot(1, x[i]) / 4 +
           excess * coupling(p, i);
  if (value) *value = sums[0] + excess * excess / 2;
  return finish(p, which, value ? value : g);
}

static int32_t value_only(size_t n, const double *x, double *value, void *p) {
  EXPECT(n == ((problem *)p)->n, "n is %zu", n);
  return evaluate(p, VALUE, x, value, NULL);
}

static int32_t gradient_only(size_t n, const double *x, double *g, void *p) {
  (void)n;
  return evaluate(p, GRADIENT, x, NULL, g);
}

static int32_t combined(size_t n, const double *x, double *value, double *g, void *p) {
  (void)n;
  return evaluate(p, COMBINED, x, value, g);
}

static int32_t hessian(size_t n, const double *x, const double *v, double *out, void *data) {
  problem *p = data;
  meet(p, HESSIAN);
  double sum = coupled(p, v);
  MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_DOUBLE, MPI_SUM, p->comm);
  for (size_t i = 0; i < n; i++)
    out[i] = (curvature(p, i) + pow(hypot(1, x[i]), -3) / 4) * v[i] + sum * coupling(p, i);
  return finish(p, HESSIAN, out);
}

static int32_t h_value(size_t n, const double *x, double *value, void *p) {
  *value = 0;
  for (size_t i = 0; i < n; i++) *value += fmax(0.8 * x[i], -0.3 * x[i]);
  return finish(p, H_VALUE, value);
}

static int32_t h_prox(size_t n, const double *q, double nu, const double *lower,
                      const double *upper, double *z, void *p) {
  (void)lower, (void)upper;
  for (size_t i = 0; i < n; i++) z[i] = q[i] - fmax(-0.3 * nu, fmin(q[i], 0.8 * nu));
  return finish(p, PROX, z);
}

static int32_t h_jacobian(size_t n, const double *q, double nu, const double *lower,
                          const double *upper, const double *z, const double *v, double *out,
                          void *p) {
  (void)lower, (void)upper, (void)z;
  for (size_t i = 0; i < n; i++) out[i] = q[i] < -0.3 * nu || q[i] > 0.8 * nu ? v[i] : 0;
  return finish(p, PROX, out);
}

static int32_t iteration(const regopt_solver *solver, size_t n, const double *x, void *p) {
  (void)solver, (void)n, (void)x;
  meet(p, ITERATION);
  return finish(p, ITERATION, NULL);
}

static int32_t log_line(const char *line, void *p) {
  (void)line;
  return finish(p, LOG, NULL);
}

static int32_t audited_reduce(size_t count, double *values, int32_t operation, void *data) {
  problem *p = data;
  meet(p, 100 * (int)count + 10 * operation + REDUCTION);
  if (regopt_mpi_reduce(count, values, operation, regopt_mpi_data(p->comm))) return -1;
  return finish(p, REDUCTION, NULL);
}

/* Where rank r's slice starts. Slices grow with the rank. */
static size_t slice_start(size_t total, slicing slices, int r) {
  int owners = ranks - (slices != UNEVEN), before = r - (slices == FIRST_EMPTY);
  if (before <= 0) return 0;
  if (before >= owners) return total;
  return total * before * before / (owners * owners + 1) / GROUP_SIZE * GROUP_SIZE;
}

void problem_open(problem *p, size_t total, slicing slices, const char *method) {
  *p = (problem){.comm = MPI_COMM_SELF, .total = total, .n = total, .spread = 2};
  if (slices == SERIAL) {
    OK(regopt_create(total, &p->solver));
  } else {
    p->comm = MPI_COMM_WORLD;
    p->first = slice_start(total, slices, rank);
    p->n = slice_start(total, slices, rank + 1) - p->first;
    OK(regopt_mpi_create(p->n, p->comm, &p->solver));
  }
  p->x = p->n ? calloc(p->n, sizeof *p->x) : NULL;
  OK(regopt_set_objective(p->solver, value_only, gradient_only, p));
  OK(regopt_set_l1(p->solver, 0.5));
  OK(regopt_set_string(p->solver, "method", method));
}

void problem_close(problem *p) {
  regopt_destroy(p->solver);
  free(p->x);
}

void problem_use_combined(problem *p) { OK(regopt_set_objective_combined(p->solver, combined, p)); }
void problem_use_hessian(problem *p) { OK(regopt_set_hessian_product(p->solver, hessian, p)); }
void problem_use_prox(problem *p, int32_t kind) {
  OK(regopt_set_prox(p->solver, h_value, h_prox, kind, p));
}

void problem_use_prox_jacobian(problem *p) {
  problem_use_prox(p, REGOPT_PROX_SEPARABLE_CONVEX);
  OK(regopt_set_prox_jacobian(p->solver, h_jacobian, p));
}

void problem_use_monitors(problem *p) {
  OK(regopt_set_iteration_callback(p->solver, iteration, p));
  OK(regopt_set_log_callback(p->solver, log_line, p));
}

const size_t *problem_labels(const problem *p) {
  static size_t group_of[SMALL];
  for (size_t i = 0; i < p->n; i++) {
    size_t group = (p->first + i) / GROUP_SIZE;
    group_of[i] = group % 7 == 3 ? SIZE_MAX : group;
  }
  return group_of;
}

void problem_audit(problem *p) {
  p->audited = 1;
  OK(regopt_set_reduction(p->solver, audited_reduce, rank, p));
}

regopt_error problem_solve(problem *p) {
  regopt_error error = regopt_solve(p->solver, p->x, &p->status);
  meet(p, -1);
  EXPECT(same_everywhere(2 * p->status + !error, p->comm), "%s, %s", regopt_error_name(error),
         regopt_status_name(p->status));
  if (same_everywhere(!error, p->comm) && !error) {
    double objective = real_result(p->solver, "objective");
    EXPECT(same_everywhere(objective, p->comm), "%.17g", objective);
    EXPECT(same_everywhere(integer_result(p->solver, "iterations"), p->comm), "iterations differ");
  }
  return error;
}

double problem_minimum(problem *p) {
  problem_solve(p);
  EXPECT(p->status == REGOPT_STATUS_FIRST_ORDER, "%s: %s", regopt_status_name(p->status),
         regopt_last_error(p->solver));
  return real_result(p->solver, "objective");
}
