/* Primal-dual iterations for the imaging problems. D takes the forward differences of x, and the
   dual variable y is a pair of norm at most lambda at each pixel. An iteration is one sweep over
   the columns, which updates both x and y. */
#ifndef PRIMAL_DUAL_H
#define PRIMAL_DUAL_H

#include "imaging.h"

typedef struct {
  const imaging *problem;
  /* The two parts of y. They are 0 in the last row and the last column respectively, and each
     follows a column of zeros, so that D'y needs no special case. */
  double *down, *across;
  double *extrapolated[2]; /* the even and the odd column that the sweep reached last */
} primal_dual;

/* Starts from y = 0. */
primal_dual primal_dual_create(const imaging *p);
void primal_dual_destroy(primal_dual *s);

/* An iteration of Condat (2013) and Vũ (2013), with the largest dual step for which this primal
   step and relaxation converge: step < 2 (2 - relaxation). g is the gradient of f at x. On return
   it is the new point before relaxation, which unlike x is always within [0, 1]. */
void condat_vu_iterate(primal_dual *s, double step, double relaxation, double *x, double *g);

/* An iteration of Algorithm 2 of Chambolle and Pock (2011), for denoising, with the largest dual
   step. `acceleration` is their gamma. Returns the next primal step. */
double chambolle_pock_iterate(primal_dual *s, double step, double acceleration, double *x);

/* out = D'y, with y first projected on its discs, from which relaxation can move it. */
void primal_dual_feasible_adjoint(const primal_dual *s, double *out);

#endif
