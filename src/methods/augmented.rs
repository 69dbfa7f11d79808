//! AL: minimizes the augmented Lagrangian with another method, and updates the multipliers.

use super::log::{Cell, Line, say_end};
use super::{AugmentedSettings, Engine, Preset, Report, Settings, Start, Status, Task, Unset};
use crate::error::Result;
use crate::memory;
use crate::regularizer::Separable;
use crate::regularizer::penalty::Penalty;
use crate::smooth::{Constraints, Lagrangian, Smooth};

/// What a resumed solve needs.
#[derive(Clone, Copy, Default)]
struct Course {
    /// The measure that `rtol` is relative to.
    first_measure: f64,
    inner_tolerance: f64,
    /// ‖c − slack‖∞ after the last iteration.
    distance: f64,
    /// Iterations running that did not reduce it enough, and that left their subproblem unsolved.
    slow: u32,
    unsolved: u32,
    inner_start: Option<Start>,
    /// Whether the inner solves go on until nothing is left to gain, for want of a tolerance.
    is_looking: bool,
    /// The measure at which the last of them found that, or 0.
    accepted: f64,
    report: Report,
}

/// The outer loop's own state.
pub struct Augmented {
    /// The last point that the outer loop accepted.
    pub x: Vec<f64>,
    /// The gradient of the Lagrangian there.
    pub gradient: Vec<f64>,
    /// Whether the last solve got as far as a point with known values.
    pub has_point: bool,
    course: Course,
}

/// One solve.
struct Run<'r, 't, 'a> {
    state: &'r mut Augmented,
    engine: &'r mut Engine,
    constraints: &'r mut Constraints<'a>,
    task: Task<'t>,
    options: &'r AugmentedSettings,
    report: &'r mut Report,
}

impl Augmented {
    /// For `n` variables.
    pub fn new(n: usize) -> Result<Self> {
        let (x, gradient) = (memory::zeros(n)?, memory::zeros(n)?);
        Ok(Self { x, gradient, has_point: false, course: Course::default() })
    }

    /// Solves from `x` and the constraints' multipliers, as [`Engine::solve`] does.
    pub fn solve(
        &mut self,
        (engine, constraints): (&mut Engine, &mut Constraints),
        (task, options): (Task, &AugmentedSettings),
        (x, start): (&[f64], Start),
        report: &mut Report,
    ) -> Result<Status> {
        (*report, self.has_point) = (Report::default(), false);
        constraints.begin();
        let mut run = Run { state: self, engine, constraints, task, options, report };
        let outcome = run
            .begin(x, start)
            .and_then(|began| if began { run.iterate() } else { Ok(Status::MaxEval) });
        run.count();
        run.state.course.report = *run.report;
        outcome
    }
}

impl Run<'_, '_, '_> {
    /// `atol` + `rtol` times the start's measure, with the defaults of those that are not set.
    fn usual_tolerance(&self) -> f64 {
        self.task.settings.usual_tolerance(self.state.course.first_measure)
    }

    /// The tolerance that the options set, or the measure that a look has accepted.
    fn tolerance(&self) -> f64 {
        let course = &self.state.course;
        self.task.settings.set_tolerance(course.first_measure).max(course.accepted)
    }

    /// Minimizes the Lagrangian from `x`, or else from the iterate.
    fn inner(&mut self, x: Option<&[f64]>, atol: f64, max_iter: u64) -> Result<(Status, Report)> {
        let Task { executor, bounds, clock, settings, typical, .. } = self.task;
        let is_looking = self.state.course.is_looking && settings.unset.any();
        let unset = Unset { atol: is_looking, rtol: is_looking };
        let settings = &Settings { atol, rtol: 0.0, unset, max_iter, verbose: 0, ..*settings };
        let smooth = &mut Lagrangian { objective: self.task.smooth, constraints: self.constraints };
        let task = Task {
            executor,
            smooth,
            h: self.task.h.reborrow(),
            bounds,
            fence: None,
            clock,
            settings,
            monitor: &mut (),
            typical,
        };
        let (mut inner, start) =
            (Report::default(), self.state.course.inner_start.unwrap_or(Start::Cold));
        let status = self.engine.solve(task, x.unwrap_or(&self.state.x), start, &mut inner);
        self.report.inner_iterations += inner.iterations;
        self.report.prox_evals += inner.prox_evals;
        Ok((status?, inner))
    }

    fn begin(&mut self, x: &[f64], start: Start) -> Result<bool> {
        if start == Start::Resume && x == self.state.x {
            let last = self.state.course.report;
            self.report.set_values(last.smooth_objective, last.nonsmooth_objective);
            (self.report.stationarity, self.report.infeasibility) =
                (last.stationarity, last.infeasibility);
            self.state.has_point = true;
            return Ok(true);
        }
        let (is_cold, options) = (start == Start::Cold, self.options);
        let inner_start = (!is_cold).then_some(Start::Warm);
        self.state.course = Course { distance: f64::INFINITY, inner_start, ..Course::default() };
        let penalty = if is_cold {
            options.penalty.unwrap_or(AugmentedSettings::USUAL_PENALTY)
        } else {
            self.constraints.penalty
        };
        // The scale of the measure must not come from the penalty on an infeasible start.
        self.constraints.penalty = 1e-12 * penalty;
        let first = self.inner(Some(x), 0.0, 0);
        self.constraints.penalty = penalty;
        let (_, inner) = first?;
        if !self.engine.has_point {
            return Ok(false);
        }
        self.adopt(&inner);
        if is_cold && options.penalty.is_none() {
            self.constraints.penalty /=
                self.constraints.squared_slope(&self.state.x)?.clamp(1.0, 1e100);
        }
        let course = &mut self.state.course;
        course.first_measure =
            if inner.stationarity.is_finite() { inner.stationarity } else { 0.0 };
        let is_absolute = self.engine.layout.preset == Preset::Reference;
        course.inner_tolerance =
            options.tolerance * if is_absolute { 1.0 } else { course.first_measure };
        Ok(true)
    }

    /// The inner method's point becomes the iterate.
    fn adopt(&mut self, inner: &Report) {
        self.state.x.copy_from_slice(self.engine.x());
        self.state.gradient.copy_from_slice(self.engine.gradient());
        self.state.has_point = true;
        let report = &mut *self.report;
        report.set_values(self.constraints.objective(), inner.nonsmooth_objective);
        (report.stationarity, report.infeasibility) =
            (inner.stationarity, self.constraints.violation());
        (report.current_radius, report.current_sigma) = (inner.current_radius, inner.current_sigma);
        report.max_hessian_norm = report.max_hessian_norm.max(inner.max_hessian_norm);
    }

    fn iterate(&mut self) -> Result<Status> {
        let (mut verdict, mut inner_before) = (None, 0);
        loop {
            self.count();
            self.report.tolerance = self.tolerance();
            self.log(self.report.inner_iterations - inner_before, verdict.is_some())?;
            let (report, task) = (&*self.report, &mut self.task);
            let end = match verdict {
                _ if task.monitor.observe(report, &self.state.x, &self.state.gradient)? => {
                    Some(Status::User)
                }
                Some(_) => verdict,
                _ if report.iterations >= task.settings.max_iter => Some(Status::MaxIter),
                _ if task.clock.is_up_here() => Some(Status::MaxTime),
                _ if report.objective_evals >= task.settings.max_eval => Some(Status::MaxEval),
                _ => None,
            };
            if let Some(status) = end {
                if task.settings.verbose > 0 {
                    say_end(task.executor, task.monitor, &Report { status, ..*report })?;
                }
                return Ok(status);
            }
            inner_before = report.inner_iterations;
            verdict = self.step()?;
            self.report.iterations += 1;
        }
    }

    /// One outer iteration, and the status if it ends the solve.
    fn step(&mut self) -> Result<Option<Status>> {
        let (options, tolerance) = (*self.options, self.usual_tolerance());
        let inner_tolerance = self.state.course.inner_tolerance.max(tolerance);
        let (status, inner) = self.inner(None, inner_tolerance, options.max_iter)?;
        if status == Status::Unbounded
            && self.constraints.violation() > options.ctol
            && self.state.course.unsolved < 8
        {
            // Too weak a penalty can leave the Lagrangian without a minimum.
            self.constraints.penalty *= 100.0;
            self.state.course.unsolved += 1;
            self.state.course.inner_start = None;
            return Ok(None);
        }
        self.adopt(&inner);
        self.report.successful_iterations += 1;
        let distance = self.constraints.distance();
        let is_exact = self.constraints.update_multipliers(options.max_multiplier);
        let (course, unset) = (&mut self.state.course, self.task.settings.unset);
        let (is_feasible, is_usual) = (distance <= options.ctol, inner.stationarity <= tolerance);
        let is_accepted =
            course.is_looking && status == Status::FirstOrder && (is_usual || unset.all());
        course.accepted = if is_accepted { inner.stationarity } else { 0.0 };
        course.is_looking =
            unset.any() && is_feasible && (is_usual || inner_tolerance == tolerance);
        if is_feasible && inner.stationarity <= self.tolerance() && is_exact {
            return Ok(Some(Status::FirstOrder));
        }
        if matches!(status, Status::MaxTime | Status::MaxEval | Status::Unbounded) {
            return Ok(Some(status));
        }
        let course = &mut self.state.course;
        let is_slow = !is_feasible && distance > options.progress * course.distance;
        course.slow = if is_slow { course.slow + 1 } else { 0 };
        course.unsolved =
            if is_feasible { course.unsolved + u32::from(inner_tolerance == tolerance) } else { 0 };
        course.inner_tolerance *= options.tolerance_factor;
        (course.distance, course.inner_start) = (distance, Some(Start::Warm));
        if is_slow {
            self.constraints.penalty *= options.penalty_factor;
        } else if is_feasible && status == Status::SmallStep {
            // The penalty multiplies the rounding error of c, and has done its work.
            self.constraints.penalty =
                (self.constraints.penalty / options.penalty_factor).max(1e-150);
        }
        if course.unsolved > 8 || self.constraints.penalty > 1e30 * options.penalty.unwrap_or(1.0) {
            return Ok(Some(if status == Status::MaxIter { status } else { Status::SmallStep }));
        }
        let is_stuck = course.slow >= 4 && self.report.infeasibility > options.ctol;
        Ok((is_stuck && self.violation_is_stationary()?).then_some(Status::Infeasible))
    }

    /// Whether the linearized constraints put feasibility a million times ‖x‖ + 1 away.
    fn violation_is_stationary(&mut self) -> Result<bool> {
        let (x, task) = (&self.state.x, &self.task);
        let (gradient, violation) = self.constraints.violation_gradient(x)?;
        let nothing = Separable::new(Penalty::Elastic { l1: 0.0, l2: 0.0 }, None);
        let slope = nothing.least_subgradient(task.executor, x, gradient, task.bounds)?;
        Ok(slope * (1.0 + task.executor.norm(x)?) <= 1e-6 * violation)
    }

    fn count(&mut self) {
        let lagrangian = Lagrangian { objective: self.task.smooth, constraints: self.constraints };
        self.report.set_calls(lagrangian.calls());
        self.report.seconds = self.task.clock.seconds();
    }

    fn log(&mut self, inner: u64, is_last: bool) -> Result<()> {
        let (report, task) = (&*self.report, &mut self.task);
        if report
            .iterations
            .checked_rem(task.settings.verbose)
            .is_none_or(|rest| rest > 0 && !is_last)
        {
            return Ok(());
        }
        let cells = [
            ("f(x)", Cell(report.smooth_objective, 5)),
            ("h(x)", Cell(report.nonsmooth_objective, 5)),
            ("measure", Cell(report.stationarity, 1)),
            ("violation", Cell(report.infeasibility, 1)),
            ("penalty", Cell(self.constraints.penalty, 1)),
        ];
        Line { counts: (report.iterations, Some(inner)), cells: &cells }
            .log(task.executor, task.monitor)
    }
}
