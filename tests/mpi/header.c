/* The functions of regopt_mpi.h. This is compiled as C, as C with -Ofast, and as C++. */
#include <stdlib.h>
#include <string.h>

#include "harness.h"

static void create_fails_together(void) {
  begin_case("creation fails on the last rank");
  regopt_solver *solver;
  int is_last = rank == ranks - 1;
  regopt_error error = regopt_mpi_create(is_last ? SIZE_MAX : 1, MPI_COMM_WORLD, &solver);
  EXPECT(!solver && error == (is_last ? REGOPT_ERROR_INVALID_SIZE : REGOPT_ERROR_OTHER_RANK), "%d",
         error);
  error = regopt_mpi_create(1, MPI_COMM_WORLD, is_last ? NULL : &solver);
  EXPECT(!solver && error == (is_last ? REGOPT_ERROR_NULL_POINTER : REGOPT_ERROR_OTHER_RANK), "%d",
         error);
}

static void null_communicator(void) {
  begin_case("a null communicator");
  regopt_solver *solver;
  EXPECT(regopt_mpi_create(1, MPI_COMM_NULL, &solver) == REGOPT_ERROR_INVALID_ARGUMENT && !solver,
         "create");
  OK(regopt_create(1, &solver));
  EXPECT(regopt_mpi_attach(solver, MPI_COMM_NULL) == REGOPT_ERROR_INVALID_ARGUMENT, "attach");
  regopt_destroy(solver);
}

/* The numbers are given by their bits, which -Ofast cannot take for others. */
static void maxima_have_the_same_bits(void) {
  const uint64_t sign = UINT64_C(1) << 63, infinity = UINT64_C(0x7FF) << 52, nan = infinity | 1;
  const uint64_t odd[] = {nan, sign | nan, sign}, usual[] = {0, 0, sign | infinity};
  const uint64_t expected[] = {infinity, infinity, 0};
  for (int odd_one = 0; odd_one < ranks; odd_one++) {
    begin_case("NaN and -0 on rank %d", odd_one);
    double values[3];
    memcpy(values, rank == odd_one ? odd : usual, sizeof values);
    OK(regopt_mpi_reduce(3, values, REGOPT_REDUCE_MAX, regopt_mpi_data(MPI_COMM_WORLD)));
    EXPECT(!memcmp(values, expected, sizeof values), "%g, %g, %g", values[0], values[1], values[2]);
  }
}

static void sums_have_the_same_bits(void) {
  enum { COUNT = 16 };
  begin_case("sums that depend on the order");
  double sums[COUNT];
  for (int i = 0; i < COUNT; i++) sums[i] = 1.0 / (3 + i + 7 * rank);
  if (getenv("REGOPT_UNEQUAL_SUMS")) {
    double plain[COUNT];
    int differing = 0;
    MPI_Allreduce(sums, plain, COUNT, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    for (int i = 0; i < COUNT; i++) differing += !same_everywhere(plain[i], MPI_COMM_WORLD);
    EXPECT(differing > 0, "MPI_Allreduce was meant to give the ranks different sums");
  }
  OK(regopt_mpi_reduce(COUNT, sums, REGOPT_REDUCE_SUM, regopt_mpi_data(MPI_COMM_WORLD)));
  for (int i = 0; i < COUNT; i++) {
    double expected = 0;
    for (int r = 0; r < ranks; r++) expected += 1.0 / (3 + i + 7 * r);
    EXPECT(same_everywhere(sums[i], MPI_COMM_WORLD) && fabs(sums[i] - expected) < 1e-14, "%a",
           sums[i]);
  }
}

static int32_t distance(size_t n, const double *x, double *value, double *g, void *comm) {
  (void)n;
  *g = *x - (rank + 2);
  *value = *g * *g / 2;
  return MPI_Allreduce(MPI_IN_PLACE, value, 1, MPI_DOUBLE, MPI_SUM, *(MPI_Comm *)comm);
}

/* Rank r has x = r + 1 at the solution, and adds r + 3/2 to the objective. */
static void separate_communicators(void) {
  begin_case("even and odd ranks solve apart");
  MPI_Comm half;
  MPI_Comm_split(MPI_COMM_WORLD, rank % 2, -rank, &half);
  regopt_solver *solver;
  regopt_status status;
  double x = 0, expected = 0;
  for (int r = rank % 2; r < ranks; r += 2) expected += r + 1.5;
  OK(regopt_create_for_rank(1, &solver));
  OK(regopt_mpi_attach(solver, half));
  OK(regopt_set_objective_combined(solver, distance, &half));
  OK(regopt_set_l1(solver, 1));
  OK(regopt_solve(solver, &x, &status));
  double objective = real_result(solver, "objective");
  EXPECT(fabs(x - (rank + 1)) < 1e-5 && fabs(objective - expected) < 1e-9, "%g at %g", objective,
         x);
  MPI_Comm_free(&half);
  regopt_destroy(solver);
}

void run_cases(void) {
  create_fails_together();
  null_communicator();
  maxima_have_the_same_bits();
  sums_have_the_same_bits();
  separate_communicators();
}
