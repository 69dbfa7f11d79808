//! The Euclidean ball.
//!
//! The projection is zᵢ = clip(qᵢ/(1 + μνᵢ)) for a multiplier μ ≥ 0. With one ν and no clipping, 1/‖z‖
//! is linear in μ, so Newton's method on it ends in one step.

use super::interface::{Members, Operator, OuterProduct, ProxInput};
use super::multiplier::{self, Sample, price_of_rounding, rounding};
use super::numerics::{clip_entry, norm};
use crate::error::{Error, Result};
use crate::kernels::simd::{splat, sweep, with_simd};
use crate::kernels::{Executor, Values, penalty_sums};
use crate::regularizer::{BoundsView, Traits};

/// The indicator of ‖z‖₂ ≤ radius. Its prox is exact to rounding over any box that meets the ball.
pub struct L2Ball {
    radius: f64,
    /// The μ of the last projection.
    multiplier: f64,
}

impl L2Ball {
    /// The ball of this radius.
    pub fn new(radius: f64) -> Self {
        Self { radius, multiplier: 0.0 }
    }

    /// ‖z‖ over the radius. A radius of 0 counts as the least that a double has.
    fn relative_norm(&self, executor: &Executor, z: &[f64]) -> f64 {
        let radius = self.radius.max(0f64.next_up());
        let [squares] = executor.local_sums(z.len(), (), |slab, ()| {
            with_simd!(slab.arch, |simd| {
                let mut sum = splat(simd, 0.0);
                sweep!(simd, slab.len, |at| {
                    let share = at.load(slab.of(z)) / splat(simd, radius);
                    sum = share.mul_add(share, sum);
                });
                [sum.sum()]
            })
        });
        squares.sqrt()
    }

    /// Writes the point for this multiplier.
    fn sample(&self, input: &ProxInput, multiplier: f64, z: &mut [f64]) -> Sample {
        let ProxInput { executor, q, nu, limits, .. } = *input;
        let [squares, rate] = executor.local_sums(q.len(), z, |slab, z| {
            let (q, nu, limits) = (slab.of(q), nu.part(slab.range()), limits.part(slab.range()));
            with_simd!(slab.arch, |simd| {
                let [zero, mut squares, mut rate] = [splat(simd, 0.0); 3];
                let (one, radius) = (splat(simd, 1.0), splat(simd, self.radius));
                sweep!(simd, slab.len, |at| {
                    let nu = at.load_or(nu, 0.0);
                    let shrink = one / splat(simd, multiplier).mul_add(nu, one);
                    let free = shrink * at.load(q);
                    let sides = (at.load_or(limits.lower, 0.0), at.load_or(limits.upper, 0.0));
                    let entry = free.clip(sides) + zero;
                    at.store(z, entry);
                    let share = entry / radius;
                    squares = share.mul_add(share, squares);
                    rate = rate + (entry - free).if_zero(share * share * (shrink * nu), zero);
                });
                [squares.sum(), rate.sum()]
            })
        });
        let excess = squares.sqrt() - 1.0;
        Sample { excess, step: excess * (squares / rate) }
    }
}

impl Operator for L2Ball {
    fn traits(&self) -> Traits {
        Traits::CONVEX
    }

    fn check_bounds(&self, len: usize, bounds: BoundsView) -> Result<()> {
        let (radius, least) = (self.radius, norm((0..len).map(|i| bounds.project(i, 0.0))));
        if least > (1.0 + rounding(len)) * radius {
            return Err(Error::InvalidBounds(format!(
                "the bounds leave no point of the l2 ball of radius {radius}: the least l2 norm \
                 within them is {least}"
            )));
        }
        Ok(())
    }

    fn value(&mut self, executor: &Executor, z: &[f64]) -> Result<f64> {
        let is_inside = self.relative_norm(executor, z) <= 1.0 + rounding(z.len());
        Ok(if is_inside { 0.0 } else { f64::INFINITY })
    }

    fn decrease(&mut self, executor: &Executor, from: &[f64], to: &[f64]) -> Option<f64> {
        let [fall] = executor.local_sums(from.len(), (), |slab, ()| {
            let (from, to) = (slab.of(from), slab.of(to));
            [penalty_sums::elastic_decrease(slab.arch, (0.0, 1.0), Values::Same(1.0), from, to)]
        });
        Some(price_of_rounding(
            from.len(),
            fall / self.radius / self.radius,
            self.multiplier * fall,
        ))
    }

    fn prox(&mut self, input: &ProxInput, z: &mut [f64]) -> Result<()> {
        self.multiplier = 0.0;
        if self.radius > 0.0 {
            let first = self.sample(input, 0.0, z);
            if first.excess > 0.0 {
                multiplier::search(z.len(), first.step, 0.0, |multiplier| {
                    self.multiplier = multiplier;
                    self.sample(input, multiplier, z)
                });
            }
            if first.excess.is_finite() || self.value(input.executor, z)? == 0.0 {
                return Ok(());
            }
        }
        // The radius is 0, or so far below q that no double is a large enough multiplier.
        let length = norm(input.q.iter().copied()).max(f64::MIN_POSITIVE);
        for (i, (z, q)) in z.iter_mut().zip(input.q).enumerate() {
            *z = clip_entry(q / length * self.radius, input.limits, i);
        }
        Ok(())
    }

    /// The free entries follow q by their factors 1/(1 + μνᵢ), less what would change the norm.
    fn write_jacobian(
        &mut self,
        &ProxInput { executor, q, nu, limits, .. }: &ProxInput,
        z: &[f64],
        slopes: &mut [f64],
        add: &mut dyn FnMut(OuterProduct),
    ) -> Result<()> {
        let is_free = |i: usize| self.radius > 0.0 && limits.is_interior(i, z[i]);
        let (free, share) = ((0..z.len()).filter(|&i| is_free(i)), |i: usize| z[i] / self.radius);
        let mut multiplier = 0.0;
        if self.relative_norm(executor, z) >= 1.0 - rounding(z.len()) {
            // qᵢ − zᵢ = μνᵢzᵢ on the free entries.
            let pull: f64 = free.clone().map(|i| (q[i] - z[i]) / self.radius * share(i)).sum();
            multiplier = (pull / free.map(|i| nu.at(i) * share(i).powi(2)).sum::<f64>()).max(0.0);
            let mut rate = 0.0;
            for (i, entry) in slopes.iter_mut().enumerate() {
                let response = nu.at(i) / (1.0 + multiplier * nu.at(i));
                *entry = if is_free(i) { response * share(i) } else { 0.0 };
                rate += *entry * share(i);
            }
            if rate.is_normal() {
                let members = Members::Range(0..z.len());
                add(OuterProduct { members, entries: slopes, factor: -1.0 / rate });
            }
        }
        for (i, slope) in slopes.iter_mut().enumerate() {
            *slope = if is_free(i) { 1.0 / (1.0 + multiplier * nu.at(i)) } else { 0.0 };
        }
        Ok(())
    }
}
