//! Noise in f, as from single precision or from large terms that cancel.
//!
//! Values then reject good steps, and the region collapses for nothing. Once the noise is known,
//! the loop scores short steps by the gradients, and ends soon after those stop helping too.

use super::engine::Engine;
use super::restraint::Restraint;
use super::run::Run;
use super::score::Score;
use crate::error::Result;

/// An error above this share of the objective is not taken for noise. Single precision has less.
pub const MOST_NOISE: f64 = 1e-5;
/// A suspicion is tested by a step of this share of the rejected one. The error of a model falls at
/// least as the step does, so it is noise if `REMAINS` of it is left.
const SHORT_STEP: f64 = 0.01;
const REMAINS: f64 = 0.1;
/// f is quantized if it keeps its very value where it should have changed by this many roundings.
const ROUNDINGS: f64 = 16.0;
/// After a test that found none, the next needs an error that is this share of the last.
const NEXT_TEST: f64 = 0.01;
/// The noise is taken to be this many times the error that showed it.
const MARGIN: f64 = 4.0;

/// What a solve has seen of noise.
#[derive(Clone, Copy, Default)]
pub(super) struct Noise {
    /// The error in the values of f, or 0.
    level: f64,
    /// The restraint before the rejections that are running, once one of them was suspect.
    before: Option<Restraint>,
    /// The error at the last test that found no noise.
    cleared: Option<f64>,
}

impl Noise {
    /// The error in an objective of this size, or 0.
    pub fn level(&self, size: f64) -> f64 {
        self.level.min(MARGIN * MOST_NOISE * size)
    }

    /// Ends a suspicion, unless the step was too short for the values to have had a say.
    pub fn note_acceptance(&mut self, score: &Score) {
        self.before = self.before.filter(|_| score.predicted <= score.noise);
    }
}

impl Run<'_, '_> {
    /// Tests for noise after two rejections running that missed the model by very little. `before`
    /// is the restraint that the step had. It uses the trial point.
    pub(super) fn watch_for_noise(&mut self, score: &Score, before: Restraint) -> Result<()> {
        let (error, size) = ((score.actual - score.predicted).abs(), self.objective_size());
        let noise = &mut self.engine.course.noise;
        let is_suspect = error > score.noise
            && error <= MOST_NOISE * size
            && noise.cleared.is_none_or(|last| error <= NEXT_TEST * last);
        if !is_suspect || self.engine.probes.is_none() {
            return Ok(());
        }
        let Some(first) = noise.before else {
            noise.before = Some(before);
            return Ok(());
        };
        if self.is_out_of_budget()? {
            return Ok(());
        }
        let is_noisy = self.short_step_misses(error)?;
        let course = &mut self.engine.course;
        if is_noisy {
            (course.noise, course.restraint) =
                (Noise { level: MARGIN * error, ..Noise::default() }, first);
        } else {
            course.noise.cleared = Some(error);
        }
        Ok(())
    }

    fn short_step_misses(&mut self, error: f64) -> Result<bool> {
        let (Engine { current, trial, course, .. }, task) = (&mut *self.engine, &mut self.task);
        for (i, (z, x)) in trial.x.iter_mut().zip(&current.x).enumerate() {
            *z = task.bounds.project(i, x + SHORT_STEP * (*z - x));
        }
        let [slope, _] = task.executor.along(&current.gradient, &current.x, &trial.x)?;
        let (f, new_f) = match task.smooth.value(task.executor, &trial.x, &mut trial.gradient) {
            Err(error) if error.is_undefined() => return Ok(false),
            value => (course.values.0, value?),
        };
        let is_quantized = new_f == f
            && slope.abs().max(SHORT_STEP * SHORT_STEP * error)
                > ROUNDINGS * f64::EPSILON * f.abs();
        Ok(is_quantized || (new_f - f - slope).abs() >= REMAINS * error)
    }
}
