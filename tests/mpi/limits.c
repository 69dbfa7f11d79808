/* What may differ between ranks: one rank's limit stops all, and only rank 0 logs. */
#include "problem.h"

static int lines;

static int32_t count_lines(problem *p, callback which, double *output) {
  (void)p, (void)output;
  lines += which == LOG;
  return 0;
}

/* Lets this rank's clock pass its limit during an iteration. */
static int32_t dawdle(problem *p, callback which, double *output) {
  (void)output;
  if (which != VALUE || integer_result(p->solver, "iterations") != 1) return 0;
  for (double end = MPI_Wtime() + real_result(p->solver, "max_time"); MPI_Wtime() <= end;) continue;
  return 0;
}

static void stop(const char *method, regopt_status limit, double value, slicing slices) {
  const char *option = regopt_status_name(limit);
  begin_case("%s, %s = %g on the last rank, slicing %d", method, option, value, slices);
  problem p;
  problem_open(&p, SMALL, slices, method);
  problem_audit(&p);
  if (rank == ranks - 1 && limit == REGOPT_STATUS_MAX_TIME) {
    OK(regopt_set_real(p.solver, option, value));
    p.interfere = dawdle;
  } else if (rank == ranks - 1) {
    OK(regopt_set_int(p.solver, option, (int64_t)value));
  }
  OK(problem_solve(&p));
  EXPECT(p.status == limit, "%s", regopt_status_name(p.status));
  int count =
      integer_result(p.solver, limit == REGOPT_STATUS_MAX_EVAL ? "objective_evals" : "iterations");
  EXPECT(limit == REGOPT_STATUS_MAX_TIME ? count <= 2 : count == value, "it stopped at %d", count);
  problem_close(&p);
}

static void log_once(const char *method, int all_ask) {
  begin_case("%s, verbose on %s, threads on the last", method, all_ask ? "all ranks" : "the last");
  problem p;
  problem_open(&p, SMALL, UNEVEN, method);
  problem_audit(&p);
  problem_use_monitors(&p);
  p.interfere = count_lines;
  lines = 0;
  OK(regopt_set_int(p.solver, "verbose", all_ask || rank == ranks - 1));
  OK(regopt_set_int(p.solver, "threads", rank == ranks - 1 ? 2 : 1));
  problem_minimum(&p);
  EXPECT(rank == 0 ? lines > integer_result(p.solver, "iterations") : lines == 0, "%d lines",
         lines);
  problem_close(&p);
}

void run_cases(void) {
  for (int m = 0; m < METHOD_COUNT; m++) {
    for (slicing slices = UNEVEN; slices <= (ranks > 1 ? LAST_EMPTY : UNEVEN); slices++) {
      stop(METHODS[m], REGOPT_STATUS_MAX_TIME, 0, slices);
      stop(METHODS[m], REGOPT_STATUS_MAX_TIME, 0.02, slices);
      stop(METHODS[m], REGOPT_STATUS_MAX_ITER, 3, slices);
      stop(METHODS[m], REGOPT_STATUS_MAX_EVAL, 3, slices);
    }
    log_once(METHODS[m], 0);
    log_once(METHODS[m], 1);
  }
}
