//! Evaluates a trial point, and compares the decrease with the model's.

use super::run::Run;
use super::settings::allowance;
use super::{HessianKind, Preset, Settings};
use crate::error::Result;
use crate::regularizer::Step;
use crate::smooth::SecondOrder;

/// A solve has stalled after so many idle iterations, plus those before them over the divisor: an
/// ill-conditioned one improves its measure only now and then. With noise, that is soon in vain.
const PATIENCE: (u64, u64) = (50, 2);
const NOISY_PATIENCE: (u64, u64) = (3, 8);

/// The verdict on a step.
#[derive(Clone, Copy)]
pub struct Score {
    /// ρ, which is −∞ where the objective is not defined.
    pub ratio: f64,
    /// The decrease of the objective.
    pub actual: f64,
    /// The decrease of the model.
    pub predicted: f64,
    /// f and h at the trial point.
    pub values: (f64, f64),
    /// The size of the objective's rounding error.
    pub noise: f64,
}

impl Score {
    /// By how much f is below `before`, if the difference has several digits that are not noise.
    pub fn clear_decrease(&self, before: f64) -> Option<f64> {
        const CLEAR: f64 = 1e4;
        Some(before - self.values.0).filter(|decrease| decrease.abs() > CLEAR * self.noise)
    }
}

/// What the past of a solve says about its present.
#[derive(Clone, Copy)]
pub struct Record {
    /// By how much the objective was higher than now, at each of the last iterations.
    excesses: [f64; Settings::MOST_NONMONOTONE],
    /// The objective at the start.
    pub first_objective: f64,
    lowest_objective: f64,
    /// The objective, the measure and the iteration at the last clear progress.
    milestone: (f64, f64, u64),
    /// The iterations since then whose steps were too small for the objective to show.
    idle: u64,
    /// Whether the model has been started afresh since then.
    restarted: bool,
}

impl Default for Record {
    fn default() -> Self {
        Self::new(0.0)
    }
}

impl Record {
    /// The record at the start.
    pub fn new(objective: f64) -> Self {
        Self {
            excesses: [0.0; Settings::MOST_NONMONOTONE],
            first_objective: objective,
            lowest_objective: objective,
            milestone: (objective, f64::INFINITY, 0),
            idle: 0,
            restarted: false,
        }
    }

    /// Forgets all but the start, after a jump.
    pub fn start_again(&mut self, objective: f64) {
        *self = Self { first_objective: self.first_objective, ..Self::new(objective) };
    }

    /// How far the largest of the last `nonmonotone` − 1 objectives is above the present one.
    fn excess(&self, nonmonotone: usize) -> f64 {
        self.excesses[..nonmonotone - 1].iter().fold(0.0, |most, &excess| most.max(excess))
    }

    /// Notes the end of an iteration, with the objective and the measure that it started from.
    pub fn note(
        &mut self,
        settings: &Settings,
        score: &Score,
        (objective, measure): (f64, f64),
        iteration: u64,
    ) {
        let accepted = score.ratio >= settings.eta1;
        if let Some(oldest) = (settings.nonmonotone - 1).checked_sub(1) {
            let decrease = if accepted { score.actual } else { 0.0 };
            self.excesses.copy_within(..oldest, 1);
            self.excesses[1..=oldest].iter_mut().for_each(|excess| *excess += decrease);
            self.excesses[0] = 0.0;
        }
        if accepted {
            self.lowest_objective = self.lowest_objective.min(score.values.0 + score.values.1);
        }
        let fell = objective < self.milestone.0 - score.noise;
        // A rejection can shrink the measure, by shrinking the region.
        if fell || accepted && measure < 0.99 * self.milestone.1 {
            self.milestone = (objective.min(self.milestone.0), measure, iteration);
            (self.idle, self.restarted) = (0, self.restarted && !fell);
        } else if accepted || score.predicted <= score.noise {
            self.idle += 1;
        }
    }

    /// Whether neither the objective nor the measure has improved for long.
    pub fn has_stalled(&self, is_noisy: bool) -> bool {
        let (least, divisor) = if is_noisy { NOISY_PATIENCE } else { PATIENCE };
        self.idle > least + self.milestone.2 / divisor
    }

    /// Says whether the model may be started afresh. If so, and the solve `has_idled`, it gets the time
    /// to make progress.
    pub fn restart(&mut self, has_idled: bool) -> bool {
        if has_idled && !self.restarted {
            self.idle = 0;
        }
        !std::mem::replace(&mut self.restarted, true)
    }
}

impl Run<'_, '_> {
    /// Scores the step to the trial point. If it is accepted, the trial gradient is ready.
    pub(super) fn score(&mut self, step: &Step) -> Result<Score> {
        let engine = &self.engine;
        // The weight restrains the step, but is no part of the model of f.
        let weight = if engine.layout.is_reference_r2dh() { 0.0 } else { engine.model.shift };
        let predicted = step.decrease() + 0.5 * weight * step.squared;
        let (f, h) = engine.course.values;
        let size = f.abs() + h.abs();
        let noise = (1e3 * f64::EPSILON * size).max(engine.course.noise.level(size));
        let rejected =
            Score { ratio: f64::NEG_INFINITY, actual: f64::NAN, predicted, values: (f, h), noise };
        let slack = if engine.layout.preset == Preset::Reference {
            allowance(h + self.task.settings.outer_h)
        } else {
            0.0
        };
        if !(predicted + slack > 0.0 && predicted.is_finite() && step.norm_inf.is_finite()) {
            return Ok(rejected);
        }
        match self.evaluate_trial(step, rejected) {
            Err(error) if error.is_undefined() => Ok(rejected),
            other => other,
        }
    }

    fn evaluate_trial(&mut self, step: &Step, mut score: Score) -> Result<Score> {
        let (task, trial) = (&mut self.task, &mut self.engine.trial);
        let (f, h) = score.values;
        let new_f = task.smooth.value(task.executor, &trial.x, &mut trial.gradient)?;
        let (new_h, h_decrease) = match task.fence {
            Some(_) => (h - step.h_decrease, step.h_decrease),
            None => {
                let new_h = task.h.value(task.executor, &trial.x)?;
                // A model's relief is the more accurate, until it differs by more than rounding.
                let differs = (h - new_h - step.h_decrease).abs() > 4.0 * f64::EPSILON * h.abs();
                (
                    new_h,
                    if self.engine.layout.h.modelled && differs {
                        h - new_h
                    } else {
                        step.h_decrease
                    },
                )
            }
        };
        if !(new_f + new_h).is_finite() {
            return Ok(score);
        }
        (score.values, score.actual) = ((new_f, new_h), f - new_f + h_decrease);
        let mut has_gradient = false;
        if self.engine.layout.preset != Preset::Reference && self.is_lost_in_rounding(&mut score)? {
            if new_f + new_h
                > self.engine.course.record.lowest_objective + score.noise + self.excess()
            {
                return Ok(score);
            }
            // The trapezoid rule on the gradients has no such cancellation.
            self.trial_gradient()?;
            let (current, trial) = (&self.engine.current, &self.engine.trial);
            let [end_slope, _] = self.task.executor.along(&trial.gradient, &current.x, &trial.x)?;
            (score.actual, has_gradient) = (h_decrease - 0.5 * (step.slope + end_slope), true);
        }
        score.ratio = self.ratio(&score);
        if score.ratio >= self.task.settings.eta1 {
            self.complete_trial(has_gradient)?;
        }
        Ok(score)
    }

    fn excess(&self) -> f64 {
        self.engine.course.record.excess(self.task.settings.nonmonotone)
    }

    /// ρ: equation [18], from the largest recent objective in a non-monotone variant.
    fn ratio(&self, score: &Score) -> f64 {
        let (layout, (f, h), excess) =
            (&self.engine.layout, self.engine.course.values, self.excess());
        let (gained, promised) = match layout.preset {
            Preset::Reference => {
                let h = h + self.task.settings.outer_h;
                let is_lm = layout.hessian == HessianKind::Products(SecondOrder::GaussNewton);
                let is_r2n = layout.uses_sigma
                    && !is_lm
                    && !matches!(layout.hessian, HessianKind::Diagonal(_));
                let credit = if layout.uses_sigma && !is_lm { excess } else { 0.0 };
                (excess + allowance(f + h), credit + allowance(if is_r2n { f + h } else { h }))
            }
            _ => (excess, excess),
        };
        let ratio = (score.actual + gained) / (score.predicted + promised);
        if ratio.is_nan() { f64::NEG_INFINITY } else { ratio }
    }

    /// Whether the predicted decrease is too small for the values of f to show. Terms of the size
    /// ‖B‖‖x‖² may cancel inside f, which adds to its rounding error.
    fn is_lost_in_rounding(&mut self, score: &mut Score) -> Result<bool> {
        let (record, (f, h)) = (&self.engine.course.record, self.engine.course.values);
        let largest_term = record.first_objective.abs().max(1e5 * (f + h).abs());
        let most = 10.0 * f64::EPSILON * largest_term;
        let disagrees = (score.actual - score.predicted).abs() > 0.5 * score.predicted;
        if score.predicted <= most && disagrees {
            let x = &self.engine.current.x;
            let terms = self.task.executor.dot(x, x)? / self.report.step_length;
            score.noise += most.min(10.0 * f64::EPSILON * terms);
        }
        Ok(score.predicted <= score.noise && disagrees)
    }

    fn trial_gradient(&mut self) -> Result<()> {
        let trial = &mut self.engine.trial;
        self.task.smooth.gradient(self.task.executor, &trial.x, &mut trial.gradient)
    }

    /// Does what can still fail before the trial point becomes the iterate.
    pub(super) fn complete_trial(&mut self, has_gradient: bool) -> Result<()> {
        if !has_gradient {
            self.trial_gradient()?;
        }
        if self.task.fence.is_some() {
            return Ok(());
        }
        let anchored = self.task.h.anchor(self.task.executor, &self.engine.trial.x);
        if anchored.as_ref().is_err_and(|error| error.is_undefined()) {
            // The step is rejected, so the model must be the iterate's again.
            self.lost_anchor = true;
        }
        anchored
    }
}
