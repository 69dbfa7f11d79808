/* The functions of regopt_mpi.h. This is compiled as C and as C++. */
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

static void maxima_have_the_same_bits(void) {
  for (int odd_one = 0; odd_one < ranks; odd_one++) {
    begin_case("NaN and -0 on rank %d", odd_one);
    double values[2] = {rank == odd_one ? NAN : 1.0, rank == odd_one ? -0.0 : 0.0};
    OK(regopt_mpi_reduce(2, values, REGOPT_REDUCE_MAX, regopt_mpi_data(MPI_COMM_WORLD)));
    EXPECT(values[0] == HUGE_VAL && 1 / values[1] > 0, "%g and %g", values[0], values[1]);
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
  separate_communicators();
}
