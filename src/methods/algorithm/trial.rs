//! Evaluates f and h at the trial point.

use crate::error::Result;
use crate::methods::context::Context;
use crate::methods::points::Objective;
use crate::regularizer::Step;

/// A difference of two values of f is passed on to the model only if it is this many times their
/// rounding error. The dense model takes a small correction from it, which needs four good digits.
const RELIABLE: f64 = 1e4;
/// The roundings by which two ways to compute a decrease of h may differ, and still count as equal.
const H_ROUNDINGS: f64 = 4.0;

/// The verdict on a step.
#[derive(Clone, Copy)]
pub struct Score {
    /// ρ, which is −∞ where the objective is not defined.
    pub ratio: f64,
    /// Whether the trial point is to become the iterate. Its gradient is then ready.
    pub is_accepted: bool,
    /// The decrease of the objective, or NaN where that is not defined.
    pub actual: f64,
    /// The decrease of the model.
    pub predicted: f64,
    /// f and h at the trial point.
    pub objective: Objective,
    /// The size of the error in a value of the objective.
    pub noise: f64,
}

impl Score {
    /// Whether the step was rejected for a value of f that is defined, and not for noise.
    pub fn is_clear_failure(&self) -> bool {
        !self.is_accepted && !self.actual.is_nan() && self.predicted > RELIABLE * self.noise
    }

    /// By how much f is below `f_before`, if the difference has several digits that are not noise.
    pub fn reliable_decrease(&self, f_before: f64) -> Option<f64> {
        Some(f_before - self.objective.f).filter(|decrease| decrease.abs() > RELIABLE * self.noise)
    }
}

/// How the loop finds the values of h.
#[derive(Clone, Copy)]
pub enum HValues {
    /// By evaluating h. A model ψ of h is built at each new iterate.
    Evaluated,
    /// By adding up the decreases that the proxes report, from 0 at the start. This is for an h that
    /// stands for another loop's ψ, which must stay as it is.
    Accumulated {
        /// The true value at the start, which sets the size of rounding errors.
        at_start: f64,
    },
}

impl HValues {
    /// What turns the loop's value of h into the true one.
    pub fn offset(self) -> f64 {
        match self {
            Self::Evaluated => 0.0,
            Self::Accumulated { at_start } => at_start,
        }
    }
}

/// The trial point, while it is being evaluated.
pub struct Trial<'c, 't> {
    /// The problem and the points.
    pub context: Context<'c, 't>,
    /// How the values of h are found.
    pub h_values: HValues,
    /// Set if ψ could not be built at the trial point, and must be built at the iterate again.
    pub has_lost_model_of_h: &'c mut bool,
}

impl Trial<'_, '_> {
    /// f and h at the end of `step`, and the decrease of h along it.
    pub fn evaluate(&mut self, step: &Step) -> Result<(Objective, f64)> {
        let Context { task, points, .. } = &mut self.context;
        let f = task.smooth.value(task.executor, &points.trial, &mut points.scratch)?;
        let old_h = points.objective.h;
        if let HValues::Accumulated { .. } = self.h_values {
            return Ok((Objective { f, h: old_h - step.h_decrease }, step.h_decrease));
        }
        let h = task.h.value(task.executor, &points.trial)?;
        // The step's own decrease was summed term by term, so it is the more accurate. But if it is
        // that of a model ψ, it serves only while it agrees with h to rounding.
        let error = (old_h - h - step.h_decrease).abs();
        let is_off = task.h.traits().has_model && error > H_ROUNDINGS * f64::EPSILON * old_h.abs();
        Ok((Objective { f, h }, if is_off { old_h - h } else { step.h_decrease }))
    }

    /// Writes ∇f at the trial point to the scratch vector, right after its value.
    pub fn evaluate_gradient(&mut self) -> Result<()> {
        let Context { task, points, .. } = &mut self.context;
        task.smooth.gradient(task.executor, &points.trial, &mut points.scratch)
    }

    /// Builds ψ at the trial point, which is the last thing that can fail before it is accepted.
    pub fn build_model_of_h(&mut self) -> Result<()> {
        let Context { task, points, .. } = &mut self.context;
        let built = match self.h_values {
            HValues::Evaluated => task.h.anchor(task.executor, &points.trial),
            HValues::Accumulated { .. } => Ok(()),
        };
        *self.has_lost_model_of_h |= built.as_ref().is_err_and(|error| error.is_undefined());
        built
    }

    /// Scores a trial point that no model has proposed. `None` unless it gains more than `least_gain`.
    pub fn score_jump(&mut self, step: &Step, least_gain: f64) -> Result<Option<Score>> {
        match self.evaluate_jump(step, least_gain) {
            Err(error) if error.is_undefined() => Ok(None),
            score => score,
        }
    }

    fn evaluate_jump(&mut self, step: &Step, least_gain: f64) -> Result<Option<Score>> {
        if !self.context.task.executor.is_finite(&self.context.points.trial)? {
            return Ok(None);
        }
        let (objective, _) = self.evaluate(step)?;
        let actual = self.context.points.objective.total() - objective.f - objective.h;
        if !(actual > least_gain && actual.is_finite()) {
            return Ok(None);
        }
        self.evaluate_gradient()?;
        self.build_model_of_h()?;
        let (predicted, noise) = (step.linear_decrease(), least_gain);
        Ok(Some(Score {
            ratio: actual / predicted,
            is_accepted: true,
            actual,
            predicted,
            objective,
            noise,
        }))
    }
}
