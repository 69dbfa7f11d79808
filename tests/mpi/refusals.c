/* Bad input, and what cannot be distributed, on one rank or on all: every rank gets an error. */
#include <string.h>

#include "problem.h"

static int32_t never(void) { return failure("no callback runs", "one did"), -1; }

static int32_t no_evaluation(problem *p, callback which, double *output) {
  (void)p, (void)output;
  return which == REDUCTION ? 0 : never();
}

static int32_t residual(size_t n, size_t m, const double *x, double *r, void *data) {
  (void)n, (void)m, (void)x, (void)r, (void)data;
  return never();
}

static int32_t product(size_t n, size_t m, const double *x, const double *v, double *out,
                       void *data) {
  (void)v;
  return residual(n, m, x, out, data);
}

static void least_squares(problem *p) {
  OK(regopt_set_residual(p->solver, 2, residual, product, product, NULL));
}
static void lm(problem *p) { least_squares(p), OK(regopt_set_string(p->solver, "method", "lm")); }
static void lmtr(problem *p) {
  least_squares(p), OK(regopt_set_string(p->solver, "method", "lmtr"));
}

static int32_t value(size_t n, const double *x, double *out, void *data) {
  return residual(n, 1, x, out, data);
}

static const size_t ORIGIN[] = {0};
static const regopt_map MATRIX_MAP = {.m = 2, .value = residual, .jacobian = residual};

static void residual_map(problem *p) { OK(regopt_set_residual_map(p->solver, &MATRIX_MAP)); }
static void constraints_map(problem *p) {
  OK(regopt_set_constraints_map(p->solver, &MATRIX_MAP, NULL, NULL));
  OK(regopt_set_string(p->solver, "method", "al"));
}
static void penalty_map(problem *p) { OK(regopt_set_exact_penalty_map(p->solver, 1, &MATRIX_MAP)); }
static void constant_map(problem *p) {
  const double one = 1;
  const regopt_map map = {.m = 1, .nonzeros = 1, .rows = ORIGIN, .columns = ORIGIN, .matrix = &one};
  OK(regopt_set_residual_map(p->solver, &map));
}
static void by_differences(problem *p) {
  OK(regopt_set_objective_by_differences(p->solver, value, NULL));
}
static void dense_hessian(problem *p) {
  OK(regopt_set_hessian_matrix(p->solver, value, 0, NULL, NULL, NULL));
}
static void sparse_hessian(problem *p) {
  OK(regopt_set_hessian_matrix(p->solver, value, 1, ORIGIN, ORIGIN, NULL));
}
static void cg(problem *p) { OK(regopt_set_string(p->solver, "subsolver", "cg")); }
static void l0_ball(problem *p) { OK(regopt_set_l0_ball(p->solver, 2)); }
static void l2(problem *p) { OK(regopt_set_l2(p->solver, 1)); }
static void total_variation(problem *p) { OK(regopt_set_total_variation(p->solver, 1)); }
static void fused_lasso(problem *p) { OK(regopt_set_fused_lasso(p->solver, 1, 1)); }
static void simplex(problem *p) { OK(regopt_set_simplex(p->solver, 1)); }
static void l1_ball(problem *p) { OK(regopt_set_l1_ball(p->solver, 1)); }
static void l2_ball(problem *p) { OK(regopt_set_l2_ball(p->solver, 1)); }
static void sorted_l1(problem *p) {
  const double weights[SMALL] = {2, 1};
  OK(regopt_set_sorted_l1(p->solver, 1, p->n, weights));
}
static void block(problem *p) {
  regopt_solver *term = NULL;
  OK(regopt_create(1, &term));
  OK(regopt_set_l1(term, 1));
  OK(regopt_clear_regularizer(p->solver));
  OK(regopt_add_block(p->solver, term, 1, ORIGIN));
  regopt_destroy(term);
}
static void composite(problem *p) {
  regopt_solver *term = NULL;
  OK(regopt_create(MATRIX_MAP.m, &term));
  OK(regopt_set_l1(term, 1));
  OK(regopt_add_composite(p->solver, term, &MATRIX_MAP));
  regopt_destroy(term);
}
static void image(problem *p) { OK(regopt_set_total_variation_2d(p->solver, 1, 3, p->n / 3, 1)); }
/* With no method named, the ranks that have the term choose al, and the others do not. */
static void composite_by_default(problem *p) { composite(p), OK(regopt_reset_option(p->solver, "method")); }
static void image_by_default(problem *p) { image(p), OK(regopt_reset_option(p->solver, "method")); }
static void huber(problem *p) { OK(regopt_set_huber(p->solver, 1, 1)); }
static void pinball(problem *p) { OK(regopt_set_pinball(p->solver, 1, 0.5)); }
static void hinge(problem *p) { OK(regopt_set_hinge(p->solver, 1)); }
static void nuclear_norm(problem *p) { OK(regopt_set_nuclear_norm(p->solver, 1, 3, p->n / 3)); }
static void matrix_rank(problem *p) { OK(regopt_set_rank(p->solver, 1, 3, p->n / 3)); }
static void capped_norm(problem *p) {
  OK(regopt_set_capped_nuclear_norm(p->solver, 1, 1, 3, p->n / 3));
}
static void penalty(problem *p) {
  OK(regopt_set_exact_penalty(p->solver, 1, 2, residual, product, product, NULL));
}
static void plain_prox(problem *p) { problem_use_prox(p, REGOPT_PROX_PLAIN); }
static void convex_prox(problem *p) { problem_use_prox(p, REGOPT_PROX_CONVEX); }
static void boxed_prox(problem *p) { problem_use_prox(p, REGOPT_PROX_BOXED); }

static void constraints(problem *p) {
  const double zero = 0;
  OK(regopt_set_constraints(p->solver, 1, residual, product, product, &zero, &zero, NULL));
  OK(regopt_set_string(p->solver, "method", "al"));
}

static void nan_start(problem *p) { p->x[1] = NAN; }
static void bad_weight(problem *p) { regopt_set_l1(p->solver, -1); }
static void no_term(problem *p) { regopt_add_block(p->solver, NULL, 1, ORIGIN); }
static void no_g(problem *p) { regopt_add_composite(p->solver, NULL, &MATRIX_MAP); }
static void stray_multipliers(problem *p) { regopt_set_composite_multipliers(p->solver, 0, NULL); }
static void stray_jacobian(problem *p) { regopt_set_prox_jacobian(p->solver, NULL, NULL); }
static void misspelt_option(problem *p) { regopt_set_real(p->solver, "atoll", 1); }
static void option_out_of_range(problem *p) { regopt_set_int(p->solver, "memory", 0); }
static void no_objective(problem *p) { regopt_set_objective(p->solver, NULL, NULL, NULL); }

static void bad_pattern(problem *p) {
  const size_t beyond[] = {SMALL};
  regopt_set_hessian_matrix(p->solver, value, 1, beyond, ORIGIN, NULL);
}

static void crossed_bounds(problem *p) {
  const double lower[SMALL] = {0, 1}, upper[SMALL] = {0};
  regopt_set_bounds(p->solver, lower, upper);
}

static void other_tolerance(problem *p) { OK(regopt_set_real(p->solver, "atol", 0.125)); }
static void other_memory(problem *p) { OK(regopt_set_int(p->solver, "memory", 3)); }
static void other_method(problem *p) { OK(regopt_set_string(p->solver, "method", "r2")); }
static void other_regularizer(problem *p) { OK(regopt_set_l0(p->solver, 1)); }
static void own_prox(problem *p) { problem_use_prox(p, REGOPT_PROX_SEPARABLE_CONVEX); }

static void one_group(problem *p) {
  const size_t group_of[SMALL] = {0};
  OK(regopt_set_group_l2(p->solver, 1, group_of));
}

typedef struct {
  const char *name;
  void (*make)(problem *);
  regopt_error error;
  const char *message;
} mistake;

/* Ranks from `culprit` up make the mistake. The others are told, unless all see it: `shared`. */
static void refuse(const mistake *wrong, int culprit, int shared) {
  begin_case("%s from rank %d up", wrong->name, culprit);
  problem p;
  problem_open(&p, SMALL, UNEVEN, "tr");
  problem_audit(&p);
  p.interfere = no_evaluation;
  if (rank >= culprit) wrong->make(&p);
  regopt_error error = problem_solve(&p);
  const char *message = regopt_last_error(p.solver);
  if (rank >= culprit || shared)
    EXPECT(error == wrong->error && strstr(message, wrong->message), "%d: %s", error, message);
  else EXPECT(error == REGOPT_ERROR_OTHER_RANK, "%d: %s", error, message);
  problem_close(&p);
}

static void mend_a_setter(void) {
  begin_case("a setter fails, and is called again");
  problem p;
  problem_open(&p, SMALL, UNEVEN, "tr");
  if (rank == 0) bad_weight(&p);
  OK(regopt_set_l1(p.solver, 1));
  problem_minimum(&p);
  problem_close(&p);
}

static void remove_a_block(void) {
  begin_case("a block is refused, and is removed");
  problem p;
  problem_open(&p, SMALL, UNEVEN, "tr");
  if (rank == 0) block(&p);
  EXPECT(problem_solve(&p) != REGOPT_OK, "the block was taken");
  OK(regopt_clear_blocks(p.solver));
  OK(regopt_set_l1(p.solver, 1));
  problem_minimum(&p);
  problem_close(&p);
}

static void remove_a_composite(void) {
  begin_case("a composite term is refused, and is removed");
  problem p;
  problem_open(&p, SMALL, UNEVEN, "tr");
  if (rank == 0) composite(&p);
  EXPECT(problem_solve(&p) != REGOPT_OK, "the term was taken");
  OK(regopt_clear_composites(p.solver));
  problem_minimum(&p);
  problem_close(&p);
}

static void refuse_no_variables(void) {
  begin_case("no rank has a variable");
  problem p;
  problem_open(&p, 0, UNEVEN, "tr");
  EXPECT(problem_solve(&p) == REGOPT_ERROR_INVALID_SIZE, "%s", regopt_last_error(p.solver));
  problem_close(&p);
}

#define MISTAKE(function, error, message) {#function, function, REGOPT_ERROR_##error, message}
#define SERIAL_ONLY(function) MISTAKE(function, UNSUPPORTED, "distributed solve")
#define DIFFERENCE(function) MISTAKE(function, INVALID_ARGUMENT, "ranks differ")

void run_cases(void) {
  static const mistake local[] = {
      SERIAL_ONLY(least_squares),
      SERIAL_ONLY(lm),
      SERIAL_ONLY(lmtr),
      SERIAL_ONLY(constraints),
      SERIAL_ONLY(residual_map),
      SERIAL_ONLY(constraints_map),
      SERIAL_ONLY(penalty_map),
      SERIAL_ONLY(constant_map),
      SERIAL_ONLY(by_differences),
      SERIAL_ONLY(dense_hessian),
      SERIAL_ONLY(sparse_hessian),
      SERIAL_ONLY(cg),
      SERIAL_ONLY(l0_ball),
      SERIAL_ONLY(l2),
      SERIAL_ONLY(total_variation),
      SERIAL_ONLY(fused_lasso),
      SERIAL_ONLY(simplex),
      SERIAL_ONLY(l1_ball),
      SERIAL_ONLY(l2_ball),
      SERIAL_ONLY(sorted_l1),
      SERIAL_ONLY(block),
      SERIAL_ONLY(composite),
      SERIAL_ONLY(composite_by_default),
      SERIAL_ONLY(image),
      SERIAL_ONLY(image_by_default),
      SERIAL_ONLY(huber),
      SERIAL_ONLY(pinball),
      SERIAL_ONLY(hinge),
      SERIAL_ONLY(nuclear_norm),
      SERIAL_ONLY(matrix_rank),
      SERIAL_ONLY(capped_norm),
      SERIAL_ONLY(penalty),
      SERIAL_ONLY(plain_prox),
      SERIAL_ONLY(convex_prox),
      SERIAL_ONLY(boxed_prox),
      MISTAKE(nan_start, INVALID_ARGUMENT, "start"),
      MISTAKE(bad_pattern, INVALID_ARGUMENT, "pattern"),
      MISTAKE(bad_weight, INVALID_ARGUMENT, "lambda"),
      MISTAKE(no_term, NULL_POINTER, "term"),
      MISTAKE(no_g, NULL_POINTER, "term"),
      MISTAKE(stray_multipliers, INVALID_ARGUMENT, "no composite term"),
      MISTAKE(stray_jacobian, MISSING_CALLBACK, "regopt_set_prox"),
      MISTAKE(misspelt_option, UNKNOWN_NAME, "atoll"),
      MISTAKE(option_out_of_range, OUT_OF_RANGE, "memory"),
      MISTAKE(no_objective, MISSING_CALLBACK, "callback"),
      MISTAKE(crossed_bounds, INVALID_BOUNDS, "bound"),
  };
  static const mistake differences[] = {
      DIFFERENCE(other_tolerance),   DIFFERENCE(other_memory),        DIFFERENCE(other_method),
      DIFFERENCE(other_regularizer), DIFFERENCE(problem_use_hessian), DIFFERENCE(one_group),
      DIFFERENCE(own_prox),
  };
  static const mistake spanning = MISTAKE(one_group, UNSUPPORTED, "within one rank");
  for (size_t i = 0; i < sizeof local / sizeof *local; i++) {
    refuse(local + i, 0, 0);
    refuse(local + i, ranks - 1, 0);
  }
  mend_a_setter();
  remove_a_block();
  remove_a_composite();
  refuse_no_variables();
  if (ranks == 1) return;
  refuse(&spanning, 0, 1);
  for (size_t i = 0; i < sizeof differences / sizeof *differences; i++)
    refuse(differences + i, ranks - 1, 1);
}
