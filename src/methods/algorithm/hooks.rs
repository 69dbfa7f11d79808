//! Where the loop lets safeguards in. Each may do nothing, which leaves the paper's algorithm.
//!
//! None of them can spoil its guarantee. They move the iterate only to a lower objective, change the
//! model, which the theory leaves free, or change the scales a bounded number of times.

use super::control::StepControl;
use super::solve::{Cauchy, Solve};
use super::trial::Score;
use crate::error::Result;
use crate::methods::report::Status;
use crate::methods::task::Start;
use crate::regularizer::Step;

/// Why the loop is left.
#[derive(Clone, Copy)]
pub enum Exit {
    /// The solve has ended.
    End(Status),
    /// The scales are to change. The scratch vector has the binary logarithm of each one's factor.
    Rescale,
}

/// What follows an iteration.
#[derive(Clone, Copy)]
pub enum Flow {
    /// Another, from step 1.
    Next,
    /// None.
    Exit(Exit),
}

/// How a solve has stalled.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stall {
    /// The step rounds to nothing.
    ZeroStep,
    /// Many steps have lowered neither the objective nor the measure.
    NoProgress,
}

/// Additions to the algorithm, in the order in which the loop calls them. One that gives a [`Flow`],
/// or `true`, has taken the place of the rest of the iteration.
pub trait Safeguards {
    /// Sees the start of a solve, before the model is started. `was_last_solve_idle` says whether the
    /// solve before it took no iteration.
    fn begin(&mut self, _: &mut Solve, _: Start, _was_last_solve_idle: bool) -> Result<()> {
        Ok(())
    }

    /// Starts the model again after [`Exit::Rescale`].
    fn after_rescale(&mut self, _: &mut Solve) -> Result<()> {
        Ok(())
    }

    /// May check the scales and the model, at an iterate that is not stationary.
    fn review(&mut self, _: &mut Solve) -> Result<Option<Flow>> {
        Ok(None)
    }

    /// May leave a stationary point for a lower one.
    fn escape(&mut self, _: &mut Solve, _: &Cauchy) -> Result<bool> {
        Ok(false)
    }

    /// May try a point of its own before the step is computed.
    fn take_shortcut(&mut self, _: &mut Solve) -> Result<bool> {
        Ok(false)
    }

    /// May do something else than evaluate the step.
    fn replace_step(&mut self, _: &mut Solve, _: &Step) -> Result<Option<Flow>> {
        Ok(None)
    }

    /// Sees a new iterate, before the model learns from it.
    fn after_acceptance(&mut self, _: &mut Solve, _: &Score) -> Result<()> {
        Ok(())
    }

    /// Sees a rejected step, and the control that it was computed with.
    fn after_rejection(
        &mut self,
        _: &mut Solve,
        _: &Step,
        _: &Score,
        _: StepControl,
    ) -> Result<()> {
        Ok(())
    }

    /// May find a way on from a stall.
    fn recover(&mut self, _: &mut Solve, _: Stall) -> Result<Option<Flow>> {
        Ok(None)
    }

    /// Reports the likely cause of a stall that ends the solve.
    fn diagnose(&mut self, _: &mut Solve) -> Result<()> {
        Ok(())
    }
}

/// The algorithm alone.
pub struct NoSafeguards;

impl Safeguards for NoSafeguards {}
