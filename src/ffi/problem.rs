//! The setters of f, the bounds, the constraints and the callbacks that watch.

use super::callbacks::{Context, MapCallbacks};
use super::handle::{guard, regopt_iteration_fn, regopt_solver, set};
use super::names::log_with_c_names;
use super::pointers::{limits, optional};
use super::standard_output::print_line;
use super::types::*;
use crate::Error;
use libc::c_void;
use ndarray::aview1;

/// Sets f by its value and its gradient. A residual and Hessian products stay set until removed.
/// Errors: REGOPT_ERROR_MISSING_CALLBACK if either is NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_set_objective(
    solver: *mut regopt_solver,
    value: regopt_value_fn,
    gradient: regopt_gradient_fn,
    data: *mut c_void,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe {
        set(solver, "objective", |inner| {
            let context = Context::new(solver, data);
            inner.set_objective(context.value("objective", value)?, context.gradient(gradient)?);
            Ok(())
        })
    }
}

/// Sets f by one callback for both, which also computes the gradient at points that are then rejected.
/// Errors: REGOPT_ERROR_MISSING_CALLBACK if it is NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_set_objective_combined(
    solver: *mut regopt_solver,
    value_gradient: regopt_value_gradient_fn,
    data: *mut c_void,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe {
        set(solver, "objective", |inner| {
            inner.set_objective_combined(Context::new(solver, data).combined(value_gradient)?);
            Ok(())
        })
    }
}

/// Sets products with the Hessian of f, or with any symmetric model of it, which becomes the default
/// model. It may change between iterations, as late as in the iteration callback. NULL removes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_set_hessian_product(
    solver: *mut regopt_solver,
    product: regopt_hessian_product_fn,
    data: *mut c_void,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe {
        set(solver, "hessian", |inner| {
            match Context::new(solver, data).hessian(product) {
                Some(product) => inner.set_hessian_product(product),
                None => inner.clear_hessian_product(),
            }
            Ok(())
        })
    }
}

/// Sets f = |r(x)|^2 / 2, for `m` residuals. A handle holds a residual and an objective side by side,
/// as two forms of f. Methods "lm" and "lmtr" always use the residual, and the others whichever was set
/// last. m = 0 with a NULL `residual` removes it: do that before you set the objective of another f.
/// Errors: REGOPT_ERROR_MISSING_CALLBACK, REGOPT_ERROR_INVALID_SIZE.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_set_residual(
    solver: *mut regopt_solver,
    m: usize,
    residual: regopt_residual_fn,
    jprod: regopt_jacobian_product_fn,
    jtprod: regopt_jacobian_product_fn,
    data: *mut c_void,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe {
        set(solver, "objective", |inner| {
            if m == 0 && residual.is_none() {
                inner.clear_residual();
                return Ok(());
            }
            let callbacks = MapCallbacks { m, value: residual, jprod, jtprod };
            Ok(inner.set_residual(Context::new(solver, data).map("residual", callbacks)?)?)
        })
    }
}

/// Sets lower <= x <= upper. NULL, or an infinite entry, is no bound. Equal bounds fix a variable.
/// Errors: REGOPT_ERROR_INVALID_BOUNDS.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_set_bounds(
    solver: *mut regopt_solver,
    lower: *const f64,
    upper: *const f64,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe {
        set(solver, "bounds", |inner| {
            let (lower, upper) = limits(lower, upper, inner.variables())?;
            Ok(inner.set_bounds(lower, upper)?)
        })
    }
}

/// Sets the typical magnitude of each variable: n positive numbers. Their ratios, rounded to powers of
/// two so that scaling is exact, become the scales in any preset. Differences also use their sizes.
/// With NULL, the preset "default" finds the scales itself. Callbacks and results stay in your units.
/// Variables that h couples share one scale.
/// Errors: REGOPT_ERROR_INVALID_ARGUMENT for an entry that is not finite and positive.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_set_scale(
    solver: *mut regopt_solver,
    typical: *const f64,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe {
        set(solver, "scale", |inner| {
            Ok(inner.set_scale(optional("typical", typical, inner.variables())?.map(aview1))?)
        })
    }
}

/// Sets `m` constraints lower <= c(x) <= upper, for method "al", which becomes the default. The
/// bounds have m entries and follow regopt_set_bounds. m = 0 removes the constraints.
/// Errors: REGOPT_ERROR_MISSING_CALLBACK, REGOPT_ERROR_INVALID_SIZE, REGOPT_ERROR_INVALID_BOUNDS.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_set_constraints(
    solver: *mut regopt_solver,
    m: usize,
    constraints: regopt_residual_fn,
    jprod: regopt_jacobian_product_fn,
    jtprod: regopt_jacobian_product_fn,
    lower: *const f64,
    upper: *const f64,
    data: *mut c_void,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe {
        set(solver, "constraints", |inner| {
            if m == 0 {
                inner.clear_constraints();
                return Ok(());
            }
            let callbacks = MapCallbacks { m, value: constraints, jprod, jtprod };
            let map = Context::new(solver, data).map("constraint", callbacks)?;
            let (lower, upper) = limits(lower, upper, m)?;
            Ok(inner.set_constraints(map, lower, upper)?)
        })
    }
}

/// Sets the m multipliers y, of the Lagrangian f - y'c, that solves start from, until the constraints
/// are replaced. NULL stands for zeros.
/// Errors: REGOPT_ERROR_MISSING_CALLBACK without constraints, REGOPT_ERROR_INVALID_ARGUMENT.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_set_multipliers(
    solver: *mut regopt_solver,
    y: *const f64,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe {
        set(solver, "multipliers", |inner| {
            let m = inner.multipliers().map_or(0, |known| known.len());
            Ok(inner.set_multipliers(optional("y", y, m)?.map(aview1))?)
        })
    }
}

/// Sets the callback that sees each iterate. The getters are current inside it. NULL removes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_set_iteration_callback(
    solver: *mut regopt_solver,
    callback: regopt_iteration_fn,
    data: *mut c_void,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe {
        guard(solver, |handle| {
            handle.with_solver(|_| {
                handle.observer.set((callback, data));
                Ok(())
            })
        })
    }
}

/// Sends the lines that option "verbose" asks for to `log`. NULL sends them to C's stdout, which
/// is flushed after each. If that fails, as on a closed pipe, the line is lost and no signal is raised.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_set_log_callback(
    solver: *mut regopt_solver,
    log: regopt_log_fn,
    data: *mut c_void,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe {
        set(solver, "log", |inner| {
            match Context::new(solver, data).log(log) {
                Some(log) => inner.set_log_callback(log_with_c_names(log)),
                None => inner.set_log_callback(log_with_c_names(print_line)),
            }
            Ok(())
        })
    }
}

/// Makes the handle rank number `rank` of a distributed solve; regopt_mpi.h does this for a
/// communicator. Then n, x, the gradient, the bounds and a user's h are this rank's, and f is the
/// global value. All ranks call regopt_solve together, and rank 0 logs. If a setter fails on one rank,
/// and is not called again with success, the next solve fails on all. NULL makes the handle serial.
/// Errors: REGOPT_ERROR_INVALID_ARGUMENT for a negative rank.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_set_reduction(
    solver: *mut regopt_solver,
    reduce: regopt_reduce_fn,
    rank: i32,
    data: *mut c_void,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe {
        set(solver, "reduction", |inner| {
            let negative = |_| {
                Error::InvalidArgument(format!("the rank must be at least 0, but it is {rank}"))
            };
            match Context::new(solver, data).reduce(reduce) {
                Some(reduce) => inner.set_reduction(rank.try_into().map_err(negative)?, reduce),
                None => inner.clear_reduction(),
            }
            Ok(())
        })
    }
}
