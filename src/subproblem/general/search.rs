//! Solves R(a) = 0, and picks the best step that lies in the trust region.
//!
//! Most proxes are slower over a box, and some take none. So the region is left out of them. If the
//! step is too long, the model's matrix is multiplied by a *stiffness* instead, which shortens the step
//! about in proportion, and leaves it the result of a prox, with its exact zeros.

use super::equation::Equation;
use crate::clock::Clock;
use crate::error::Result;
use crate::kernels::columns::MOST_COLUMNS;
use crate::regularizer::{Ball, JacobianForm, Step};
use crate::subproblem::root_search::{GAP_SHARE, ROUNDED_GAP, SUFFICIENT_DECREASE};
use crate::subproblem::small_space::{Small, Trial};

/// A stiffer model aims at this share of the radius, and each further one at that share of the last
/// aim, since a step that h drives does not shrink in proportion.
const AIM: f64 = 0.9;
const NEXT_AIM: f64 = 0.7;
/// After so many of them, the Cauchy step will do.
const MOST_STIFFENINGS: usize = 8;
/// The most proxes for one stiffness if the Jacobian is unknown. With the Cauchy step and the one for
/// the pair, a step then takes at most eight. More saved hardly any evaluations on groups, total
/// variation, the simplex and ℓ1.
const SECANT_TRIALS: u64 = 6;
/// The most for a nonconvex h whose Jacobian is explicit, where Newton's method may cycle.
const NONCONVEX_TRIALS: u64 = 5;
/// The linear system of a Newton step is solved to this share of the gap that ends the search, with at
/// most so many of the user's products.
const LINEAR_SHARE: f64 = 0.25;
const MOST_PRODUCTS: usize = 20;
/// The factor on the length of a Newton step that has failed once, and on one for which two failures
/// give no better guess.
const FIRST_BACKTRACK: f64 = 0.4;
const BLIND_BACKTRACK: f64 = 0.1;
/// A shortened step aims to gain this share of what the linear model of R promises.
const KEPT_PROMISE: f64 = 0.5;
/// No shorter one is tried, since its effect would be lost in rounding.
const SHORTEST: f64 = 1e-14;

/// A step below this share of the radius has not been clipped to it, whatever the rounding.
const WELL_INSIDE: f64 = 0.99;

/// A trial, and the stiffness that it was computed with.
#[derive(Clone, Copy)]
pub struct Attempt {
    trial: Trial,
    stiffness: f64,
}

impl Attempt {
    /// Its step, with the curvature of the model itself.
    fn step(&self) -> Step {
        Step { curvature: self.trial.step.curvature / self.stiffness, ..self.trial.step }
    }
}

/// The search for one step.
pub struct Search<'s> {
    pub equation: Equation<'s>,
    /// The trust region.
    pub ball: Ball<'s>,
    /// The time limit.
    pub clock: &'s Clock,
    /// Where evaluations of R are counted, and the count at which the search ends.
    pub iterations: &'s mut u64,
    pub last_iteration: u64,
    /// The best within the region.
    pub best: Option<Attempt>,
    /// The largest decrease of the stiffened model so far.
    pub record: f64,
    /// A trial that has set that record outside the region.
    pub too_long: Option<Attempt>,
}

fn minus(a: &Small, factor: f64, b: &Small) -> Small {
    std::array::from_fn(|i| a[i] - factor * b[i])
}

impl Search<'_> {
    /// Moves `z` from the end of the `cauchy` step, of length `nu`, to the best point found.
    pub fn run(
        mut self,
        last_attempt: &mut Option<Attempt>,
        (cauchy, nu): (Step, f64),
        z: &mut [f64],
    ) -> Result<Step> {
        self.too_long = last_attempt.filter(|attempt| self.length(attempt) > self.ball.radius);
        let (mut start, mut aim) = ([0.0; MOST_COLUMNS], AIM);
        for _ in 0..=MOST_STIFFENINGS {
            if let Some(attempt) = self.too_long.take() {
                let share = aim * self.ball.radius / self.length(&attempt);
                self.equation.stiffness = attempt.stiffness / share;
                (start, aim) = (attempt.trial.unknowns.map(|a| share * a), NEXT_AIM * aim);
            }
            self.find_root(&start)?;
            if self.too_long.is_none() || *self.iterations >= self.last_iteration {
                break;
            }
        }
        *last_attempt = self.best;
        self.choose(cauchy, nu, z)
    }

    fn length(&self, attempt: &Attempt) -> f64 {
        attempt.trial.step.length(self.ball.norm)
    }

    /// Takes the best trial unless the Cauchy step is better.
    fn choose(mut self, mut cauchy: Step, nu: f64, z: &mut [f64]) -> Result<Step> {
        let equation = &mut self.equation;
        let decrease = self.best.map_or(f64::NEG_INFINITY, |best| best.step().decrease());
        // B is positive, so the Cauchy step cannot gain more than ξ.
        let mut is_better = decrease > cauchy.linear_decrease();
        if !is_better {
            cauchy.curvature = equation.curvature_to(z)?;
            is_better = decrease > cauchy.decrease();
        }
        let Some(best) = self.best.filter(|_| is_better) else {
            // On the edge of the region, the prox shows no subgradient of h alone.
            let is_inside = cauchy.length(self.ball.norm) < WELL_INSIDE * self.ball.radius;
            equation.keep_cauchy_point(if is_inside { nu } else { f64::NAN });
            return Ok(cauchy);
        };
        // The Cauchy point equals the iterate outside the rows.
        equation.h.unpack(&equation.set.rows, &equation.vectors.best_z, z);
        Ok(best.step())
    }

    /// Evaluates R, keeps the records, and says whether the stiffened model is lower than ever.
    fn evaluate(&mut self, unknowns: &Small) -> Result<(Trial, bool)> {
        *self.iterations += 1;
        let trial = self.equation.evaluate(unknowns)?;
        let attempt = Attempt { trial, stiffness: self.equation.stiffness };
        let (improves, length) = (trial.step.decrease() > self.record, self.length(&attempt));
        self.record = self.record.max(trial.step.decrease());
        let least = self.best.map_or(f64::NEG_INFINITY, |best| best.step().decrease());
        if length <= self.ball.radius && attempt.step().decrease() > least {
            self.best = Some(attempt);
            self.equation.keep_z();
        } else if length > self.ball.radius && length.is_finite() && improves {
            self.too_long = Some(attempt);
        }
        Ok((trial, improves))
    }

    /// Iterates from `start` until the gap is small, or a step turns out to be too long.
    fn find_root(&mut self, start: &Small) -> Result<()> {
        let traits = self.equation.h.traits();
        let most = match traits.jacobian {
            JacobianForm::Unknown => SECANT_TRIALS,
            JacobianForm::Explicit if !traits.convex => NONCONVEX_TRIALS,
            _ => u64::MAX,
        };
        let last = self.last_iteration.min(self.iterations.saturating_add(most));
        self.record = 0.0;
        let (mut current, _) = self.evaluate(start)?;
        let (rounding, mut has_factors) = (ROUNDED_GAP * current.gap, false);
        loop {
            let goal = rounding.max(GAP_SHARE * self.record);
            let is_over =
                self.too_long.is_some() || *self.iterations >= last || current.gap.is_nan();
            if is_over || current.gap <= goal || self.clock.is_up(self.equation.executor)? {
                return Ok(());
            }
            if !(has_factors || self.equation.factor_jacobian()?) {
                return Ok(());
            }
            let mut correction = self.solve_by_factors(&current.residual);
            if traits.jacobian == JacobianForm::Unknown {
                // A trial that fails has still taught the Jacobian something, which takes the place
                // of a line search.
                let next = self.evaluate(&minus(&current.unknowns, 1.0, &correction))?.0;
                has_factors =
                    self.learn(&correction, &minus(&current.residual, 1.0, &next.residual));
                current = if next.gap < current.gap { next } else { current };
                continue;
            }
            if traits.jacobian == JacobianForm::Products {
                self.refine_by_products(&current, LINEAR_SHARE * goal, &mut correction)?;
            }
            let Some(next) = self.search_line(&current, &correction, last)? else { return Ok(()) };
            current = next;
        }
    }

    fn solve_by_factors(&mut self, right: &Small) -> Small {
        let mut solution = *right;
        self.equation.jacobian.factors.solve(&mut solution);
        solution
    }

    fn learn(&mut self, step: &Small, change: &Small) -> bool {
        self.equation.jacobian.learn(self.equation.lbfgs, step, change)
    }

    /// Improves the Newton `correction` at the last trial with products, until it leaves the gap `goal`.
    fn refine_by_products(
        &mut self,
        trial: &Trial,
        goal: f64,
        correction: &mut Small,
    ) -> Result<()> {
        let mut step = std::mem::replace(correction, [0.0; MOST_COLUMNS]);
        let (mut residual, mut gap) = (trial.residual, trial.gap);
        for _ in 0..MOST_PRODUCTS {
            if gap <= goal || !step.iter().all(|entry| entry.is_finite()) {
                break;
            }
            let change = self.equation.apply_jacobian(&step)?;
            let next = minus(&residual, 1.0, &change);
            let next_gap = self.equation.gap_of(&next);
            if next_gap < gap {
                (*correction, residual, gap) = (minus(correction, -1.0, &step), next, next_gap);
            }
            if !self.learn(&step, &change) {
                break;
            }
            step = self.solve_by_factors(&residual);
        }
        Ok(())
    }

    /// Subtracts as much of `correction` as lowers the gap or the model, by the count `last` at most.
    ///
    /// Up to the first kink of the prox, R follows its linear model. Along a flat direction that may be
    /// a tiny share of the step, and past it the error grows linearly. So a secant through two errors
    /// leads to just past the kink, where the next Jacobian knows of it.
    fn search_line(
        &mut self,
        from: &Trial,
        correction: &Small,
        last: u64,
    ) -> Result<Option<Trial>> {
        let (mut length, mut longer) = (1.0, None);
        while length >= SHORTEST && *self.iterations < last {
            let (trial, improves) = self.evaluate(&minus(&from.unknowns, length, correction))?;
            if improves || trial.gap < (1.0 - SUFFICIENT_DECREASE * length) * from.gap {
                return Ok(Some(trial));
            }
            let error = self.equation.gap_of(&minus(&trial.residual, 1.0 - length, &from.residual));
            let excess = (error / from.gap).sqrt() - (1.0 - KEPT_PROMISE) * length;
            length = match longer.replace((length, excess)) {
                None => FIRST_BACKTRACK * length,
                Some((far, far_excess)) => {
                    let secant = length - excess * (far - length) / (far_excess - excess);
                    if secant > 0.0 && secant < length { secant } else { BLIND_BACKTRACK * length }
                }
            };
        }
        Ok(None)
    }
}
