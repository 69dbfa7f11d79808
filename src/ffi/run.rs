//! The calls that compute.

use super::failure::{Attempt, Failure};
use super::handle::{guard, guard_without_handle, regopt_solver, run};
use super::names::{WithCNames, c_status};
use super::pointers::{fill_output, limits, put, put_if_wanted, slice, slice_mut, view};
use super::types::*;
use crate::{Check, ComplexityConstants, Error, Report, Solver, Status};

/// Solves from `x`, which is null or has n entries. `ready` says whether the other arguments are good.
unsafe fn solve(
    handle: &regopt_solver,
    solver: &mut Solver,
    x: *mut f64,
    ready: Attempt,
) -> Attempt<Status> {
    let failed_setters =
        handle.failed_setters.take().into_iter().next().filter(|_| solver.is_distributed());
    // SAFETY: the caller vouches for `x`, and it is not written while this slice is in use.
    let start = ready
        .and(failed_setters.map_or(Ok(()), |(_, failure)| Err(failure)))
        .and(unsafe { slice("x", x, handle.n) });
    handle.report.set(Report::default());
    let outcome = solver
        .solve_from(start.clone().map_err(|failure| Error::InvalidArgument(failure.to_string())));
    handle.report.set(*solver.report());
    start?;
    if let Some(solution) = solver.solution() {
        // SAFETY: as above, and the solver is done with the start.
        unsafe { slice_mut("x", x, handle.n) }?.copy_from_slice(solution);
    }
    let status = outcome?;
    if handle.is_destroyed.get() {
        return Err(Failure::Destroyed);
    }
    let advice = if status == Status::SmallStep { solver.report().explanation() } else { "" };
    handle.message.set(WithCNames(advice));
    Ok(status)
}

/// Writes what a check found. The two pointers are null or valid.
unsafe fn report_check(
    handle: &regopt_solver,
    check: Check,
    error: *mut f64,
    index: *mut usize,
) -> Attempt {
    // SAFETY: the caller vouches for both.
    unsafe {
        put_if_wanted("error", error, check.error).and(put_if_wanted("index", index, check.index))
    }?;
    handle.message.set(&check.message);
    if check.passed() { Ok(()) } else { Err(Failure::Check(check.message)) }
}

/// Solves. `x` is the start on entry, which is projected on the bounds, and the last accepted point on
/// return, after an error too. If no point was accepted, it is unchanged. `*status` is "unknown" after
/// an error. REGOPT_OK does not mean that x is a solution: only status "first_order" does.
/// Errors: before any evaluation, REGOPT_ERROR_INVALID_ARGUMENT for a start that is not finite,
/// REGOPT_ERROR_MISSING_CALLBACK, REGOPT_ERROR_UNSUPPORTED, REGOPT_ERROR_OUT_OF_RANGE; later,
/// REGOPT_ERROR_NOT_FINITE, REGOPT_ERROR_INVALID_PROX, REGOPT_ERROR_ABORTED, REGOPT_ERROR_OTHER_RANK.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_solve(
    solver: *mut regopt_solver,
    x: *mut f64,
    status: *mut regopt_status,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe {
        let ready = put("status", status, REGOPT_STATUS_UNKNOWN);
        run(solver, |handle, inner| {
            put("status", status, c_status(solve(handle, inner, x, ready)?).number)
        })
    }
}

/// z = argmin |z - q|^2/(2 nu) + h(z) over lower <= z <= upper, for the current h. Either side may be
/// NULL, and the handle's own bounds play no part. z may be q. After an error z is undefined.
/// Errors: REGOPT_ERROR_INVALID_ARGUMENT, REGOPT_ERROR_INVALID_BOUNDS, REGOPT_ERROR_UNSUPPORTED for a
/// finite box that the prox would ignore, and those of the callbacks.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_prox(
    solver: *mut regopt_solver,
    q: *const f64,
    nu: f64,
    lower: *const f64,
    upper: *const f64,
    z: *mut f64,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe {
        run(solver, |&regopt_solver { n, .. }, inner| {
            fill_output(z, n, &[q, lower, upper], |z| {
                Ok(inner.prox(view("q", q, n)?, nu, limits(lower, upper, n)?, z)?)
            })
        })
    }
}

/// z = argmin g'(z - x) + sum d_i (z_i - x_i)^2/2 + h(z) over the box, for a separable built-in h.
/// d_i may be zero or negative where the box is finite. Otherwise as regopt_prox.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_prox_diagonal(
    solver: *mut regopt_solver,
    x: *const f64,
    g: *const f64,
    d: *const f64,
    lower: *const f64,
    upper: *const f64,
    z: *mut f64,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe {
        run(solver, |&regopt_solver { n, .. }, inner| {
            fill_output(z, n, &[x, g, d, lower, upper], |z| {
                let (x, g, d) = (view("x", x, n)?, view("g", g, n)?, view("d", d, n)?);
                Ok(inner.prox_diagonal(x, g, d, limits(lower, upper, n)?, z)?)
            })
        })
    }
}

/// As regopt_prox, with |z - center|_2 <= radius too, for a convex h. The center is in the box.
/// On a distributed handle, all ranks call it together, with arguments that are good.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_prox_ball(
    solver: *mut regopt_solver,
    q: *const f64,
    nu: f64,
    center: *const f64,
    radius: f64,
    lower: *const f64,
    upper: *const f64,
    z: *mut f64,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe {
        run(solver, |&regopt_solver { n, .. }, inner| {
            fill_output(z, n, &[q, center, lower, upper], |z| {
                let (q, ball) = (view("q", q, n)?, (view("center", center, n)?, radius));
                Ok(inner.prox_ball(q, nu, ball, limits(lower, upper, n)?, z)?)
            })
        })
    }
}

/// Compares the gradient, the Hessian, and the Jacobians of the residual, the constraints and the exact
/// penalty, whichever are set, with differences at `x` that stay within the bounds. It takes products
/// and matrices, and finds entries that are missing from a pattern. `*error` gets the largest relative
/// error and `*index` its variable; either may be NULL. regopt_last_error describes that entry.
/// Errors: REGOPT_ERROR_CHECK_FAILED for an error above 1e-4, REGOPT_ERROR_MISSING_CALLBACK,
/// REGOPT_ERROR_UNSUPPORTED on a distributed handle, and those of the callbacks.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_check_derivatives(
    solver: *mut regopt_solver,
    x: *const f64,
    error: *mut f64,
    index: *mut usize,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe {
        run(solver, |handle, inner| {
            report_check(handle, inner.check_derivatives(view("x", x, handle.n)?)?, error, index)
        })
    }
}

/// Calls the prox of h on problems of several scales around `x`, with boxes if its kind takes them, and
/// looks for points that beat its answers. A Jacobian from regopt_set_prox_jacobian is compared with
/// differences. Where h(x) is infinite, a prox first moves x into the domain of h. It reports as
/// regopt_check_derivatives does.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_check_prox(
    solver: *mut regopt_solver,
    x: *const f64,
    error: *mut f64,
    index: *mut usize,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe {
        run(solver, |handle, inner| {
            report_check(handle, inner.check_prox(view("x", x, handle.n)?)?, error, index)
        })
    }
}

/// Evaluates the paper's bounds (27) and (28) on the successful and the unsuccessful iterations that
/// reach the tolerance `epsilon`; docs/methods.md defines the constants. `solver` only receives the
/// message of an error, and may be NULL.
/// Errors: REGOPT_ERROR_INVALID_ARGUMENT for a constant outside its range.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_complexity_bound(
    solver: *const regopt_solver,
    epsilon: f64,
    mu: f64,
    p: f64,
    objective_gap: f64,
    alpha: f64,
    eta1: f64,
    kappa_mdc: f64,
    radius: f64,
    min_radius: f64,
    gamma2: f64,
    gamma4: f64,
    successful: *mut f64,
    unsuccessful: *mut f64,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe {
        let work = || {
            let bound = ComplexityConstants {
                epsilon,
                mu,
                p,
                objective_gap,
                alpha,
                eta1,
                kappa_mdc,
                radius,
                min_radius,
                gamma2,
                gamma4,
            }
            .bound()?;
            put("successful", successful, bound.successful).and(put(
                "unsuccessful",
                unsuccessful,
                bound.unsuccessful,
            ))
        };
        if solver.is_null() {
            return guard_without_handle(work);
        }
        guard(solver, |_| work())
    }
}
