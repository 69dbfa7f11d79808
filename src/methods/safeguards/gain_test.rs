//! The gain test, which ends a solve that has no tolerance: is anything left to gain near the iterate?
//!
//! The model only says when to ask. The answer comes from probes, which depend on neither the model,
//! the start nor the units. docs/stopping.md has the method.

use super::probes::Probes;
use crate::curvature::{self, GainTest, GainTolerance, MeasuredHessian, Prober};
use crate::error::Result;
use crate::kernels::Values;
use crate::methods::algorithm::{Jump, Score, Solve, StepControl};
use crate::methods::context::Context;
use crate::methods::settings::Settings;
use crate::regularizer::Step;
use crate::subproblem::NewtonStep;

/// A gain below this share of the objective is nothing. A smaller share costs evaluations. The
/// margin to any error that a user would notice covers what the probes can miss in a narrow valley.
const NO_GAIN: f64 = 1e-11;
/// Where the objective tends to 0, a move below this share of each variable is nothing too.
const NO_MOVE: f64 = 1e-7;
/// Otherwise only a move that rounding could hide is.
const ROUNDED_MOVE: f64 = 1e-14;
/// The objective counts as tending to 0 when the model promises this share of it.
const VANISHING: f64 = 1e-4;
/// Once no step makes progress, these shares may be left: the rounding error of an f in which large
/// terms cancel.
const AFTER_STALL: GainTolerance = GainTolerance { gain: 1e-9, step: 1e-8 };

/// The test runs when the model promises this share of its tolerance, so that it seldom fails.
const USUAL_MARGIN: f64 = 0.1;
/// While the measure is above what the default `atol` and `rtol` ask, it runs only at this share.
const EARLY_MARGIN: f64 = 1e-6;
/// A constant in f must not end a solve that still gains. So the promise is compared with the gain so
/// far if that is less than the objective, but with no less than this share of the objective.
const LEAST_GAINED: f64 = 1e-4;
/// After a test that failed, the next needs a promise that is this share of the last.
const NEXT_TEST: f64 = 1e-2;
/// No variable is assumed to be above this many times the largest magnitude that has been noted. That
/// saves a sweep over x for each step that is clearly not short.
const SIZE_GROWTH: f64 = 2.0;

/// A start that is within the tolerance of a solution still gets this many iterations, since large
/// variables may differ from it only in their last digits.
const POLISHING_ITERATIONS: u64 = 4;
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

/// A Gauss-Newton step ends the solve without probes if it gains nothing and moves no variable by this
/// share, which leaves the parameters of a fit some seven digits for about one more iteration.
const NEWTON_MOVE: f64 = 1e-7;
/// A gain below this share of the objective is enough by itself. A parameter is then within a hundred
/// millionth of its standard error, however ill determined it is.
const NEGLIGIBLE_GAIN: f64 = 1e-18;
/// While each such step gains less than this share of the last, the solve goes on without a test.
const CONVERGING: f64 = 0.9;

/// What the test found.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    /// Nothing is left to gain.
    NothingToGain,
    /// Something is, which the model does not see.
    Gain,
    /// The iterate was a saddle point, and the solve has left it.
    LeftSaddle,
    /// It was not run, since a tolerance that the user set is not met.
    TooEarly,
}

/// Whether the objective seems to tend to 0, given the decrease that the model promises.
pub fn is_vanishing(solve: &Solve, promise: f64) -> bool {
    promise >= VANISHING * solve.objective().size()
}

/// Decides when to run the gain test, and runs it.
#[derive(Default)]
pub struct GainCheck {
    /// The model's promise at the last test that failed.
    failed_promise: Option<f64>,
    /// Whether rejections have shown the start to be within the tolerance of a solution.
    is_start_close: bool,
    /// The curvature along the last step that was rejected at the start.
    last_curvature: f64,
    /// The gain of the last Gauss-Newton step that nothing had shortened.
    last_newton_gain: Option<f64>,
}

impl GainCheck {
    /// Lets the test run again at once, after the model has changed.
    pub fn forget_failure(&mut self) {
        self.failed_promise = None;
    }

    /// Runs the test if the step that the model proposes is small enough to give reason for it.
    pub fn run_if_due(
        &mut self,
        solve: &mut Solve,
        probes: &mut Probes,
        step: &Step,
    ) -> Result<Option<Verdict>> {
        if let Some(newton) = solve.newton_step().filter(|_| is_wanted(solve)) {
            if is_converged(solve, newton) && !is_too_early(solve)? {
                solve.note_nothing_to_gain();
                return Ok(Some(Verdict::NothingToGain));
            }
            let last = self.last_newton_gain.replace(newton.gain);
            if solve.successes() > 0 && last.is_none_or(|last| newton.gain < CONVERGING * last) {
                return Ok(None);
            }
        }
        let (promise, size) = (step.decrease().abs(), solve.objective().size());
        let is_repeated = self.failed_promise.is_some_and(|last| promise >= NEXT_TEST * last);
        // A promise that has risen shows that the model has found what the last test saw.
        self.failed_promise =
            self.failed_promise.filter(|&last| NEXT_TEST * promise <= last.max(NO_GAIN * size));
        if !is_wanted(solve) || is_repeated || !promise.is_finite() {
            return Ok(None);
        }
        let tolerance = GainTolerance {
            gain: solve.noise_level().max(NO_GAIN * size).min(AFTER_STALL.gain * size)
                * solve.settings().gain_factor,
            step: if is_vanishing(solve, promise) { NO_MOVE } else { ROUNDED_MOVE },
        };
        let candidate = Candidate { step, tolerance, largest_size: probes.sizes.largest };
        if !self.is_small(solve, &candidate, USUAL_MARGIN)?
            || seems_above_default_tolerance(solve)?
                && !self.is_small(solve, &candidate, EARLY_MARGIN)?
        {
            return Ok(None);
        }
        self.failed_promise = Some(promise);
        run(solve, probes, tolerance, false).map(Some)
    }

    /// Runs the test with a looser tolerance, once no step makes progress.
    pub fn run_after_stall(
        &self,
        solve: &mut Solve,
        probes: &mut Probes,
    ) -> Result<Option<Verdict>> {
        if is_wanted(solve)
            && solve.newton_step().is_some_and(|newton| is_converged(solve, newton))
            && !is_too_early(solve)?
        {
            solve.note_nothing_to_gain();
            return Ok(Some(Verdict::NothingToGain));
        }
        let gain = AFTER_STALL.gain * solve.objective().size() * solve.settings().gain_factor;
        let tolerance = GainTolerance { gain, ..AFTER_STALL };
        is_wanted(solve).then(|| run(solve, probes, tolerance, true)).transpose()
    }

    /// Whether the step is within the tolerance. A solve that has made progress must be within the share
    /// `margin` of it.
    fn is_small(&self, solve: &mut Solve, candidate: &Candidate, margin: f64) -> Result<bool> {
        let Candidate { step, tolerance, largest_size } = *candidate;
        let (objective, promise) = (solve.objective(), step.decrease());
        let (size, gained) = (objective.size(), solve.first_objective() - objective.total());
        let is_polished = self.is_start_close && solve.iterations() >= POLISHING_ITERATIONS;
        let was_solution = gained <= tolerance.gain && step.norm_inf <= CLOSE * size_of_x(solve)?;
        let least_gain = match was_solution || is_polished || solve.noise_level() > 0.0 {
            true => tolerance.gain,
            false => {
                let Settings { earlier_gain, gain_factor, .. } = *solve.settings();
                margin
                    * NO_GAIN
                    * gain_factor
                    * (earlier_gain + gained).max(LEAST_GAINED * size).min(size)
            }
        };
        // Large variables may differ from the solution only in their last digits.
        let share = match is_polished {
            true => tolerance.step,
            false if promise <= margin * NO_GAIN * gained => USUAL_MARGIN * tolerance.step,
            false => USUAL_MARGIN * ROUNDED_MOVE,
        };
        let is_short =
            |size: f64| step.norm_inf <= (share * size).max(GainTolerance::SHORTEST_MOVE);
        Ok(promise <= least_gain
            || is_short(SIZE_GROWTH * largest_size) && is_short(size_of_x(solve)?))
    }

    /// The first model knows nothing, so at a solution its step is far too long. If the parabola along
    /// the rejected `step` says so, the model takes its curvature, and need not shrink step by step.
    pub fn notice_close_start(
        &mut self,
        solve: &mut Solve,
        step: &Step,
        score: &Score,
    ) -> Result<()> {
        if solve.successes() > 0 || self.is_start_close || !solve.settings().unset.any() {
            return Ok(());
        }
        let (slope, rise) = (step.linear_decrease(), step.linear_decrease() - score.actual);
        let (share, curvature) = (0.5 * slope / rise, 2.0 * rise / step.squared_norm);
        let gains_nothing = 0.5 * share * slope <= NO_GAIN * solve.objective().size();
        let limit = if gains_nothing { CLOSE } else { NO_MOVE };
        let is_close = share * step.norm_inf <= limit * size_of_x(solve)?;
        // A steep rise, as of an exponential, gives a far higher curvature for a longer step.
        let last = std::mem::replace(&mut self.last_curvature, curvature);
        if is_close && curvature.is_normal() && last > 0.0 && last <= AGREEMENT * curvature {
            self.is_start_close = true;
            let radius = solve.control().radius;
            solve.restart_model(Some(curvature), None)?;
            solve.set_control(StepControl { radius, ..solve.control() });
        }
        Ok(())
    }
}

/// A step that may give reason for the test.
struct Candidate<'c> {
    step: &'c Step,
    tolerance: GainTolerance,
    /// The largest magnitude that a variable has had.
    largest_size: f64,
}

/// Whether the solve lacks a tolerance, and the iterate has not passed the test yet.
fn is_wanted(solve: &Solve) -> bool {
    solve.settings().unset.any() && !solve.has_nothing_to_gain()
}

/// ‖x‖∞.
fn size_of_x(solve: &mut Solve) -> Result<f64> {
    let context = solve.context();
    context.task.executor.norm_inf(&context.points.x)
}

/// Whether the certificate is above the tolerance, with the defaults for what the user has not set.
fn is_above_default_tolerance(solve: &mut Solve) -> Result<bool> {
    Ok(solve.certify()? > solve.settings().tolerance_with_defaults(solve.first_measure()))
}

/// The same, by the measure alone where that tells or the certificate is costly.
fn seems_above_default_tolerance(solve: &mut Solve) -> Result<bool> {
    let (tolerance, h) =
        (solve.settings().tolerance_with_defaults(solve.first_measure()), solve.layout().h);
    let is_above = solve.context().report.stationarity > tolerance;
    if h.is_costly || is_above && !h.separable {
        Ok(is_above)
    } else {
        is_above_default_tolerance(solve)
    }
}

/// Whether a tolerance that the user set is not met. It is never loosened by one that was not set.
fn is_too_early(solve: &mut Solve) -> Result<bool> {
    Ok(is_above_default_tolerance(solve)? && !solve.settings().unset.all()
        || !solve.certify()?.is_finite())
}

/// Whether a Gauss-Newton step shows that nothing is left to gain. At the start it shows that only for a
/// linear fit, since JᵀJ cannot tell a minimum from a saddle that no step has yet had to leave.
fn is_converged(solve: &Solve, newton: NewtonStep) -> bool {
    let objective = solve.objective();
    let (size, gained) = (objective.size(), solve.first_objective() - objective.total());
    let longest_move = match is_vanishing(solve, newton.gain) {
        false if newton.gain <= NO_GAIN * size => NEWTON_MOVE,
        true if newton.gain <= NO_GAIN * gained => USUAL_MARGIN * NO_MOVE,
        _ => ROUNDED_MOVE,
    };
    (newton.is_exact || solve.successes() > 0)
        && (newton.gain.abs() <= NEGLIGIBLE_GAIN * size || newton.relative_move <= longest_move)
}

/// The test itself.
fn run(
    solve: &mut Solve,
    probes: &mut Probes,
    tolerance: GainTolerance,
    has_stalled: bool,
) -> Result<Verdict> {
    if is_too_early(solve)? {
        return Ok(Verdict::TooEarly);
    }
    let affordable = match has_stalled || solve.settings().has_valleys {
        true => usize::MAX,
        false => FREE_PROBES.max((PROBE_SHARE * solve.iterations() as f64) as usize),
    };
    for may_be_saddle in [true, false] {
        let found = probes.run(solve, |prober, hessian| {
            probe_for_gain(prober, hessian, tolerance, may_be_saddle, affordable)
        })?;
        match found {
            GainTest::Saddle if leave_saddle(solve, tolerance.gain)? => {
                return Ok(Verdict::LeftSaddle);
            }
            // h may make up for the curvature of f, so the test is repeated without regard to it.
            GainTest::Saddle => {}
            GainTest::Failed => break,
            GainTest::Passed => {
                solve.note_nothing_to_gain();
                return Ok(Verdict::NothingToGain);
            }
        }
    }
    Ok(Verdict::Gain)
}

/// Tests each variable alone, and then all together if at most `affordable` are free.
fn probe_for_gain(
    prober: &mut Prober,
    hessian: Option<&mut MeasuredHessian>,
    tolerance: GainTolerance,
    may_be_saddle: bool,
    affordable: usize,
) -> Result<GainTest> {
    let found = curvature::test_by_variable(prober, tolerance, may_be_saddle)?;
    let Some(hessian) = hessian.filter(|_| found == GainTest::Passed) else { return Ok(found) };
    let free = (0..prober.point.len()).filter(|&i| prober.base.is_free(i)).count();
    if free > 1 && free <= affordable {
        hessian.test_gain(prober, tolerance, may_be_saddle)
    } else {
        Ok(found)
    }
}

/// Whether a step along the move to the trial point, where f curves down, gained more than
/// `least_gain` and was taken.
fn leave_saddle(solve: &mut Solve, least_gain: f64) -> Result<bool> {
    for stretch in SADDLE_STRETCHES {
        let Context { task, points, .. } = solve.context();
        points.stretch_step(stretch, task.bounds);
        let norm_inf = task.executor.distance_inf(&points.trial, Values::Each(&points.x))?;
        let step = Step { norm_inf, slope: -least_gain, ..Step::default() };
        if solve.try_jump(&step, least_gain)? == Jump::Taken {
            return Ok(true);
        }
    }
    Ok(false)
}
