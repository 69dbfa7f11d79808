//! The exact prox of total variation over any box, by dynamic programming.
//!
//! As a function of zᵢ, the least cost of the entries before i has a piecewise linear derivative that
//! rises from −τ to τ, where τ = νλ. It jumps where a limit cuts it off. Each entry adds two knots to
//! it and each knot is removed at most once, so the time is linear.

use crate::error::Result;
use crate::kernels::real::clip;
use crate::memory;
use crate::regularizer::BoundsView;
use std::collections::VecDeque;

/// The work space. Entries that it fuses are equal bit for bit.
pub struct Knots {
    knots: VecDeque<Knot>,
    /// zᵢ is zᵢ₊₁ clipped to an interval; these are the upper ends.
    ceilings: Vec<f64>,
}

/// A point where the slope of the derivative changes by a whole number, and where it may jump.
#[derive(Clone, Copy)]
struct Knot {
    position: f64,
    slope_change: f64,
    jump: f64,
}

/// A walk along the derivative from one end, until it reaches a given level or a limit. A walk to the
/// left sees all in a mirror, so that both go to the right and upwards.
struct Walk {
    position: f64,
    /// The derivative just past `position`, less the level.
    excess: f64,
    slope: f64,
    limits: (f64, f64),
    /// The last knot that was passed, behind which the walk cannot end.
    passed: f64,
    /// 1 when walking to the right, −1 to the left.
    direction: f64,
}

impl Walk {
    /// Starts where the outermost piece, of slope 1, would reach the level.
    fn new(start: f64, (lower, upper): (f64, f64), direction: f64) -> Self {
        let limits = if direction > 0.0 { (lower, upper) } else { (-upper, -lower) };
        let (position, passed) = (direction * start, f64::NEG_INFINITY);
        Self { position, excess: 0.0, slope: 1.0, limits, passed, direction }
    }

    /// Moves past `knot` if it comes before the walk ends.
    fn passes(&mut self, knot: Knot) -> bool {
        let position = self.direction * knot.position;
        let excess = self.excess + self.slope * (position - self.position);
        let passes = position <= self.limits.0 || excess < 0.0 && position < self.limits.1;
        if passes {
            (self.position, self.passed, self.excess) = (position, position, excess + knot.jump);
            self.slope += self.direction * knot.slope_change;
        }
        passes
    }

    /// The knot where it ends, with the derivative made flat behind it.
    fn finish(self) -> Knot {
        let root = self.position - self.excess / self.slope;
        let end = clip(root.max(self.passed), self.limits);
        let jump = if end == root { 0.0 } else { self.excess + self.slope * (end - self.position) };
        Knot { position: self.direction * end, slope_change: self.direction * self.slope, jump }
    }
}

impl Knots {
    /// For `len` variables.
    pub fn new(len: usize) -> Result<Self> {
        let knots = memory::with_capacity(len.saturating_mul(2))?.into();
        Ok(Self { knots, ceilings: memory::zeros(len)? })
    }

    /// Cuts the derivative off from the left, and returns where.
    fn cut_left(&mut self, start: f64, limits: (f64, f64)) -> f64 {
        let mut walk = Walk::new(start, limits, 1.0);
        while self.knots.front().is_some_and(|&knot| walk.passes(knot)) {
            self.knots.pop_front();
        }
        let knot = walk.finish();
        self.knots.push_front(knot);
        knot.position
    }

    /// Cuts it off from the right, after the cut at `floor` from the left. If the two meet, all that
    /// is left is a jump from −τ to τ.
    fn cut_right(&mut self, start: f64, limits: (f64, f64), floor: f64, threshold: f64) -> f64 {
        let mut walk = Walk::new(start, limits, -1.0);
        while self.knots.len() > 1 && self.knots.back().is_some_and(|&knot| walk.passes(knot)) {
            self.knots.pop_back();
        }
        let mut knot = walk.finish();
        if knot.position <= floor {
            self.knots.clear();
            knot = Knot { position: floor, slope_change: 0.0, jump: 2.0 * threshold };
        }
        self.knots.push_back(knot);
        knot.position
    }

    /// Writes the prox of `threshold` times the total variation at `q`, which has an entry or more.
    pub fn prox(&mut self, q: &[f64], threshold: f64, limits: BoundsView, z: &mut [f64]) {
        if let Some(mean) = constant_prox(q, threshold).filter(|_| limits.is_open()) {
            return z.fill(mean);
        }
        let (threshold, last) = (threshold.min(largest_useful(q, limits)), q.len() - 1);
        self.knots.clear();
        // The forward pass keeps the intervals' lower ends in `z`.
        for i in 0..=last {
            // The derivative is 0 before the first entry, and is to be 0 at the last.
            let before = if i == 0 { threshold } else { 0.0 };
            let after = if i == last { threshold } else { 0.0 };
            z[i] = self.cut_left(q[i] + (after - before), limits.at(i));
            self.ceilings[i] = self.cut_right(q[i] + before, limits.at(i), z[i], threshold);
        }
        for i in (0..last).rev() {
            z[i] = z[i + 1].max(z[i]).min(self.ceilings[i]);
        }
        refine_runs(q, threshold, limits, z);
    }
}

/// The mean of `q`, if the prox without limits is that constant.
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

/// A τ at which only the limits still force a jump, so that a larger one gives the same prox. Knots
/// would lose q to rounding if τ were far larger.
fn largest_useful(q: &[f64], limits: BoundsView) -> f64 {
    if limits.is_open() {
        return f64::INFINITY;
    }
    let ends = q.iter().enumerate().flat_map(|(i, &q)| [q, limits.project(i, q)]);
    let (low, high) = ends.fold((q[0], q[0]), |(low, high), end| (low.min(end), high.max(end)));
    q.len() as f64 * (high - low)
}

/// Recomputes each constant run of `z` that no limit holds from its own optimality condition, which
/// removes the rounding errors that the knots have gathered.
fn refine_runs(q: &[f64], threshold: f64, limits: BoundsView, z: &mut [f64]) {
    let (mut start, mut dual_before) = (0, 0.0);
    while let Some(&level) = z.get(start) {
        let end = start + 1 + z[start + 1..].iter().take_while(|&&next| next == level).count();
        let dual_after = z.get(end).map_or(0.0, |next| threshold.copysign(next - level));
        let offset: f64 = q[start..end].iter().map(|q| q - level).sum();
        let refined = level + (offset + (dual_after - dual_before)) / (end - start) as f64;
        let is_free = |i: usize| limits.is_interior(i, level) && limits.is_interior(i, refined);
        if limits.is_open() || (start..end).all(is_free) {
            z[start..end].fill(refined);
        }
        (start, dual_before) = (end, dual_after);
    }
}
