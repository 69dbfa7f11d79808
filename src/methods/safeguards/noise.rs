//! Detects noise in f, as from single precision or from large terms that cancel.
//!
//! Noisy values reject good steps, and the region collapses for nothing. Once the noise is known,
//! the loop scores short steps by the gradients, and ends soon after those stop helping too.

use crate::error::Result;
use crate::methods::algorithm::{Noise, Score, Solve, StepControl};
use crate::methods::context::Context;

/// An error above this share of the objective is not taken for noise. Single precision has less.
const MOST_NOISE: f64 = 1e-5;
/// A suspicion is tested by a step of this share of the rejected one. The error of a model falls at
/// least as the step does, so the error is noise if the share `REMAINS` of it is left.
const SHORT_STEP: f64 = 0.01;
const REMAINS: f64 = 0.1;
/// f is quantized if it keeps its very value where it should have changed by this many roundings.
const ROUNDINGS: f64 = 16.0;
/// After a test that found none, the next needs an error that is this share of the last. So a smooth
/// f pays for only a few tests.
const NEXT_TEST: f64 = 0.01;
/// The noise is taken to be this many times the error that showed it, which was only one sample.
const MARGIN: f64 = 4.0;

/// What a solve has seen of noise.
#[derive(Default)]
pub struct NoiseTest {
    /// Δ and σ before the present run of rejections, once one of them was suspect.
    control_before: Option<StepControl>,
    /// The error at the last test that found no noise.
    cleared_error: Option<f64>,
}

impl NoiseTest {
    /// Ends a suspicion, unless the step was so short that the gradients, and not f, accepted it.
    pub fn after_acceptance(&mut self, score: &Score) {
        self.control_before = self.control_before.filter(|_| score.predicted <= score.noise);
    }

    /// Tests for noise after two rejections in a row that missed the model by very little. The step
    /// was computed with `control`. If there is noise, the rejections no longer count.
    pub fn after_rejection(
        &mut self,
        solve: &mut Solve,
        score: &Score,
        control: StepControl,
    ) -> Result<()> {
        let error = (score.actual - score.predicted).abs();
        let is_suspect = error > score.noise
            && error <= MOST_NOISE * solve.objective().size()
            && self.cleared_error.is_none_or(|last| error <= NEXT_TEST * last);
        if !is_suspect {
            return Ok(());
        }
        let Some(control_before) = self.control_before else {
            self.control_before = Some(control);
            return Ok(());
        };
        if solve.context().task.is_out_of_budget()? {
            return Ok(());
        }
        if short_step_misses(solve.context(), error)? {
            solve.set_noise(Noise { absolute: MARGIN * error, most_share: MARGIN * MOST_NOISE });
            solve.set_control(control_before);
            *self = Self::default();
        } else {
            self.cleared_error = Some(error);
        }
        Ok(())
    }
}

/// Whether a much shorter step than the one to the trial point still misses the model by about `error`.
fn short_step_misses(Context { task, points, .. }: Context, error: f64) -> Result<bool> {
    points.stretch_step(SHORT_STEP, task.bounds);
    let [slope, _] =
        task.executor.slope_and_squared_norm(&points.gradient, &points.x, &points.trial)?;
    let (f, new_f) = match task.smooth.value(task.executor, &points.trial, &mut points.scratch) {
        Err(error) if error.is_undefined() => return Ok(false),
        value => (points.objective.f, value?),
    };
    let expected_change = slope.abs().max(SHORT_STEP * SHORT_STEP * error);
    let is_quantized = new_f == f && expected_change > ROUNDINGS * f64::EPSILON * f.abs();
    Ok(is_quantized || (new_f - f - slope).abs() >= REMAINS * error)
}
