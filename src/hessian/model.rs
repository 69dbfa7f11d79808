//! The matrix of a subproblem: a Hessian, scaled to obey a growth limit and shifted by σ.

use super::interface::{EvaluationPoint, Hessian};
use super::norm::{NormEstimate, NormSettings};
use crate::error::Result;
use crate::kernels::Values;
use crate::regularizer::Metric;

/// Curvature above the estimate of ‖B‖ by less than this factor is put down to rounding.
const ROUNDING_MARGIN: f64 = 1.0 + 1e-10;
/// An estimate that was too low becomes this multiple of the curvature that showed it. The true norm
/// is likely to be higher still, and too high an estimate only shortens the Cauchy step.
const SAFETY_FACTOR: f64 = 1.5;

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

/// factor·B + shift·I. A subsolver that needs one kind of B names it as `H`.
pub struct Model<H: ?Sized = dyn Hessian> {
    /// The factor that enforces the growth limit, which is at most 1.
    pub factor: f64,
    /// σ, or 0 for a trust-region method.
    pub shift: f64,
    estimate: NormEstimate,
    unscaled_norm: f64,
    /// B.
    pub hessian: H,
}

impl<H: Hessian> Model<H> {
    /// B itself in `n` variables, until it is limited or shifted.
    pub fn new(n: usize, hessian: H, norm: NormSettings) -> Result<Box<Self>> {
        let estimate = NormEstimate::new(n, &hessian, norm)?;
        Ok(Box::new(Self { factor: 1.0, shift: 0.0, estimate, unscaled_norm: 0.0, hessian }))
    }
}

impl Model {
    /// Forgets all it has learned, and starts from `scale`·I.
    pub fn reset(&mut self, scale: f64) {
        self.hessian.reset(scale);
        self.estimate.reset();
        self.unscaled_norm = scale;
    }

    /// Finds ‖B‖ again, after B may have changed.
    pub fn update_norm(&mut self, at: &mut EvaluationPoint) -> Result<()> {
        self.hessian.refresh(at)?;
        self.unscaled_norm = self.estimate.of(&mut self.hessian, at)?;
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
        let curvature = self.estimate.curvature_to(&mut self.hessian, at, z)?;
        let too_low = curvature > self.unscaled_norm * ROUNDING_MARGIN && curvature.is_finite();
        if too_low {
            self.unscaled_norm = SAFETY_FACTOR * curvature;
        }
        Ok(too_low)
    }

    /// out = (factor·B + shift·I)·v.
    pub fn product(&mut self, at: &mut EvaluationPoint, v: &[f64], out: &mut [f64]) -> Result<()> {
        self.hessian.product(at, v, out)?;
        self.scale_and_shift(at, v, out);
        Ok(())
    }

    /// As [`Hessian::respond`], with the factor and the shift. It always gives the curvature.
    pub fn respond(
        &mut self,
        at: &mut EvaluationPoint,
        step: &[f64],
        out: &mut [f64],
    ) -> Result<f64> {
        let own = self.hessian.respond(at, step, out)?;
        self.scale_and_shift(at, step, out);
        match own {
            Some(own) => Ok(self.factor * own + self.shift * at.executor.dot(step, step)?),
            None => at.executor.dot(step, out),
        }
    }

    /// Turns B·v into (factor·B + shift·I)·v.
    fn scale_and_shift(&self, at: &EvaluationPoint, v: &[f64], product: &mut [f64]) {
        if self.factor != 1.0 || self.shift != 0.0 {
            at.executor.axpby(self.shift, v, self.factor, product);
        }
    }

    /// The one entry of a model that is a multiple of I. For any other, a bound on its curvature.
    pub fn scalar_curvature(&self) -> f64 {
        match self.hessian.diagonal() {
            Some((Values::Same(entry), _)) => self.factor * entry + self.shift,
            _ => self.norm() + self.shift,
        }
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
