//! What the loop asks of a subsolver.

use super::problem::{CauchyProblem, Subproblem};
use crate::error::Result;
use crate::hessian::{Model, Secant};
use crate::kernels::Executor;
use crate::regularizer::{BoundsView, Nonsmooth, Step};

/// How much of what a subsolver knows still holds.
#[derive(Clone, Copy)]
pub enum Restart {
    /// Nothing. B becomes this multiple of I.
    Cold(f64),
    /// B, as a guess for a new solve.
    Warm,
    /// B, but the iterate or the trial point is not where the last step left it.
    Moved,
}

impl Restart {
    pub(super) fn apply_to(self, model: &mut Model) {
        match self {
            Self::Cold(curvature) => model.reset(curvature),
            Self::Warm => model.hessian.start_warm(),
            Self::Moved => {}
        }
    }
}

/// What decides which variables can move from a new iterate.
pub struct NextStep<'n> {
    /// ψ.
    pub h: Nonsmooth<'n>,
    /// The bounds.
    pub bounds: BoundsView<'n>,
    /// The step length ν that the next Cauchy step is likely to have.
    pub nu: f64,
}

/// A step to the minimizer of a Gauss-Newton model, which no region or damping has shortened. It tells
/// how far the solution is, as no quasi-Newton step can.
#[derive(Clone, Copy)]
pub struct NewtonStep {
    /// The decrease of the model.
    pub gain: f64,
    /// The largest move of a variable, as a share of its size.
    pub relative_move: f64,
    /// Whether the model is the objective itself.
    pub is_exact: bool,
}

/// A model Hessian, with a way to compute steps from it.
pub trait Subsolver {
    /// B + σI.
    fn model(&self) -> &Model;

    /// B + σI.
    fn model_mut(&mut self) -> &mut Model;

    /// Writes the Cauchy point to `z`, which comes as the last trial point or the last iterate.
    fn cauchy_step(&mut self, problem: &mut CauchyProblem, z: &mut [f64]) -> Result<Step>;

    /// `z` comes as the Cauchy point, and leaves as a point that is no worse in the model.
    fn improve(&mut self, subproblem: &mut Subproblem, z: &mut [f64]) -> Result<Step>;

    /// Moves `z`, the trial point of a step that has just been rejected, to where the values of f there
    /// suggest. `None` if it has no suggestion.
    fn correct(
        &mut self,
        _: &mut Subproblem,
        _rejected: &Step,
        _z: &mut [f64],
    ) -> Result<Option<Step>> {
        Ok(None)
    }

    /// The last step, if it was such a one.
    fn newton_step(&self) -> Option<NewtonStep> {
        None
    }

    /// Learns from an accepted step.
    fn update_hessian(
        &mut self,
        executor: &Executor,
        secant: &Secant,
        next: NextStep,
    ) -> Result<()>;

    /// Forgets what no longer holds.
    fn restart(&mut self, restart: Restart);
}

/// A way to compute steps that suits any model.
pub trait Minimizer {
    /// As [`Subsolver::improve`].
    fn improve(
        &mut self,
        model: &mut Model,
        subproblem: &mut Subproblem,
        z: &mut [f64],
    ) -> Result<Step>;

    /// Forgets what it has kept from earlier subproblems.
    fn reset(&mut self) {}
}

/// A model and a [`Minimizer`], as a [`Subsolver`].
pub struct Paired {
    /// B + σI.
    pub model: Box<Model>,
    /// What minimizes it.
    pub minimizer: Box<dyn Minimizer>,
}

impl Subsolver for Paired {
    fn model(&self) -> &Model {
        &self.model
    }

    fn model_mut(&mut self) -> &mut Model {
        &mut self.model
    }

    fn cauchy_step(&mut self, problem: &mut CauchyProblem, z: &mut [f64]) -> Result<Step> {
        problem.solve(z)
    }

    fn improve(&mut self, subproblem: &mut Subproblem, z: &mut [f64]) -> Result<Step> {
        self.minimizer.improve(&mut self.model, subproblem, z)
    }

    fn update_hessian(&mut self, executor: &Executor, secant: &Secant, _: NextStep) -> Result<()> {
        self.model.hessian.update(executor, secant)
    }

    fn restart(&mut self, restart: Restart) {
        restart.apply_to(&mut self.model);
        if let Restart::Cold(_) = restart {
            self.minimizer.reset();
        }
    }
}
