#include "set_h.h"

#include <stdlib.h>

#include "options.h"
#include "support.h"

/* The handle has n variables. Those outside the term are in no group. */
static regopt_error set_groups(regopt_solver *solver, size_t n, const structured_term *t) {
  size_t *group_of = allocate(n, sizeof *group_of);
  for (size_t i = 0; i < n; i++) group_of[i] = i < t->count ? i / t->group_size : SIZE_MAX;
  const regopt_error error =
      t->l1 > 0 ? regopt_set_sparse_group_l2(solver, t->l1, t->lambda, group_of, 0, NULL)
                : regopt_set_group_l2(solver, t->lambda, group_of);
  free(group_of);
  return error;
}

static regopt_error set_term(regopt_solver *solver, size_t n, const structured_term *t) {
  switch (t->kind) {
    case TERM_L1: return regopt_set_l1(solver, t->l1);
    case TERM_GROUPS: return set_groups(solver, n, t);
    case TERM_TOTAL_VARIATION: return regopt_set_total_variation(solver, t->lambda);
    case TERM_NUCLEAR_NORM: return regopt_set_nuclear_norm(solver, t->lambda, t->rows, t->columns);
    case TERM_SIMPLEX: return regopt_set_simplex(solver, 1);
  }
  die("unknown kind of term");
}

static void add_block(regopt_solver *solver, const structured_term *t) {
  regopt_solver *term = create_or_die(t->count);
  size_t *indices = allocate(t->count, sizeof *indices);
  for (size_t i = 0; i < t->count; i++) indices[i] = t->first + i;
  check(term, set_term(term, t->count, t));
  check(solver, regopt_add_block(solver, term, t->count, indices));
  free(indices);
  regopt_destroy(term);
}

void structured_set_h(regopt_solver *solver, const structured *p) {
  const size_t n = structured_n(p), count = structured_term_count(p);
  const structured_term *t = structured_terms(p);
  /* Labels alone leave the last variables free of a group norm, so that takes no block. */
  const int labels_suffice = t->kind == TERM_GROUPS && t->l1 == 0 && t->first == 0;
  if (count == 1 && (t->count == n || labels_suffice)) check(solver, set_term(solver, n, t));
  else
    for (size_t i = 0; i < count; i++) add_block(solver, t + i);
}
