/* What fit_main.c needs from a solver. Each program links exactly one implementation. */
#ifndef FITTER_H
#define FITTER_H

#include "trial.h"

#ifdef __cplusplus
extern "C" {
#endif

#include "arguments.h"

/* The most iterations or evaluations of a peer. It is far above what any solved fit takes. */
enum { PEER_LIMIT = 10000 };

/* Takes the solver's options, once and untimed. Dies if the solver cannot do the fit. */
void fitter_prepare(const trial *t, arguments *options);

/* One solve, with all of its setup. x is the start on entry, and the answer on return unless the trial
   is over. Returns the status in the solver's words, as static text. */
const char *fitter_solve(trial *t, double *x);

#ifdef __cplusplus
}
#endif
#endif
