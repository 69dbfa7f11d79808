//! The total variation of a sequence.
//!
//! The prox is found by dynamic programming. As a function of zᵢ, the least cost of the entries
//! before i has a piecewise linear derivative that rises from −τ to τ, where τ = νλ. Each entry adds
//! two knots to it and each knot is removed at most once, so the time is linear.

use std::collections::VecDeque;

use super::interface::{Limits, Operator, ProxKind};
use crate::error::Result;
use crate::memory;

/// λ Σ|zᵢ₊₁ − zᵢ|. Its prox is exact, and entries that it fuses are equal bit for bit.
pub struct TotalVariation {
    lambda: f64,
    knots: VecDeque<Knot>,
    /// zᵢ is zᵢ₊₁ clipped to an interval; these are the upper ends.
    ceilings: Vec<f64>,
}

/// A point where the slope of the derivative changes, by a whole number.
#[derive(Clone, Copy)]
struct Knot {
    position: f64,
    slope_change: f64,
}

/// A walk along the derivative from one end, until it reaches a given level.
struct Walk {
    position: f64,
    /// The derivative at `position`, less the level.
    excess: f64,
    slope: f64,
    /// 1 when walking to the right, −1 to the left.
    direction: f64,
}

impl Walk {
    /// Starts where the outermost piece, of slope 1, would reach the level.
    fn new(position: f64, direction: f64) -> Self {
        Self { position, excess: 0.0, slope: 1.0, direction }
    }

    /// Moves to `knot` if it comes before the level is reached.
    fn passes(&mut self, knot: Knot) -> bool {
        let excess = self.excess + self.slope * (knot.position - self.position);
        let passes = self.direction * excess < 0.0;
        if passes {
            (self.position, self.excess) = (knot.position, excess);
            self.slope += self.direction * knot.slope_change;
        }
        passes
    }

    /// The knot where the level is reached, with the derivative made flat behind it.
    fn finish(self) -> Knot {
        let position = self.position - self.excess / self.slope;
        Knot { position, slope_change: self.direction * self.slope }
    }
}

impl TotalVariation {
    /// The total variation of `len` variables, times `lambda`.
    pub fn new(len: usize, lambda: f64) -> Result<Self> {
        let knots = memory::with_capacity(len.saturating_mul(2))?.into();
        Ok(Self { lambda, knots, ceilings: memory::zeros(len)? })
    }

    /// Cuts the derivative off from the left, and returns where.
    fn cut_left(&mut self, start: f64) -> f64 {
        let mut walk = Walk::new(start, 1.0);
        while self.knots.front().is_some_and(|&knot| walk.passes(knot)) {
            self.knots.pop_front();
        }
        let knot = walk.finish();
        self.knots.push_front(knot);
        knot.position
    }

    /// Cuts it off from the right. The first knot stays, so that rounding cannot empty the list.
    fn cut_right(&mut self, start: f64) -> f64 {
        let mut walk = Walk::new(start, -1.0);
        while self.knots.len() > 1 && self.knots.back().is_some_and(|&knot| walk.passes(knot)) {
            self.knots.pop_back();
        }
        let knot = walk.finish();
        self.knots.push_back(knot);
        knot.position
    }

    /// The prox for two or more entries. The forward pass keeps the intervals' lower ends in `z`.
    fn fuse(&mut self, q: &[f64], threshold: f64, z: &mut [f64]) {
        let last = q.len() - 1;
        self.knots.clear();
        z[0] = self.cut_left(q[0] - threshold);
        self.ceilings[0] = self.cut_right(q[0] + threshold);
        for i in 1..last {
            z[i] = self.cut_left(q[i]);
            self.ceilings[i] = self.cut_right(q[i]);
        }
        z[last] = self.cut_left(q[last] + threshold);
        for i in (0..last).rev() {
            z[i] = z[i + 1].max(z[i]).min(self.ceilings[i]);
        }
    }
}

/// The mean of `q`, if the prox is that constant. Knots lose q to rounding when τ is far larger.
fn constant_prox(q: &[f64], threshold: f64) -> Option<f64> {
    let first = *q.first()?;
    let mean = first + q.iter().map(|q| q - first).sum::<f64>() / q.len() as f64;
    let mut dual = 0.0;
    let feasible = q[..q.len() - 1].iter().all(|q| {
        dual += q - mean;
        dual.abs() <= threshold
    });
    feasible.then_some(mean)
}

/// Recomputes each constant run of `z` from its own optimality condition, which removes the
/// rounding errors that the knots have gathered.
fn refine_runs(q: &[f64], threshold: f64, z: &mut [f64]) {
    let (mut start, mut dual_before) = (0, 0.0);
    while let Some(&level) = z.get(start) {
        let end = start + 1 + z[start + 1..].iter().take_while(|&&next| next == level).count();
        let dual_after = z.get(end).map_or(0.0, |next| threshold.copysign(next - level));
        let offset: f64 = q[start..end].iter().map(|q| q - level).sum();
        z[start..end].fill(level + (offset + (dual_after - dual_before)) / (end - start) as f64);
        (start, dual_before) = (end, dual_after);
    }
}

fn jumps(z: &[f64]) -> impl Iterator<Item = f64> {
    z.windows(2).map(|pair| pair[1] - pair[0])
}

/// The fall of |z₁ − z₀|. While the jump keeps its sign, the entries' own changes give it without
/// the rounding error of the jump.
fn jump_decrease(from: &[f64], to: &[f64]) -> f64 {
    let (before, after) = (from[1] - from[0], to[1] - to[0]);
    let (first, second) = (from[0] - to[0], from[1] - to[1]);
    let keeps_sign = (before > 0.0) == (after > 0.0);
    if keeps_sign && first.abs().max(second.abs()) < before.abs() {
        before.signum() * (second - first)
    } else {
        before.abs() - after.abs()
    }
}

impl Operator for TotalVariation {
    fn kind(&self) -> ProxKind {
        ProxKind::Plain
    }

    fn is_convex(&self) -> bool {
        true
    }

    fn value(&mut self, z: &[f64]) -> Result<f64> {
        Ok(self.lambda * jumps(z).fold(0.0, |sum, jump| sum + jump.abs()))
    }

    fn decrease(&mut self, from: &[f64], to: &[f64]) -> Option<f64> {
        let pairs = from.windows(2).zip(to.windows(2));
        Some(self.lambda * pairs.map(|(from, to)| jump_decrease(from, to)).sum::<f64>())
    }

    fn prox(&mut self, q: &[f64], nu: f64, _limits: Option<Limits>, z: &mut [f64]) -> Result<()> {
        let threshold = nu * self.lambda;
        if q.len() < 2 || threshold == 0.0 {
            z.copy_from_slice(q);
        } else if let Some(mean) = constant_prox(q, threshold) {
            z.fill(mean);
        } else {
            self.fuse(q, threshold, z);
            refine_runs(q, threshold, z);
        }
        Ok(())
    }
}
