#include "harness.h"

#include <stdarg.h>
#include <stdio.h>

int rank, ranks;
const char *const METHODS[METHOD_COUNT] = {"tr", "trdh", "r2", "r2dh", "r2n"};

static char current_case[200];
static int cases, failures;

void begin_case(const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(current_case, sizeof current_case, format, arguments);
  va_end(arguments);
  cases++;
}

void failure(const char *condition, const char *format, ...) {
  char detail[500];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(detail, sizeof detail, format, arguments);
  va_end(arguments);
  fprintf(stderr, "FAILED on rank %d of %d: %s: %s: %s\n", rank, ranks, current_case, condition,
          detail);
  failures++;
}

int same_everywhere(double value, MPI_Comm comm) {
  double ends[2] = {value, -value};
  MPI_Allreduce(MPI_IN_PLACE, ends, 2, MPI_DOUBLE, MPI_MAX, comm);
  return ends[0] == -ends[1];
}

double real_result(const regopt_solver *solver, const char *name) {
  double value = NAN;
  OK(regopt_get_real(solver, name, &value));
  return value;
}

int integer_result(const regopt_solver *solver, const char *name) {
  int64_t value = -1;
  OK(regopt_get_int(solver, name, &value));
  return (int)value;
}

int main(int argc, char **argv) {
  /* Some cases set option "threads". */
  int provided;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  run_cases();
  MPI_Allreduce(MPI_IN_PLACE, &failures, 1, MPI_INT, MPI_SUM, MPI_COMM_WORLD);
  if (rank == 0) printf("%s, ranks %d: %d cases, %d failures\n", argv[0], ranks, cases, failures);
  MPI_Finalize();
  return failures > 0;
}
