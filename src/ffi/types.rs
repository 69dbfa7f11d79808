//! The header's constants and callback types.

use libc::{c_char, c_void};

/// Did the call work? REGOPT_OK is 0, and errors are negative.
pub type regopt_error = i32;
/// Why did the solve end? One of REGOPT_STATUS_*.
pub type regopt_status = i32;

/// The call worked.
pub const REGOPT_OK: regopt_error = 0;
/// A handle or a pointer that is needed is null, or is not aligned for its type.
pub const REGOPT_ERROR_NULL_POINTER: regopt_error = -1;
/// An argument has a value that makes no sense, such as NaN.
pub const REGOPT_ERROR_INVALID_ARGUMENT: regopt_error = -2;
/// n or m is 0, or above REGOPT_MAX_VARIABLES.
pub const REGOPT_ERROR_INVALID_SIZE: regopt_error = -3;
/// A bound is NaN, or the bounds leave no feasible point.
pub const REGOPT_ERROR_INVALID_BOUNDS: regopt_error = -4;
/// No option or result has this name and type.
pub const REGOPT_ERROR_UNKNOWN_NAME: regopt_error = -5;
/// An option's value is outside its range.
pub const REGOPT_ERROR_OUT_OF_RANGE: regopt_error = -6;
/// A callback that is needed is null or was not set.
pub const REGOPT_ERROR_MISSING_CALLBACK: regopt_error = -7;
/// The options and the problem do not go together. The message says what would work.
pub const REGOPT_ERROR_UNSUPPORTED: regopt_error = -8;
/// A callback refused, or gave NaN or infinity, where no step can be rejected instead.
pub const REGOPT_ERROR_NOT_FINITE: regopt_error = -9;
/// The prox gave a point that is not finite, is outside its box, or fails option "neg_tol".
pub const REGOPT_ERROR_INVALID_PROX: regopt_error = -10;
/// A callback asked to abort, or destroyed the handle.
pub const REGOPT_ERROR_ABORTED: regopt_error = -11;
/// Memory or a thread could not be had.
pub const REGOPT_ERROR_OUT_OF_MEMORY: regopt_error = -12;
/// The handle is in use by the call whose callback this is.
pub const REGOPT_ERROR_BUSY: regopt_error = -13;
/// Another rank failed. Its own message gives the cause.
pub const REGOPT_ERROR_OTHER_RANK: regopt_error = -14;
/// A check found a wrong derivative or prox.
pub const REGOPT_ERROR_CHECK_FAILED: regopt_error = -15;
/// A bug in the library was caught.
pub const REGOPT_ERROR_INTERNAL: regopt_error = -16;

/// The solve ended with an error.
pub const REGOPT_STATUS_UNKNOWN: regopt_status = 0;
/// x meets a tolerance that you set, or else nothing is left to gain near it. No other status
/// claims a solution.
pub const REGOPT_STATUS_FIRST_ORDER: regopt_status = 1;
/// Option "max_iter" was reached.
pub const REGOPT_STATUS_MAX_ITER: regopt_status = 2;
/// Option "max_eval" was reached.
pub const REGOPT_STATUS_MAX_EVAL: regopt_status = 3;
/// Option "max_time" was reached.
pub const REGOPT_STATUS_MAX_TIME: regopt_status = 4;
/// The iteration callback asked to stop.
pub const REGOPT_STATUS_USER: regopt_status = 5;
/// No step makes progress. regopt_last_error says what to try.
pub const REGOPT_STATUS_SMALL_STEP: regopt_status = 6;
/// The objective seems to fall without limit.
pub const REGOPT_STATUS_UNBOUNDED: regopt_status = 7;
/// x violates the constraints, and no small move reduces that.
pub const REGOPT_STATUS_INFEASIBLE: regopt_status = 8;

/// What a callback returns for "not defined at this x".
pub const REGOPT_REJECT: i32 = 1;

/// The prox ignores boxes. Steps are shortened to fit the trust region, and finite bounds on the
/// selected variables are refused.
pub const REGOPT_PROX_PLAIN: i32 = 0;
/// The prox ignores boxes, and h is a sum of convex functions of one variable, so clipping is exact.
pub const REGOPT_PROX_SEPARABLE_CONVEX: i32 = 1;
/// The prox minimizes over the box that it is given.
pub const REGOPT_PROX_BOXED: i32 = 2;
/// As REGOPT_PROX_PLAIN, for an h that is convex, and so can be the g of a composite term.
pub const REGOPT_PROX_CONVEX: i32 = 3;

/// Asks a reduction callback for sums.
pub const REGOPT_REDUCE_SUM: i32 = 0;
/// Asks a reduction callback for maxima.
pub const REGOPT_REDUCE_MAX: i32 = 1;

/// The most variables on one rank, and the most residuals or constraints.
pub const REGOPT_MAX_VARIABLES: usize = 2147483647;
const _: () = assert!(REGOPT_MAX_VARIABLES == crate::MAX_VARIABLES);

/// Writes f(x), or h(x), to `*value`.
pub type regopt_value_fn = Option<
    unsafe extern "C" fn(n: usize, x: *const f64, value: *mut f64, data: *mut c_void) -> i32,
>;
/// Writes the gradient of f to `g`. It is called right after the value at the same x.
pub type regopt_gradient_fn =
    Option<unsafe extern "C" fn(n: usize, x: *const f64, g: *mut f64, data: *mut c_void) -> i32>;
/// Writes f(x) and its gradient.
pub type regopt_value_gradient_fn = Option<
    unsafe extern "C" fn(
        n: usize,
        x: *const f64,
        value: *mut f64,
        g: *mut f64,
        data: *mut c_void,
    ) -> i32,
>;
/// Writes B v to `out`, for a symmetric B. x is the iterate, which may not be the last point evaluated.
pub type regopt_hessian_product_fn = Option<
    unsafe extern "C" fn(
        n: usize,
        x: *const f64,
        v: *const f64,
        out: *mut f64,
        data: *mut c_void,
    ) -> i32,
>;
/// Writes the m residuals, or constraints, to `r`.
pub type regopt_residual_fn = Option<
    unsafe extern "C" fn(n: usize, m: usize, x: *const f64, r: *mut f64, data: *mut c_void) -> i32,
>;
/// Writes the entries of J(x), in the order that its regopt_map states. They come as zeros. It is almost
/// always called right after the value at the same x.
pub type regopt_jacobian_fn = Option<
    unsafe extern "C" fn(
        n: usize,
        m: usize,
        x: *const f64,
        entries: *mut f64,
        data: *mut c_void,
    ) -> i32,
>;
/// Writes the entries of the Hessian at the iterate x, which may not be the last point evaluated. They
/// come as zeros.
pub type regopt_hessian_fn = Option<
    unsafe extern "C" fn(n: usize, x: *const f64, entries: *mut f64, data: *mut c_void) -> i32,
>;
/// As jprod, writes J(x) v (m entries, from n). As jtprod, writes J(x)' v (n entries, from m).
pub type regopt_jacobian_product_fn = Option<
    unsafe extern "C" fn(
        n: usize,
        m: usize,
        x: *const f64,
        v: *const f64,
        out: *mut f64,
        data: *mut c_void,
    ) -> i32,
>;
/// z = argmin |z - q|^2/(2 nu) + h(z) over lower <= z <= upper. Both are NULL unless the kind is
/// REGOPT_PROX_BOXED. Their entries may be infinite.
pub type regopt_prox_fn = Option<
    unsafe extern "C" fn(
        n: usize,
        q: *const f64,
        nu: f64,
        lower: *const f64,
        upper: *const f64,
        z: *mut f64,
        data: *mut c_void,
    ) -> i32,
>;
/// Writes P v to `out`, where P is a generalized Jacobian of a regopt_prox_fn: the derivative of its
/// result with respect to q, or one of its limits at a kink. `z` is that result for these arguments.
pub type regopt_prox_jacobian_fn = Option<
    unsafe extern "C" fn(
        n: usize,
        q: *const f64,
        nu: f64,
        lower: *const f64,
        upper: *const f64,
        z: *const f64,
        v: *const f64,
        out: *mut f64,
        data: *mut c_void,
    ) -> i32,
>;
/// Writes psi(z - x; x), the model of h(z) at the iterate x, to `*value`. At z = x it equals h(x).
pub type regopt_model_value_fn = Option<
    unsafe extern "C" fn(
        n: usize,
        x: *const f64,
        z: *const f64,
        value: *mut f64,
        data: *mut c_void,
    ) -> i32,
>;
/// As regopt_prox_fn, with psi(z - x; x) in place of h(z).
pub type regopt_model_prox_fn = Option<
    unsafe extern "C" fn(
        n: usize,
        x: *const f64,
        q: *const f64,
        nu: f64,
        lower: *const f64,
        upper: *const f64,
        z: *mut f64,
        data: *mut c_void,
    ) -> i32,
>;
/// Takes one line of the iteration table, without a newline. Nonzero aborts.
pub type regopt_log_fn =
    Option<unsafe extern "C" fn(line: *const c_char, data: *mut c_void) -> i32>;
/// Replaces each of `count` values with its sum or maximum over all ranks, as `operation` says.
/// Every rank must get the same bits, which MPI_Allreduce does not promise for sums. It runs in the
/// library's floating-point environment, since a sum may overflow. Nonzero aborts, on this rank alone.
pub type regopt_reduce_fn = Option<
    unsafe extern "C" fn(count: usize, values: *mut f64, operation: i32, data: *mut c_void) -> i32,
>;
