//! Manages a gradient that comes from finite differences.
//!
//! Forward differences serve until the end is near, and central ones from there. A claim must then hold
//! for a second gradient too, which lies on the other side of the true one. If it does not, shorter and
//! longer moves are tried, and at last the solve ends without a claim.

use super::control::StepControl;
use super::solve::Solve;
use crate::curvature::GainTolerance;
use crate::error::Result;
use crate::map::Stencil;
use crate::methods::context::Context;
use crate::regularizer::Step;

/// The stencils, in the order in which they are used. Shorter moves help where f varies on a finer
/// scale than x suggests, and longer ones where f is noisy.
const STAGES: [Stencil; 4] = [
    Stencil::FORWARD,
    Stencil::CENTRAL,
    Stencil { is_central: true, stretch: 1.0 / 32.0 },
    Stencil { is_central: true, stretch: 32.0 },
];
/// The end is near once a step promises this share of the objective, or moves x by this share. The error
/// of a forward difference is 1e-8 at best, and a thousand times more if f is ill conditioned.
const NEAR_GAIN: f64 = 1e-8;
const NEAR_MOVE: f64 = 1e-5;
/// After a change of stencil, the radius is at least this share of x. The old gradient may have shrunk it.
const RESTORED_RADIUS: f64 = 1e-3;
/// The second gradient takes moves that are this many times as long. Its truncation error is then four
/// times the first one's, so the true gradient lies between the first and twice the first less the second.
const SECOND_STRETCH: f64 = 2.0;
/// With that gradient, the model may promise this share of the objective, or a move by this share of x.
/// They are looser than the gain test's, since the second gradient has several times the error.
const ERROR_GAIN: f64 = 1e-9;
const ERROR_MOVE: f64 = 1e-6;
/// A claim that fails although the first gradient is within this share of the tolerance fails for the
/// error of the differences, and more iterations would not help.
const WELL_WITHIN: f64 = 0.3;

/// Which stencil a solve has reached.
#[derive(Clone, Copy, Default)]
pub struct Stage(usize);

impl Stage {
    /// The stencil.
    pub fn stencil(self) -> Stencil {
        STAGES[self.0]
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
    /// No stencil is left to try.
    TooInaccurate,
    /// `max_eval` or `max_time` allows no other gradient.
    OutOfBudget,
}

/// Whether forward differences are about to be too inaccurate, judging by the `step` that they gave.
pub fn is_near_end(solve: &mut Solve, step: &Step) -> Result<bool> {
    if solve.stencil().is_none_or(|stencil| stencil.is_central) {
        return Ok(false);
    }
    let Context { task, points, .. } = solve.context();
    Ok(step.decrease() <= NEAR_GAIN * points.objective.size()
        || step.norm_inf <= NEAR_MOVE * task.executor.norm_inf(&points.x)?)
}

/// Changes to the next stencil, and computes the gradient with it.
pub fn refine(solve: &mut Solve) -> Result<Verdict> {
    let next = Stage(solve.stage().0 + 1);
    let Some(&stencil) = STAGES.get(next.0) else { return Ok(Verdict::TooInaccurate) };
    if let Some(failure) = evaluate_again(solve, stencil)? {
        return Ok(failure);
    }
    let Context { task, points, .. } = solve.context();
    points.gradient.copy_from_slice(&points.scratch);
    let least_radius = RESTORED_RADIUS * task.executor.norm_inf(&points.x)?;
    let radius = solve.control().radius.max(least_radius).min(solve.settings().max_radius);
    solve.set_control(StepControl { radius, ..solve.control() });
    solve.start_stage(next)?;
    Ok(Verdict::Refined)
}

/// Checks the claim that the iterate is a solution against the error of the differences.
pub fn confirm(solve: &mut Solve) -> Result<Verdict> {
    let Some(stencil) = solve.stencil() else { return Ok(Verdict::Confirmed) };
    if !stencil.is_central {
        return refine(solve);
    }
    let Context { task, report, .. } = solve.context();
    let (rounding, first, tolerance) =
        (task.smooth.rounding_in_gradient(), report.stationarity, report.tolerance);
    let second = Stencil { stretch: SECOND_STRETCH * stencil.stretch, ..stencil };
    if let Some(failure) = evaluate_again(solve, second)? {
        return Ok(failure);
    }
    let points = solve.context().points;
    points
        .gradient
        .iter_mut()
        .zip(&points.scratch)
        .for_each(|(first, second)| *first += *first - second);
    solve.forget_gradient();
    let is_by_gain_test = solve.has_nothing_to_gain();
    let holds = match is_by_gain_test {
        true => promises_nothing(solve)?,
        false => {
            solve.repeat_first_steps()?.is_stationary && (rounding <= tolerance || tolerance == 0.0)
        }
    };
    if holds {
        let report = solve.context().report;
        report.stationarity = report.stationarity.max(first);
        report.tolerance = report.tolerance.max(report.stationarity);
        return Ok(Verdict::Confirmed);
    }
    if is_by_gain_test || first <= WELL_WITHIN * tolerance || rounding > tolerance {
        return refine(solve);
    }
    if let Some(failure) = evaluate_again(solve, stencil)? {
        return Ok(failure);
    }
    let points = solve.context().points;
    points.gradient.copy_from_slice(&points.scratch);
    solve.forget_gradient();
    Ok(Verdict::NotYet)
}

/// Whether the model finds nothing to gain with the present gradient, however small the region was.
fn promises_nothing(solve: &mut Solve) -> Result<bool> {
    let Context { task, points, .. } = solve.context();
    let (size, control) = (task.executor.norm_inf(&points.x)?, solve.control());
    solve.set_control(StepControl { radius: control.radius.max(size), ..control });
    let step = solve.repeat_first_steps().and_then(|cauchy| solve.compute_step(&cauchy));
    solve.set_control(control);
    let (step, shortest) = (step?, GainTolerance::SHORTEST_MOVE);
    Ok(step.decrease() <= ERROR_GAIN * solve.objective().size()
        || step.norm_inf <= shortest.max(ERROR_MOVE * size))
}

/// Writes the gradient at the iterate by this stencil to the scratch vector, or says why it cannot.
fn evaluate_again(solve: &mut Solve, stencil: Stencil) -> Result<Option<Verdict>> {
    let old = solve.stage().stencil();
    let Context { task, points, .. } = solve.context();
    task.smooth.set_stencil(stencil);
    if task.is_out_of_budget()? {
        task.smooth.set_stencil(old);
        return Ok(Some(Verdict::OutOfBudget));
    }
    let evaluated = task.smooth.value(task.executor, &points.x, &mut points.scratch);
    match evaluated
        .and_then(|_| task.smooth.gradient(task.executor, &points.x, &mut points.scratch))
    {
        Ok(()) => task.smooth.accept(),
        Err(error) if error.is_undefined() => return Ok(Some(Verdict::TooInaccurate)),
        Err(error) => return Err(error),
    }
    Ok(None)
}
