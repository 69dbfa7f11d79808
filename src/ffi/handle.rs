//! The handle, and the one guard that every call passes through.
//!
//! Calls reach a handle only by shared reference, since a callback may call in again while a solve
//! holds the solver. What the getters need at that time lies beside the solver, in cells.

use super::callbacks::ProxCallbacks;
use super::failure::{Attempt, Failure, Message};
use super::host::Host;
use super::types::{REGOPT_ERROR_NULL_POINTER, REGOPT_OK, regopt_error};
use crate::solver::options::Config;
use crate::{Report, Solver};
use libc::c_void;
use std::cell::{Cell, RefCell};
use std::panic::{AssertUnwindSafe, catch_unwind};

/// Sees the accepted point, at iteration 0 and after each iteration. Nonzero stops with status "user".
pub type regopt_iteration_fn = Option<
    unsafe extern "C" fn(
        solver: *const regopt_solver,
        n: usize,
        x: *const f64,
        data: *mut c_void,
    ) -> i32,
>;

/// A problem, with its options, its work space and the results of its last solve.
pub struct regopt_solver {
    pub(super) solver: RefCell<Solver<'static>>,
    pub(super) n: usize,
    pub(super) message: Message,
    pub(super) host: Host,
    /// The results and the options, for as long as the solver is in use.
    pub(super) report: Cell<Report>,
    pub(super) config: Cell<Config>,
    /// The gradient, for as long as the iteration callback runs.
    pub(super) gradient: Cell<Option<*const f64>>,
    pub(super) observer: Cell<(regopt_iteration_fn, *mut c_void)>,
    /// The last prox that was set, which may have been replaced since.
    pub(super) user_prox: Cell<Option<ProxCallbacks>>,
    /// Whether a callback has destroyed the handle, which is freed when the call ends.
    pub(super) is_destroyed: Cell<bool>,
    /// On a distributed handle, what setters have failed, and were not called again with success.
    pub(super) failed_setters: RefCell<Vec<(String, Failure)>>,
}

impl regopt_solver {
    pub(super) fn new(solver: Solver<'static>) -> Self {
        Self {
            n: solver.variables(),
            message: Message::default(),
            host: Host::default(),
            report: Cell::default(),
            config: Cell::new(solver.config()),
            gradient: Cell::new(None),
            observer: Cell::new((None, std::ptr::null_mut())),
            user_prox: Cell::new(None),
            is_destroyed: Cell::new(false),
            failed_setters: RefCell::default(),
            solver: RefCell::new(solver),
        }
    }

    /// Runs `work` on the solver, unless a call that is under way has it.
    pub(super) fn with_solver(
        &self,
        work: impl FnOnce(&mut Solver<'static>) -> Attempt,
    ) -> Attempt {
        work(&mut *self.solver.try_borrow_mut().map_err(|_| Failure::Busy)?)
    }

    /// Runs a setter of `subject`. The next distributed solve fails on all ranks if it does.
    pub(super) fn set(
        &self,
        subject: &str,
        work: impl FnOnce(&mut Solver<'static>) -> Attempt,
    ) -> Attempt {
        self.with_solver(|solver| {
            let outcome = work(solver);
            let mut failed_setters = self.failed_setters.borrow_mut();
            failed_setters.retain(|(failed, _)| failed != subject);
            if let (Err(failure), true) = (&outcome, solver.is_distributed()) {
                failed_setters.push((subject.into(), failure.clone()));
            }
            outcome
        })
    }
}

/// Runs `work`, and turns a panic into a failure.
fn contain<T>(work: impl FnOnce() -> Attempt<T>) -> Attempt<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let text = panic
            .downcast_ref::<String>()
            .map(String::as_str)
            .or(panic.downcast_ref::<&str>().copied());
        Err(Failure::Internal(text.unwrap_or("a panic").into()))
    })
}

/// Runs `work` for a call that has no handle to hold a message, and turns its failure into a code.
pub fn guard_without_handle(work: impl FnOnce() -> Attempt) -> regopt_error {
    Host::default().serve(|| contain(work).map_or_else(|failure| failure.code(), |()| REGOPT_OK))
}

/// Runs `work` on a handle, which is null or live, and turns its failure into a code and a message.
pub unsafe fn guard(
    pointer: *const regopt_solver,
    work: impl FnOnce(&regopt_solver) -> Attempt,
) -> regopt_error {
    // SAFETY: the caller vouches for the handle, and nothing holds a unique reference to one.
    let Some(handle) = (unsafe { pointer.as_ref() }) else { return REGOPT_ERROR_NULL_POINTER };
    let code = handle.host.serve(|| {
        let Err(failure) = contain(|| work(handle)) else { return REGOPT_OK };
        handle.message.set(&failure);
        failure.code()
    });
    if handle.is_destroyed.get() && handle.solver.try_borrow_mut().is_ok() {
        // SAFETY: the handle came from a box, and this was the outermost call that used it.
        let boxed = unsafe { Box::from_raw(pointer.cast_mut()) };
        guard_without_handle(|| {
            drop(boxed);
            Ok(())
        });
    }
    code
}

/// [`guard`] for a setter of `subject`, which gets the solver.
pub unsafe fn set(
    pointer: *mut regopt_solver,
    subject: &str,
    work: impl FnOnce(&mut Solver<'static>) -> Attempt,
) -> regopt_error {
    // SAFETY: the caller's promise is that of `guard`.
    unsafe { guard(pointer, |handle| handle.set(subject, work)) }
}

/// [`guard`] for a call that runs callbacks.
pub unsafe fn run(
    pointer: *mut regopt_solver,
    work: impl FnOnce(&regopt_solver, &mut Solver<'static>) -> Attempt,
) -> regopt_error {
    let work = |handle: &regopt_solver| {
        handle.with_solver(|solver| {
            handle.config.set(solver.config());
            let outcome = work(handle, solver);
            // The caller must be able to tell that the handle is gone.
            if handle.is_destroyed.get() { Err(Failure::Destroyed) } else { outcome }
        })
    };
    // SAFETY: the caller's promise is that of `guard`.
    unsafe { guard(pointer, work) }
}
