//! Blocks of the variables, each with the regularizer of another handle.

use super::failure::{Attempt, Failure};
use super::handle::{regopt_solver, set};
use super::pointers::{reference, slice};
use super::types::*;
use crate::{Error, Solver};

/// The regularizer of `term`, with callbacks that are to be stored in `solver`. `term` must be NULL
/// or a handle.
pub(super) unsafe fn copy_term(
    solver: *const regopt_solver,
    term: *const regopt_solver,
) -> Attempt<Solver<'static>> {
    if std::ptr::eq(solver, term) {
        return Err(Error::InvalidArgument("the term must be another handle".into()).into());
    }
    // SAFETY: the caller vouches for `term`, and stores the copy in `solver`.
    unsafe {
        let term = reference("term", term)?;
        let original = term.solver.try_borrow().map_err(|_| Failure::Busy)?;
        let mut copy = original.copy_as_term()?;
        if let Some(prox) = term.user_prox.get().filter(|_| !original.has_builtin()) {
            prox.install(solver, &mut copy)?;
        }
        Ok(copy)
    }
}

/// Adds a block to h: the regularizer of `term`, a handle of `count` variables, on the variables at
/// these `indices`, in this order. The regularizer, the selected variables and the weights of `term`
/// are copied, so it may then be changed or destroyed. The `data` of its callbacks must stay valid.
/// h is the sum of its blocks and of the regularizer that regopt_set_l1 and the like replace.
/// Errors: REGOPT_ERROR_INVALID_ARGUMENT for an index that is not below n or comes twice, or if `term`
/// has another size. REGOPT_ERROR_UNSUPPORTED if it has bounds, blocks or a model of h, or overlaps
/// another block. A solve gives that too if a block overlaps the solver's own regularizer.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_add_block(
    solver: *mut regopt_solver,
    term: *const regopt_solver,
    count: usize,
    indices: *const usize,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract, and the callbacks are stored in `solver`.
    unsafe {
        set(solver, "blocks", |inner| {
            let (copy, indices) = (copy_term(solver, term)?, slice("indices", indices, count)?);
            Ok(inner.add_block(indices, copy)?)
        })
    }
}

/// Removes all the blocks. No other call does.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_clear_blocks(solver: *mut regopt_solver) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe {
        set(solver, "blocks", |inner| {
            inner.clear_blocks();
            Ok(())
        })
    }
}
