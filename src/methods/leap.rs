//! Two shortcuts towards 0, for starts that are orders of magnitude too large. Each is a trial point
//! that the objective accepts or rejects, so neither can make an answer wrong.

use super::engine::Engine;
use super::run::Run;
use crate::curvature::GainTolerance;
use crate::error::Result;
use crate::regularizer::Step;

/// A leap is tried each time the objective has fallen to this share of what it was, which wastes
/// few evaluations on a steep start.
const FALLEN: f64 = 1e-8;
/// Every variable that still moves must be below this share of the largest magnitude that it has had.
const SHRUNK: f64 = 0.05;
/// A leap must leave at most this share of the objective. One into another valley leaves more.
const REMAINDER: f64 = 1e-12;
/// After so many steps to where f is not defined, the solve is at a wall. Fewer are mere overshoots,
/// and no reason to leave the valley of the start.
const WALL: u32 = 8;
/// The factor on x of a contraction.
const CONTRACTION: f64 = 0.1;
/// A contraction must promise, and then gain, this share of the objective. After one that failed, the
/// objective must fall to this share.
const PROPORTIONAL: f64 = 0.5;

/// What the shortcuts remember.
#[derive(Clone, Copy, Default)]
pub(super) struct Leaps {
    /// The size of the objective at the last leap, and at the last contraction.
    leapt_at: Option<f64>,
    contracted_at: Option<f64>,
    /// The steps to where f is not defined.
    undefined: u32,
    /// Whether a contraction is to be considered now.
    may_contract: bool,
}

impl Leaps {
    /// Notes a step to where f is not defined.
    pub fn note_undefined(&mut self) {
        self.undefined = self.undefined.saturating_add(1);
        self.may_contract = self.undefined >= WALL;
    }
}

impl Run<'_, '_> {
    /// Tries a leap in place of `step`, if all variables seem to tend to 0 together with the objective.
    /// Says whether that used the trial point.
    ///
    /// No step is ever small beside such variables, and x² looks the same at every distance from 0.
    /// Stopping once x is some share of the start would be wrong for (x − 1)² from 10²⁰.
    pub(super) fn leap(&mut self, step: &Step) -> Result<bool> {
        let (size, is_vanishing) = (self.objective_size(), self.is_vanishing(step.decrease()));
        let (Engine { current, trial, probes, course, subsolver, .. }, task) =
            (&mut *self.engine, &self.task);
        let last = course.leaps.leapt_at.unwrap_or(course.record.first_objective);
        let is_due = is_vanishing && task.settings.unset.any() && size <= FALLEN * last;
        let Some(sizes) = probes.as_ref().map(|probes| &probes.sizes).filter(|_| is_due) else {
            return Ok(false);
        };
        let (x, z) = (&current.x, &trial.x);
        let [large, short] = task.executor.sums(x.len(), (), |slab, ()| {
            slab.range().filter(|&i| z[i] != x[i]).fold([0.0; 2], |[large, short], i| {
                let is_short = z[i] != 0.0 && x[i].abs() > GainTolerance::VANISHED;
                [large + f64::from(x[i].abs() > SHRUNK * sizes.of(i)), short + f64::from(is_short)]
            })
        })?;
        if large > 0.0 || short == 0.0 {
            return Ok(false);
        }
        course.leaps.leapt_at = Some(size);
        // Exactly 0 might be a maximum, where the gradient would show no way down.
        for (i, z) in trial.x.iter_mut().enumerate().filter(|(i, z)| **z != x[*i]) {
            *z = task.bounds.project(
                i,
                GainTolerance::VANISHED * (x[i] / sizes.of(i).max(GainTolerance::VANISHED)),
            );
        }
        subsolver.forget_iterate();
        self.jump_afresh(step, (1.0 - REMAINDER) * size)?;
        Ok(true)
    }

    /// Tries a tenth of x, if steps keep leaving the domain of f and the objective is about
    /// proportional to x. Says whether that used the trial point.
    ///
    /// Such an f has a barrier that is far too weak to be felt, as the log-determinant of a matrix
    /// that should be tiny. Steps crawl along its wall, while the ray to 0 stays inside a cone.
    pub(super) fn contract(&mut self) -> Result<bool> {
        let size = self.objective_size();
        let (Engine { current, trial, course, subsolver, .. }, task) =
            (&mut *self.engine, &self.task);
        let leaps = &mut course.leaps;
        if !std::mem::take(&mut leaps.may_contract)
            || leaps.contracted_at.is_some_and(|last| size > PROPORTIONAL * last)
        {
            return Ok(false);
        }
        let slope = task.executor.dot(&current.gradient, &current.x)? + course.values.1;
        if slope < PROPORTIONAL * size || slope.is_nan() {
            return Ok(false);
        }
        leaps.contracted_at = Some(size);
        for (i, (z, x)) in trial.x.iter_mut().zip(&current.x).enumerate() {
            *z = task.bounds.project(i, CONTRACTION * x);
        }
        subsolver.forget_iterate();
        let step = Step {
            slope: -slope,
            norm_inf: task.executor.norm_inf(&current.x)?,
            ..Step::default()
        };
        self.engine.course.leaps.may_contract = self.jump_afresh(&step, PROPORTIONAL * size)?;
        Ok(true)
    }

    /// Takes the trial point if it gains more than `least`. The model knows nothing of f there.
    pub(super) fn jump_afresh(&mut self, step: &Step, least: f64) -> Result<bool> {
        let has_jumped = !self.is_out_of_budget()? && self.try_jump(step, least)?;
        if has_jumped {
            self.start_model(None, None)?;
        }
        Ok(has_jumped)
    }
}
