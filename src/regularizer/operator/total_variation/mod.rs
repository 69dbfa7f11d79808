//! The total variation of a sequence, and the fused lasso, which adds an ℓ1 term to it.
//!
//! Whether zᵢ is above a level t depends only on the slopes of the other terms at t. So the prox with
//! an ℓ1 term, or with one interval for all, follows from proxes without them.

mod knots;
mod taut_string;

use super::interface::{Members, Operator, OuterProduct, ProxInput};
use super::numerics::clip_entry;
use super::rows::{IN_USE, Row, mark_differences, sum_weights};
use crate::error::Result;
use crate::kernels::real::{Real, clip, soft_threshold};
use crate::kernels::simd::{splat, sweep, with_simd};
use crate::kernels::vector::for_differences;
use crate::kernels::{Executor, Values, penalty_sums};
use crate::memory;
use crate::regularizer::{BoundsView, StepLengths, Traits};
use knots::Knots;
use std::ops::Range;
use taut_string::TautString;

/// λ Σ|zᵢ₊₁ − zᵢ| + l1 Σ wᵢ|zᵢ|. Its prox is exact over any box, and entries that it fuses are equal bit
/// for bit.
pub struct TotalVariation {
    lambda: f64,
    l1: f64,
    l1_weights: Option<Vec<f64>>,
    knots: Knots,
    string: TautString,
    /// The same function of the runs of a working set. There each run has its own ν.
    restricted: Option<Box<Self>>,
    /// With an ℓ1 term, room for a shifted q and its prox.
    scratch: [Vec<f64>; 2],
}

/// Calls `visit` with each constant run of `z`, which has an entry or more.
#[inline(always)]
fn for_runs(executor: &Executor, z: &[f64], mut visit: impl FnMut(Range<usize>)) {
    let mut start = 0;
    with_simd!(executor.arch(), |_simd| {
        for_differences(z, &z[1..], |last| {
            visit(std::mem::replace(&mut start, last + 1)..last + 1)
        });
    });
    visit(start..z.len());
}

impl TotalVariation {
    /// For `len` variables. Without `l1_weights`, all wᵢ are 1.
    pub fn new(len: usize, lambda: f64, l1: f64, l1_weights: Option<Vec<f64>>) -> Result<Self> {
        let with = |l1_weights: Option<Vec<f64>>| -> Result<Self> {
            let room = || memory::zeros(if l1 > 0.0 { len } else { 0 });
            let (l1_weights, scratch) = (l1_weights.filter(|_| l1 > 0.0), [room()?, room()?]);
            Ok(Self {
                lambda,
                l1,
                l1_weights,
                knots: Knots::new(len)?,
                string: TautString::new(len)?,
                restricted: None,
                scratch,
            })
        };
        let restricted = Some(Box::new(with(Some(memory::with_capacity(len)?))?));
        Ok(Self { restricted, ..with(l1_weights)? })
    }

    fn l1_weights(&self) -> Values<'_> {
        Values::or(self.l1_weights.as_deref(), 1.0)
    }

    /// The prox for one ℓ1 threshold over the least interval that holds all the limits. Says whether it
    /// is within the limits, and so is the answer.
    fn prox_over_hull(&mut self, input: &ProxInput, z: &mut [f64]) -> bool {
        let (ProxInput { q, limits, .. }, shift) = (*input, input.shared_nu() * self.l1);
        if !(input.may_estimate && self.string.estimate(input, self.lambda, z)) {
            self.knots.prox(q, input.nu, self.lambda, BoundsView::new(None, None), z);
        }
        if shift > 0.0 {
            z.iter_mut().for_each(|z| *z = soft_threshold(*z - shift, *z + shift) + 0.0);
        }
        if limits.is_open() {
            return true;
        }
        let hull = (0..z.len()).fold(limits.at(0), |(lower, upper), i| {
            (lower.smaller(limits.lower.at(i)), upper.larger(limits.upper.at(i)))
        });
        z.iter_mut().enumerate().fold(true, |is_inside, (i, z)| {
            *z = clip(*z, hull) + 0.0;
            is_inside & (limits.project(i, *z) == *z)
        })
    }

    /// The prox for any weights and limits. It is that for the slopes of the ℓ1 term above 0 where that
    /// is positive, and that for the slopes below 0 where that is negative.
    fn prox_over_box(&mut self, input: &ProxInput, z: &mut [f64]) {
        let ProxInput { q, nu, limits, .. } = *input;
        if self.l1 == 0.0 {
            return self.knots.prox(q, nu, self.lambda, limits, z);
        }
        let weights = Values::or(self.l1_weights.as_deref(), 1.0);
        let [shifted, if_negative] = self.scratch.each_mut().map(|vector| &mut vector[..q.len()]);
        for (sign, out) in [(1.0, &mut *z), (-1.0, &mut *if_negative)] {
            for (i, entry) in shifted.iter_mut().enumerate() {
                *entry = q[i] - sign * (nu.at(i) * self.l1 * weights.at(i)).min(f64::MAX.sqrt());
            }
            self.knots.prox(shifted, nu, self.lambda, limits, out);
        }
        z.iter_mut().zip(if_negative).for_each(|(z, other)| *z = soft_threshold(*z, *other) + 0.0);
    }
}

impl Operator for TotalVariation {
    fn traits(&self) -> Traits {
        let step_lengths =
            if self.restricted.is_some() { StepLengths::One } else { StepLengths::Any };
        Traits { step_lengths, has_runs: true, ..Traits::CONVEX }
    }

    fn value(&mut self, executor: &Executor, z: &[f64]) -> Result<f64> {
        let [variation] = executor.local_sums(z.len().saturating_sub(1), (), |slab, ()| {
            let (this, next) = (slab.of(z), slab.of(z.get(1..).unwrap_or_default()));
            with_simd!(slab.arch, |simd| {
                let mut sum = splat(simd, 0.0);
                sweep!(simd, slab.len, |at| sum = sum + (at.load(next) - at.load(this)).abs());
                [sum.sum()]
            })
        });
        let (weights, len) = (self.l1_weights(), if self.l1 > 0.0 { z.len() } else { 0 });
        let [sizes] = executor.local_sums(len, (), |slab, ()| {
            [penalty_sums::magnitudes(slab.arch, weights.part(slab.range()), slab.of(z)).sizes]
        });
        Ok(self.lambda * variation + self.l1 * sizes)
    }

    /// While a jump keeps its sign, the entries' own changes give its fall without its rounding error.
    fn decrease(&mut self, executor: &Executor, from: &[f64], to: &[f64]) -> Option<f64> {
        let [variation] = executor.local_sums(from.len().saturating_sub(1), (), |slab, ()| {
            let [from_next, to_next] = [from, to].map(|z| slab.of(z.get(1..).unwrap_or_default()));
            let (from, to) = (slab.of(from), slab.of(to));
            with_simd!(slab.arch, |simd| {
                let [zero, mut sum] = [splat(simd, 0.0); 2];
                sweep!(simd, slab.len, |at| {
                    let (from, from_next) = (at.load(from), at.load(from_next));
                    let (to, to_next) = (at.load(to), at.load(to_next));
                    let (before, after) = (from_next - from, to_next - to);
                    let (first, second) = (from - to, from_next - to_next);
                    let sign = zero.if_less(before, splat(simd, 1.0), splat(simd, -1.0));
                    let (plain, precise) = (before.abs() - after.abs(), sign * (second - first));
                    let fall =
                        first.abs().larger(second.abs()).if_less(before.abs(), precise, plain);
                    sum = sum + zero.if_less(sign * after, fall, plain);
                });
                [sum.sum()]
            })
        });
        let (l1, weights) = (self.l1, self.l1_weights());
        let [of_l1] = executor.local_sums(if l1 > 0.0 { from.len() } else { 0 }, (), |slab, ()| {
            let (weights, from, to) = (weights.part(slab.range()), slab.of(from), slab.of(to));
            [penalty_sums::elastic_decrease(slab.arch, (l1, 0.0), weights, from, to)]
        });
        Some(self.lambda * variation + of_l1)
    }

    fn prox(&mut self, input: &ProxInput, z: &mut [f64]) -> Result<()> {
        let is_uneven =
            self.l1 > 0.0 && (self.l1_weights.is_some() || matches!(input.nu, Values::Each(_)));
        if z.len() < 2 || input.shared_nu() * self.lambda == 0.0 {
            for (i, (z, q)) in z.iter_mut().zip(input.q).enumerate() {
                let shift = input.nu.at(i) * (self.l1 * self.l1_weights().at(i));
                *z = clip_entry(soft_threshold(q - shift, q + shift), input.limits, i);
            }
        } else if is_uneven || !self.prox_over_hull(input, z) {
            self.prox_over_box(input, z);
        }
        Ok(())
    }

    /// A constant run follows the weighted mean of q over it, unless a limit or the ℓ1 term holds
    /// one of its entries.
    fn write_jacobian(
        &mut self,
        input: &ProxInput,
        z: &[f64],
        slopes: &mut [f64],
        add: &mut dyn FnMut(OuterProduct),
    ) -> Result<()> {
        let is_free = |i: usize| {
            let is_held = z[i] == 0.0 && self.l1 * self.l1_weights().at(i) > 0.0;
            !is_held && input.limits.is_interior(i, z[i])
        };
        if self.lambda == 0.0 || z.is_empty() {
            slopes.iter_mut().enumerate().for_each(|(i, slope)| *slope = f64::from(is_free(i)));
            return Ok(());
        }
        for_runs(input.executor, z, |run| {
            let may_be_held = !input.limits.is_open() || z[run.start] == 0.0;
            let moves = !may_be_held || run.clone().all(is_free);
            let entries = &mut slopes[run.clone()];
            if moves && run.len() > 1 {
                // The slopes hold the vector of ones for a moment.
                entries.fill(1.0);
                let factor = run.clone().map(|i| input.nu.at(i).recip()).sum::<f64>().recip();
                add(OuterProduct { members: Members::Range(run.clone()), entries, factor });
            }
            match entries {
                [only] => *only = f64::from(moves),
                _ => entries.fill(0.0),
            }
        });
        Ok(())
    }

    /// A row starts at each jump.
    fn mark(&self, executor: &Executor, x: &[f64], z: &[f64], marks: &mut [u8]) {
        let Some((first, marks)) = marks.split_first_mut() else { return };
        *first |= IN_USE;
        mark_differences(executor, [(x, &x[1..]), (z, &z[1..])], marks);
    }

    fn restrict(&mut self, rows: &[Row], offset: u32) {
        if let Some(sums) = self.restricted.as_mut().and_then(|part| part.l1_weights.as_mut()) {
            sum_weights(Values::or(self.l1_weights.as_deref(), 1.0), rows, offset, sums);
        }
    }

    fn restricted(&mut self) -> Option<&mut dyn Operator> {
        Some(self.restricted.as_deref_mut()?)
    }
}
