//! What the loop tells the outside: counts, the log, and the iterates.

use super::trial::Score;
use crate::error::Result;
use crate::methods::context::Context;
use crate::methods::layout::Layout;
use crate::methods::log::{Cell, Line, log_status};
use crate::methods::report::{Report, Status};
use crate::methods::task::Task;
use crate::regularizer::Step;

/// A step that was tried from the iterate.
#[derive(Clone, Copy)]
pub struct Tried<'t> {
    /// The step.
    pub step: &'t Step,
    /// The verdict on it.
    pub score: &'t Score,
    /// The subsolver's iterations for it.
    pub inner_iterations: u64,
}

/// Watches a loop. By default it does nothing.
pub trait Observer {
    /// Brings the report's counts of calls, and its time, up to date.
    fn count(&mut self, _: &mut Context) {}

    /// Sees an iterate, and says whether to stop.
    fn observe(&mut self, _: &mut Context) -> Result<bool> {
        Ok(false)
    }

    /// Sees a step, before it is accepted or rejected.
    fn log_step(&mut self, _: &mut Context, _: &Layout, _: Tried) -> Result<()> {
        Ok(())
    }

    /// Sees the end of the solve.
    fn log_end(&mut self, _: &mut Context, _: &Layout, _: Status) -> Result<()> {
        Ok(())
    }
}

/// For a subsolver, whose iterations are too cheap even to read the clock for.
pub struct Silent;

impl Observer for Silent {}

/// Keeps the report's counts, and calls the task's monitor.
pub struct Recorder {
    first_proxes: u64,
    first_reductions: u64,
}

impl Recorder {
    /// Counts from now.
    pub fn starting_now(task: &Task) -> Self {
        Self { first_proxes: task.h.prox_count(), first_reductions: task.executor.reductions() }
    }
}

impl Observer for Recorder {
    fn count(&mut self, Context { task, report, .. }: &mut Context) {
        report.set_calls(task.smooth.calls());
        report.prox_evals = task.h.prox_count() - self.first_proxes;
        report.reductions = task.executor.reductions() - self.first_reductions;
        report.seconds = task.clock.seconds();
    }

    fn observe(&mut self, Context { task, points, report, .. }: &mut Context) -> Result<bool> {
        task.monitor.observe(report, &points.x, &points.gradient)
    }

    fn log_step(&mut self, context: &mut Context, layout: &Layout, tried: Tried) -> Result<()> {
        let is_due =
            context.report.iterations.checked_rem(context.task.settings.verbose) == Some(0);
        if is_due { log_line(context, layout, Some(tried)) } else { Ok(()) }
    }

    fn log_end(&mut self, context: &mut Context, layout: &Layout, status: Status) -> Result<()> {
        if context.task.settings.verbose == 0 {
            return Ok(());
        }
        log_line(context, layout, None)?;
        log_status(
            context.task.executor,
            context.task.monitor,
            &Report { status, ..*context.report },
        )
    }
}

/// Logs the iterate, and the step that was tried from it if there is one.
fn log_line(context: &mut Context, layout: &Layout, tried: Option<Tried>) -> Result<()> {
    let Context { task, points, report, scales } = context;
    let (x, scales, norm) = (&points.x, scales.each, task.settings.region);
    let [size] = task.executor.maxima(x.len(), (), |slab, ()| {
        [slab.range().map(|i| (scales.at(i) * x[i]).abs()).fold(0.0, f64::max)]
    })?;
    let [root_decrease, ratio, length] = tried
        .map_or([f64::NAN; 3], |Tried { step, score, .. }| {
            [score.predicted.sqrt(), score.ratio, step.length(norm)]
        });
    let cells = [
        ("f(x)", Cell::precise(report.smooth_objective)),
        ("h(x)", Cell::precise(report.nonsmooth_objective)),
        ("measure", Cell::rough(report.stationarity)),
        ("sqrt(dm)", Cell::rough(root_decrease)),
        ("rho", Cell::rough(ratio)),
        match layout.uses_sigma {
            true => ("sigma", Cell::rough(report.current_sigma)),
            false => ("radius", Cell::rough(report.current_radius)),
        },
        ("|x|", Cell::rough(size)),
        ("|s|", Cell::rough(length)),
        ("|B|", Cell::rough(report.hessian_norm)),
    ];
    let inner = tried.map(|tried| tried.inner_iterations);
    Line { outer: report.iterations, inner, cells: &cells }.log(task.executor, task.monitor)
}
