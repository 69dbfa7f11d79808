//! Spectral proximal gradient, for any model and any h: one product and one prox per iteration.

use super::problem::Subproblem;
use super::subsolver::Minimizer;
use crate::error::Result;
use crate::hessian::Model;
use crate::memory;
use crate::regularizer::{self, Quadratic, Step};

/// A step must improve on the worst of this many last values. Barzilai-Borwein steps owe their speed
/// to going uphill now and then, and 5 to 10 are usual.
const LOOK_BACK: usize = 8;
/// Armijo's usual constant, for that improvement.
const SUFFICIENT_DECREASE: f64 = 1e-4;
/// A step that fails is cut to at most this share. One that fails at this share of the Cauchy step's
/// length, which is safe in theory, shows that only rounding error is left.
const BACKTRACK: f64 = 0.5;
/// Where ‖B‖ is huge, the first steps may round to nothing. ν then rises by this factor, up to so
/// many times, which spans the digits of a double.
const RESCUE_FACTOR: f64 = 1e3;
const MOST_RESCUES: usize = 5;
/// The measure is trusted up to this multiple of the Cauchy step's ν. A longer step understates it
/// where the region or h cuts the step short.
const TRUSTED_LENGTH: f64 = 4.0;
/// A Barzilai-Borwein length above this multiple of the last comes from a curvature that is lost in
/// rounding. ν then grows by `GROWTH`, up to a length whose square is still finite.
const MOST_JUMP: f64 = 1e8;
const GROWTH: f64 = 4.0;
const LONGEST: f64 = 1e150;

/// The vectors of the iteration.
pub struct ProximalGradient {
    point: Vec<f64>,
    next: Vec<f64>,
    gradient: Vec<f64>,
    image: Vec<f64>,
}

impl ProximalGradient {
    /// For `n` variables.
    pub fn new(n: usize) -> Result<Self> {
        let zeros = || memory::zeros(n);
        Ok(Self { point: zeros()?, next: zeros()?, gradient: zeros()?, image: zeros()? })
    }

    /// The step of length ν to `next`, with the model's curvature, and its product in `image`.
    fn advance(&mut self, model: &mut Model, subproblem: &mut Subproblem, nu: f64) -> Result<Step> {
        let (executor, region) =
            (subproblem.at.executor, subproblem.region.around(subproblem.at.x));
        let quadratic = Quadratic::proximal(&self.point, &self.gradient, nu);
        let step = regularizer::minimize(
            executor,
            &mut *subproblem.h,
            &quadratic,
            &region,
            &mut self.next,
        )?;
        if !step.squared_norm.is_normal() {
            return Ok(step);
        }
        executor.subtract(&self.next, &self.point, subproblem.scratch);
        model.product(&mut subproblem.at, subproblem.scratch, &mut self.image)?;
        Ok(Step { curvature: executor.dot(subproblem.scratch, &self.image)?, ..step })
    }
}

impl Minimizer for ProximalGradient {
    fn improve(
        &mut self,
        model: &mut Model,
        subproblem: &mut Subproblem,
        z: &mut [f64],
    ) -> Result<Step> {
        let (executor, accuracy) = (subproblem.at.executor, subproblem.accuracy);
        let curvature = subproblem.curvature_to(model, z, &mut self.gradient)?;
        let cauchy = Step { curvature, ..subproblem.cauchy };
        executor.axpby(1.0, subproblem.gradient, 1.0, &mut self.gradient);
        executor.copy(z, &mut self.point);
        let (mut decrease, mut h_decrease) = (cauchy.decrease(), cauchy.h_decrease);
        if !decrease.is_finite() {
            return Ok(cauchy);
        }
        let (mut recent, mut best) = ([decrease; LOOK_BACK], None);
        let (mut nu, mut tolerance) = (spectral_length(&cauchy, subproblem.nu), None);
        for iteration in 0..accuracy.max_iter as usize {
            if subproblem.clock.is_up(executor)? {
                break;
            }
            *subproblem.iterations += 1;
            let step = self.advance(model, subproblem, nu)?;
            if step.squared_norm == 0.0
                && cauchy.squared_norm == 0.0
                && best.is_none()
                && iteration < MOST_RESCUES
            {
                nu *= RESCUE_FACTOR;
                continue;
            }
            if !step.squared_norm.is_normal() {
                break;
            }
            let worst = recent.iter().copied().fold(f64::INFINITY, f64::min);
            let gain = step.decrease();
            if !(decrease + gain >= worst + SUFFICIENT_DECREASE * step.squared_norm / nu
                && gain.is_finite())
            {
                if nu <= BACKTRACK * subproblem.nu {
                    break;
                }
                nu = spectral_length(&step, nu).min(BACKTRACK * nu);
                continue;
            }
            std::mem::swap(&mut self.point, &mut self.next);
            executor.axpby(1.0, &self.image, 1.0, &mut self.gradient);
            (decrease, h_decrease) = (decrease + gain, h_decrease + step.h_decrease);
            recent[iteration % LOOK_BACK] = decrease;
            if decrease > best.map_or(cauchy.decrease(), |(best, _)| best) {
                best = Some((decrease, h_decrease));
                executor.copy(&self.point, z);
            }
            let measure = (step.squared_norm.sqrt() / nu).max((step.linear_decrease() / nu).sqrt());
            let tolerance =
                *tolerance.get_or_insert(accuracy.absolute + accuracy.relative * measure);
            if measure <= tolerance && nu > TRUSTED_LENGTH * subproblem.nu {
                nu = subproblem.nu;
                continue;
            }
            if measure <= tolerance {
                break;
            }
            nu = spectral_length(&step, nu);
        }
        best.map_or(Ok(cauchy), |(decrease, h_decrease)| {
            subproblem.step_to(z, h_decrease, decrease)
        })
    }
}

/// The Barzilai-Borwein length, or a longer one than `nu` where the model does not curve up.
fn spectral_length(step: &Step, nu: f64) -> f64 {
    let length = step.squared_norm / step.curvature;
    if length > 0.0 && length < MOST_JUMP * nu { length } else { (GROWTH * nu).min(LONGEST) }
}
