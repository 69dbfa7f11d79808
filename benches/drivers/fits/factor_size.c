/* Prints the size of the Cholesky factor of a fit's J'J, as CHOLMOD counts it in the order of AMD. */
#include <cholmod.h>
#include <stdio.h>
#include <stdlib.h>

#include "instance.h"
#include "support.h"

/* CHOLMOD analyses A A' when A is not symmetric, so A is the pattern of J'. */
static cholmod_sparse *transposed_pattern(const fit *f, cholmod_common *common) {
  const size_t count = fit_entry_count(f);
  size_t *rows = allocate(count, sizeof *rows), *columns = allocate(count, sizeof *columns);
  fit_pattern(f, rows, columns);
  cholmod_triplet *list = cholmod_l_allocate_triplet(f->n, f->m, count, 0, CHOLMOD_PATTERN, common);
  if (!list) die("out of memory");
  SuiteSparse_long *variables = list->i, *residuals = list->j;
  for (size_t k = 0; k < count; k++)
    variables[k] = (SuiteSparse_long)columns[k], residuals[k] = (SuiteSparse_long)rows[k];
  list->nnz = count;
  cholmod_sparse *pattern = cholmod_l_triplet_to_sparse(list, count, common);
  cholmod_l_free_triplet(&list, common);
  free(rows), free(columns);
  return pattern;
}

int main(int argc, char **argv) {
  arguments a = arguments_parse(argc, argv);
  const instance opened = instance_open(&a);
  fit *f = opened.problem;
  if (a.count) die("unknown option '%s'", a.items[0].name);

  cholmod_common common;
  cholmod_l_start(&common);
  common.nmethods = 1, common.method[0].ordering = CHOLMOD_AMD;
  cholmod_sparse *pattern = transposed_pattern(f, &common);
  cholmod_factor *factor = cholmod_l_analyze(pattern, &common);
  if (!factor) die("CHOLMOD failed with status %d", common.status);
  instance_print(&opened);
  printf(", \"status\": \"counted\", \"factor_entries\": %.0f, \"factor_flops\": %.0f}\n", common.lnz,
         common.fl);

  cholmod_l_free_factor(&factor, &common);
  cholmod_l_free_sparse(&pattern, &common);
  cholmod_l_finish(&common);
  fit_close(f);
  return 0;
}
