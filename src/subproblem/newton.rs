//! Semismooth Newton in the small space, for L-BFGS and an h that acts by variable.

use super::line_search::backtrack;
use super::small_space::{Small, SmallSpace, Trial, Workspace};
use super::{Subproblem, Subsolver};
use crate::clock::Clock;
use crate::error::Result;
use crate::hessian::{Lbfgs, Model};
use crate::kernels::columns::MOST_COLUMNS;
use crate::kernels::{Executor, Reduction};
use crate::regularizer::{self, BoundsView, Quadratic, Region, Regularizer, Separable, Step};

/// Newton's method stops once the gap is this share of the model's decrease.
const GAP: f64 = 0.05;

/// The evaluations spent on a nonconvex h itself, after its tangent.
const NONCONVEX_TRIALS: u64 = 4;

/// The subsolver's state.
pub struct Newton {
    workspace: Workspace,
    /// For a nonconvex h, room for the weighted ℓ1 norm that lies above it.
    tangent: Option<Separable>,
    /// Whether a Newton step that fails is shortened towards the kinks, or else by a fixed factor.
    seeks_kinks: bool,
    /// The working set has all that a proximal step of this length moves from the iterate.
    covered_length: f64,
    /// Whether the last trial point equals the iterate outside the working set.
    trial_follows: bool,
}

impl Newton {
    /// For `memory` pairs in `n` variables.
    pub fn new(n: usize, memory: usize, convex: bool, seeks_kinks: bool) -> Result<Self> {
        let tangent = (!convex).then(|| Separable::tangent_space(n)).transpose()?;
        Ok(Self {
            workspace: Workspace::new(n, memory)?,
            tangent,
            seeks_kinks,
            covered_length: 0.0,
            trial_follows: false,
        })
    }

    /// Admits the variables that the Cauchy step, or a step in the metric of B, can move.
    fn cover(
        &mut self,
        executor: &Executor,
        lbfgs: &mut Lbfgs,
        h: &Separable,
        step: &Quadratic,
        bounds: BoundsView,
    ) {
        if lbfgs.pairs.set.marks.is_empty() {
            return;
        }
        // For a convex h the length does not matter, so a long one saves doing this again.
        let reach = if self.tangent.is_some() { 2.0 } else { 1e6 };
        let length = (reach / lbfgs.scale()).min(1e150).max(1.0 / step.metric.scale);
        let step = Quadratic::proximal(step.from, step.gradient, length);
        h.mark_movable(executor, &step, bounds, &mut lbfgs.pairs.set.marks);
        lbfgs.admit();
        self.covered_length = length;
    }
}

impl Subsolver for Newton {
    fn forget_iterate(&mut self) {
        (self.covered_length, self.trial_follows) = (0.0, false);
    }

    fn cauchy(
        &mut self,
        executor: &Executor,
        model: &mut Model,
        h: &mut crate::regularizer::Nonsmooth,
        (whole, region): (&Quadratic, &Region),
        (z, spare): (&mut [f64], &mut [f64]),
    ) -> Option<Result<Step>> {
        let is_covered = std::mem::take(&mut self.trial_follows)
            && whole.metric.scale * self.covered_length >= 1.0;
        let pairs = &mut model.hessian.as_lbfgs().filter(|_| is_covered)?.pairs;
        if pairs.set.rows.len() > z.len() / 4 {
            return None;
        }
        let [mut x, other, mut packed_z] = pairs.take_spare(executor);
        let (rows, gradient) = (&pairs.set.rows[..], &mut spare[..x.len()]);
        executor.gather_both([whole.from, whole.gradient], rows, (&mut x, gradient));
        let packed = Quadratic { from: &x, gradient, rows: Some(rows), ..*whole };
        let step = regularizer::minimize(executor, &mut **h, &packed, region, &mut packed_z);
        executor.scatter(&packed_z, rows, z);
        (pairs.spare, self.trial_follows) = ([x, other, packed_z], true);
        Some(step)
    }

    fn arrive(
        &mut self,
        executor: &Executor,
        model: &mut Model,
        h: &crate::regularizer::Nonsmooth,
        step: &Quadratic,
        bounds: BoundsView,
    ) {
        if let (Some(lbfgs), Some(h)) = (model.hessian.as_lbfgs(), h.as_separable()) {
            self.cover(executor, lbfgs, h, step, bounds);
        }
    }

    fn improve(&mut self, subproblem: &mut Subproblem, z: &mut [f64]) -> Result<Step> {
        let Subproblem { at, gradient, model, h, region, cauchy, .. } = subproblem;
        if subproblem.nu > self.covered_length {
            let step = Quadratic::proximal(at.x, gradient, subproblem.nu);
            self.arrive(at.executor, model, h, &step, region.bounds);
        }
        // The working set now has every variable that the Cauchy step moved.
        self.trial_follows = true;
        let (factor, shift) = (model.factor, model.shift);
        let Some(lbfgs) = model.hessian.as_lbfgs() else { return Ok(*cauchy) };
        let [mut x, mut shifted, mut packed_z] = lbfgs.pairs.take_spare(at.executor);
        let mut space = SmallSpace {
            executor: at.executor,
            scale_and_shift: (factor * lbfgs.scale(), shift),
            lbfgs,
            region: *region,
            packed: h.traits().separable,
            workspace: &mut self.workspace,
            gradient: &mut subproblem.spare[..x.len()],
            x: &mut x,
            shifted: &mut shifted,
            z: &mut packed_z,
        };
        space.load(at.x, gradient);
        let (clock, iterations) = (subproblem.clock, &mut *subproblem.iterations);
        let limit = subproblem.accuracy.max_iter;
        let mut search = Search {
            space,
            seeks_kinks: self.seeks_kinks,
            clock,
            iterations,
            limit,
            chosen: *cauchy,
            rated: false,
        };
        let step = search.run(h, self.tangent.as_mut(), z);
        if let Some(lbfgs) = model.hessian.as_lbfgs() {
            lbfgs.pairs.spare = [x, shifted, packed_z];
        }
        step
    }
}

/// The search for one step.
struct Search<'s> {
    space: SmallSpace<'s>,
    seeks_kinks: bool,
    clock: &'s Clock,
    iterations: &'s mut u64,
    /// The most evaluations for one root.
    limit: u64,
    /// The best step so far. It starts as the Cauchy step.
    chosen: Step,
    /// Whether `chosen` has the model's curvature.
    rated: bool,
}

impl Search<'_> {
    fn run(
        &mut self,
        h: &mut crate::regularizer::Nonsmooth,
        tangent: Option<&mut Separable>,
        z: &mut [f64],
    ) -> Result<Step> {
        let mut start = [0.0; MOST_COLUMNS];
        let mut limit = self.limit;
        // Newton's method can cycle on a nonconvex h. Its tangent gives a sure step, and a start.
        if let (Some(tangent), Some(penalty)) = (tangent, h.as_separable()) {
            let rows = &self.space.lbfgs.pairs.set.rows;
            penalty.tangent(rows, self.space.x, z, tangent);
            let trial = self.find_root(
                &mut crate::regularizer::Nonsmooth::Separable(tangent),
                &start,
                limit,
            )?;
            let rows = &self.space.lbfgs.pairs.set.rows;
            let h_decrease =
                penalty.h_decrease(self.space.executor, rows, self.space.x, self.space.z)?;
            self.offer(Step { h_decrease, ..trial.step }, z)?;
            (start, limit) = (trial.unknowns, limit.min(NONCONVEX_TRIALS));
        }
        let trial = self.find_root(h, &start, limit)?;
        self.offer(trial.step, z)?;
        Ok(self.chosen)
    }

    /// Takes the step to the last z(a) if it is better than the chosen one.
    fn offer(&mut self, step: Step, z: &mut [f64]) -> Result<()> {
        // B is positive, so the Cauchy step cannot gain more than ξ.
        let is_clearly_better = step.decrease() > self.chosen.linear_decrease();
        if !(is_clearly_better || self.rated) {
            self.space.shifted.copy_from_slice(self.space.z);
            self.chosen.curvature = self.space.curvature_to(z)?;
            self.space.z.copy_from_slice(self.space.shifted);
        }
        if is_clearly_better || step.decrease() > self.chosen.decrease() {
            self.space.executor.scatter(self.space.z, &self.space.lbfgs.pairs.set.rows, z);
            let norm_inf = self.space.executor.combined(step.norm_inf, Reduction::Max)?;
            self.chosen = Step { norm_inf, ..step };
        }
        self.rated = true;
        Ok(())
    }

    fn evaluate(
        &mut self,
        h: &mut crate::regularizer::Nonsmooth,
        unknowns: &Small,
    ) -> Result<Trial> {
        *self.iterations += 1;
        self.space.evaluate(h, unknowns)
    }

    /// Damped Newton steps on R. Gives the trial that is best in the model, and leaves its z.
    fn find_root(
        &mut self,
        h: &mut crate::regularizer::Nonsmooth,
        start: &Small,
        limit: u64,
    ) -> Result<Trial> {
        let last = self.iterations.saturating_add(limit);
        let mut current = self.evaluate(h, start)?;
        let (mut best, mut holds_best, rounding) = (current, true, 1e-20 * current.gap);
        'newton: while current.gap > rounding.max(GAP * best.step.decrease()) {
            if *self.iterations >= last || self.clock.is_up(self.space.executor)? {
                break;
            }
            let Some(correction) = self.space.correction(h, &current)? else { break };
            let (mut length, mut kinks) = (1.0, None);
            current = loop {
                let mut unknowns = current.unknowns;
                unknowns
                    .iter_mut()
                    .zip(&correction[..self.space.width()])
                    .for_each(|(a, change)| *a -= length * change);
                let trial = self.evaluate(h, &unknowns)?;
                let improves = trial.step.decrease() > best.step.decrease();
                holds_best = trial.step.decrease() >= best.step.decrease();
                if holds_best {
                    best = trial;
                }
                if improves || trial.gap < (1.0 - 1e-4 * length) * current.gap {
                    break trial;
                }
                if *self.iterations >= last {
                    break 'newton;
                }
                if self.seeks_kinks && kinks.is_none() {
                    (kinks, holds_best) =
                        (Some(self.space.kinks(h, &current.unknowns, &correction)?), false);
                }
                match kinks.map_or_else(|| backtrack(length), |kinks| kinks.shorten(length)) {
                    Some(shorter) => length = shorter,
                    None => break 'newton,
                }
            };
        }
        if holds_best { Ok(best) } else { self.evaluate(h, &best.unknowns) }
    }
}
