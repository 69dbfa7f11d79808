/* Two blocks: splits a signal y into a level that seldom changes and a few spikes,
 *
 *   minimize  |level + spike - y|^2/2 + 0.6 sum |level_(i+1) - level_i| + 0.5 |spike|_1.
 */
#include <regopt.h>
#include <stdio.h>

enum { SAMPLES = 10 };
static const double SIGNAL[SAMPLES] = {1.1, 0.9, 6.0, 1.0, 1.1, 3.9, 4.1, 4.0, 0.0, 4.1};

/* x holds the levels, and then the spikes. */
static int32_t misfit(size_t n, const double *x, double *value, double *g, void *data) {
  (void)n, (void)data;
  *value = 0;
  for (size_t i = 0; i < SAMPLES; i++) {
    g[i] = g[SAMPLES + i] = x[i] + x[SAMPLES + i] - SIGNAL[i];
    *value += g[i] * g[i] / 2;
  }
  return 0;
}

int main(void) {
  size_t levels[SAMPLES], spikes[SAMPLES];
  for (size_t i = 0; i < SAMPLES; i++) levels[i] = i, spikes[i] = SAMPLES + i;

  double x[2 * SAMPLES] = {0}, objective;
  regopt_solver *solver = NULL, *term = NULL;
  regopt_status status = REGOPT_STATUS_UNKNOWN;
  /* A term is a handle of the block's size. It is copied, so one serves for both blocks. */
  if (regopt_create(2 * SAMPLES, &solver) || regopt_create(SAMPLES, &term) ||
      regopt_set_objective_combined(solver, misfit, NULL) ||
      regopt_set_total_variation(term, 0.6) || regopt_add_block(solver, term, SAMPLES, levels) ||
      regopt_set_l1(term, 0.5) || regopt_add_block(solver, term, SAMPLES, spikes) ||
      regopt_solve(solver, x, &status) ||
      regopt_get_real(solver, "objective", &objective)) {
    /* Each handle has the message of the calls on it. */
    fprintf(stderr, "%s%s\n", regopt_last_error(solver), term ? regopt_last_error(term) : "");
  } else {
    printf("status %s\nobjective %.8f\n", regopt_status_name(status), objective);
    for (int i = 0; i < SAMPLES; i++) printf("level%d %.4f\n", i, x[i]);
    for (int i = 0; i < SAMPLES; i++)
      if (x[SAMPLES + i] != 0) printf("spike%d %.4f\n", i, x[SAMPLES + i]);
  }
  regopt_destroy(term);
  regopt_destroy(solver);
  return status != REGOPT_STATUS_FIRST_ORDER;
}
