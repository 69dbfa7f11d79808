/* One rank's callback fails, in each way, and all ranks return together. */
#include <stdio.h>
#include <string.h>

#include "problem.h"

enum { LAST_CALL = 4 };

typedef enum { ABORT, DESTROY, REFUSE, WRITE_NAN } action;

static const char *const CALLBACKS[] = {"value", "gradient",  "combined", "hessian",  "h value",
                                        "prox",  "iteration", "log",      "reduction"};
static const char *const ACTIONS[] = {"aborts", "destroys", "refuses", "writes NaN"};

typedef struct {
  const char *method;
  callback where;
  action what;
  int call, victim;
} fault;

static fault planned;
static int calls;

/* The number of this call. The solver may ask for h twice at one point, and h must then give the
 * same answer, so its calls are numbered by the distinct values. */
static int number_call(const double *output) {
  static double seen[LAST_CALL];
  if (planned.where != H_VALUE) return ++calls;
  for (int i = 0; i < calls && i < LAST_CALL; i++)
    if (seen[i] == *output) return i + 1;
  if (calls < LAST_CALL) seen[calls] = *output;
  return ++calls;
}

static int32_t interfere(problem *p, callback which, double *output) {
  EXPECT(p->solver || which == REDUCTION, "%s ran after regopt_destroy", CALLBACKS[which]);
  if (which != planned.where || number_call(output) != planned.call) return 0;
  if (planned.what == DESTROY) regopt_destroy(p->solver), p->solver = NULL;
  if (planned.what == WRITE_NAN) *output = NAN;
  return planned.what == ABORT ? 7 : planned.what == REFUSE ? REGOPT_REJECT : 0;
}

static regopt_error solve_with_fault(problem *p, slicing slices) {
  problem_open(p, SMALL, slices, planned.method);
  problem_use_monitors(p);
  if (planned.where == COMBINED) problem_use_combined(p);
  if (planned.where == HESSIAN) problem_use_hessian(p);
  if (planned.where == H_VALUE || planned.where == PROX)
    problem_use_prox(p, REGOPT_PROX_SEPARABLE_CONVEX);
  if (planned.where == LOG) OK(regopt_set_int(p->solver, "verbose", 1));
  if (slices != SERIAL) problem_audit(p);
  if (slices == SERIAL || rank == planned.victim) p->interfere = interfere;
  calls = 0;
  regopt_error error = problem_solve(p);
  if (p->interfere) EXPECT(calls >= planned.call, "the fault was not reached");
  p->interfere = NULL;
  return error;
}

static void expect_abort(const problem *p, regopt_error error) {
  if (planned.where == ITERATION && planned.what == ABORT) {
    EXPECT(p->status == REGOPT_STATUS_USER, "%s", regopt_status_name(p->status));
    EXPECT(integer_result(p->solver, "iterations") == planned.call - 1, "it stopped elsewhere");
  } else if (rank == planned.victim) {
    EXPECT(error == REGOPT_ERROR_ABORTED, "%s", regopt_error_name(error));
  } else {
    const char *message = regopt_last_error(p->solver);
    char name[20];
    snprintf(name, sizeof name, "rank %d", planned.victim);
    EXPECT(error == REGOPT_ERROR_OTHER_RANK && strstr(message, name), "%s", message);
  }
}

/* A refusal or a NaN on one rank ends as it does in a serial solve. */
static void expect_serial_outcome(const problem *p, regopt_error error) {
  problem whole;
  regopt_error expected = solve_with_fault(&whole, SERIAL);
  if (planned.where == VALUE || planned.where == COMBINED)
    EXPECT(expected == (planned.call == 1 ? REGOPT_ERROR_NOT_FINITE : REGOPT_OK), "%d", expected);
  EXPECT(
      error == expected || (expected && rank != planned.victim && error == REGOPT_ERROR_OTHER_RANK),
      "%s, not %s: %s", regopt_error_name(error), regopt_error_name(expected),
      regopt_last_error(p->solver));
  if (!expected) {
    double ratio = real_result(p->solver, "objective") / real_result(whole.solver, "objective");
    EXPECT(p->status == REGOPT_STATUS_FIRST_ORDER && fabs(ratio - 1) <= 1e-8, "%s, ratio %.12g",
           regopt_status_name(p->status), ratio);
  }
  problem_close(&whole);
}

static void try_fault(fault plan) {
  planned = plan;
  begin_case("%s, rank %d %s in call %d of %s", plan.method, plan.victim, ACTIONS[plan.what],
             plan.call, CALLBACKS[plan.where]);
  problem p;
  regopt_error error =
      solve_with_fault(&p, plan.victim > 0 && plan.call % 2 ? FIRST_EMPTY : UNEVEN);
  if (plan.what <= DESTROY) expect_abort(&p, error);
  else expect_serial_outcome(&p, error);
  /* The handles stay usable. */
  if (error && plan.what != DESTROY && plan.call == 2) {
    OK(regopt_set_int(p.solver, "warm_start", 1));
    problem_minimum(&p);
  }
  problem_close(&p);
}

void run_cases(void) {
  for (int m = 0; m < METHOD_COUNT; m++)
    /* A reduction that fails cannot tell the other ranks. */
    for (callback where = VALUE; where < REDUCTION; where++)
      for (action what = ABORT; what <= (where < ITERATION ? WRITE_NAN : DESTROY); what++) {
        if (where == HESSIAN && !strcmp(METHODS[m], "r2")) continue;
        for (int call = 1; call <= LAST_CALL; call++)
          try_fault((fault){METHODS[m], where, what, call,
                            where == LOG || call == LAST_CALL ? 0 : ranks - 1});
      }
}
