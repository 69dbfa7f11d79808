//! The matrix of a subproblem: a Hessian, scaled to obey a growth limit and shifted by σ.

use super::{EvaluationPoint, Hessian, NormEstimate};
use crate::error::Result;
use crate::regularizer::Metric;

/// Assumption 3: ‖B‖ ≤ μ(1 + sᵖ) after s successful iterations.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct GrowthLimit {
    /// μ, which is infinite for no limit.
    pub mu: f64,
    /// p.
    pub exponent: f64,
}

impl GrowthLimit {
    /// The largest ‖B‖ allowed.
    pub fn after(self, successes: u64) -> f64 {
        self.mu * (1.0 + libm::pow(successes as f64, self.exponent))
    }
}

/// factor·B + shift·I.
pub struct Model {
    /// B.
    pub hessian: Box<dyn Hessian>,
    /// At most 1.
    pub factor: f64,
    /// σ, or 0 for a trust-region method.
    pub shift: f64,
    estimate: NormEstimate,
    unscaled_norm: f64,
}

impl Model {
    /// B itself, until it is limited or shifted.
    pub fn new(hessian: Box<dyn Hessian>, estimate: NormEstimate) -> Self {
        Self { hessian, factor: 1.0, shift: 0.0, estimate, unscaled_norm: 0.0 }
    }

    /// Forgets all it has learned, and starts from `scale`·I.
    pub fn reset(&mut self, scale: f64) {
        self.hessian.reset(scale);
        self.estimate.reset();
        self.unscaled_norm = scale;
    }

    /// Finds ‖B‖ again, after B may have changed.
    pub fn measure(&mut self, at: &mut EvaluationPoint) -> Result<()> {
        self.hessian.refresh(at)?;
        self.unscaled_norm = self.estimate.of(&mut *self.hessian, at)?;
        Ok(())
    }

    /// Scales B, if need be, so that its norm is at most `limit`.
    pub fn limit(&mut self, limit: f64) {
        self.factor = if self.unscaled_norm > limit { limit / self.unscaled_norm } else { 1.0 };
    }

    /// ‖factor·B‖.
    pub fn norm(&self) -> f64 {
        self.factor * self.unscaled_norm
    }

    /// Raises the norm, and says so, if the curvature along the step to `z` shows it to be too low.
    pub fn check_norm(&mut self, at: &mut EvaluationPoint, z: &[f64]) -> Result<bool> {
        let curvature = self.estimate.curvature_to(&mut *self.hessian, at, z)?;
        let too_low = curvature > self.unscaled_norm * (1.0 + 1e-10) && curvature.is_finite();
        if too_low {
            self.unscaled_norm = 1.5 * curvature;
        }
        Ok(too_low)
    }

    /// out = (factor·B + shift·I)·v.
    pub fn product(&mut self, at: &mut EvaluationPoint, v: &[f64], out: &mut [f64]) -> Result<()> {
        self.hessian.product(at, v, out)?;
        if self.factor != 1.0 || self.shift != 0.0 {
            at.executor.blend(self.shift, v, self.factor, out);
        }
        Ok(())
    }

    /// The matrix, if it is diagonal.
    pub fn metric(&self) -> Option<Metric<'_>> {
        let (entries, positive) = self.hessian.diagonal()?;
        // A method with a shift has no negative entry, or takes the Cauchy step.
        Some(Metric {
            entries,
            scale: self.factor,
            shift: self.shift,
            positive: positive || self.shift > 0.0,
        })
    }
}
