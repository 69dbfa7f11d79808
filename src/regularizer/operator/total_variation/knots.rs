//! The exact prox of total variation over any box, by dynamic programming.
//!
//! As a function of zᵢ, the least cost of the entries before i has a piecewise linear derivative that
//! rises from −τ to τ, where τ = νλ for the first ν. It jumps where a limit cuts it off. Each entry
//! adds two knots to it and each knot is removed at most once, so the time is linear.

use crate::error::Result;
use crate::kernels::Values;
use crate::kernels::real::{Real, clip};
use crate::memory;
use crate::regularizer::BoundsView;
use std::collections::VecDeque;
use std::ops::Range;

/// The work space. Entries that it fuses are equal bit for bit.
pub struct Knots {
    knots: VecDeque<Knot>,
    /// zᵢ is zᵢ₊₁ clipped to an interval; these are the upper ends.
    ceilings: Vec<f64>,
}

/// A point where the slope of the derivative changes, and where it may jump.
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
    /// The slope that the newest entry adds, below which only rounding could bring the sum.
    weight: f64,
    limits: (f64, f64),
    /// The last knot that was passed, behind which the walk cannot end.
    passed: f64,
    /// 1 when walking to the right, −1 to the left.
    direction: f64,
}

impl Walk {
    /// Starts where the outermost piece, of slope `weight`, would reach the level.
    fn new((start, weight): (f64, f64), (lower, upper): (f64, f64), direction: f64) -> Self {
        let limits = if direction > 0.0 { (lower, upper) } else { (-upper, -lower) };
        let (position, passed) = (direction * start, f64::NEG_INFINITY);
        Self { position, excess: 0.0, slope: weight, weight, limits, passed, direction }
    }

    /// Moves past `knot` if it comes before the walk ends.
    fn passes(&mut self, knot: Knot) -> bool {
        let position = self.direction * knot.position;
        let excess = self.excess + self.slope * (position - self.position);
        let passes = position <= self.limits.0 || excess < 0.0 && position < self.limits.1;
        if passes {
            (self.position, self.passed, self.excess) = (position, position, excess + knot.jump);
            self.slope = (self.slope + self.direction * knot.slope_change).larger(self.weight);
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
    fn cut_left(&mut self, start: (f64, f64), limits: (f64, f64)) -> f64 {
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
    fn cut_right(
        &mut self,
        start: (f64, f64),
        limits: (f64, f64),
        floor: f64,
        threshold: f64,
    ) -> f64 {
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

    /// Writes the prox of λ times the total variation at `q`, which has an entry or more.
    pub fn prox(&mut self, q: &[f64], nu: Values, lambda: f64, limits: BoundsView, z: &mut [f64]) {
        let problem = Problem { q, nu, threshold: nu.at(0) * lambda, limits };
        if let Some(mean) = problem.constant_prox() {
            return z.fill(mean);
        }
        let (threshold, last) = (problem.threshold.min(problem.largest_useful()), q.len() - 1);
        self.knots.clear();
        // The forward pass keeps the intervals' lower ends in `z`.
        for i in 0..=last {
            // The derivative is 0 before the first entry, and is to be 0 at the last.
            let (weight, limits) = (problem.weight(i), limits.at(i));
            let before = if i == 0 { threshold } else { 0.0 };
            let after = if i == last { threshold / weight } else { 0.0 };
            z[i] = self.cut_left((q[i] + (after - before), weight), limits);
            self.ceilings[i] = self.cut_right((q[i] + before, weight), limits, z[i], threshold);
        }
        for i in (0..last).rev() {
            z[i] = z[i + 1].larger(z[i]).smaller(self.ceilings[i]);
        }
        Problem { threshold, ..problem }.refine_runs(z);
    }
}

/// Minimize Σ weightᵢ·(zᵢ − qᵢ)²/2 + τ Σ|zᵢ₊₁ − zᵢ| within the limits.
struct Problem<'p> {
    q: &'p [f64],
    nu: Values<'p>,
    threshold: f64,
    limits: BoundsView<'p>,
}

impl Problem<'_> {
    #[inline(always)]
    fn weight(&self, i: usize) -> f64 {
        match self.nu {
            Values::Same(_) => 1.0,
            Values::Each(nu) => nu[0] / nu[i],
        }
    }

    /// The weighted sum of q less `level` over a `run`, and the sum of the weights.
    fn sums(&self, run: Range<usize>, level: f64) -> (f64, f64) {
        let terms = run.map(|i| (self.weight(i), self.q[i] - level));
        terms.fold((0.0, 0.0), |(sum, total), (weight, entry)| {
            (sum + weight * entry, total + weight)
        })
    }

    /// The mean of `q`, if there are no limits and the prox is that constant.
    fn constant_prox(&self) -> Option<f64> {
        let (len, first) = (self.q.len(), *self.q.first().filter(|_| self.limits.is_open())?);
        let (sum, total) = self.sums(0..len, first);
        let (mean, mut dual) = (first + sum / total, 0.0);
        let is_feasible = (0..len - 1).all(|i| {
            dual += self.weight(i) * (self.q[i] - mean);
            dual.abs() <= self.threshold
        });
        is_feasible.then_some(mean)
    }

    /// A τ at which only the limits still force a jump, so that a larger one gives the same prox. Knots
    /// would lose q to rounding if τ were far larger.
    fn largest_useful(&self) -> f64 {
        let Self { q, limits, .. } = *self;
        if limits.is_open() {
            return f64::INFINITY;
        }
        let ends = q.iter().enumerate().flat_map(|(i, &q)| [q, limits.project(i, q)]);
        let (low, high) =
            ends.fold((q[0], q[0]), |(low, high), end| (low.smaller(end), high.larger(end)));
        self.sums(0..q.len(), 0.0).1 * (high - low)
    }

    /// Recomputes each constant run of `z` that no limit holds from its own optimality condition, which
    /// removes the rounding errors that the knots have gathered.
    fn refine_runs(&self, z: &mut [f64]) {
        let (limits, mut start, mut dual_before) = (self.limits, 0, 0.0);
        while let Some(&level) = z.get(start) {
            let end = start + 1 + z[start + 1..].iter().take_while(|&&next| next == level).count();
            let dual_after = z.get(end).map_or(0.0, |next| self.threshold.copysign(next - level));
            let (offset, total) = self.sums(start..end, level);
            let refined = level + (offset + (dual_after - dual_before)) / total;
            let is_free = |i: usize| limits.is_interior(i, level) && limits.is_interior(i, refined);
            if limits.is_open() || (start..end).all(is_free) {
                z[start..end].fill(refined);
            }
            (start, dual_before) = (end, dual_after);
        }
    }
}
