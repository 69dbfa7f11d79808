#include "scenarios.h"
#include "matrices.h"

const scenario SCENARIOS[SCENARIO_COUNT] = {
    {N, L1, "tr", "hessian", "lbfgs", 1, BY_PRODUCTS},
    {N, L1, "tr", "hessian", "lbfgs", 3, BY_PRODUCTS},
    {N, L1, "tr", "hessian", "exact", 1, BY_PRODUCTS},
    {N, L1, "r2n", "hessian", "lsr1", 1, BY_PRODUCTS},
    {N, L1, "lmtr", "region", "l2", 1, BY_PRODUCTS},
    {N, USER, "lm", "subsolver", "r2dh", 1, BY_PRODUCTS},
    {N, L0_BALL, "trdh", "hessian", "psb", 1, BY_PRODUCTS},
    {N, GROUPS, "tr", "preset", "paper", 1, BY_PRODUCTS},
    {N, VARIATION, "r2", "preset", "default", 1, BY_PRODUCTS},
    {N, NUCLEAR, "r2", "preset", "default", 1, BY_PRODUCTS},
    {N, RANK, "r2", "preset", "reference", 1, BY_PRODUCTS},
    {N, CAPPED, "r2dh", "hessian", "spectral", 1, BY_PRODUCTS},
    {N, CONSTRAINED, "al", "hessian", "lbfgs", 1, BY_PRODUCTS},
    {DENSE_N, L1, "tr", "hessian", "bfgs", 1, BY_PRODUCTS},
    {DENSE_N, L1, "tr", "hessian", "exact", 1, BY_PRODUCTS},
    {DENSE_N, L1, "r2n", "hessian", "lsr1", 1, BY_PRODUCTS},
    {DENSE_N, L1, "lmtr", "hessian", "auto", 1, BY_PRODUCTS},
    {DENSE_N, USER_SEPARABLE, "tr", "hessian", "bfgs", 1, BY_PRODUCTS},
    {DENSE_N, CONSTRAINED, "al", "hessian", "bfgs", 1, BY_PRODUCTS},
    {N, L1, "lmtr", "subsolver", "cg", 1, BY_PRODUCTS},
    {DENSE_N, L1, "lmtr", "subsolver", "auto", 1, DENSE_JACOBIAN},
    {DENSE_N, NO_H, "lmtr", "subsolver", "auto", 1, ILL_CONDITIONED_JACOBIAN},
    {SCREENED_N, NO_H, "lm", "subsolver", "auto", 1, ILL_CONDITIONED_JACOBIAN},
    {SCREENED_N, L1, "lmtr", "subsolver", "auto", 1, CONSTANT_JACOBIAN},
    {GRID_N, L1, "lmtr", "subsolver", "auto", 1, SPARSE_JACOBIAN},
    {GRID_N, NO_H, "lmtr", "subsolver", "auto", 1, SPARSE_DIFFERENCES},
    {DENSE_N, L1, "tr", "hessian", "bfgs", 1, GRADIENT_DIFFERENCES},
    {DENSE_N, L1, "tr", "hessian", "exact", 1, DENSE_HESSIAN},
    {SCREENED_N, NO_H, "r2n", "hessian", "exact", 1, DENSE_HESSIAN},
    {GRID_N, L1, "tr", "hessian", "exact", 1, SPARSE_HESSIAN},
    {N, GROUPS, "tr", "hessian", "lbfgs", 1, BY_PRODUCTS},
    {N, USER, "tr", "hessian", "lbfgs", 1, BY_PRODUCTS},
    {N, USER_JACOBIAN, "tr", "hessian", "lbfgs", 1, BY_PRODUCTS},
    {N, SIMPLEX, "tr", "hessian", "lbfgs", 1, BY_PRODUCTS},
    {N, L2_BALL, "tr", "hessian", "lbfgs", 1, BY_PRODUCTS},
    {N, FUSED, "tr", "hessian", "lbfgs", 1, BY_PRODUCTS},
    {N, SORTED, "tr", "hessian", "lbfgs", 1, BY_PRODUCTS},
    {N, BLOCKS, "tr", "hessian", "lbfgs", 1, BY_PRODUCTS},
    {GRID_N, CONSTRAINED, "al", "hessian", "auto", 1, SPARSE_JACOBIAN},
    {SCREENED_N, CONSTRAINED, "al", "hessian", "auto", 1, DENSE_JACOBIAN},
};

static double center[N], x[N], ones[N];
static size_t labels[N], indices[N];

__attribute__((constructor)) static void fill_arrays(void) {
  for (size_t i = 0; i < N; i++) {
    center[i] = sin((double)(i * i));
    ones[i] = 1;
    labels[i] = i / 3;
    indices[i] = N - 1 - i;
  }
}

#define TRY(call)                   \
  do {                              \
    const regopt_error code = call; \
    if (code) return code;          \
  } while (0)

static regopt_error set_prox_with_jacobian(regopt_solver *s) {
  TRY(regopt_set_prox(s, l1_value, l1_prox, REGOPT_PROX_BOXED, NULL));
  return regopt_set_prox_jacobian(s, l1_jacobian, NULL);
}

enum { BLOCK = N / 3 };

/* The term is made before any cap, so that each failure has its message on the solver. */
static regopt_solver *term;

__attribute__((constructor)) static void create_term(void) {
  if (regopt_create(BLOCK, &term)) abort();
}

static regopt_error set_blocks(regopt_solver *s) {
  TRY(regopt_clear_regularizer(s));
  TRY(regopt_clear_blocks(s));
  TRY(regopt_set_l1_ball(term, 10));
  TRY(regopt_add_block(s, term, BLOCK, indices));
  TRY(regopt_set_total_variation(term, 0.1));
  TRY(regopt_add_block(s, term, BLOCK, indices + BLOCK));
  TRY(set_prox_with_jacobian(term));
  return regopt_add_block(s, term, BLOCK, indices + 2 * BLOCK);
}

static regopt_error set_h(regopt_solver *s, const scenario *c) {
  switch (c->h) {
  case NO_H: return regopt_clear_regularizer(s);
  case L1: return regopt_set_weights(s, ones);
  case USER: return regopt_set_prox(s, l1_value, l1_prox, REGOPT_PROX_BOXED, NULL);
  case USER_SEPARABLE:
    return regopt_set_prox(s, l1_value, l1_prox, REGOPT_PROX_SEPARABLE_CONVEX, NULL);
  case L0_BALL: return regopt_set_l0_ball(s, 10);
  case GROUPS: return regopt_set_sparse_group_l2(s, 0.1, 0.1, labels, 0, NULL);
  case USER_JACOBIAN: return set_prox_with_jacobian(s);
  case SIMPLEX: return regopt_set_simplex(s, 10);
  case L2_BALL: return regopt_set_l2_ball(s, 10);
  case FUSED: return regopt_set_fused_lasso(s, 0.1, 0.1);
  case SORTED: return regopt_set_sorted_l1(s, 0.1, N, ones);
  case BLOCKS: return set_blocks(s);
  case VARIATION: return regopt_set_total_variation(s, 0.1);
  case NUCLEAR: return regopt_set_nuclear_norm(s, 0.1, ROWS, COLUMNS);
  case RANK: return regopt_set_rank(s, 0.1, COLUMNS, ROWS);
  case CAPPED: return regopt_set_capped_nuclear_norm(s, 0.1, 1, N / 10, 10);
  default:
    return regopt_set_constraints(s, c->n, distance_residual, identity_jacobian, identity_jacobian,
                                  ones, NULL, center);
  }
}

regopt_error attempt(const scenario *c, regopt_solver **handle) {
  if (!*handle) TRY(regopt_create(c->n, handle));
  regopt_solver *s = *handle;
  TRY(regopt_set_residual(s, c->n, distance_residual, identity_jacobian, identity_jacobian,
                          center));
  TRY(regopt_set_hessian_product(s, identity_hessian, NULL));
  TRY(regopt_set_l1(s, 0.1));
  TRY(set_h(s, c));
  TRY(set_derivatives(s, c, center));
  if (c->h <= FUSED) TRY(regopt_set_bounds(s, NULL, ones));
  TRY(regopt_set_string(s, "method", c->method));
  TRY(regopt_set_string(s, c->option, c->value));
  TRY(regopt_set_int(s, "threads", c->threads));
  TRY(regopt_set_int(s, "max_iter", 2));
  TRY(regopt_set_int(s, "sub_max_iter", 2));
  TRY(regopt_set_int(s, "al_max_iter", 2));
  return solve_again(s);
}

regopt_error solve_again(regopt_solver *solver) {
  regopt_status status;
  memset(x, 0, sizeof x);
  return regopt_solve(solver, x, &status);
}
