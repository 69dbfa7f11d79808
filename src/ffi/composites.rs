//! Composite terms g(c(x)), and their multipliers.

use super::blocks::copy_term;
use super::handle::{guard, regopt_solver, set};
use super::maps::regopt_map;
use super::pointers::{optional, reference, slice_mut};
use super::types::*;
use ndarray::{aview_mut1, aview1};

/// Adds g(c(x)) to the objective. c is `map`, and g is the regularizer of `term`, a handle of map->m
/// variables, which is copied as by regopt_add_block. g must be convex: built in, or a prox of the kind
/// REGOPT_PROX_CONVEX or REGOPT_PROX_SEPARABLE_CONVEX. The method becomes al, and f need not be set.
/// The terms are numbered from 0 in the order in which they are added.
/// Errors: those of regopt_set_residual_map. REGOPT_ERROR_INVALID_ARGUMENT if `term` has another size.
/// REGOPT_ERROR_UNSUPPORTED if it is not known to be convex, or has bounds, blocks or a model of h.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_add_composite(
    solver: *mut regopt_solver,
    term: *const regopt_solver,
    map: *const regopt_map,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract, and the callbacks are stored in `solver`.
    unsafe {
        set(solver, "composite terms", |inner| {
            let copy = copy_term(solver, term)?;
            let map = reference("map", map)?.build("composite term", solver, inner.variables())?;
            Ok(inner.add_composite(copy, map)?)
        })
    }
}

/// Removes all the terms of regopt_add_composite. No other call does.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_clear_composites(solver: *mut regopt_solver) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe {
        set(solver, "composite terms", |inner| {
            inner.clear_composites();
            Ok(())
        })
    }
}

/// Copies the m multipliers y of composite term `index`. As for constraints, the Lagrangian has -y'c, so
/// at a solution -y is a subgradient of g at c(x). regopt_set_total_variation_2d counts as one more
/// term, after the others. Its m is twice the pixels: the differences down the columns, then those
/// along the rows.
/// Errors: REGOPT_ERROR_INVALID_ARGUMENT if there is no such term, REGOPT_ERROR_BUSY in a callback.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_get_composite_multipliers(
    solver: *const regopt_solver,
    index: usize,
    y: *mut f64,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe {
        guard(solver, |handle| {
            handle.with_solver(|inner| {
                let multipliers = inner.composite_multipliers(index)?;
                aview_mut1(slice_mut("y", y, multipliers.len())?).assign(&multipliers);
                Ok(())
            })
        })
    }
}

/// Sets the multipliers of composite term `index` that solves start from. NULL stands for zeros.
/// Errors: REGOPT_ERROR_INVALID_ARGUMENT if there is no such term, or one of them is not finite.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_set_composite_multipliers(
    solver: *mut regopt_solver,
    index: usize,
    y: *const f64,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe {
        set(solver, "multipliers", |inner| {
            let len = inner.composite_multipliers(index)?.len();
            Ok(inner.set_composite_multipliers(index, optional("y", y, len)?.map(aview1))?)
        })
    }
}
