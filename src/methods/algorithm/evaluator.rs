//! Step 5: the ratio ρ of the actual decrease to the model's, and whether to accept the step.

use super::trial::{Score, Trial};
use crate::error::Result;
use crate::methods::context::Context;
use crate::methods::layout::Layout;
use crate::methods::points::Objective;
use crate::methods::rules::RoundingRule;
use crate::methods::settings::Settings;
use crate::regularizer::Step;

/// The roundings that a value of the objective is assumed to have, as from a sum of a million terms.
/// More would cost gradients sooner. Fewer would let rounding reject good steps.
const ROUNDINGS: f64 = 1e3;
/// Terms may cancel inside f. They are assumed to be at most as large as the first objective, or this
/// many times the present one, and each to bring so many roundings.
const MOST_CANCELLATION: f64 = 1e5;
const ROUNDINGS_PER_TERM: f64 = 10.0;
/// The values of f are doubted only if the actual decrease misses the model's by this share of it.
/// A step that they confirm needs no second opinion.
const DISAGREEMENT: f64 = 0.5;

/// An error in the values of f beyond rounding. By default there is none.
#[derive(Clone, Copy, Default)]
pub struct Noise {
    /// The error.
    pub absolute: f64,
    /// It counts as at most this share of the objective, which may fall far below where it was seen.
    pub most_share: f64,
}

impl Noise {
    /// The error in an objective of this size.
    pub fn level(self, size: f64) -> f64 {
        self.absolute.min(self.most_share * size)
    }
}

/// The history of objectives, and the allowance for their errors.
#[derive(Clone, Copy)]
pub struct StepEvaluator {
    /// The noise that has been found in f.
    pub noise: Noise,
    /// By how much the objective was higher than now, at each of the last iterations.
    excesses: [f64; Settings::MOST_NONMONOTONE],
    first_objective: f64,
    lowest_objective: f64,
}

impl Default for StepEvaluator {
    fn default() -> Self {
        Self::new(0.0)
    }
}

impl StepEvaluator {
    /// At a start with this objective.
    pub fn new(objective: f64) -> Self {
        let (noise, excesses) = (Noise::default(), [0.0; Settings::MOST_NONMONOTONE]);
        Self { noise, excesses, first_objective: objective, lowest_objective: objective }
    }

    /// The objective at the start.
    pub fn first_objective(&self) -> f64 {
        self.first_objective
    }

    /// Forgets the recent objectives, after a jump to this one.
    pub fn forget_history(&mut self, objective: f64) {
        self.excesses.fill(0.0);
        self.lowest_objective = objective;
    }

    /// Adds the end of an iteration to the history.
    pub fn note(&mut self, settings: &Settings, score: &Score) {
        if let Some(oldest) = settings.nonmonotone.checked_sub(2) {
            let decrease = if score.is_accepted { score.actual } else { 0.0 };
            self.excesses.copy_within(..oldest, 1);
            self.excesses[1..=oldest].iter_mut().for_each(|excess| *excess += decrease);
            self.excesses[0] = 0.0;
        }
        if score.is_accepted {
            self.lowest_objective = self.lowest_objective.min(score.objective.total());
        }
    }

    /// How far the largest of the last `nonmonotone` − 1 objectives is above the present one.
    fn excess(&self, settings: &Settings) -> f64 {
        self.excesses[..settings.nonmonotone - 1].iter().fold(0.0, |most, &excess| most.max(excess))
    }

    /// Scores the step to the trial point, which was computed with the parameter `sigma`.
    pub fn score(
        &self,
        layout: &Layout,
        trial: &mut Trial,
        step: &Step,
        sigma: f64,
    ) -> Result<Score> {
        // σ keeps the step short, but is usually no part of the model of f.
        let sigma = if layout.model_has_sigma() { 0.0 } else { sigma };
        let predicted = step.decrease() + 0.5 * sigma * step.squared_norm;
        let objective = trial.context.points.objective;
        let size = objective.size();
        let rejected = Score {
            ratio: f64::NEG_INFINITY,
            is_accepted: false,
            actual: f64::NAN,
            predicted,
            objective,
            noise: (ROUNDINGS * f64::EPSILON * size).max(self.noise.level(size)),
        };
        let allowance = match layout.rules.rounding {
            RoundingRule::UseGradients => 0.0,
            RoundingRule::AddAllowance => {
                RoundingRule::allowance(objective.h + trial.h_values.offset())
            }
        };
        if !(predicted + allowance > 0.0 && predicted.is_finite() && step.norm_inf.is_finite()) {
            return Ok(rejected);
        }
        match self.evaluate(layout, trial, step, rejected) {
            Err(error) if error.is_undefined() => Ok(rejected),
            score => score,
        }
    }

    /// Fills in a score that comes as a rejection.
    fn evaluate(
        &self,
        layout: &Layout,
        trial: &mut Trial,
        step: &Step,
        mut score: Score,
    ) -> Result<Score> {
        let (before, settings) = (score.objective, trial.context.task.settings);
        let (after, h_decrease) = trial.evaluate(step)?;
        if !after.total().is_finite() {
            return Ok(score);
        }
        (score.objective, score.actual) = (after, before.f - after.f + h_decrease);
        let uses_gradients = layout.rules.rounding == RoundingRule::UseGradients
            && self.is_lost_in_rounding(&trial.context, &mut score)?;
        if uses_gradients {
            // Gradients alone must not lead the objective uphill by more than its error.
            if after.total() > self.lowest_objective + score.noise + self.excess(settings) {
                return Ok(score);
            }
            // The trapezoid rule on the slopes at both ends has no cancellation.
            trial.evaluate_gradient()?;
            let Context { task, points, .. } = &trial.context;
            let [end_slope, _] =
                task.executor.slope_and_squared_norm(&points.scratch, &points.x, &points.trial)?;
            score.actual = h_decrease - 0.5 * (step.slope + end_slope);
        }
        let true_before = Objective { h: before.h + trial.h_values.offset(), ..before };
        score.ratio = self.ratio(layout, settings, &score, true_before);
        score.is_accepted = score.ratio >= settings.eta1;
        if score.is_accepted {
            if !uses_gradients {
                trial.evaluate_gradient()?;
            }
            trial.build_model_of_h()?;
        }
        Ok(score)
    }

    /// ρ of equation [18]. A non-monotone variant counts both decreases from the largest recent objective.
    fn ratio(&self, layout: &Layout, settings: &Settings, score: &Score, before: Objective) -> f64 {
        let excess = self.excess(settings);
        let (more_actual, more_predicted) = match layout.rules.rounding {
            RoundingRule::UseGradients => (excess, excess),
            // Each method of RegularizedOptimization.jl has a formula of its own.
            RoundingRule::AddAllowance => {
                let is_r2_family = layout.uses_sigma && !layout.is_gauss_newton();
                let is_r2n = is_r2_family && !layout.is_diagonal();
                let size = if is_r2n { before.total() } else { before.h };
                (
                    excess + RoundingRule::allowance(before.total()),
                    if is_r2_family { excess } else { 0.0 } + RoundingRule::allowance(size),
                )
            }
        };
        let ratio = (score.actual + more_actual) / (score.predicted + more_predicted);
        if ratio.is_nan() { f64::NEG_INFINITY } else { ratio }
    }

    /// Whether the predicted decrease is too small for the values of f to show. Terms of the size
    /// ‖B‖‖x‖² may cancel inside f, and this adds their rounding error to the score's noise.
    fn is_lost_in_rounding(&self, context: &Context, score: &mut Score) -> Result<bool> {
        let Context { task, points, report, .. } = context;
        let largest_term =
            self.first_objective.abs().max(MOST_CANCELLATION * points.objective.total().abs());
        let error_of = |term: f64| ROUNDINGS_PER_TERM * f64::EPSILON * term;
        let disagrees = (score.actual - score.predicted).abs() > DISAGREEMENT * score.predicted;
        if score.predicted <= error_of(largest_term) && disagrees {
            let term = task.executor.dot(&points.x, &points.x)? / report.step_length;
            score.noise += error_of(largest_term).min(error_of(term));
        }
        Ok(score.predicted <= score.noise && disagrees)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::methods::algorithm::HValues;
    use crate::methods::presets::Preset;
    use crate::methods::testing::Example;

    /// Scores the step from 1 to `z` for f = `constant` + x²/2, with a model of this curvature.
    fn score(preset: Preset, constant: f64, z: f64, curvature: f64) -> Score {
        let (mut example, s) = (Example::new(preset, constant, 1.0), z - 1.0);
        example.points.trial[0] = z;
        let (squared_norm, norm_inf) = (s * s, s.abs());
        let step = Step {
            slope: s,
            curvature: curvature * squared_norm,
            squared_norm,
            norm_inf,
            ..Step::default()
        };
        example.with_context(|context| {
            let evaluator = StepEvaluator::new(context.points.objective.total());
            let mut trial =
                Trial { context, h_values: HValues::Evaluated, has_lost_model_of_h: &mut false };
            evaluator.score(&Layout::example(preset), &mut trial, &step, 0.0).unwrap()
        })
    }

    #[test]
    fn the_ratio_is_the_actual_decrease_over_the_predicted() {
        assert_eq!(score(Preset::Paper, 0.0, 0.5, 1.0).ratio, 1.0);
        assert_eq!(score(Preset::Paper, 0.0, 0.5, 0.0).ratio, 0.75);
        let overshoot = score(Preset::Paper, 0.0, -2.0, 0.0);
        assert_eq!((overshoot.ratio, overshoot.is_accepted), (-0.5, false));
    }

    #[test]
    fn a_step_that_the_model_expects_to_go_uphill_is_rejected_unseen() {
        let uphill = score(Preset::Paper, 0.0, 2.0, 0.0);
        assert!(!uphill.is_accepted && uphill.actual.is_nan());
    }

    #[test]
    fn gradients_give_the_decrease_that_a_large_constant_hides() {
        let hidden = score(Preset::Default, 1e18, 0.5, 0.0);
        assert_eq!((hidden.actual, hidden.is_accepted), (0.375, true));
        assert_eq!(score(Preset::Reference, 1e18, 0.5, 0.0).actual, 0.0);
    }

    #[test]
    fn a_nonmonotone_history_has_the_largest_recent_objective() {
        let settings = Settings { nonmonotone: 4, ..Preset::Default.settings() };
        let (mut evaluator, accepted) =
            (StepEvaluator::new(10.0), score(Preset::Paper, 0.0, 0.5, 1.0));
        let mut objectives = vec![10.0];
        for decrease in [3.0, -1.0, 2.0, 0.5, -0.25, 1.0] {
            evaluator.note(&settings, &Score { actual: decrease, ..accepted });
            let now = objectives[objectives.len() - 1] - decrease;
            objectives.push(now);
            let largest = objectives.iter().rev().take(3).copied().fold(f64::MIN, f64::max);
            assert_eq!(evaluator.excess(&settings), largest - now);
        }
    }
}
