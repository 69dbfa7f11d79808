//! Minimizers of the model gᵀs + ½sᵀ(B + σI)s + ψ(s) over a region.

mod active_set;
mod direct;
mod envelope;
mod gradient;
mod line_search;
mod newton;
mod small_space;

pub use active_set::ActiveSet;
pub use direct::{CauchyStep, DiagonalStep};
pub use envelope::Envelope;
pub use gradient::ProximalGradient;
pub use newton::Newton;

use crate::clock::Clock;
use crate::error::Result;
use crate::hessian::{EvaluationPoint, Model};
use crate::kernels::{Executor, Values};
use crate::regularizer::{BoundsView, Quadratic, Region, Regularizer, Step};

/// When an iterative subsolver stops.
#[derive(Clone, Copy, Debug)]
pub struct Accuracy {
    /// Its own stationarity measure must fall to `absolute` + `relative` times its first.
    pub absolute: f64,
    /// See `absolute`.
    pub relative: f64,
    /// The most iterations.
    pub max_iter: u64,
}

/// One subproblem.
pub struct Subproblem<'s> {
    /// f and the iterate x.
    pub at: EvaluationPoint<'s>,
    /// g.
    pub gradient: &'s [f64],
    /// B + σI.
    pub model: &'s mut Model,
    /// ψ.
    pub h: crate::regularizer::Nonsmooth<'s>,
    /// h(x).
    pub h_value: f64,
    /// Where x + s must lie.
    pub region: Region<'s>,
    /// The Cauchy step.
    pub cauchy: Step,
    /// Its step length ν.
    pub nu: f64,
    /// When to stop.
    pub accuracy: Accuracy,
    /// The time limit.
    pub clock: &'s Clock,
    /// A vector free for any use.
    pub spare: &'s mut [f64],
    /// Where the subsolver counts its iterations.
    pub iterations: &'s mut u64,
}

impl Subproblem<'_> {
    /// The Cauchy step to `z`, with the model's curvature along it. Unless the model is a multiple
    /// of I, this leaves s in `spare` and the model's product with it in `image`.
    pub fn rate_cauchy(&mut self, z: &[f64], image: &mut [f64]) -> Result<Step> {
        if let Some(metric) = self.model.metric()
            && let Values::Same(entry) = metric.entries
        {
            let curvature = (metric.scale * entry + metric.shift) * self.cauchy.squared;
            return Ok(Step { curvature, ..self.cauchy });
        }
        self.rate_by_product(z, image)
    }

    /// As [`Self::rate_cauchy`], but always by a product.
    pub fn rate_by_product(&mut self, z: &[f64], image: &mut [f64]) -> Result<Step> {
        self.at.executor.subtract(z, self.at.x, self.spare);
        self.model.product(&mut self.at, self.spare, image)?;
        Ok(Step { curvature: self.at.executor.dot(self.spare, image)?, ..self.cauchy })
    }

    /// Fills in the lengths and the slope of the step to `z`.
    pub fn describe(&self, z: &[f64], h_decrease: f64, decrease: f64) -> Result<Step> {
        let (executor, x) = (self.at.executor, self.at.x);
        let [slope, squared] = executor.along(self.gradient, x, z)?;
        let norm_inf = executor.distance_inf(z, Values::Each(x))?;
        let curvature = 2.0 * (h_decrease - slope - decrease);
        Ok(Step { slope, h_decrease, curvature, squared, norm_inf, pull: 0.0 })
    }
}

/// A way to compute a step.
pub trait Subsolver {
    /// `z` comes as the Cauchy point, and leaves as a point that is no worse in the model.
    fn improve(&mut self, subproblem: &mut Subproblem, z: &mut [f64]) -> Result<Step>;

    /// Computes the Cauchy step, if it has a faster way than a pass over all the variables.
    /// `z` is the last trial point or the last iterate, and `spare` is free for any use.
    fn cauchy(
        &mut self,
        _: &Executor,
        _: &mut Model,
        _: &mut crate::regularizer::Nonsmooth,
        _problem: (&Quadratic, &Region),
        _z_and_spare: (&mut [f64], &mut [f64]),
    ) -> Option<Result<Step>> {
        None
    }

    /// Forgets what it has kept from earlier subproblems.
    fn reset(&mut self) {
        self.forget_iterate();
    }

    /// Forgets only what it knows of the iterate, of h and of the bounds.
    fn forget_iterate(&mut self) {}

    /// Sees a new iterate, as `step.from`, and its gradient before the model learns from them.
    fn arrive(
        &mut self,
        _: &Executor,
        _: &mut Model,
        _: &crate::regularizer::Nonsmooth,
        _step: &Quadratic,
        _: BoundsView,
    ) {
    }
}
