//! What a caller hands to the loop.

use super::report::Monitor;
use super::settings::Settings;
use crate::clock::Clock;
use crate::error::Result;
use crate::hessian::EvaluationPoint;
use crate::kernels::{Executor, Values};
use crate::regularizer::{self, BoundsView, Nonsmooth, Quadratic, Region, Step};
use crate::smooth::Smooth;

/// How much of the last solve the next one keeps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Start {
    /// All, if the point and the values there are those that it ended with. Otherwise as `Warm`.
    Resume,
    /// The model, and Δ or σ.
    Warm,
    /// Nothing.
    Cold,
}

/// One problem for the loop.
pub struct Task<'t> {
    /// Runs vector loops on the threads, and sums across ranks.
    pub executor: &'t Executor,
    /// f.
    pub smooth: &'t mut dyn Smooth,
    /// h.
    pub h: Nonsmooth<'t>,
    /// The bounds.
    pub bounds: BoundsView<'t>,
    /// The time limit.
    pub clock: &'t Clock,
    /// The options.
    pub settings: &'t Settings,
    /// The user's iteration and log callbacks.
    pub monitor: &'t mut dyn Monitor,
    /// The typical magnitudes of the variables, if the user gave them.
    pub typical: Option<Values<'t>>,
}

impl Task<'_> {
    /// The same task, for a shorter time.
    pub(super) fn reborrow(&mut self) -> Task<'_> {
        Task { smooth: self.smooth, h: self.h.reborrow(), monitor: self.monitor, ..*self }
    }

    /// f at `x`, for a product with its Hessian.
    pub(super) fn at<'a>(&'a mut self, x: &'a [f64]) -> EvaluationPoint<'a> {
        EvaluationPoint { executor: self.executor, smooth: self.smooth, x }
    }

    /// Writes to `z` the minimizer of the quadratic plus h over the bounds, with no trust region.
    pub(super) fn prox_step(&mut self, quadratic: &Quadratic, z: &mut [f64]) -> Result<Step> {
        let region = Region::of_bounds(self.bounds);
        regularizer::minimize(self.executor, &mut *self.h, quadratic, &region, z)
    }

    /// Whether this rank has used up its evaluations.
    pub(super) fn is_out_of_evaluations(&self) -> bool {
        self.smooth.calls().committed() >= self.settings.max_eval
    }

    /// Whether the limit on evaluations or on time is reached, on any rank.
    pub(super) fn is_out_of_budget(&self) -> Result<bool> {
        self.clock.is_out_of_budget(
            self.executor,
            self.smooth.calls().committed(),
            self.settings.max_eval,
        )
    }
}
