/* With x on every rank and the samples split, serial handles take identical iterates. */
#include <string.h>

#include "harness.h"

enum { FEATURES = 40, SAMPLES = 200 };

/* Least squares over all samples, each of which belongs to one rank of the communicator. */
static int32_t loss(size_t n, const double *x, double *value, double *g, void *data) {
  MPI_Comm comm = *(MPI_Comm *)data;
  int me, all;
  MPI_Comm_rank(comm, &me);
  MPI_Comm_size(comm, &all);
  double sums[FEATURES + 1] = {0}, row[FEATURES];
  for (int i = me; i < SAMPLES; i += all) {
    double r = -cos(i);
    for (size_t j = 0; j < n; j++) r += (row[j] = sin((i + 1.0) * (j + 1) * (i + j + 2))) * x[j];
    for (size_t j = 0; j < n; j++) sums[j] += r * row[j];
    sums[n] += r * r / 2;
  }
  if (regopt_mpi_reduce(FEATURES + 1, sums, REGOPT_REDUCE_SUM, regopt_mpi_data(comm))) return -1;
  memcpy(g, sums, n * sizeof *g);
  *value = sums[n];
  return 0;
}

static int32_t compare_iterates(const regopt_solver *solver, size_t n, const double *x,
                                void *data) {
  double first[FEATURES];
  memcpy(first, x, n * sizeof *x);
  MPI_Bcast(first, FEATURES, MPI_DOUBLE, 0, *(MPI_Comm *)data);
  EXPECT(!memcmp(first, x, n * sizeof *x), "iterate %d differs",
         integer_result(solver, "iterations"));
  return 0;
}

static double minimum(const char *method, int is_separable, MPI_Comm comm) {
  /* Each rank has another alignment of x, and another number of threads. */
  double room[FEATURES + 4] = {0}, *x = room + rank % 4;
  regopt_solver *solver;
  regopt_status status;
  OK(regopt_create(FEATURES, &solver));
  OK(regopt_set_objective_combined(solver, loss, &comm));
  OK(regopt_set_iteration_callback(solver, compare_iterates, &comm));
  OK(is_separable ? regopt_set_l1(solver, 4) : regopt_set_total_variation(solver, 2));
  OK(regopt_set_string(solver, "method", method));
  OK(regopt_set_int(solver, "threads", 1 + rank % 2));
  OK(regopt_solve(solver, x, &status));
  EXPECT(status == REGOPT_STATUS_FIRST_ORDER, "%s", regopt_status_name(status));
  EXPECT(integer_result(solver, "iterations") >= 5, "there were too few iterates to compare");
  double objective = real_result(solver, "objective");
  regopt_destroy(solver);
  return objective;
}

void run_cases(void) {
  for (int m = 0; m < METHOD_COUNT; m++)
    for (int is_separable = 0; is_separable < 2; is_separable++) {
      begin_case("%s, %s", METHODS[m], is_separable ? "l1" : "total variation");
      double split = minimum(METHODS[m], is_separable, MPI_COMM_WORLD);
      double whole = minimum(METHODS[m], is_separable, MPI_COMM_SELF);
      EXPECT(fabs(split / whole - 1) <= 1e-8, "%.12g, not %.12g", split, whole);
    }
}
