//! Options and results.

use super::failure::{Attempt, Failure};
use super::handle::{guard, regopt_solver};
use super::pointers::{put, slice, slice_mut, text};
use super::types::*;
use crate::solver::no_constraints;
use crate::solver::options::{self, Config};
use crate::{Error, Solver};
use libc::c_char;
use ndarray::aview_mut1;

/// Runs a setter of the option `name`. The handle and the string are null or valid.
unsafe fn set_option(
    solver: *mut regopt_solver,
    name: *const c_char,
    work: impl FnOnce(&mut Solver, &str) -> Attempt,
) -> regopt_error {
    // SAFETY: the caller vouches for both.
    unsafe {
        guard(solver, |handle| {
            let name = text("name", name);
            handle.set(name.as_deref().unwrap_or_default(), |inner| {
                work(inner, name.as_deref().map_err(Clone::clone)?)
            })
        })
    }
}

impl regopt_solver {
    fn config_in_force(&self) -> Config {
        self.solver.try_borrow().map_or(self.config.get(), |solver| solver.config())
    }
}

/// Sets a real option. docs/options.md lists them all.
/// Errors: REGOPT_ERROR_UNKNOWN_NAME, REGOPT_ERROR_OUT_OF_RANGE.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_set_real(
    solver: *mut regopt_solver,
    name: *const c_char,
    value: f64,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe { set_option(solver, name, |inner, name| Ok(inner.set_real(name, value)?)) }
}

/// Sets an integer option. Errors are those of regopt_set_real.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_set_int(
    solver: *mut regopt_solver,
    name: *const c_char,
    value: i64,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe { set_option(solver, name, |inner, name| Ok(inner.set_int(name, value)?)) }
}

/// Sets a string option. Errors are those of regopt_set_real.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_set_string(
    solver: *mut regopt_solver,
    name: *const c_char,
    value: *const c_char,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe {
        set_option(solver, name, |inner, name| Ok(inner.set_string(name, &text("value", value)?)?))
    }
}

/// Returns an option to the preset's default, or all options if `name` is NULL.
/// Errors: REGOPT_ERROR_UNKNOWN_NAME.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_reset_option(
    solver: *mut regopt_solver,
    name: *const c_char,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe {
        if name.is_null() {
            return guard(solver, |handle| {
                handle.with_solver(|inner| Ok(inner.reset_option(None)?))
            });
        }
        set_option(solver, name, |inner, name| Ok(inner.reset_option(Some(name))?))
    }
}

/// Reads a real result, or the value in force of a real option. What is not known is NaN.
/// In any callback, results are those of the last iteration.
/// Errors: REGOPT_ERROR_UNKNOWN_NAME.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_get_real(
    solver: *const regopt_solver,
    name: *const c_char,
    out: *mut f64,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe {
        guard(solver, |handle| {
            let name = text("name", name)?;
            put(
                "out",
                out,
                options::get_real(&handle.report.get(), || handle.config_in_force(), &name)?,
            )
        })
    }
}

/// As regopt_get_real, for an integer. No limit is -1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_get_int(
    solver: *const regopt_solver,
    name: *const c_char,
    out: *mut i64,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe {
        guard(solver, |handle| {
            let name = text("name", name)?;
            put(
                "out",
                out,
                options::get_int(&handle.report.get(), || handle.config_in_force(), &name)?,
            )
        })
    }
}

/// Copies the value in force of a string option, with its final zero, into `size` bytes. 32 are enough.
/// Errors: REGOPT_ERROR_UNKNOWN_NAME, REGOPT_ERROR_INVALID_ARGUMENT if it does not fit.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_get_string(
    solver: *const regopt_solver,
    name: *const c_char,
    out: *mut c_char,
    size: usize,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe {
        guard(solver, |handle| {
            let value = options::get_string(handle.config_in_force(), &text("name", name)?)?;
            if size <= value.len() {
                let message = format!("\"{value}\" does not fit in {size} bytes");
                return Err(Error::InvalidArgument(message).into());
            }
            let out = slice_mut("out", out.cast::<u8>(), value.len() + 1)?;
            out.fill(0);
            out[..value.len()].copy_from_slice(value.as_bytes());
            Ok(())
        })
    }
}

/// Copies the gradient of f, or with constraints of the Lagrangian, at the last accepted point. It
/// works after a solve and in the iteration callback.
/// Errors: REGOPT_ERROR_BUSY in another callback, REGOPT_ERROR_INVALID_ARGUMENT if there is no point.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_get_gradient(
    solver: *const regopt_solver,
    g: *mut f64,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe {
        guard(solver, |handle| {
            let mut out = aview_mut1(slice_mut("g", g, handle.n)?);
            if let Some(gradient) = handle.gradient.get() {
                out.assign(&ndarray::aview1(slice("gradient", gradient, handle.n)?));
                return Ok(());
            }
            let inner = handle.solver.try_borrow().map_err(|_| Failure::Busy)?;
            let none = || {
                Error::InvalidArgument(
                    "there is no gradient, since the last solve accepted no point".into(),
                )
            };
            out.assign(&inner.gradient().ok_or_else(none)?);
            Ok(())
        })
    }
}

/// Copies the m multipliers y of the Lagrangian f - y'c. At a solution y >= 0 where c is at its lower
/// bound, y <= 0 where it is at its upper bound, and y = 0 between.
/// Errors: REGOPT_ERROR_MISSING_CALLBACK without constraints, REGOPT_ERROR_BUSY in a callback.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_get_multipliers(
    solver: *const regopt_solver,
    y: *mut f64,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe {
        guard(solver, |handle| {
            handle.with_solver(|inner| {
                let multipliers = inner.multipliers().ok_or_else(no_constraints)?;
                aview_mut1(slice_mut("y", y, multipliers.len())?).assign(&multipliers);
                Ok(())
            })
        })
    }
}
