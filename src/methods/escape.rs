//! Looks beyond a stationary point of a nonconvex h.
//!
//! Any support is stationary for ℓ0 if steps are short enough, and a small region hides every
//! better one. So the default rules try longer steps, with no region, before they stop.

use super::Preset;
use super::engine::Engine;
use super::run::Run;
use super::score::Score;
use super::step::Cauchy;
use crate::error::Result;
use crate::kernels::Reduction;
use crate::regularizer::{self, Norm, Quadratic, Region, Step};

/// How often ν is doubled, and how many of those steps may be evaluated in vain.
const DOUBLINGS: u32 = 30;
const MOST_FAILURES: u32 = 3;
/// A jump must lower the objective by this share, which is well above its rounding error.
const LEAST_GAIN: f64 = 1e-10;

impl Run<'_, '_> {
    /// Whether a proximal gradient step with a longer ν lowered the objective, and was taken.
    pub(super) fn escape(&mut self, cauchy: &Cauchy) -> Result<bool> {
        let layout = &self.engine.layout;
        if layout.h.convex || layout.preset != Preset::Default || self.task.fence.is_some() {
            return Ok(false);
        }
        let (mut nu, mut failures) = (self.report.step_length, 0);
        for _ in 0..DOUBLINGS {
            let (Engine { current, trial, .. }, task) = (&mut *self.engine, &mut self.task);
            let quadratic = Quadratic::proximal(&current.x, &current.gradient, nu);
            let region = Region::of_bounds(task.bounds);
            let step = regularizer::minimize(
                task.executor,
                &mut *task.h,
                &quadratic,
                &region,
                &mut trial.x,
            )?;
            // For a convex h this quotient only falls as ν grows. A rise means a jump.
            let length = step.length(Norm::Euclidean);
            if length.is_finite()
                && length / nu > 10.0 * self.scaled_tolerance(cauchy).max(cauchy.measure)
                && step.linear_decrease() > LEAST_GAIN * self.report.objective.abs()
            {
                if failures == MOST_FAILURES || self.is_out_of_budget()? {
                    break;
                }
                if self.try_jump(&step, LEAST_GAIN * self.report.objective.abs())? {
                    return Ok(true);
                }
                failures += 1;
            }
            nu *= 2.0;
        }
        Ok(false)
    }

    pub(super) fn is_out_of_budget(&self) -> Result<bool> {
        let task = &self.task;
        let is_spent =
            task.smooth.calls().values >= task.settings.max_eval || task.clock.is_up_here();
        Ok(task.executor.combined(f64::from(is_spent), Reduction::Max)? > 0.0)
    }

    /// Takes the trial point as the iterate if the objective is more than `least` lower there.
    pub(super) fn try_jump(&mut self, step: &Step, least: f64) -> Result<bool> {
        let score = match self.evaluate_jump(step, least) {
            Ok(Some(score)) => score,
            Err(error) if !error.is_undefined() => return Err(error),
            _ => return self.restore_anchor().map(|()| false),
        };
        self.log_iteration(step, &score)?;
        self.count_iteration();
        self.accept(score.values);
        self.engine.course.record.start_again(self.report.objective);
        self.engine.subsolver.forget_iterate();
        Ok(true)
    }

    fn evaluate_jump(&mut self, step: &Step, noise: f64) -> Result<Option<Score>> {
        let (trial, task, objective) =
            (&mut self.engine.trial, &mut self.task, self.report.objective);
        if !task.executor.is_finite(&trial.x)? {
            return Ok(None);
        }
        let f = task.smooth.value(task.executor, &trial.x, &mut trial.gradient)?;
        let values = (f, task.h.value(task.executor, &trial.x)?);
        let (actual, predicted) = (objective - values.0 - values.1, step.linear_decrease());
        if !(actual > noise && actual.is_finite()) {
            return Ok(None);
        }
        self.complete_trial(false)?;
        Ok(Some(Score { ratio: actual / predicted, actual, predicted, values, noise }))
    }
}
