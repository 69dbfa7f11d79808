//! Spectral proximal gradient, for any model and any h: one product and one prox per iteration.

use super::{Subproblem, Subsolver};
use crate::error::Result;
use crate::memory;
use crate::regularizer::{self, Quadratic, Step};

/// A step must improve on the worst of this many last values.
const LOOK_BACK: usize = 8;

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
    fn advance(&mut self, subproblem: &mut Subproblem, nu: f64) -> Result<Step> {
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
        if !step.squared.is_normal() {
            return Ok(step);
        }
        executor.subtract(&self.next, &self.point, subproblem.spare);
        subproblem.model.product(&mut subproblem.at, subproblem.spare, &mut self.image)?;
        Ok(Step { curvature: executor.dot(subproblem.spare, &self.image)?, ..step })
    }
}

impl Subsolver for ProximalGradient {
    fn improve(&mut self, subproblem: &mut Subproblem, z: &mut [f64]) -> Result<Step> {
        let (executor, accuracy) = (subproblem.at.executor, subproblem.accuracy);
        let cauchy = subproblem.rate_by_product(z, &mut self.gradient)?;
        executor.blend(1.0, subproblem.gradient, 1.0, &mut self.gradient);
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
            let step = self.advance(subproblem, nu)?;
            // Where ‖B‖ is huge, the first steps may round to nothing.
            if step.squared == 0.0 && cauchy.squared == 0.0 && best.is_none() && iteration < 5 {
                nu *= 1e3;
                continue;
            }
            if !step.squared.is_normal() {
                break;
            }
            let worst = recent.iter().copied().fold(f64::INFINITY, f64::min);
            let gain = step.decrease();
            if !(decrease + gain >= worst + 1e-4 * step.squared / nu && gain.is_finite()) {
                if nu <= 0.5 * subproblem.nu {
                    break;
                }
                nu = spectral_length(&step, nu).min(0.5 * nu);
                continue;
            }
            std::mem::swap(&mut self.point, &mut self.next);
            executor.blend(1.0, &self.image, 1.0, &mut self.gradient);
            (decrease, h_decrease) = (decrease + gain, h_decrease + step.h_decrease);
            recent[iteration % LOOK_BACK] = decrease;
            if decrease > best.map_or(cauchy.decrease(), |(best, _)| best) {
                best = Some((decrease, h_decrease));
                executor.copy(&self.point, z);
            }
            // A long ν understates the measure where the region or h cuts the step short.
            let measure = (step.squared.sqrt() / nu).max((step.linear_decrease() / nu).sqrt());
            let tolerance =
                *tolerance.get_or_insert(accuracy.absolute + accuracy.relative * measure);
            if measure <= tolerance && nu > 4.0 * subproblem.nu {
                nu = subproblem.nu;
                continue;
            }
            if measure <= tolerance {
                break;
            }
            nu = spectral_length(&step, nu);
        }
        best.map_or(Ok(cauchy), |(decrease, h_decrease)| {
            subproblem.describe(z, h_decrease, decrease)
        })
    }
}

/// The Barzilai-Borwein length, or a longer one than `nu` where the model does not curve up.
fn spectral_length(step: &Step, nu: f64) -> f64 {
    let length = step.squared / step.curvature;
    if length > 0.0 && length < 1e8 * nu { length } else { (4.0 * nu).min(1e150) }
}
