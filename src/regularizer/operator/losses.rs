//! The Huber, pinball and hinge functions, summed over the variables.
//!
//! Each is the largest value of y·(t − kink) − smoothing·y²/2 over an interval of slopes y. So its prox
//! subtracts a clipped multiple of q − kink.

use super::interface::{Operator, OuterProduct, ProxInput};
use super::rows::{Row, mark_moved, sum_weights};
use crate::error::Result;
use crate::kernels::real::{Real, clip};
use crate::kernels::simd::{splat, sweep, with_simd};
use crate::kernels::{Executor, Values};
use crate::memory;
use crate::regularizer::Traits;

/// One such function of t.
#[derive(Clone, Copy)]
pub struct Loss {
    /// Its slopes far to the left and far to the right.
    pub slopes: (f64, f64),
    /// Where it is least.
    pub kink: f64,
    /// One over its curvature there, or 0 if its slope jumps.
    pub smoothing: f64,
}

impl Loss {
    /// `value(from) − value(to)`, without cancellation while both are on one piece.
    #[inline(always)]
    fn decrease(self, from: f64, to: f64) -> f64 {
        let Self { slopes: (left, right), kink, smoothing } = self;
        let (low, high) = (kink + smoothing * left, kink + smoothing * right);
        let straight =
            left * (from.min(low) - to.min(low)) + right * (from.max(high) - to.max(high));
        if smoothing == 0.0 {
            return straight;
        }
        let (from, to) = (clip(from, (low, high)) - kink, clip(to, (low, high)) - kink);
        straight + (from - to) * (0.5 * from + 0.5 * to) / smoothing
    }
}

/// λ Σ wᵢ·loss(zᵢ). Its prox is exact over any box.
pub struct Losses {
    loss: Loss,
    lambda: f64,
    weights: Option<Vec<f64>>,
    /// The same on the rows of a working set, if there are weights.
    restricted: Option<Box<Self>>,
}

impl Losses {
    /// Without weights, all are 1.
    pub fn new(loss: Loss, lambda: f64, weights: Option<Vec<f64>>) -> Result<Self> {
        let with = |weights| Self { loss, lambda, weights, restricted: None };
        let room = weights.as_ref().map(|all| memory::with_capacity(all.len())).transpose()?;
        Ok(Self { restricted: room.map(|room| Box::new(with(Some(room)))), ..with(weights) })
    }

    fn weights(&self) -> Values<'_> {
        Values::or(self.weights.as_deref(), 1.0)
    }

    fn difference(&self, executor: &Executor, from: &[f64], to: Values) -> f64 {
        let (loss, weights) = (self.loss, self.weights());
        let [sum] = executor.local_sums(from.len(), (), |slab, ()| {
            [slab.range().map(|i| weights.at(i) * loss.decrease(from[i], to.at(i))).sum()]
        });
        self.lambda * sum
    }
}

impl Operator for Losses {
    fn traits(&self) -> Traits {
        Traits::CONVEX
    }

    fn value(&mut self, executor: &Executor, z: &[f64]) -> Result<f64> {
        Ok(self.difference(executor, z, Values::Same(self.loss.kink)))
    }

    fn decrease(&mut self, executor: &Executor, from: &[f64], to: &[f64]) -> Option<f64> {
        Some(self.difference(executor, from, Values::Each(to)))
    }

    fn prox(&mut self, input: &ProxInput, z: &mut [f64]) -> Result<()> {
        let (ProxInput { executor, q, nu, limits, .. }, loss) = (*input, self.loss);
        let (lambda, weights) = (self.lambda, self.weights());
        executor.each(z.len(), z, |slab, z| {
            let [nu, weights] = [nu, weights].map(|values| values.part(slab.range()));
            let (q, limits) = (slab.of(q), limits.part(slab.range()));
            with_simd!(slab.arch, |simd| {
                let (kink, smoothing) = (splat(simd, loss.kink), splat(simd, loss.smoothing));
                let (left, right) = (splat(simd, loss.slopes.0), splat(simd, loss.slopes.1));
                sweep!(simd, slab.len, |at| {
                    let (q, most) = (at.load(q), splat(simd, f64::MAX));
                    let step =
                        at.load_or(nu, 0.0) * (splat(simd, lambda) * at.load_or(weights, 0.0));
                    let step = step.smaller(most);
                    let share = smoothing.if_zero(smoothing, smoothing / (smoothing + step));
                    let free =
                        share.mul_add(q - kink, kink).clip((q - step * right, q - step * left));
                    let sides = (at.load_or(limits.lower, 0.0), at.load_or(limits.upper, 0.0));
                    at.store(z, free.clip(sides) + splat(simd, 0.0));
                });
            });
        });
        Ok(())
    }

    fn write_jacobian(
        &mut self,
        input: &ProxInput,
        z: &[f64],
        slopes: &mut [f64],
        _: &mut dyn FnMut(OuterProduct),
    ) -> Result<()> {
        let Loss { slopes: (left, right), kink, smoothing } = self.loss;
        for (i, (slope, &z)) in slopes.iter_mut().zip(z).enumerate() {
            let step = input.nu.at(i) * self.lambda * self.weights().at(i);
            let is_curved =
                step > 0.0 && (smoothing * left..=smoothing * right).contains(&(z - kink));
            *slope = match input.limits.is_interior(i, z) {
                true if is_curved => smoothing / (smoothing + step),
                is_free => f64::from(is_free),
            };
        }
        Ok(())
    }

    fn mark(&self, executor: &Executor, x: &[f64], z: &[f64], marks: &mut [u8]) {
        mark_moved(executor, x, z, marks);
    }

    fn restrict(&mut self, rows: &[Row], offset: u32) {
        if let Some(sums) = self.restricted.as_mut().and_then(|part| part.weights.as_mut()) {
            sum_weights(Values::or(self.weights.as_deref(), 1.0), rows, offset, sums);
        }
    }

    fn restricted(&mut self) -> Option<&mut dyn Operator> {
        Some(self.restricted.as_deref_mut()?)
    }
}
