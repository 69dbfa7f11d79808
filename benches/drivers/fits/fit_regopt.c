/* One fit by regopt. */
#include "fitter.h"
#include "options.h"
#include "support.h"

/* What a callback returns to end the solve. */
enum { ABORT = -1 };

static size_t *rows, *columns;

static int32_t residual(size_t n, size_t m, const double *x, double *r, void *data) {
  (void)n, (void)m;
  trial_residual(data, x, r);
  return trial_is_over(data) ? ABORT : 0;
}

static int32_t jacobian(size_t n, size_t m, const double *x, double *entries, void *data) {
  (void)n, (void)m;
  trial_jacobian(data, x, entries);
  return 0;
}

void fitter_prepare(const trial *t, arguments *options) {
  const fit *f = t->problem;
  options_take(options);
  if (f->block_count == 1) return;
  rows = allocate(fit_entry_count(f), sizeof *rows);
  columns = allocate(fit_entry_count(f), sizeof *columns);
  fit_pattern(f, rows, columns);
}

const char *fitter_solve(trial *t, double *x) {
  const regopt_map map = {.m = t->problem->m,
                          .value = residual,
                          .jacobian = t->differences ? NULL : jacobian,
                          .differences = t->differences,
                          .nonzeros = rows ? fit_entry_count(t->problem) : 0,
                          .rows = rows,
                          .columns = columns,
                          .data = t};
  regopt_solver *solver = create_or_die(t->problem->n);
  check(solver, regopt_set_residual_map(solver, &map));
  options_apply(solver);
  regopt_status status;
  regopt_error error = regopt_solve(solver, x, &status);
  regopt_destroy(solver);
  return error == REGOPT_OK ? regopt_status_name(status) : regopt_error_name(error);
}
