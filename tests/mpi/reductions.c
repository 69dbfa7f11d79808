/* Reductions are few, and their sizes do not depend on n. */
#include <stdio.h>

#include "problem.h"

typedef struct {
  int calls, iterations;
  size_t longest;
} tally;

static int32_t counting_reduce(size_t count, double *values, int32_t operation, void *data) {
  tally *seen = data;
  seen->calls++;
  if (count > seen->longest) seen->longest = count;
  return regopt_mpi_reduce(count, values, operation, regopt_mpi_data(MPI_COMM_WORLD));
}

/* A memory of 0 leaves all options as they are. */
static tally count(const char *method, size_t total, double spread, int memory) {
  begin_case("%s, n = %zu, spread %g, memory %d", method, total, spread, memory);
  tally seen = {0, 0, 0};
  problem p;
  problem_open(&p, total, UNEVEN, method);
  p.spread = spread;
  OK(regopt_set_reduction(p.solver, counting_reduce, rank, &seen));
  if (memory) OK(regopt_set_int(p.solver, "memory", memory));
  problem_minimum(&p);
  seen.iterations = integer_result(p.solver, "iterations");
  int uncounted = seen.calls - integer_result(p.solver, "reductions");
  EXPECT(uncounted >= 0 && uncounted <= 8, "result \"reductions\" leaves out %d", uncounted);
  problem_close(&p);
  return seen;
}

void run_cases(void) {
  for (int m = 0; m < METHOD_COUNT; m++) {
    tally seen = count(METHODS[m], 3000, 100, 0);
    double average = (double)seen.calls / seen.iterations;
    EXPECT(average <= 12, "%d reductions in %d iterations", seen.calls, seen.iterations);
    if (rank == 0 && ranks == 2)
      printf("%s: %.1f reductions per iteration, of at most %zu numbers\n", METHODS[m], average,
             seen.longest);

    /* The default memory depends on n, so it is fixed here. */
    size_t small = count(METHODS[m], 300, 2, 3).longest,
           large = count(METHODS[m], 30000, 2, 3).longest;
    EXPECT(large <= small && small < 100, "%zu numbers for a small n, and %zu for a large one",
           small, large);
  }
}
