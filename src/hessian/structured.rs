//! The model of AL's inner solves: it has the penalties exactly, and learns only the rest.

use super::interface::{EvaluationPoint, Hessian, Secant};
use crate::error::Result;
use crate::kernels::Executor;
use crate::memory;
use crate::smooth::PenaltyQuery;

/// A quasi-Newton matrix `H`, plus the penalties on the linearized maps. Their curvature is μJᵀJ on
/// the rows that bind, and a step may change which do. So the model is not quadratic, and only a
/// subsolver that calls [`Hessian::respond`] sees it. Its product counts all rows, which makes its
/// norm a bound.
pub struct Structured<H> {
    learned: H,
    /// Where the last step began, and the change of the gradient along it.
    old_x: Vec<f64>,
    change: Vec<f64>,
    /// Whether that step waits for [`Hessian::refresh`], which can ask the function for its part.
    has_step: bool,
    known: Vec<f64>,
}

impl<H> Structured<H> {
    /// In `n` variables.
    pub fn new(n: usize, learned: H) -> Result<Self> {
        let zeros = || memory::zeros(n);
        Ok(Self { learned, old_x: zeros()?, change: zeros()?, has_step: false, known: zeros()? })
    }
}

impl<H: Hessian> Hessian for Structured<H> {
    fn reset(&mut self, scale: f64) {
        self.learned.reset(scale);
    }

    fn update(&mut self, executor: &Executor, secant: &Secant) -> Result<()> {
        executor.copy(secant.old_x, &mut self.old_x);
        executor.subtract(secant.gradient, secant.old_gradient, &mut self.change);
        self.has_step = true;
        Ok(())
    }

    fn refresh(&mut self, at: &mut EvaluationPoint) -> Result<()> {
        let Self { learned, old_x, change, has_step, known } = self;
        if !std::mem::take(has_step) {
            return Ok(());
        }
        at.smooth.ask_penalties(at.executor, at.x, PenaltyQuery::LastStep, known)?;
        let rest = Secant { old_x, x: at.x, old_gradient: known, gradient: change, decrease: None };
        learned.update(at.executor, &rest)
    }

    fn product(&mut self, at: &mut EvaluationPoint, v: &[f64], out: &mut [f64]) -> Result<()> {
        self.learned.product(at, v, out)?;
        at.smooth.ask_penalties(at.executor, at.x, PenaltyQuery::Bound(v), &mut self.known)?;
        at.executor.axpby(1.0, &self.known, 1.0, out);
        Ok(())
    }

    fn respond(
        &mut self,
        at: &mut EvaluationPoint,
        step: &[f64],
        out: &mut [f64],
    ) -> Result<Option<f64>> {
        self.learned.product(at, step, out)?;
        let learned = at.executor.dot(step, out)?;
        let rise = at.smooth.ask_penalties(
            at.executor,
            at.x,
            PenaltyQuery::Step(step),
            &mut self.known,
        )?;
        at.executor.axpby(1.0, &self.known, 1.0, out);
        Ok(Some(learned + 2.0 * rise))
    }

    fn norm_bound(&self) -> Option<f64> {
        None
    }
}
