/* Ranks stay in step, bit for bit, although they round differently and MPI_Allreduce gives them
 * different sums. `make test-mpi-mixed` also gives them different instruction sets. */
#include <fenv.h>
#include <stdlib.h>
#include <string.h>

#include "dataset.h"
#include "problem.h"

/* Ranks that differ in one of these will soon take different branches. */
static int32_t compare_results(const regopt_solver *solver, size_t n, const double *x, void *data) {
  static const char *const names[] = {"objective",      "stationarity",  "ratio",
                                      "model_decrease", "hessian_norm",  "step_length",
                                      "current_radius", "current_sigma", "growth_exponent"};
  enum { COUNT = sizeof names / sizeof *names };
  double own[COUNT], first[COUNT];
  (void)n, (void)x, (void)data;
  for (int k = 0; k < COUNT; k++) own[k] = first[k] = real_result(solver, names[k]);
  MPI_Bcast(first, COUNT, MPI_DOUBLE, 0, MPI_COMM_WORLD);
  for (int k = 0; k < COUNT; k++) {
    if (!memcmp(own + k, first + k, sizeof *own)) continue;
    failure("the ranks are in step", "at iteration %d, %s is %a and not %a",
            integer_result(solver, "iterations"), names[k], own[k], first[k]);
    MPI_Abort(MPI_COMM_WORLD, 1);
  }
  return 0;
}

static void watch(problem *p) {
  problem_audit(p);
  OK(regopt_set_iteration_callback(p->solver, compare_results, NULL));
}

typedef struct {
  const problem *slice;
  dataset data;
  double *margins;
} regression;

/* The mean logistic loss. Each rank has some of the features of every sample. */
static int32_t loss(size_t n, const double *x, double *value, double *g, void *pointer) {
  const regression *r = pointer;
  const size_t rows = r->data.rows, columns = r->data.columns;
  const double *features = r->data.features + r->slice->first;
  for (size_t i = 0; i < rows; i++) {
    r->margins[i] = 0;
    for (size_t j = 0; j < n; j++) r->margins[i] += features[i * columns + j] * x[j];
  }
  MPI_Allreduce(MPI_IN_PLACE, r->margins, (int)rows, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
  *value = 0;
  for (size_t j = 0; j < n; j++) g[j] = 0;
  for (size_t i = 0; i < rows; i++) {
    const double t = r->data.labels[i] * r->margins[i];
    const double slope = -r->data.labels[i] / (1 + exp(t)) / rows;
    *value += (fmax(-t, 0) + log1p(exp(-fabs(t)))) / rows;
    for (size_t j = 0; j < n; j++) g[j] += slope * features[i * columns + j];
  }
  return 0;
}

/* With so little weight the problem is ill conditioned, and last bits decide many branches. */
static void fit_breast_cancer(double lambda) {
  enum { MOST_ITERATIONS = 400, FEWEST_ITERATIONS = 100 };
  begin_case("wdbc, lambda = %g", lambda);
  problem p;
  regression r = {.slice = &p};
  if (dataset_read("data/wdbc.csv", &r.data)) MPI_Abort(MPI_COMM_WORLD, 1);
  r.margins = calloc(r.data.rows, sizeof *r.margins);
  problem_open(&p, r.data.columns, UNEVEN, "tr");
  OK(regopt_set_objective_combined(p.solver, loss, &r));
  OK(regopt_set_l1(p.solver, lambda));
  OK(regopt_set_int(p.solver, "max_iter", MOST_ITERATIONS));
  watch(&p);
  OK(problem_solve(&p));
  EXPECT(integer_result(p.solver, "iterations") >= FEWEST_ITERATIONS, "too few to compare");
  problem_close(&p);
  dataset_free(&r.data);
  free(r.margins);
}

static void solve_with(const char *method, const char *option, const char *value) {
  enum { MOST_ITERATIONS = 15, FEWEST_ITERATIONS = 4 };
  begin_case("%s, %s %s", method, option, value);
  problem p;
  problem_open(&p, SMALL, UNEVEN, method);
  p.spread = 20;
  if (!strcmp(value, "exact")) problem_use_hessian(&p);
  if (!strcmp(value, "paper")) {
    OK(regopt_set_real(p.solver, "growth_mu", 3));
    OK(regopt_set_real(p.solver, "growth_p", 0.3));
  }
  OK(regopt_set_string(p.solver, option, value));
  OK(regopt_set_int(p.solver, "max_iter", MOST_ITERATIONS));
  watch(&p);
  OK(problem_solve(&p));
  EXPECT(integer_result(p.solver, "iterations") >= FEWEST_ITERATIONS, "too few to compare");
  problem_close(&p);
}

static void groups(problem *p) { OK(regopt_set_group_l2(p->solver, 4, problem_labels(p))); }
static void sparse_groups(problem *p) {
  OK(regopt_set_sparse_group_l2(p->solver, 0.4, 1.5, problem_labels(p), 0, NULL));
}
static void user_prox(problem *p) { problem_use_prox(p, REGOPT_PROX_SEPARABLE_CONVEX); }

/* The default subsolver is Newton's, so naming that changes no bit. */
static void solve_by_newton(const char *name, void (*set)(problem *), slicing slices) {
  enum { FEWEST_ITERATIONS = 4 };
  const char *const subsolvers[] = {"auto", "newton"};
  double objectives[2];
  int proxes[2];
  begin_case("%s, slicing %d", name, slices);
  for (int k = 0; k < 2; k++) {
    problem p;
    problem_open(&p, SMALL, slices, "tr");
    p.spread = 20;
    set(&p);
    OK(regopt_set_string(p.solver, "subsolver", subsolvers[k]));
    watch(&p);
    objectives[k] = problem_minimum(&p);
    proxes[k] = integer_result(p.solver, "prox_evals");
    EXPECT(integer_result(p.solver, "iterations") >= FEWEST_ITERATIONS, "too few to compare");
    problem_close(&p);
  }
  EXPECT(objectives[0] == objectives[1] && proxes[0] == proxes[1], "%a after %d, and %a after %d",
         objectives[0], proxes[0], objectives[1], proxes[1]);
}

void run_cases(void) {
#ifdef __x86_64__
  if (getenv("REGOPT_MIXED_RANKS")) {
    begin_case("the instruction sets");
    EXPECT(!same_everywhere(!__builtin_cpu_supports("fma"), MPI_COMM_WORLD), "they are the same");
  }
#endif
  /* Not the emulated rank, which that would slow down. */
  if (rank == 0) fesetround(FE_UPWARD);
  fit_breast_cancer(0);
  fit_breast_cancer(3e-5);
  for (int m = 0; m < METHOD_COUNT; m++) {
    solve_with(METHODS[m], "preset", "default");
    solve_with(METHODS[m], "preset", "paper");
    solve_with(METHODS[m], "preset", "reference");
  }
  solve_with("tr", "norm_method", "lanczos");
  solve_with("tr", "hessian", "exact");
  solve_with("tr", "hessian", "lsr1");
  solve_with("tr", "region", "l2");
  for (slicing slices = UNEVEN; slices <= (ranks > 1 ? FIRST_EMPTY : UNEVEN); slices++) {
    solve_by_newton("groups", groups, slices);
    solve_by_newton("sparse groups", sparse_groups, slices);
    solve_by_newton("a user's prox", user_prox, slices);
    solve_by_newton("a user's prox and Jacobian", problem_use_prox_jacobian, slices);
  }
}
