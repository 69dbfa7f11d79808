//! Manages a gradient that comes from finite differences.
//!
//! Forward differences serve until the end is near, and central ones from there. Before a claim, their
//! error is measured, and the claim must hold with that error added and with it subtracted. If it does
//! not, better lengths for the moves are searched for, and at last the solve ends without a claim.
//! A slow solve has its gradient checked on the way too.

use super::control::StepControl;
use super::solve::{Jump, Solve};
use crate::curvature::GainTolerance;
use crate::error::Result;
use crate::kernels::Values;
use crate::map::Stencil;
use crate::memory;
use crate::methods::context::Context;
use crate::regularizer::Step;

/// The end is near once a step promises this share of the objective, or moves x by this share. The error
/// of a forward difference is 1e-8 at best, and a thousand times more if f is ill conditioned.
pub const NEAR_GAIN: f64 = 1e-8;
/// See [`NEAR_GAIN`].
pub const NEAR_MOVE: f64 = 1e-5;
/// After a change of stencil, the radius is at least this share of x. The old gradient may have shrunk it.
const RESTORED_RADIUS: f64 = 1e-3;
/// The factor on the measured error, which is only one sample if it comes from noise.
const MARGIN: f64 = 2.0;
/// With the error, the model may promise this share of the objective. It is what the gain test allows for
/// rounding in f.
const ERROR_GAIN: f64 = 1e-9;
/// It is asked in a region of this share of x. A model that has learned no curvature would turn any error
/// into a large gain in a wider one, and the old gradient may have shrunk the present one.
const ERROR_REACH: f64 = 0.1;
/// After a search, so many proximal gradient steps, each this many times longer, must gain nothing either.
const LONGER_STEPS: u32 = 10;
const LONGER: f64 = 8.0;
/// Their gain is compared with the objective, or with this share of the gain so far if that is more.
const LEAST_GAINED: f64 = 1e-4;
/// The model may also promise this many times what it does without. The gain test has overruled that promise.
const OVERRULED: f64 = 2.0;
/// The objective counts as tending to 0 when the model promises this share of it. No gain is then small
/// beside it, so the error may move x by the share `ERROR_MOVE` if it costs nothing beside the gain so
/// far, and by `TINY_MOVE` in any case. After a search, x may be a large offset, and only a move that
/// rounding could hide is tiny.
const VANISHING: f64 = 1e-4;
const ERROR_MOVE: f64 = 1e-7;
const TINY_MOVE: f64 = 1e-10;
const ROUNDED_MOVE: f64 = 1e-14;
/// A claim that fails although the gradient is within this share of the tolerance fails for the error of
/// the differences, and more iterations would not help.
const WELL_WITHIN: f64 = 0.3;
/// A search for lengths costs some twenty gradients. So a solve has only a few, and each after the first
/// needs the objective to have fallen by this share.
const MOST_TUNINGS: u32 = 4;
const LEAST_FALL: f64 = 1e-6;
/// A solve has its gradient reviewed after this much effort, and again whenever the effort has doubled.
/// An iteration counts as 1, and a rejection as so many more, since a wrong gradient causes those.
const FIRST_REVIEW: u64 = 50;
const REJECTION_EFFORT: u64 = 3;
/// Forward differences pass a review if their error is below this share of the gradient.
const FORWARD_ERROR: f64 = 1e-2;
/// An objective below this share of the gain so far has vanished, with x right to some twelve digits.
const VANISHED: f64 = 1e-24;

/// The reviews and the searches for lengths that a solve has made.
#[derive(Clone, Copy, Default)]
pub struct Tunings {
    /// The effort at the last review.
    reviewed_at: u64,
    /// The searches after a stall or a failed claim.
    count: u32,
    /// The objective at the last of those.
    objective: f64,
}

/// A gradient with its error. It takes no memory unless a solve has differences.
#[derive(Default)]
pub struct Comparison {
    gradient: Vec<f64>,
    error: Vec<f64>,
    /// Whether the error can be believed.
    is_trusted: bool,
    /// Whether the lengths of the moves come from a search.
    is_tuned: bool,
}

impl Comparison {
    /// Starts a solve in `n` variables with this stencil.
    pub fn begin(&mut self, n: usize, stencil: Stencil) -> Result<()> {
        self.is_tuned &= stencil != Stencil::Forward;
        if self.error.len() != n {
            (self.gradient, self.error) = (memory::zeros(n)?, memory::zeros(n)?);
        }
        Ok(())
    }
}

/// What came of a new gradient, or of the check of a claim.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    /// The claim holds.
    Confirmed,
    /// The gradient has changed, so the iteration starts again.
    Refined,
    /// The claim fails, but further steps may mend that.
    NotYet,
    /// No better gradient is to be had.
    TooInaccurate,
    /// `max_eval` allows no other gradient.
    OutOfEvaluations,
    /// `max_time` allows none.
    OutOfTime,
}

/// Makes the gradient more accurate if the `step` that it gave, or the effort so far, calls for that.
/// `None` if the step is to be taken.
pub fn review(solve: &mut Solve, step: &Step) -> Result<Option<Verdict>> {
    let Some(stencil) = solve.stencil() else { return Ok(None) };
    if stencil == Stencil::Forward && is_near_end(solve, step)? {
        return refine(solve).map(Some);
    }
    let effort = solve.iterations()
        + REJECTION_EFFORT * solve.iterations().saturating_sub(solve.successes());
    if effort < FIRST_REVIEW.max(2 * solve.tunings().reviewed_at) {
        return Ok(None);
    }
    solve.tunings().reviewed_at = effort;
    match evaluate_again(solve, Stencil::Checked)? {
        // What is left may still pay for steps.
        Some(Verdict::OutOfEvaluations) => return Ok(None),
        None => {}
        failure => return Ok(failure),
    }
    let (Context { task, points, .. }, Comparison { gradient, is_trusted, .. }) =
        solve.comparison();
    if !*is_trusted {
        return replace_gradient(solve, Stencil::Tuned).map(Some);
    }
    let error = task.executor.distance_inf(&points.gradient, Values::Each(gradient))?;
    if stencil == Stencil::Forward && error <= FORWARD_ERROR * task.executor.norm_inf(gradient)? {
        task.smooth.set_stencil(stencil);
    }
    shift_gradient(solve, 0.0);
    solve.refresh_matrix_model()?;
    Ok(Some(if has_vanished(solve)? { Verdict::Confirmed } else { Verdict::Refined }))
}

/// Whether forward differences are about to be too inaccurate, judging by the `step` that they gave.
fn is_near_end(solve: &mut Solve, step: &Step) -> Result<bool> {
    let Context { task, points, .. } = solve.context();
    Ok(step.decrease() <= NEAR_GAIN * points.objective.size()
        || step.norm_inf <= NEAR_MOVE * task.executor.norm_inf(&points.x)?)
}

/// Whether the objective has vanished, and the gradient that was just checked is within its own error.
/// Near x = 0 the gain test cannot pass with such a gradient, since no gain and no move is small there.
fn has_vanished(solve: &mut Solve) -> Result<bool> {
    let (objective, has_no_tolerance) = (solve.objective(), solve.settings().unset.all());
    let is_nothing = objective.size() <= VANISHED * (solve.first_objective() - objective.total());
    let Comparison { gradient, error, is_trusted, .. } = solve.comparison().1;
    let is_error =
        gradient.iter().zip(&*error).all(|(slope, error)| slope.abs() <= MARGIN * error.abs());
    if !(has_no_tolerance && is_nothing && *is_trusted && is_error) {
        return Ok(false);
    }
    solve.note_nothing_to_gain();
    Ok(solve.repeat_first_steps()?.is_stationary)
}

/// Replaces the gradient with a more accurate one.
pub fn refine(solve: &mut Solve) -> Result<Verdict> {
    let (is_forward, now) = (solve.stencil() == Some(Stencil::Forward), solve.objective());
    if !is_forward {
        let Tunings { count, objective, .. } = *solve.tunings();
        if count == MOST_TUNINGS || count > 0 && objective - now.total() <= LEAST_FALL * now.size()
        {
            return Ok(Verdict::TooInaccurate);
        }
        *solve.tunings() = Tunings { count: count + 1, objective: now.total(), ..*solve.tunings() };
    }
    replace_gradient(solve, if is_forward { Stencil::Central } else { Stencil::Tuned })
}

fn replace_gradient(solve: &mut Solve, stencil: Stencil) -> Result<Verdict> {
    if let Some(failure) = evaluate_again(solve, stencil)? {
        return Ok(failure);
    }
    go_on_with_new_gradient(solve, stencil)
}

fn go_on_with_new_gradient(solve: &mut Solve, stencil: Stencil) -> Result<Verdict> {
    shift_gradient(solve, 0.0);
    solve.start_with_new_gradient()?;
    if stencil == Stencil::Tuned {
        // The model and the step control have learned from gradients that may have been nonsense.
        solve.restart_model(None, None)?;
    }
    let Context { task, points, .. } = solve.context();
    let least_radius = RESTORED_RADIUS * task.executor.norm_inf(&points.x)?;
    let radius = solve.control().radius.max(least_radius).min(solve.settings().max_radius);
    solve.set_control(StepControl { radius, ..solve.control() });
    Ok(if has_vanished(solve)? { Verdict::Confirmed } else { Verdict::Refined })
}

/// Checks the claim that the iterate is a solution against the error of the differences.
pub fn confirm(solve: &mut Solve) -> Result<Verdict> {
    let Some(stencil) = solve.stencil().filter(|_| !solve.settings().is_provisional) else {
        return Ok(Verdict::Confirmed);
    };
    let claim = *solve.context().report;
    // With no tolerance, a gradient of exactly 0 makes a claim without the gain test.
    let is_by_gain =
        solve.has_nothing_to_gain() || claim.tolerance == 0.0 && solve.settings().unset.any();
    if is_by_gain && stencil == Stencil::Forward {
        return refine(solve);
    }
    // After a search, f may vary on a finer scale than the gain test's probes, which then see too high a
    // curvature. So the model must agree, and so must f itself.
    if solve.has_nothing_to_gain() && solve.comparison().1.is_tuned {
        if !promises_nothing(solve, 0.0)? {
            return Ok(Verdict::NotYet);
        }
        if let Some(verdict) = try_longer_steps(solve)? {
            return Ok(verdict);
        }
    }
    let overruled = if is_by_gain { OVERRULED * widest_step(solve)?.decrease() } else { 0.0 };
    if let Some(failure) = evaluate_again(solve, Stencil::Checked)? {
        return Ok(failure);
    }
    let (is_trusted, mut worst) = (solve.comparison().1.is_trusted, 0.0f64);
    let mut holds = is_trusted;
    for sign in [1.0, -1.0] {
        if holds {
            shift_gradient(solve, sign * MARGIN);
            holds = match is_by_gain {
                true => promises_nothing(solve, overruled)?,
                false => solve.repeat_first_steps()?.is_stationary,
            };
            worst = worst.max(solve.certify()?);
        }
    }
    shift_gradient(solve, 0.0);
    solve.repeat_first_steps()?;
    let stationarity = solve.certify()?;
    let (settings, first_measure) = (solve.settings(), solve.first_measure());
    // The gain test never loosens a tolerance that the user set.
    let is_within_tolerance =
        settings.unset.all() || worst <= settings.tolerance_with_defaults(first_measure);
    if holds && is_within_tolerance {
        let report = solve.context().report;
        report.stationarity = stationarity.max(worst);
        report.tolerance = claim.tolerance.max(report.stationarity);
        return Ok(Verdict::Confirmed);
    }
    if stencil == Stencil::Forward {
        go_on_with_new_gradient(solve, Stencil::Central)
    } else if is_trusted && !is_by_gain && stationarity > WELL_WITHIN * claim.tolerance {
        Ok(Verdict::NotYet)
    } else {
        refine(solve)
    }
}

/// Takes a proximal gradient step that is longer than the model's, if one gains. `None` if none does.
fn try_longer_steps(solve: &mut Solve) -> Result<Option<Verdict>> {
    let objective = solve.objective();
    let gained = solve.first_objective() - objective.total();
    let least_gain = ERROR_GAIN * objective.size().max(LEAST_GAINED * gained);
    let mut nu = solve.context().report.step_length;
    for _ in 0..LONGER_STEPS {
        nu *= LONGER;
        solve.discard_trial();
        let Context { task, points, report, .. } = solve.context();
        let (quadratic, z) = points.proximal_step(nu);
        let step = task.prox_step(&quadratic, z)?;
        if step.linear_decrease() > least_gain {
            if report.iterations >= task.settings.max_iter {
                return Ok(Some(Verdict::NotYet));
            }
            if solve.try_jump(&step, least_gain)? == Jump::Taken {
                return Ok(Some(Verdict::Refined));
            }
        }
    }
    Ok(None)
}

/// Makes the gradient the one that was evaluated last, plus this multiple of its error.
fn shift_gradient(solve: &mut Solve, multiple: f64) {
    let (Context { points, .. }, Comparison { gradient, error, .. }) = solve.comparison();
    points.gradient.copy_from_slice(gradient);
    if multiple != 0.0 {
        points
            .gradient
            .iter_mut()
            .zip(error)
            .for_each(|(entry, error)| *entry += multiple * *error);
    }
    solve.forget_gradient();
}

/// The model's step in a region that is a fair share of x, however small the present one is.
fn widest_step(solve: &mut Solve) -> Result<Step> {
    let Context { task, points, .. } = solve.context();
    let (size, control) = (task.executor.norm_inf(&points.x)?, solve.control());
    solve.set_control(StepControl { radius: control.radius.max(ERROR_REACH * size), ..control });
    let step = solve.repeat_first_steps().and_then(|cauchy| solve.compute_step(&cauchy));
    solve.set_control(control);
    step
}

/// Whether the model finds nothing to gain with the present gradient, beyond what is `overruled`.
fn promises_nothing(solve: &mut Solve, overruled: f64) -> Result<bool> {
    let (step, objective) = (widest_step(solve)?, solve.objective());
    let (promise, gained) = (step.decrease(), solve.first_objective() - objective.total());
    let tiny_move = if solve.comparison().1.is_tuned { ROUNDED_MOVE } else { TINY_MOVE };
    let Context { task, points, .. } = solve.context();
    let size = task.executor.norm_inf(&points.x)?;
    // At x = 0 no move is short. x counts as 0 too once the objective is far below what rounding in any
    // other x would leave.
    let is_origin =
        size == 0.0 || objective.size().max(VANISHED * promise) <= VANISHED * VANISHED * gained;
    let is_short = |share: f64| step.norm_inf <= GainTolerance::SHORTEST_MOVE.max(share * size);
    let is_small_beside_gain =
        promise <= ERROR_GAIN * gained && (is_origin || is_short(ERROR_MOVE));
    Ok(promise <= ERROR_GAIN * objective.size() + overruled.max(0.0)
        || promise >= VANISHING * objective.size() && (is_small_beside_gain || is_short(tiny_move)))
}

/// Writes the gradient at the iterate by this stencil to the comparison, or says why it cannot.
fn evaluate_again(solve: &mut Solve, stencil: Stencil) -> Result<Option<Verdict>> {
    let present = solve.stencil().unwrap_or(stencil);
    let (Context { task, points, .. }, comparison) = solve.comparison();
    let calls = task.smooth.calls();
    let cost = calls.values_per_gradient / present.moves() as u64 * stencil.moves() as u64;
    if calls.values + cost >= task.settings.max_eval {
        return Ok(Some(Verdict::OutOfEvaluations));
    }
    if task.clock.is_up_here() {
        return Ok(Some(Verdict::OutOfTime));
    }
    let Comparison { gradient, error, is_trusted, is_tuned } = comparison;
    *is_tuned |= stencil == Stencil::Tuned;
    let evaluated = task.smooth.value(task.executor, &points.x, gradient).and_then(|_| {
        task.smooth.set_stencil(stencil);
        task.smooth.gradient(task.executor, &points.x, gradient)
    });
    match evaluated {
        Err(error) if error.is_undefined() => return Ok(Some(Verdict::TooInaccurate)),
        other => other?,
    }
    *is_trusted = stencil.has_errors() && task.smooth.write_gradient_error(error);
    task.smooth.accept();
    Ok(None)
}
