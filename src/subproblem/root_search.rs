//! Damped Newton steps on the equation R(a) = 0 of [`SmallSpace`].

use super::line_search::{LineSearch, backtrack};
use super::small_space::{Small, SmallSpace, Trial};
use crate::clock::Clock;
use crate::error::Result;
use crate::kernels::Reduction;
use crate::kernels::columns::MOST_COLUMNS;
use crate::regularizer::{Nonsmooth, Separable, Step};

/// The search stops once the gap is this share of the model's decrease. A smaller share costs sweeps
/// over the pairs, and a larger one evaluations of f. It was chosen on the benchmark.
pub const GAP_SHARE: f64 = 0.05;
/// It also stops at this share of the first gap, where a squared residual is mostly rounding error.
pub const ROUNDED_GAP: f64 = 1e-20;
/// Armijo's usual constant: a step of length t must lower the gap by this share of t.
pub const SUFFICIENT_DECREASE: f64 = 1e-4;
/// The evaluations spent on a nonconvex h itself, after its tangent. Newton's method may cycle there,
/// so more would seldom help.
const NONCONVEX_TRIALS: u64 = 4;

/// The search for one step.
pub struct RootSearch<'s> {
    /// The equation.
    pub space: SmallSpace<'s>,
    /// How a Newton step that fails is shortened.
    pub line_search: LineSearch,
    /// The time limit.
    pub clock: &'s Clock,
    /// Where evaluations of R are counted.
    pub iterations: &'s mut u64,
    /// The most of them for one root.
    pub max_iter: u64,
    /// The best step so far. It starts as the Cauchy step.
    pub chosen: Step,
    /// Whether `chosen` has the model's curvature, which costs a sweep for the Cauchy step.
    pub has_curvature: bool,
}

impl RootSearch<'_> {
    /// Moves `z` from the Cauchy point to the best point found. `tangent` is given for a nonconvex h.
    pub fn run(
        mut self,
        h: &mut Nonsmooth,
        tangent: Option<&mut Separable>,
        z: &mut [f64],
    ) -> Result<Step> {
        let (mut start, mut max_iter) = ([0.0; MOST_COLUMNS], self.max_iter);
        // The tangent is convex and lies above h, so it gives a sure step, and a start.
        if let (Some(tangent), Nonsmooth::Separable(h)) = (tangent, &*h) {
            h.tangent(self.space.variables(), self.space.x, z, tangent);
            let trial = self.find_root(&mut Nonsmooth::Separable(tangent), &start, max_iter)?;
            let space = &self.space;
            let h_decrease = h.h_decrease(space.executor, space.variables(), space.x, space.z)?;
            self.keep_if_better(Step { h_decrease, ..trial.step }, z)?;
            (start, max_iter) = (trial.unknowns, max_iter.min(NONCONVEX_TRIALS));
        }
        let trial = self.find_root(h, &start, max_iter)?;
        self.keep_if_better(trial.step, z)?;
        Ok(self.chosen)
    }

    /// Takes the step to the last z(a) if it is better than the chosen one.
    fn keep_if_better(&mut self, step: Step, z: &mut [f64]) -> Result<()> {
        // B is positive, so the Cauchy step cannot gain more than ξ.
        let is_clearly_better = step.decrease() > self.chosen.linear_decrease();
        if !(is_clearly_better || self.has_curvature) {
            self.chosen.curvature = self.space.curvature_to(z)?;
        }
        if is_clearly_better || step.decrease() > self.chosen.decrease() {
            self.space.executor.scatter(self.space.z, self.space.variables(), z);
            let norm_inf = self.space.executor.all_reduce_one(step.norm_inf, Reduction::Max)?;
            self.chosen = Step { norm_inf, ..step };
        }
        self.has_curvature = true;
        Ok(())
    }

    fn evaluate(&mut self, h: &mut Nonsmooth, unknowns: &Small) -> Result<Trial> {
        *self.iterations += 1;
        self.space.evaluate(h, unknowns)
    }

    /// Gives the trial that is best in the model, and leaves its z in the space.
    fn find_root(&mut self, h: &mut Nonsmooth, start: &Small, max_iter: u64) -> Result<Trial> {
        let last = self.iterations.saturating_add(max_iter);
        let mut current = self.evaluate(h, start)?;
        let (mut best, mut has_best_z, rounding) = (current, true, ROUNDED_GAP * current.gap);
        'newton: while current.gap > rounding.max(GAP_SHARE * best.step.decrease()) {
            if *self.iterations >= last || self.clock.is_up(self.space.executor)? {
                break;
            }
            let Some(correction) = self.space.correction(h, &current)? else { break };
            let (mut length, mut kinks) = (1.0, None);
            current = loop {
                let mut unknowns = current.unknowns;
                for (a, change) in unknowns.iter_mut().zip(&correction[..self.space.width()]) {
                    *a -= length * change;
                }
                let trial = self.evaluate(h, &unknowns)?;
                let improves = trial.step.decrease() > best.step.decrease();
                has_best_z = trial.step.decrease() >= best.step.decrease();
                if has_best_z {
                    best = trial;
                }
                if improves || trial.gap < (1.0 - SUFFICIENT_DECREASE * length) * current.gap {
                    break trial;
                }
                if *self.iterations >= last {
                    break 'newton;
                }
                if self.line_search == LineSearch::TowardsKinks && kinks.is_none() {
                    kinks = Some(self.space.kinks(h, &current.unknowns, &correction)?);
                    has_best_z = false;
                }
                match kinks.map_or_else(|| backtrack(length), |kinks| kinks.shorten(length)) {
                    Some(shorter) => length = shorter,
                    None => break 'newton,
                }
            };
        }
        if has_best_z { Ok(best) } else { self.evaluate(h, &best.unknowns) }
    }
}
