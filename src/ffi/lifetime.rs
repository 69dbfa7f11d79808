//! Creates and destroys handles, and names what they report.

use super::callbacks::Context;
use super::handle::{guard, guard_without_handle, regopt_solver};
use super::names::{c_status, log_with_c_names};
use super::pointers::put;
use super::standard_output::print_line;
use super::types::*;
use crate::{Solver, Status};
use libc::c_char;
use std::ptr::null_mut;

/// Boxes the solver that `make` gives. `out` is null or valid.
unsafe fn create(
    out: *mut *mut regopt_solver,
    make: impl FnOnce() -> crate::Result<Solver<'static>>,
) -> regopt_error {
    // SAFETY: the caller vouches for `out`, and the observer is stored in the handle that it refers to.
    guard_without_handle(|| unsafe {
        put("out", out, null_mut())?;
        let mut solver = make()?;
        solver.set_log_callback(log_with_c_names(print_line));
        let handle = Box::into_raw(Box::new(regopt_solver::new(solver)));
        let observer = Context::new(handle, null_mut()).observer();
        (*handle).solver.borrow_mut().slices().set_iteration_callback(observer);
        put("out", out, handle)
    })
}

/// Creates a handle for `n` variables, with h = 0 and no bounds. The caller owns it.
/// On failure `*out` is NULL. Work space is allocated by the first solve.
/// Errors: REGOPT_ERROR_INVALID_SIZE unless 1 <= n <= REGOPT_MAX_VARIABLES.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_create(n: usize, out: *mut *mut regopt_solver) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe { create(out, || Solver::new(n)) }
}

/// As regopt_create, for one rank's share of the variables: `n` may be 0, and arrays may then be
/// NULL. Call regopt_set_reduction next.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_create_for_rank(
    n: usize,
    out: *mut *mut regopt_solver,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe { create(out, || Solver::for_rank(n)) }
}

/// Frees a handle. NULL is ignored. From one of the handle's own callbacks, it ends the call that is
/// under way with REGOPT_ERROR_ABORTED: no other callback runs but the reduction, and the handle is
/// freed when that call returns. From the reduction itself that is safe too, but leaves the other
/// ranks waiting in their next callback if it communicates.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_destroy(solver: *mut regopt_solver) {
    let mark_destroyed = |handle: &regopt_solver| {
        handle.is_destroyed.set(true);
        Ok(())
    };
    // SAFETY: the caller keeps the header's contract.
    unsafe { guard(solver, mark_destroyed) };
}

/// The message of the last call that failed on this handle. A solve or a check that returns
/// REGOPT_OK replaces it: with advice after status "small_step", with what the check found, or
/// else with "". The handle owns the text, which is never NULL and may change at the next call.
/// For a NULL handle, it lists the reasons for which regopt_create fails.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_last_error(solver: *const regopt_solver) -> *const c_char {
    let without_handle = c"the handle is null; regopt_create gives none if n = 0, if n is above 2147483647, or if `out` is null";
    // SAFETY: the caller keeps the header's contract.
    unsafe { solver.as_ref() }.map_or(without_handle.as_ptr(), |handle| handle.message.as_ptr())
}

/// The name of an error code, such as "invalid_size", or "unknown". The text is static.
#[unsafe(no_mangle)]
pub extern "C" fn regopt_error_name(error: regopt_error) -> *const c_char {
    let name = match error {
        REGOPT_OK => c"ok",
        REGOPT_ERROR_NULL_POINTER => c"null_pointer",
        REGOPT_ERROR_INVALID_ARGUMENT => c"invalid_argument",
        REGOPT_ERROR_INVALID_SIZE => c"invalid_size",
        REGOPT_ERROR_INVALID_BOUNDS => c"invalid_bounds",
        REGOPT_ERROR_UNKNOWN_NAME => c"unknown_name",
        REGOPT_ERROR_OUT_OF_RANGE => c"out_of_range",
        REGOPT_ERROR_MISSING_CALLBACK => c"missing_callback",
        REGOPT_ERROR_UNSUPPORTED => c"unsupported",
        REGOPT_ERROR_NOT_FINITE => c"not_finite",
        REGOPT_ERROR_INVALID_PROX => c"invalid_prox",
        REGOPT_ERROR_ABORTED => c"aborted",
        REGOPT_ERROR_OUT_OF_MEMORY => c"out_of_memory",
        REGOPT_ERROR_BUSY => c"busy",
        REGOPT_ERROR_OTHER_RANK => c"other_rank",
        REGOPT_ERROR_CHECK_FAILED => c"check_failed",
        REGOPT_ERROR_INTERNAL => c"internal",
        _ => c"unknown",
    };
    name.as_ptr()
}

/// The name of a status, such as "first_order", or "unknown". The text is static.
#[unsafe(no_mangle)]
pub extern "C" fn regopt_status_name(status: regopt_status) -> *const c_char {
    let known =
        Status::ALL.iter().map(|&known| c_status(known)).find(|known| known.number == status);
    known.unwrap_or(c_status(Status::Unknown)).name.as_ptr()
}

/// The library's version, as "major.minor.patch". The text is static.
#[unsafe(no_mangle)]
pub extern "C" fn regopt_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}
