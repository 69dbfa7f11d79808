//! The loop. With [`NoSafeguards`](super::NoSafeguards), it is Algorithm 2.1 as the paper states it.

use super::control::StepControl;
use super::differences::{self, Verdict};
use super::hooks::{Exit, Flow, Safeguards, Stall};
use super::solve::{Cauchy, Solve};
use super::trial::Score;
use crate::curvature::Cause;
use crate::error::Result;
use crate::map::Stencil;
use crate::methods::report::Status;
use crate::methods::task::Start;
use crate::regularizer::Step;
use std::ops::ControlFlow::{self, Break, Continue};

/// One iteration, or the work of a safeguard that takes its place.
fn iterate(solve: &mut Solve, safeguards: &mut dyn Safeguards) -> Result<Flow> {
    // Step 1: the step length ν, from Δ and ‖B‖.
    let nu = solve.step_length();

    // Step 2: the Cauchy step s₁, which is one prox.
    let cauchy_step = solve.cauchy_step(nu)?;

    // Step 3: its decrease ξ. Stop if √(ξ/ν) is small, or a limit is reached.
    let cauchy = solve.test_stationarity(cauchy_step)?;
    let cauchy = match stop_or_go_on(solve, safeguards, cauchy)? {
        Break(flow) => return Ok(flow),
        Continue(cauchy) => cauchy,
    };

    // Step 4: a step s that is no worse in the model than s₁.
    let step = solve.compute_step(&cauchy)?;
    if let Some(verdict) = differences::review(solve, &step)? {
        return Ok(after_differences(solve, verdict));
    }
    if step.norm_inf == 0.0 {
        return recover_or_stop(solve, safeguards, Stall::ZeroStep);
    }
    if let Some(flow) = safeguards.replace_step(solve, &step)? {
        return Ok(flow);
    }

    // Step 5: the ratio ρ of the actual decrease to the model's.
    let (step, score) = solve.evaluate_step(&cauchy, step)?;

    // Step 6: the new Δ or σ, and the new iterate if ρ ≥ η₁.
    let control_before = solve.control();
    solve.update_radius(&step, &score);
    accept_or_reject(solve, safeguards, &step, &score, control_before)?;
    Ok(Flow::Next)
}

/// Shows the iterate to the user, and decides whether a step is to be computed from it.
fn stop_or_go_on(
    solve: &mut Solve,
    safeguards: &mut dyn Safeguards,
    mut cauchy: Cauchy,
) -> Result<ControlFlow<Flow, Cauchy>> {
    if !cauchy.is_stationary
        && let Some(flow) = safeguards.review(solve)?
    {
        return Ok(Break(flow));
    }
    let limit = solve.check_limits()?;
    // The user's Hessian is read only now, since the iteration callback may have changed it.
    let is_finished = limit.is_some() || cauchy.is_stationary && solve.iterations() > 0;
    if solve.has_user_hessian() && !is_finished {
        cauchy = solve.read_user_hessian()?;
    }
    let end = |status| Flow::Exit(Exit::End(status));
    Ok(Break(match limit {
        Some(Status::User) => end(Status::User),
        None if cauchy.is_stationary && safeguards.escape(solve, &cauchy)? => Flow::Next,
        _ if cauchy.is_stationary => match (differences::confirm(solve)?, limit) {
            (Verdict::NotYet, None) => return solve.repeat_first_steps().map(Continue),
            (Verdict::NotYet, Some(status)) => end(status),
            (verdict, _) => after_differences(solve, verdict),
        },
        Some(Status::SmallStep) => recover_or_stop(solve, safeguards, Stall::NoProgress)?,
        Some(status) => end(status),
        None if safeguards.take_shortcut(solve)? => Flow::Next,
        None => return Ok(Continue(cauchy)),
    }))
}

/// What follows a new gradient by differences, or the check of a claim.
fn after_differences(solve: &mut Solve, verdict: Verdict) -> Flow {
    let context = solve.context();
    Flow::Exit(Exit::End(match verdict {
        Verdict::Refined | Verdict::NotYet => return Flow::Next,
        Verdict::Confirmed => Status::FirstOrder,
        Verdict::OutOfEvaluations => Status::MaxEval,
        Verdict::OutOfTime => Status::MaxTime,
        Verdict::TooInaccurate => {
            context.report.cause = Cause::Differences;
            Status::SmallStep
        }
    }))
}

fn accept_or_reject(
    solve: &mut Solve,
    safeguards: &mut dyn Safeguards,
    step: &Step,
    score: &Score,
    control_before: StepControl,
) -> Result<()> {
    solve.count_iteration();
    if score.is_accepted {
        let f_decrease = score.reliable_decrease(solve.objective().f);
        solve.accept(score.objective);
        safeguards.after_acceptance(solve, score)?;
        solve.update_hessian(f_decrease)
    } else {
        solve.stiffen_hessian(step, score)?;
        safeguards.after_rejection(solve, step, score, control_before)?;
        solve.restore_model_of_h()
    }
}

/// Ends in `small_step`, unless a safeguard finds a way on.
fn recover_or_stop(
    solve: &mut Solve,
    safeguards: &mut dyn Safeguards,
    stall: Stall,
) -> Result<Flow> {
    // Forward differences are the likeliest cause, and the cheapest to mend.
    if solve.stencil() != Some(Stencil::Forward)
        && let Some(flow) = safeguards.recover(solve, stall)?
    {
        return Ok(flow);
    }
    if solve.stencil().is_some() {
        return differences::refine(solve).map(|verdict| after_differences(solve, verdict));
    }
    // A limit may have cut the attempt short, and is then the true reason.
    let status = solve.check_limits()?.unwrap_or(Status::SmallStep);
    if status == Status::SmallStep {
        safeguards.diagnose(solve)?;
    }
    Ok(Flow::Exit(Exit::End(status)))
}

/// How the loop is entered.
#[derive(Clone, Copy)]
pub enum Entry<'x> {
    /// At the start of a solve, from this point in the user's units.
    Start(&'x [f64], Start),
    /// After it was left with [`Exit::Rescale`].
    Rescaled,
}

/// Runs the loop until the solve ends or the scales are to change. The counts in the report are
/// current afterwards, after an error too.
pub fn run(mut solve: Solve, safeguards: &mut dyn Safeguards, entry: Entry) -> Result<Exit> {
    let exit = enter_and_iterate(&mut solve, safeguards, entry);
    solve.update_counts();
    exit
}

fn enter_and_iterate(
    solve: &mut Solve,
    safeguards: &mut dyn Safeguards,
    entry: Entry,
) -> Result<Exit> {
    match entry {
        Entry::Start(x, start) => {
            let Some(is_resumed) = solve.evaluate_start(x, start)? else {
                return Ok(Exit::End(Status::MaxEval));
            };
            if !is_resumed {
                let was_last_solve_idle = solve.iterations() == 0;
                solve.forget_last_solve();
                safeguards.begin(solve, start, was_last_solve_idle)?;
                solve.start_model(start)?;
            }
        }
        Entry::Rescaled => safeguards.after_rescale(solve)?,
    }
    loop {
        if let Flow::Exit(exit) = iterate(solve, safeguards)? {
            if let Exit::End(status) = exit {
                solve.finish(status)?;
            }
            return Ok(exit);
        }
    }
}
