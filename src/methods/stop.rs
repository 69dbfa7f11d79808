//! The stop that needs no tolerance: whether anything is left to gain near the iterate.
//!
//! The model only says when to look. The verdict rests on probes, which depend on neither the model,
//! the start nor the units.

use super::engine::Engine;
use super::run::Run;
use super::score::Score;
use crate::curvature::{self, GainTest, GainTolerance};
use crate::error::Result;
use crate::kernels::Values;
use crate::regularizer::Step;

/// A gain below this share of the objective is nothing. A smaller one costs evaluations. The
/// margin to any error that a user would notice covers what the probes can miss in a narrow valley.
const NO_GAIN: f64 = 1e-11;
/// Where the objective tends to 0, a move below this share of each variable is nothing too.
const NO_MOVE: f64 = 1e-7;
/// Otherwise only a move that rounding could hide is.
const ROUNDED_MOVE: f64 = 1e-14;
/// The objective counts as tending to 0 when the model promises this share of it.
const VANISHING: f64 = 1e-4;
/// Once no step makes progress, this much may be left: the rounding error of an f in which large
/// terms cancel.
const STALLED_GOAL: GainTolerance = GainTolerance { gain: 1e-9, step: 1e-8 };

/// The solve looks when the model promises this share of the goal, so that the look seldom fails.
const HEAD_ROOM: f64 = 0.1;
/// A constant in f must not end a solve that still gains. So the promise is compared with the gain so
/// far if that is less than the objective, but with no less than this share of the objective.
const LEAST_GAINED: f64 = 1e-4;
/// While the residual is above what the default `atol` and `rtol` ask, it looks only at this share.
const EARLY_ROOM: f64 = 1e-6;
/// After a look that failed, the next needs a promise that is this share of the last.
const NEXT_LOOK: f64 = 1e-2;

/// A start that is within the goal's move of a solution still gets this many iterations, since large
/// variables may differ from it only in their last digits.
const POLISHING: u64 = 4;

/// A start can be the solution only if the step from it is below this share of x. Otherwise a large
/// constant in f would end the solve at once.
const CLOSE: f64 = 1e-4;
/// Two rejected steps show the start to be that close if their curvatures agree within this factor.
const AGREEMENT: f64 = 10.0;

/// The whole Hessian is measured if its probes are this few, or this share of the iterations so far.
/// A solve that was quick had no narrow valley to miss.
const FREE_PROBES: usize = 4;
const PROBE_SHARE: f64 = 0.15;

/// The factors, one after the other, on a probe that found f to curve down: first a step of about a
/// hundredth of the variables, and then a much shorter one.
const SADDLE_STRETCHES: [f64; 2] = [1e3, 3e-2];

/// What a look found.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Verdict {
    /// Nothing is left to gain.
    Solved,
    /// Something is, which the model does not see.
    Gain,
    /// The iterate was a saddle point, and the solve has left it.
    Moved,
    /// It was not taken, since a tolerance that the user set is not met.
    Early,
}

/// What the stop remembers.
#[derive(Clone, Copy, Default)]
pub(super) struct Looks {
    /// Whether a look has found nothing to gain at the iterate.
    pub is_solved: bool,
    /// The model's promise at the last look that failed.
    pub failed: Option<f64>,
    /// Whether a rejection has shown the start to be within the goal's move of a solution.
    is_start_close: bool,
    /// The curvature along the last step that was rejected at the start.
    last_curvature: f64,
}

impl Run<'_, '_> {
    /// Whether the objective seems to tend to 0, given the model's promise.
    pub(super) fn is_vanishing(&self, promise: f64) -> bool {
        promise >= VANISHING * self.objective_size()
    }

    /// The goal of a look, if the step that the model proposes gives reason for one.
    pub(super) fn goal_after(&mut self, step: &Step) -> Result<Option<GainTolerance>> {
        let (looks, promise, size) =
            (self.engine.course.looks, step.decrease().abs(), self.objective_size());
        // A promise that has risen shows that the model has found what the last look saw.
        self.engine.course.looks.failed =
            looks.failed.filter(|&last| NEXT_LOOK * promise <= last.max(NO_GAIN * size));
        let is_repeated = looks.failed.is_some_and(|last| promise >= NEXT_LOOK * last);
        if !self.stops_by_itself() || looks.is_solved || is_repeated || !promise.is_finite() {
            return Ok(None);
        }
        let share = if self.is_vanishing(promise) { NO_MOVE } else { ROUNDED_MOVE };
        let gain =
            self.engine.course.noise.level(size).max(NO_GAIN * size).min(STALLED_GOAL.gain * size);
        let goal = GainTolerance { gain, step: share };
        if !self.is_within(step, goal, HEAD_ROOM)? {
            return Ok(None);
        }
        self.certify()?;
        if self.report.stationarity > self.usual_tolerance()
            && !self.is_within(step, goal, EARLY_ROOM)?
        {
            return Ok(None);
        }
        self.engine.course.looks.failed = Some(promise);
        Ok(Some(goal))
    }

    /// Whether the solve may end on a look, for want of a tolerance.
    fn stops_by_itself(&self) -> bool {
        self.engine.probes.is_some() && self.task.settings.unset.any()
    }

    /// Whether the step is within the goal. A solve that has made progress must leave `room` too.
    fn is_within(&self, step: &Step, goal: GainTolerance, room: f64) -> Result<bool> {
        let (Engine { course, current, probes, .. }, promise) = (&*self.engine, step.decrease());
        let (size, gained) =
            (self.objective_size(), course.record.first_objective - self.report.objective);
        let is_polished = course.looks.is_start_close && course.iterations >= POLISHING;
        let was_solution = gained <= goal.gain
            && step.norm_inf <= CLOSE * self.task.executor.norm_inf(&current.x)?;
        let least = match was_solution || is_polished || course.noise.level(size) > 0.0 {
            true => goal.gain,
            false => room * NO_GAIN * gained.max(LEAST_GAINED * size).min(size),
        };
        // Large variables may differ from the solution only in their last digits.
        let share = match is_polished {
            true => goal.step,
            false if promise <= room * NO_GAIN * gained => HEAD_ROOM * goal.step,
            false => HEAD_ROOM * ROUNDED_MOVE,
        };
        let is_short = |size: f64| step.norm_inf <= (share * size).max(GainTolerance::VANISHED);
        let largest = probes.as_ref().map_or(0.0, |probes| probes.sizes.largest);
        Ok(promise <= least
            || is_short(2.0 * largest) && is_short(self.task.executor.norm_inf(&current.x)?))
    }

    /// The first model knows nothing, so at a solution its step is far too long. If the parabola along
    /// the rejected `step` says so, the model takes its curvature, and need not shrink step by step.
    pub(super) fn notice_close_start(&mut self, step: &Step, score: &Score) -> Result<()> {
        let course = &self.engine.course;
        if course.successes > 0 || course.looks.is_start_close || !self.stops_by_itself() {
            return Ok(());
        }
        let (slope, rise) = (step.linear_decrease(), step.linear_decrease() - score.actual);
        let (share, curvature) = (0.5 * slope / rise, 2.0 * rise / step.squared);
        let limit =
            if 0.5 * share * slope <= NO_GAIN * self.objective_size() { CLOSE } else { NO_MOVE };
        let is_close =
            share * step.norm_inf <= limit * self.task.executor.norm_inf(&self.engine.current.x)?;
        // A wall, as of an exponential, gives a far higher curvature for a longer step.
        let last = std::mem::replace(&mut self.engine.course.looks.last_curvature, curvature);
        if is_close && curvature.is_normal() && last > 0.0 && last <= AGREEMENT * curvature {
            self.engine.course.looks.is_start_close = true;
            let radius = self.engine.course.restraint.radius;
            self.start_model(Some(curvature), None)?;
            self.engine.course.restraint.radius = radius;
        }
        Ok(())
    }

    /// The goal of the last look, once no step makes progress.
    pub(super) fn stalled_goal(&self) -> Option<GainTolerance> {
        let goal =
            GainTolerance { gain: STALLED_GOAL.gain * self.objective_size(), ..STALLED_GOAL };
        self.stops_by_itself().then_some(goal)
    }

    /// |f| + |h|, which sets the size of the objective's rounding error.
    pub(super) fn objective_size(&self) -> f64 {
        self.report.smooth_objective.abs() + self.report.nonsmooth_objective.abs()
    }

    /// Whether the probes find nothing to gain. They use the trial point's vectors.
    pub(super) fn look(&mut self, goal: GainTolerance, has_stalled: bool) -> Result<Verdict> {
        self.certify()?;
        // A tolerance that was set is never loosened by the one that was not.
        let is_short_of_set =
            !self.task.settings.unset.all() && self.report.stationarity > self.usual_tolerance();
        if is_short_of_set || !self.report.stationarity.is_finite() {
            return Ok(Verdict::Early);
        }
        let affordable =
            FREE_PROBES.max((PROBE_SHARE * self.engine.course.iterations as f64) as usize);
        for may_be_saddle in [true, false] {
            let outlook = self.probe(|prober, hessian| {
                let outlook = curvature::test_by_variable(prober, goal, may_be_saddle)?;
                let Some(hessian) = hessian.filter(|_| outlook == GainTest::Nothing) else {
                    return Ok(outlook);
                };
                let free = (0..prober.point.len()).filter(|&i| prober.base.is_free(i)).count();
                if free > 1 && (has_stalled || free <= affordable) {
                    hessian.test_gain(prober, goal, may_be_saddle)
                } else {
                    Ok(outlook)
                }
            })?;
            match outlook {
                Some(GainTest::Saddle) if self.leave_saddle(goal)? => return Ok(Verdict::Moved),
                // h may make up for the curvature of f, so the look goes on without regard to it.
                Some(GainTest::Saddle) => {}
                Some(GainTest::Nothing) => {
                    self.engine.course.looks.is_solved = true;
                    return Ok(Verdict::Solved);
                }
                _ => break,
            }
        }
        Ok(Verdict::Gain)
    }

    /// Whether a step along the move to the trial point, where f curves down, gained more than the
    /// goal and was taken.
    fn leave_saddle(&mut self, goal: GainTolerance) -> Result<bool> {
        for stretch in SADDLE_STRETCHES {
            let (Engine { current, trial, .. }, task) = (&mut *self.engine, &self.task);
            for (i, (z, x)) in trial.x.iter_mut().zip(&current.x).enumerate() {
                *z = task.bounds.project(i, x + stretch * (*z - x));
            }
            let norm_inf = task.executor.distance_inf(&trial.x, Values::Each(&current.x))?;
            let step = Step { norm_inf, slope: -goal.gain, ..Step::default() };
            if !self.is_out_of_budget()? && self.try_jump(&step, goal.gain)? {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
