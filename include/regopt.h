/*
 * regopt: minimizes f(x) + h(x) subject to l <= x <= u, for a smooth f and a nonsmooth h.
 * Generated from src/ffi by `make generated`. Licence: MIT OR Apache-2.0.
 *
 * These rules hold for every function, unless its comment says otherwise.
 *
 * Ownership. The caller owns a handle, from regopt_create to regopt_destroy. Arrays have n entries
 * and are copied: no pointer but `data` is kept after a call. `data` is passed to the callbacks as it
 * is, and must stay valid until they are replaced or the handle is destroyed. Indices start at 0.
 *
 * Callbacks. They return 0, or REGOPT_REJECT for "not defined at this x", or any other value to abort
 * the call with REGOPT_ERROR_ABORTED. A refusal, NaN or infinity at a trial point only rejects the
 * step. Callbacks see only finite points within the bounds. Their pointers are valid until they
 * return. They must not throw or longjmp. On their own handle they may call the getters and
 * regopt_destroy; anything else gives REGOPT_ERROR_BUSY. Other handles are free for any use.
 *
 * Threads. One thread at a time may use a handle, and callbacks run on that thread. Handles share
 * nothing, so each thread can have its own. A call needs 256 KiB of stack, besides what its callbacks
 * use. The child of a fork may go on using the handles that no other thread was using.
 *
 * Floating point. The library computes with no traps and rounds to nearest, whatever the caller has
 * set. The caller and its callbacks keep their own traps, rounding and exception flags.
 *
 * Errors. A function returns REGOPT_OK or a negative code, and regopt_last_error then names the
 * cause. A null handle or pointer gives REGOPT_ERROR_NULL_POINTER, and a failed allocation
 * REGOPT_ERROR_OUT_OF_MEMORY. A setter that fails changes nothing. The handle always stays usable.
 * The library never aborts, and prints only if option "verbose" is set.
 *
 * Compatibility. Names, signatures and the numbers of constants never change.
 */

#ifndef REGOPT_H
#define REGOPT_H

#include <stddef.h>
#include <stdint.h>

#define REGOPT_VERSION_MAJOR 0
#define REGOPT_VERSION_MINOR 1
#define REGOPT_VERSION_PATCH 0

/**
 * What a callback returns for "not defined at this x".
 */
#define REGOPT_REJECT 1

/**
 * The prox ignores boxes. Steps are shortened to fit the trust region, and finite bounds on the
 * selected variables are refused.
 */
#define REGOPT_PROX_PLAIN 0

/**
 * The prox ignores boxes, and h is a sum of convex functions of one variable, so clipping is exact.
 */
#define REGOPT_PROX_SEPARABLE_CONVEX 1

/**
 * The prox minimizes over the box that it is given.
 */
#define REGOPT_PROX_BOXED 2

/**
 * As REGOPT_PROX_PLAIN, for an h that is convex, and so can be the g of a composite term.
 */
#define REGOPT_PROX_CONVEX 3

/**
 * Asks a reduction callback for sums.
 */
#define REGOPT_REDUCE_SUM 0

/**
 * Asks a reduction callback for maxima.
 */
#define REGOPT_REDUCE_MAX 1

/**
 * The most variables on one rank, and the most residuals or constraints.
 */
#define REGOPT_MAX_VARIABLES 2147483647

/**
 * A problem, with its options, its work space and the results of its last solve.
 */
typedef struct regopt_solver regopt_solver;

/**
 * Did the call work? REGOPT_OK is 0, and errors are negative.
 */
typedef int32_t regopt_error;

/**
 * Why did the solve end? One of REGOPT_STATUS_*.
 */
typedef int32_t regopt_status;

/**
 * Writes f(x), or h(x), to `*value`.
 */
typedef int32_t (*regopt_value_fn)(size_t n, const double *x, double *value, void *data);

/**
 * Writes the gradient of f to `g`. It is called right after the value at the same x.
 */
typedef int32_t (*regopt_gradient_fn)(size_t n, const double *x, double *g, void *data);

/**
 * Writes f(x) and its gradient.
 */
typedef int32_t (*regopt_value_gradient_fn)(size_t n,
                                            const double *x,
                                            double *value,
                                            double *g,
                                            void *data);

/**
 * Writes B v to `out`, for a symmetric B. x is the iterate, which may not be the last point evaluated.
 */
typedef int32_t (*regopt_hessian_product_fn)(size_t n,
                                             const double *x,
                                             const double *v,
                                             double *out,
                                             void *data);

/**
 * Writes the m residuals, or constraints, to `r`.
 */
typedef int32_t (*regopt_residual_fn)(size_t n, size_t m, const double *x, double *r, void *data);

/**
 * As jprod, writes J(x) v (m entries, from n). As jtprod, writes J(x)' v (n entries, from m).
 */
typedef int32_t (*regopt_jacobian_product_fn)(size_t n,
                                              size_t m,
                                              const double *x,
                                              const double *v,
                                              double *out,
                                              void *data);

/**
 * Sees the accepted point, at iteration 0 and after each iteration. Nonzero stops with status "user".
 */
typedef int32_t (*regopt_iteration_fn)(const struct regopt_solver *solver,
                                       size_t n,
                                       const double *x,
                                       void *data);

/**
 * Takes one line of the iteration table, without a newline. Nonzero aborts.
 */
typedef int32_t (*regopt_log_fn)(const char *line, void *data);

/**
 * Replaces each of `count` values with its sum or maximum over all ranks, as `operation` says.
 * Every rank must get the same bits, which MPI_Allreduce does not promise for sums. It runs in the
 * library's floating-point environment, since a sum may overflow. Nonzero aborts, on this rank alone.
 */
typedef int32_t (*regopt_reduce_fn)(size_t count, double *values, int32_t operation, void *data);

/**
 * z = argmin |z - q|^2/(2 nu) + h(z) over lower <= z <= upper. Both are NULL unless the kind is
 * REGOPT_PROX_BOXED. Their entries may be infinite.
 */
typedef int32_t (*regopt_prox_fn)(size_t n,
                                  const double *q,
                                  double nu,
                                  const double *lower,
                                  const double *upper,
                                  double *z,
                                  void *data);

/**
 * Writes P v to `out`, where P is a generalized Jacobian of a regopt_prox_fn: the derivative of its
 * result with respect to q, or one of its limits at a kink. `z` is that result for these arguments.
 */
typedef int32_t (*regopt_prox_jacobian_fn)(size_t n,
                                           const double *q,
                                           double nu,
                                           const double *lower,
                                           const double *upper,
                                           const double *z,
                                           const double *v,
                                           double *out,
                                           void *data);

/**
 * Writes psi(z - x; x), the model of h(z) at the iterate x, to `*value`. At z = x it equals h(x).
 */
typedef int32_t (*regopt_model_value_fn)(size_t n,
                                         const double *x,
                                         const double *z,
                                         double *value,
                                         void *data);

/**
 * As regopt_prox_fn, with psi(z - x; x) in place of h(z).
 */
typedef int32_t (*regopt_model_prox_fn)(size_t n,
                                        const double *x,
                                        const double *q,
                                        double nu,
                                        const double *lower,
                                        const double *upper,
                                        double *z,
                                        void *data);

/**
 * Writes the entries of the Hessian at the iterate x, which may not be the last point evaluated. They
 * come as zeros.
 */
typedef int32_t (*regopt_hessian_fn)(size_t n, const double *x, double *entries, void *data);

/**
 * Writes the entries of J(x), in the order that its regopt_map states. They come as zeros. It is almost
 * always called right after the value at the same x.
 */
typedef int32_t (*regopt_jacobian_fn)(size_t n,
                                      size_t m,
                                      const double *x,
                                      double *entries,
                                      void *data);

/**
 * A map c from the n variables to m numbers, with its Jacobian J. It describes a residual, the
 * constraints, an exact penalty or the c of a composite term. Start from zeros, set `m`, and then
 * one of these:
 *
 *   value, jacobian        J is a matrix, which is evaluated at most once at each point.
 *   value, jprod, jtprod   J is known by its products.
 *   value, differences     J comes from differences of `value`, within the bounds.
 *   matrix                 c(x) = matrix x - offset, with no callback.
 *
 * A matrix is dense unless `rows` and `columns` are set. The setter copies this struct and its arrays.
 */
typedef struct regopt_map {
  /**
   * The number of values.
   */
  size_t m;
  /**
   * Writes c(x).
   */
  regopt_residual_fn value;
  /**
   * Writes the entries of J(x).
   */
  regopt_jacobian_fn jacobian;
  /**
   * Writes J(x) v.
   */
  regopt_jacobian_product_fn jprod;
  /**
   * Writes J(x)' v.
   */
  regopt_jacobian_product_fn jtprod;
  /**
   * Nonzero asks for differences. With a pattern, columns that share no row move together.
   */
  int32_t differences;
  /**
   * Entry (i, j) of a dense matrix is at i + j m if this is nonzero, and otherwise at i n + j.
   */
  int32_t by_columns;
  /**
   * The number of entries of a sparse matrix.
   */
  size_t nonzeros;
  /**
   * The row of each, from 0. Entries come in any order, and those at the same place are summed.
   */
  const size_t *rows;
  /**
   * The column of each, from 0.
   */
  const size_t *columns;
  /**
   * The entries of a constant J.
   */
  const double *matrix;
  /**
   * The m numbers that are subtracted from `matrix` x. NULL stands for zeros.
   */
  const double *offset;
  /**
   * What the callbacks are passed.
   */
  void *data;
} regopt_map;

/**
 * The call worked.
 */
#define REGOPT_OK 0

/**
 * A handle or a pointer that is needed is null, or is not aligned for its type.
 */
#define REGOPT_ERROR_NULL_POINTER -1

/**
 * An argument has a value that makes no sense, such as NaN.
 */
#define REGOPT_ERROR_INVALID_ARGUMENT -2

/**
 * n or m is 0, or above REGOPT_MAX_VARIABLES.
 */
#define REGOPT_ERROR_INVALID_SIZE -3

/**
 * A bound is NaN, or the bounds leave no feasible point.
 */
#define REGOPT_ERROR_INVALID_BOUNDS -4

/**
 * No option or result has this name and type.
 */
#define REGOPT_ERROR_UNKNOWN_NAME -5

/**
 * An option's value is outside its range.
 */
#define REGOPT_ERROR_OUT_OF_RANGE -6

/**
 * A callback that is needed is null or was not set.
 */
#define REGOPT_ERROR_MISSING_CALLBACK -7

/**
 * The options and the problem do not go together. The message says what would work.
 */
#define REGOPT_ERROR_UNSUPPORTED -8

/**
 * A callback refused, or gave NaN or infinity, where no step can be rejected instead.
 */
#define REGOPT_ERROR_NOT_FINITE -9

/**
 * The prox gave a point that is not finite, is outside its box, or fails option "neg_tol".
 */
#define REGOPT_ERROR_INVALID_PROX -10

/**
 * A callback asked to abort, or destroyed the handle.
 */
#define REGOPT_ERROR_ABORTED -11

/**
 * Memory or a thread could not be had.
 */
#define REGOPT_ERROR_OUT_OF_MEMORY -12

/**
 * The handle is in use by the call whose callback this is.
 */
#define REGOPT_ERROR_BUSY -13

/**
 * Another rank failed. Its own message gives the cause.
 */
#define REGOPT_ERROR_OTHER_RANK -14

/**
 * A check found a wrong derivative or prox.
 */
#define REGOPT_ERROR_CHECK_FAILED -15

/**
 * A bug in the library was caught.
 */
#define REGOPT_ERROR_INTERNAL -16

/**
 * The solve ended with an error.
 */
#define REGOPT_STATUS_UNKNOWN 0

/**
 * x meets a tolerance that you set, or else nothing is left to gain near it. No other status
 * claims a solution.
 */
#define REGOPT_STATUS_FIRST_ORDER 1

/**
 * Option "max_iter" was reached.
 */
#define REGOPT_STATUS_MAX_ITER 2

/**
 * Option "max_eval" was reached.
 */
#define REGOPT_STATUS_MAX_EVAL 3

/**
 * Option "max_time" was reached.
 */
#define REGOPT_STATUS_MAX_TIME 4

/**
 * The iteration callback asked to stop.
 */
#define REGOPT_STATUS_USER 5

/**
 * No step makes progress. regopt_last_error says what to try.
 */
#define REGOPT_STATUS_SMALL_STEP 6

/**
 * The objective seems to fall without limit.
 */
#define REGOPT_STATUS_UNBOUNDED 7

/**
 * x violates the constraints, and no small move reduces that.
 */
#define REGOPT_STATUS_INFEASIBLE 8

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

/**
 * Creates a handle for `n` variables, with h = 0 and no bounds. The caller owns it.
 * On failure `*out` is NULL. Work space is allocated by the first solve.
 * Errors: REGOPT_ERROR_INVALID_SIZE unless 1 <= n <= REGOPT_MAX_VARIABLES.
 */
regopt_error regopt_create(size_t n, struct regopt_solver **out);

/**
 * As regopt_create, for one rank's share of the variables: `n` may be 0, and arrays may then be
 * NULL. Call regopt_set_reduction next.
 */
regopt_error regopt_create_for_rank(size_t n, struct regopt_solver **out);

/**
 * Frees a handle. NULL is ignored. From one of the handle's own callbacks, it ends the call that is
 * under way with REGOPT_ERROR_ABORTED: no other callback runs but the reduction, and the handle is
 * freed when that call returns. From the reduction itself that is safe too, but leaves the other
 * ranks waiting in their next callback if it communicates.
 */
void regopt_destroy(struct regopt_solver *solver);

/**
 * The message of the last call that failed on this handle. A solve or a check that returns
 * REGOPT_OK replaces it: with advice after status "small_step", with what the check found, or
 * else with "". The handle owns the text, which is never NULL and may change at the next call.
 * For a NULL handle, it lists the reasons for which regopt_create fails.
 */
const char *regopt_last_error(const struct regopt_solver *solver);

/**
 * The name of an error code, such as "invalid_size", or "unknown". The text is static.
 */
const char *regopt_error_name(regopt_error error);

/**
 * The name of a status, such as "first_order", or "unknown". The text is static.
 */
const char *regopt_status_name(regopt_status status);

/**
 * The library's version, as "major.minor.patch". The text is static.
 */
const char *regopt_version(void);

/**
 * Sets f by its value and its gradient. A residual and Hessian products stay set until removed.
 * Errors: REGOPT_ERROR_MISSING_CALLBACK if either is NULL.
 */
regopt_error regopt_set_objective(struct regopt_solver *solver,
                                  regopt_value_fn value,
                                  regopt_gradient_fn gradient,
                                  void *data);

/**
 * Sets f by one callback for both, which also computes the gradient at points that are then rejected.
 * Errors: REGOPT_ERROR_MISSING_CALLBACK if it is NULL.
 */
regopt_error regopt_set_objective_combined(struct regopt_solver *solver,
                                           regopt_value_gradient_fn value_gradient,
                                           void *data);

/**
 * Sets products with the Hessian of f, or with any symmetric model of it, which becomes the default
 * model. It may change between iterations, as late as in the iteration callback. NULL removes it.
 */
regopt_error regopt_set_hessian_product(struct regopt_solver *solver,
                                        regopt_hessian_product_fn product,
                                        void *data);

/**
 * Sets f = |r(x)|^2 / 2, for `m` residuals. A handle holds a residual and an objective side by side,
 * as two forms of f. Methods "lm" and "lmtr" always use the residual, and the others whichever was set
 * last. m = 0 with a NULL `residual` removes it: do that before you set the objective of another f.
 * Errors: REGOPT_ERROR_MISSING_CALLBACK, REGOPT_ERROR_INVALID_SIZE.
 */
regopt_error regopt_set_residual(struct regopt_solver *solver,
                                 size_t m,
                                 regopt_residual_fn residual,
                                 regopt_jacobian_product_fn jprod,
                                 regopt_jacobian_product_fn jtprod,
                                 void *data);

/**
 * Sets lower <= x <= upper. NULL, or an infinite entry, is no bound. Equal bounds fix a variable.
 * Errors: REGOPT_ERROR_INVALID_BOUNDS.
 */
regopt_error regopt_set_bounds(struct regopt_solver *solver,
                               const double *lower,
                               const double *upper);

/**
 * Sets the typical magnitude of each variable: n positive numbers. Their ratios, rounded to powers of
 * two so that scaling is exact, become the scales in any preset. Differences also use their sizes.
 * With NULL, the preset "default" finds the scales itself. Callbacks and results stay in your units.
 * Variables that h couples share one scale.
 * Errors: REGOPT_ERROR_INVALID_ARGUMENT for an entry that is not finite and positive.
 */
regopt_error regopt_set_scale(struct regopt_solver *solver,
                              const double *typical);

/**
 * Sets `m` constraints lower <= c(x) <= upper, for method "al", which becomes the default. The
 * bounds have m entries and follow regopt_set_bounds. m = 0 removes the constraints.
 * Errors: REGOPT_ERROR_MISSING_CALLBACK, REGOPT_ERROR_INVALID_SIZE, REGOPT_ERROR_INVALID_BOUNDS.
 */
regopt_error regopt_set_constraints(struct regopt_solver *solver,
                                    size_t m,
                                    regopt_residual_fn constraints,
                                    regopt_jacobian_product_fn jprod,
                                    regopt_jacobian_product_fn jtprod,
                                    const double *lower,
                                    const double *upper,
                                    void *data);

/**
 * Sets the m multipliers y, of the Lagrangian f - y'c, that solves start from, until the constraints
 * are replaced. NULL stands for zeros.
 * Errors: REGOPT_ERROR_MISSING_CALLBACK without constraints, REGOPT_ERROR_INVALID_ARGUMENT.
 */
regopt_error regopt_set_multipliers(struct regopt_solver *solver,
                                    const double *y);

/**
 * Sets the callback that sees each iterate. The getters are current inside it. NULL removes it.
 */
regopt_error regopt_set_iteration_callback(struct regopt_solver *solver,
                                           regopt_iteration_fn callback,
                                           void *data);

/**
 * Sends the lines that option "verbose" asks for to `log`. NULL sends them to C's stdout, which
 * is flushed after each. If that fails, as on a closed pipe, the line is lost and no signal is raised.
 */
regopt_error regopt_set_log_callback(struct regopt_solver *solver,
                                     regopt_log_fn log,
                                     void *data);

/**
 * Makes the handle rank number `rank` of a distributed solve; regopt_mpi.h does this for a
 * communicator. Then n, x, the gradient, the bounds and a user's h are this rank's, and f is the
 * global value. All ranks call regopt_solve together, and rank 0 logs. If a setter fails on one rank,
 * and is not called again with success, the next solve fails on all. NULL makes the handle serial.
 * Errors: REGOPT_ERROR_INVALID_ARGUMENT for a negative rank.
 */
regopt_error regopt_set_reduction(struct regopt_solver *solver,
                                  regopt_reduce_fn reduce,
                                  int32_t rank,
                                  void *data);

/**
 * Sets h = 0. This and each function down to regopt_set_exact_penalty replaces h, but for the blocks of
 * regopt_add_block, which stay beside it. In their formulas,
 * lambda is the strength, sums run over the selected variables, and the w_i are the weights of
 * regopt_set_weights. They give REGOPT_ERROR_INVALID_ARGUMENT for a parameter that is negative, not
 * finite or out of its range.
 */
regopt_error regopt_clear_regularizer(struct regopt_solver *solver);

/**
 * h = lambda sum w_i |x_i|.
 */
regopt_error regopt_set_l1(struct regopt_solver *solver, double lambda);

/**
 * h = lambda sum w_i over the x_i that are not zero.
 */
regopt_error regopt_set_l0(struct regopt_solver *solver, double lambda);

/**
 * h = lambda sum w_i sqrt|x_i|.
 */
regopt_error regopt_set_lhalf(struct regopt_solver *solver, double lambda);

/**
 * h = sum w_i (l1 |x_i| + l2 x_i^2 / 2).
 */
regopt_error regopt_set_elastic_net(struct regopt_solver *solver, double l1, double l2);

/**
 * h = sum w_i p(|x_i|), where p(t) = lambda t - t^2/(2 gamma) up to gamma lambda, and is constant
 * beyond. gamma > 0.
 */
regopt_error regopt_set_mcp(struct regopt_solver *solver, double lambda, double gamma);

/**
 * h = sum w_i p(|x_i|), where the slope of p is lambda up to lambda, and falls evenly to 0 at
 * a lambda. a > 1.
 */
regopt_error regopt_set_scad(struct regopt_solver *solver, double lambda, double a);

/**
 * h = 0 if at most `max_nonzeros` of the x_i are not zero, and infinity otherwise. A start with more
 * is projected.
 */
regopt_error regopt_set_l0_ball(struct regopt_solver *solver,
                                size_t max_nonzeros);

/**
 * h = lambda |x|_2.
 */
regopt_error regopt_set_l2(struct regopt_solver *solver, double lambda);

/**
 * h = lambda sum |x_G|_2 over the groups G. `group_of` has a label for each of the n variables: any
 * number, or SIZE_MAX for a variable in no group.
 */
regopt_error regopt_set_group_l2(struct regopt_solver *solver,
                                 double lambda,
                                 const size_t *group_of);

/**
 * h = lambda sum group_weights[G] |x_G|_2. Labels are below `group_count`, the number of weights, or
 * are SIZE_MAX. NULL weights are all 1, and then any label will do.
 */
regopt_error regopt_set_weighted_group_l2(struct regopt_solver *solver,
                                          double lambda,
                                          const size_t *group_of,
                                          size_t group_count,
                                          const double *group_weights);

/**
 * h = l1 sum w_i |x_i|, plus the h of regopt_set_weighted_group_l2: the sparse group lasso.
 */
regopt_error regopt_set_sparse_group_l2(struct regopt_solver *solver,
                                        double l1,
                                        double lambda,
                                        const size_t *group_of,
                                        size_t group_count,
                                        const double *group_weights);

/**
 * h = lambda sum |x_(i+1) - x_i|, in the order of the selected variables.
 */
regopt_error regopt_set_total_variation(struct regopt_solver *solver, double lambda);

/**
 * h = l1 sum w_i |x_i|, plus the h of regopt_set_total_variation: the fused lasso.
 */
regopt_error regopt_set_fused_lasso(struct regopt_solver *solver, double l1, double lambda);

/**
 * h = the total variation of the image that the selected variables fill by columns. The
 * differences dx and dy are forward ones, and 0 past the last row and column. It is lambda sum
 * sqrt(dx^2 + dy^2) if `isotropic` is not 0, and else lambda sum |dx| + |dy|. It takes bounds. It
 * is solved as a composite term, so the method becomes al, and regopt_prox refuses it. For an
 * image that is stored by rows, swap the two sizes.
 */
regopt_error regopt_set_total_variation_2d(struct regopt_solver *solver,
                                           double lambda,
                                           size_t rows,
                                           size_t columns,
                                           int32_t isotropic);

/**
 * h = lambda sum w_i p(|x_i|), with p(t) = t^2/2 up to delta > 0 and delta (t - delta/2) beyond.
 */
regopt_error regopt_set_huber(struct regopt_solver *solver, double lambda, double delta);

/**
 * h = lambda sum w_i max(quantile x_i, (quantile - 1) x_i), for a quantile from 0 to 1. As the g of a
 * composite term whose map is the data less the fit, it gives quantile regression.
 */
regopt_error regopt_set_pinball(struct regopt_solver *solver,
                                double lambda,
                                double quantile);

/**
 * h = lambda sum w_i max(0, 1 - x_i). As the g of a composite term whose map is each label times its
 * score, it gives a support-vector machine.
 */
regopt_error regopt_set_hinge(struct regopt_solver *solver,
                              double lambda);

/**
 * h = lambda sum sorted_weights[j] times the j-th largest |x_i|: the penalty of SLOPE. No weight may be
 * above the one before. The selected variables take no bounds, and the solve checks that there are
 * `count` of them.
 */
regopt_error regopt_set_sorted_l1(struct regopt_solver *solver,
                                  double lambda,
                                  size_t count,
                                  const double *sorted_weights);

/**
 * h = 0 if x >= 0 and sum x_i = total, and infinity otherwise. With this set and the next two, a start
 * outside is projected, and a solve gives REGOPT_ERROR_INVALID_BOUNDS if the bounds leave none of it.
 */
regopt_error regopt_set_simplex(struct regopt_solver *solver,
                                double total);

/**
 * h = 0 if sum |x_i| <= radius, and infinity otherwise.
 */
regopt_error regopt_set_l1_ball(struct regopt_solver *solver, double radius);

/**
 * h = 0 if |x|_2 <= radius, and infinity otherwise.
 */
regopt_error regopt_set_l2_ball(struct regopt_solver *solver, double radius);

/**
 * h = lambda times the sum of the singular values of the matrix that holds the selected variables by
 * columns. They take no bounds, and the solve checks that there are rows * columns of them.
 */
regopt_error regopt_set_nuclear_norm(struct regopt_solver *solver,
                                     double lambda,
                                     size_t rows,
                                     size_t columns);

/**
 * h = lambda times the rank of the matrix of regopt_set_nuclear_norm.
 */
regopt_error regopt_set_rank(struct regopt_solver *solver,
                             double lambda,
                             size_t rows,
                             size_t columns);

/**
 * As regopt_set_nuclear_norm, with each singular value counted up to `cap` > 0 only.
 */
regopt_error regopt_set_capped_nuclear_norm(struct regopt_solver *solver,
                                            double lambda,
                                            double cap,
                                            size_t rows,
                                            size_t columns);

/**
 * Sets the caller's own h. `kind` is one of REGOPT_PROX_*. Both callbacks see the selected variables
 * only, so their n is the number of those. The value may be infinity outside the domain of h.
 * Errors: REGOPT_ERROR_MISSING_CALLBACK if either is NULL.
 */
regopt_error regopt_set_prox(struct regopt_solver *solver,
                             regopt_value_fn value,
                             regopt_prox_fn prox,
                             int32_t kind,
                             void *data);

/**
 * Adds to the prox of regopt_set_prox the products with its Jacobian, or with NULL removes them. Steps
 * then take about four proxes, in place of up to eight. The next h that is set has none. A
 * REGOPT_PROX_SEPARABLE_CONVEX prox needs none, and solves do not call it: one more prox gives its
 * slopes.
 * Errors: REGOPT_ERROR_MISSING_CALLBACK unless h was last set by regopt_set_prox.
 */
regopt_error regopt_set_prox_jacobian(struct regopt_solver *solver,
                                      regopt_prox_jacobian_fn product,
                                      void *data);

/**
 * As regopt_set_prox, for an h whose steps are computed with a model psi(s; x) of h(x + s).
 * `value` is h itself, and `kind` describes the prox of the model.
 */
regopt_error regopt_set_prox_model(struct regopt_solver *solver,
                                   regopt_value_fn value,
                                   regopt_model_value_fn model,
                                   regopt_model_prox_fn prox,
                                   int32_t kind,
                                   void *data);

/**
 * h = lambda |c(x)|_2 for `m` functions c, with the model lambda |c(x) + J(x) s|_2. It takes neither
 * bounds nor selected variables, and stores J densely.
 * Errors: REGOPT_ERROR_MISSING_CALLBACK, REGOPT_ERROR_INVALID_SIZE.
 */
regopt_error regopt_set_exact_penalty(struct regopt_solver *solver,
                                      double lambda,
                                      size_t m,
                                      regopt_residual_fn c,
                                      regopt_jacobian_product_fn jprod,
                                      regopt_jacobian_product_fn jtprod,
                                      void *data);

/**
 * Makes this and every later h act only on these `count` variables, in this order. NULL: on all.
 * Errors: REGOPT_ERROR_INVALID_ARGUMENT for an index that is not below n, or comes twice.
 */
regopt_error regopt_set_selected(struct regopt_solver *solver, size_t count, const size_t *indices);

/**
 * Sets the weight w_i of each of the n variables, for this and every later h. NULL: all are 1.
 * A solve refuses weights if the formula of h has no w_i.
 * Errors: REGOPT_ERROR_INVALID_ARGUMENT for a weight that is negative or not finite.
 */
regopt_error regopt_set_weights(struct regopt_solver *solver, const double *weights);

/**
 * Adds a block to h: the regularizer of `term`, a handle of `count` variables, on the variables at
 * these `indices`, in this order. The regularizer, the selected variables and the weights of `term`
 * are copied, so it may then be changed or destroyed. The `data` of its callbacks must stay valid.
 * h is the sum of its blocks and of the regularizer that regopt_set_l1 and the like replace.
 * Errors: REGOPT_ERROR_INVALID_ARGUMENT for an index that is not below n or comes twice, or if `term`
 * has another size. REGOPT_ERROR_UNSUPPORTED if it has bounds, blocks or a model of h, or overlaps
 * another block. A solve gives that too if a block overlaps the solver's own regularizer.
 */
regopt_error regopt_add_block(struct regopt_solver *solver,
                              const struct regopt_solver *term,
                              size_t count,
                              const size_t *indices);

/**
 * Removes all the blocks. No other call does.
 */
regopt_error regopt_clear_blocks(struct regopt_solver *solver);

/**
 * Sets f by its value alone. The gradient comes from differences, which stay within the bounds and
 * count as evaluations: n for each gradient, 2n near the end, and 4n to check a claim.
 * docs/differences.md has the method.
 * Errors: REGOPT_ERROR_MISSING_CALLBACK if `value` is NULL.
 */
regopt_error regopt_set_objective_by_differences(struct regopt_solver *solver,
                                                 regopt_value_fn value,
                                                 void *data);

/**
 * Sets the Hessian of f as a matrix, which is evaluated once at each accepted point. It replaces
 * Hessian products, and becomes the default model. NULL removes either.
 * With no pattern (0, NULL, NULL), `hessian` writes all n^2 entries. Otherwise it writes `nonzeros`,
 * of one triangle: each stands for its mirror image too, and those at the same place are summed.
 * Errors: REGOPT_ERROR_INVALID_ARGUMENT for a bad pattern, REGOPT_ERROR_INVALID_SIZE.
 */
regopt_error regopt_set_hessian_matrix(struct regopt_solver *solver,
                                       regopt_hessian_fn hessian,
                                       size_t nonzeros,
                                       const size_t *rows,
                                       const size_t *columns,
                                       void *data);

/**
 * As regopt_set_residual, for a map whose Jacobian has any form. NULL removes the residual.
 * Errors: REGOPT_ERROR_MISSING_CALLBACK, REGOPT_ERROR_INVALID_SIZE, and REGOPT_ERROR_INVALID_ARGUMENT
 * for a bad pattern, a constant that is not finite, or fields that do not go together.
 */
regopt_error regopt_set_residual_map(struct regopt_solver *solver,
                                     const struct regopt_map *map);

/**
 * As regopt_set_constraints, for a map whose Jacobian has any form. NULL removes the constraints.
 * Errors: those of regopt_set_residual_map, and REGOPT_ERROR_INVALID_BOUNDS.
 */
regopt_error regopt_set_constraints_map(struct regopt_solver *solver,
                                        const struct regopt_map *map,
                                        const double *lower,
                                        const double *upper);

/**
 * As regopt_set_exact_penalty, for a map whose Jacobian has any form but differences.
 * Errors: those of regopt_set_residual_map, and REGOPT_ERROR_UNSUPPORTED for differences.
 */
regopt_error regopt_set_exact_penalty_map(struct regopt_solver *solver,
                                          double lambda,
                                          const struct regopt_map *map);

/**
 * Sets a real option. docs/options.md lists them all.
 * Errors: REGOPT_ERROR_UNKNOWN_NAME, REGOPT_ERROR_OUT_OF_RANGE.
 */
regopt_error regopt_set_real(struct regopt_solver *solver, const char *name, double value);

/**
 * Sets an integer option. Errors are those of regopt_set_real.
 */
regopt_error regopt_set_int(struct regopt_solver *solver, const char *name, int64_t value);

/**
 * Sets a string option. Errors are those of regopt_set_real.
 */
regopt_error regopt_set_string(struct regopt_solver *solver, const char *name, const char *value);

/**
 * Returns an option to the preset's default, or all options if `name` is NULL.
 * Errors: REGOPT_ERROR_UNKNOWN_NAME.
 */
regopt_error regopt_reset_option(struct regopt_solver *solver, const char *name);

/**
 * Reads a real result, or the value in force of a real option. What is not known is NaN.
 * In any callback, results are those of the last iteration.
 * Errors: REGOPT_ERROR_UNKNOWN_NAME.
 */
regopt_error regopt_get_real(const struct regopt_solver *solver, const char *name, double *out);

/**
 * As regopt_get_real, for an integer. No limit is -1.
 */
regopt_error regopt_get_int(const struct regopt_solver *solver, const char *name, int64_t *out);

/**
 * Copies the value in force of a string option, with its final zero, into `size` bytes. 32 are enough.
 * Errors: REGOPT_ERROR_UNKNOWN_NAME, REGOPT_ERROR_INVALID_ARGUMENT if it does not fit.
 */
regopt_error regopt_get_string(const struct regopt_solver *solver,
                               const char *name,
                               char *out,
                               size_t size);

/**
 * Copies the gradient of f, or with constraints of the Lagrangian, at the last accepted point. It
 * works after a solve and in the iteration callback.
 * Errors: REGOPT_ERROR_BUSY in another callback, REGOPT_ERROR_INVALID_ARGUMENT if there is no point.
 */
regopt_error regopt_get_gradient(const struct regopt_solver *solver,
                                 double *g);

/**
 * Copies the m multipliers y of the Lagrangian f - y'c. At a solution y >= 0 where c is at its lower
 * bound, y <= 0 where it is at its upper bound, and y = 0 between.
 * Errors: REGOPT_ERROR_MISSING_CALLBACK without constraints, REGOPT_ERROR_BUSY in a callback.
 */
regopt_error regopt_get_multipliers(const struct regopt_solver *solver,
                                    double *y);

/**
 * Solves. `x` is the start on entry, which is projected on the bounds, and the last accepted point on
 * return, after an error too. If no point was accepted, it is unchanged. `*status` is "unknown" after
 * an error. REGOPT_OK does not mean that x is a solution: only status "first_order" does.
 * Errors: before any evaluation, REGOPT_ERROR_INVALID_ARGUMENT for a start that is not finite,
 * REGOPT_ERROR_MISSING_CALLBACK, REGOPT_ERROR_UNSUPPORTED, REGOPT_ERROR_OUT_OF_RANGE; later,
 * REGOPT_ERROR_NOT_FINITE, REGOPT_ERROR_INVALID_PROX, REGOPT_ERROR_ABORTED, REGOPT_ERROR_OTHER_RANK.
 */
regopt_error regopt_solve(struct regopt_solver *solver,
                          double *x,
                          regopt_status *status);

/**
 * z = argmin |z - q|^2/(2 nu) + h(z) over lower <= z <= upper, for the current h. Either side may be
 * NULL, and the handle's own bounds play no part. z may be q. After an error z is undefined.
 * Errors: REGOPT_ERROR_INVALID_ARGUMENT, REGOPT_ERROR_INVALID_BOUNDS, REGOPT_ERROR_UNSUPPORTED for a
 * finite box that the prox would ignore, and those of the callbacks.
 */
regopt_error regopt_prox(struct regopt_solver *solver,
                         const double *q,
                         double nu,
                         const double *lower,
                         const double *upper,
                         double *z);

/**
 * z = argmin g'(z - x) + sum d_i (z_i - x_i)^2/2 + h(z) over the box, for a separable built-in h.
 * d_i may be zero or negative where the box is finite. Otherwise as regopt_prox.
 */
regopt_error regopt_prox_diagonal(struct regopt_solver *solver,
                                  const double *x,
                                  const double *g,
                                  const double *d,
                                  const double *lower,
                                  const double *upper,
                                  double *z);

/**
 * As regopt_prox, with |z - center|_2 <= radius too, for a convex h. The center is in the box.
 * On a distributed handle, all ranks call it together, with arguments that are good.
 */
regopt_error regopt_prox_ball(struct regopt_solver *solver,
                              const double *q,
                              double nu,
                              const double *center,
                              double radius,
                              const double *lower,
                              const double *upper,
                              double *z);

/**
 * Compares the gradient, the Hessian, and the Jacobians of the residual, the constraints and the exact
 * penalty, whichever are set, with differences at `x` that stay within the bounds. It takes products
 * and matrices, and finds entries that are missing from a pattern. `*error` gets the largest relative
 * error and `*index` its variable; either may be NULL. regopt_last_error describes that entry.
 * Errors: REGOPT_ERROR_CHECK_FAILED for an error above 1e-4, REGOPT_ERROR_MISSING_CALLBACK,
 * REGOPT_ERROR_UNSUPPORTED on a distributed handle, and those of the callbacks.
 */
regopt_error regopt_check_derivatives(struct regopt_solver *solver,
                                      const double *x,
                                      double *error,
                                      size_t *index);

/**
 * Calls the prox of h on problems of several scales around `x`, with boxes if its kind takes them, and
 * looks for points that beat its answers. A Jacobian from regopt_set_prox_jacobian is compared with
 * differences. Where h(x) is infinite, a prox first moves x into the domain of h. It reports as
 * regopt_check_derivatives does.
 */
regopt_error regopt_check_prox(struct regopt_solver *solver,
                               const double *x,
                               double *error,
                               size_t *index);

/**
 * Evaluates the paper's bounds (27) and (28) on the successful and the unsuccessful iterations that
 * reach the tolerance `epsilon`; docs/methods.md defines the constants. `solver` only receives the
 * message of an error, and may be NULL.
 * Errors: REGOPT_ERROR_INVALID_ARGUMENT for a constant outside its range.
 */
regopt_error regopt_complexity_bound(const struct regopt_solver *solver,
                                     double epsilon,
                                     double mu,
                                     double p,
                                     double objective_gap,
                                     double alpha,
                                     double eta1,
                                     double kappa_mdc,
                                     double radius,
                                     double min_radius,
                                     double gamma2,
                                     double gamma4,
                                     double *successful,
                                     double *unsuccessful);

/**
 * Adds g(c(x)) to the objective. c is `map`, and g is the regularizer of `term`, a handle of map->m
 * variables, which is copied as by regopt_add_block. g must be convex: built in, or a prox of the kind
 * REGOPT_PROX_CONVEX or REGOPT_PROX_SEPARABLE_CONVEX. The method becomes al, and f need not be set.
 * The terms are numbered from 0 in the order in which they are added.
 * Errors: those of regopt_set_residual_map. REGOPT_ERROR_INVALID_ARGUMENT if `term` has another size.
 * REGOPT_ERROR_UNSUPPORTED if it is not known to be convex, or has bounds, blocks or a model of h.
 */
regopt_error regopt_add_composite(struct regopt_solver *solver,
                                  const struct regopt_solver *term,
                                  const struct regopt_map *map);

/**
 * Removes all the terms of regopt_add_composite. No other call does.
 */
regopt_error regopt_clear_composites(struct regopt_solver *solver);

/**
 * Copies the m multipliers y of composite term `index`. As for constraints, the Lagrangian has -y'c, so
 * at a solution -y is a subgradient of g at c(x). regopt_set_total_variation_2d counts as one more
 * term, after the others. Its m is twice the pixels: the differences down the columns, then those
 * along the rows.
 * Errors: REGOPT_ERROR_INVALID_ARGUMENT if there is no such term, REGOPT_ERROR_BUSY in a callback.
 */
regopt_error regopt_get_composite_multipliers(const struct regopt_solver *solver,
                                              size_t index,
                                              double *y);

/**
 * Sets the multipliers of composite term `index` that solves start from. NULL stands for zeros.
 * Errors: REGOPT_ERROR_INVALID_ARGUMENT if there is no such term, or one of them is not finite.
 */
regopt_error regopt_set_composite_multipliers(struct regopt_solver *solver,
                                              size_t index,
                                              const double *y);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* REGOPT_H */
