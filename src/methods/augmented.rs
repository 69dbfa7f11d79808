//! AL: minimizes the augmented Lagrangian with another method, and updates the multipliers.

use super::engine::Engine;
use super::log::{Cell, Line, log_status};
use super::report::{Report, Status};
use super::settings::{AugmentedSettings, Settings, Unset};
use super::task::{Start, Task};
use crate::curvature::Cause;
use crate::error::Result;
use crate::memory;
use crate::regularizer::Separable;
use crate::regularizer::penalty::Penalty;
use crate::smooth::{Constraints, Lagrangian, Smooth};

/// The start is measured with this share of the penalty, so that the measure is that of f alone. The
/// penalty on an infeasible start would make any tolerance that is relative to it far too loose.
const MEASURING_SHARE: f64 = 1e-12;
/// The first penalty is divided by the squared slope of the constraints, but by no more than this, so
/// that it does not underflow.
const MOST_SQUARED_SLOPE: f64 = 1e100;
/// The factor on a penalty that left the Lagrangian without a minimum. That solve was costly, so the
/// factor is larger than the usual one.
const UNBOUNDED_FACTOR: f64 = 100.0;
/// The solve gives up after this many inner solves in a row that did not reach their tolerance.
const MOST_UNSOLVED: u32 = 8;
/// The penalty stays between this, whose square is still a normal number, and so many times the first.
/// Beyond that, f is lost in the rounding of the penalty term.
const LEAST_PENALTY: f64 = 1e-150;
const MOST_PENALTY_GROWTH: f64 = 1e30;
/// Infeasibility is suspected after this many iterations in a row that did not reduce the violation
/// enough. Fewer are usual while the penalty is still too small.
const SLOW_ITERATIONS: u32 = 4;
/// It is declared if a move as long as ‖x‖ + 1 would remove only this share of the violation.
const HOPELESS_SHARE: f64 = 1e-6;

/// What a resumed solve needs.
#[derive(Clone, Copy, Default)]
struct OuterState {
    /// The measure that `rtol` is relative to.
    first_measure: f64,
    inner_tolerance: f64,
    /// ‖c − slack‖∞ after the last iteration.
    distance: f64,
    /// The iterations in a row that did not reduce it enough.
    slow: u32,
    /// Those that left their subproblem unsolved.
    unsolved: u32,
    inner_start: Option<Start>,
    /// Whether the inner solves end by the gain test, for want of a tolerance.
    has_gain_test: bool,
    /// Whether a point has lacked only a check of its finite differences to be a solution.
    is_check_due: bool,
    /// The measure at which the last of them passed it, or 0.
    accepted: f64,
    report: Report,
}

/// One problem for AL.
pub struct ConstrainedTask<'r, 't, 'a> {
    /// The problem without its constraints.
    pub task: Task<'t>,
    /// The constraints, and their multipliers.
    pub constraints: &'r mut Constraints<'a>,
    /// The options of AL.
    pub options: &'r AugmentedSettings,
}

/// What AL keeps between solves.
pub struct Augmented {
    /// The last point that the outer loop accepted.
    pub x: Vec<f64>,
    /// The gradient of the Lagrangian there.
    pub gradient: Vec<f64>,
    /// Whether the last solve got as far as a point with known values.
    pub has_point: bool,
    state: OuterState,
}

/// One solve.
struct OuterLoop<'r, 't, 'a> {
    saved: &'r mut Augmented,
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
        Ok(Self { x, gradient, has_point: false, state: OuterState::default() })
    }

    /// Solves from `x` and the constraints' multipliers, as [`Engine::solve`] does.
    pub fn solve(
        &mut self,
        engine: &mut Engine,
        ConstrainedTask { task, constraints, options }: ConstrainedTask,
        x: &[f64],
        start: Start,
        report: &mut Report,
    ) -> Result<Status> {
        (*report, self.has_point) = (Report::default(), false);
        let mut run = OuterLoop { saved: self, engine, constraints, task, options, report };
        let outcome = run
            .begin(x, start)
            .and_then(|began| if began { run.iterate() } else { Ok(Status::MaxEval) });
        run.count();
        run.saved.state.report = *run.report;
        outcome
    }
}

impl OuterLoop<'_, '_, '_> {
    /// `atol` + `rtol` times the start's measure, with the defaults of those that are not set.
    fn tolerance_with_defaults(&self) -> f64 {
        self.task.settings.tolerance_with_defaults(self.saved.state.first_measure)
    }

    /// The tolerance that the options set, or the measure that the gain test has accepted.
    fn tolerance(&self) -> f64 {
        let state = &self.saved.state;
        self.task.settings.tolerance_as_set(state.first_measure).max(state.accepted)
    }

    /// Whether the next inner solve leaves its claim unchecked against the error of finite differences.
    /// The check is costly, so it waits until a point has passed every other test.
    fn is_provisional(&self) -> bool {
        let state = &self.saved.state;
        !(state.has_gain_test || state.is_check_due)
    }

    /// Minimizes the Lagrangian from `x`, or else from the iterate.
    fn inner(&mut self, x: Option<&[f64]>, atol: f64, max_iter: u64) -> Result<(Status, Report)> {
        let is_provisional = self.is_provisional();
        let (settings, outer) = (self.task.settings, self.task.reborrow());
        let has_gain_test = self.saved.state.has_gain_test && settings.unset.any();
        let unset = Unset { atol: has_gain_test, rtol: has_gain_test };
        let settings =
            &Settings { atol, rtol: 0.0, unset, max_iter, verbose: 0, is_provisional, ..*settings };
        let smooth = &mut Lagrangian { objective: outer.smooth, constraints: self.constraints };
        let task = Task { smooth, settings, monitor: &mut (), ..outer };
        let (mut inner, start) =
            (Report::default(), self.saved.state.inner_start.unwrap_or(Start::Cold));
        let status = self.engine.solve(task, x.unwrap_or(&self.saved.x), start, &mut inner);
        self.report.inner_iterations += inner.iterations;
        self.report.prox_evals += inner.prox_evals;
        Ok((status?, inner))
    }

    fn begin(&mut self, x: &[f64], start: Start) -> Result<bool> {
        if start == Start::Resume && x == self.saved.x {
            let last = self.saved.state.report;
            self.report.set_values(last.smooth_objective, last.nonsmooth_objective);
            (self.report.stationarity, self.report.infeasibility) =
                (last.stationarity, last.infeasibility);
            self.saved.has_point = true;
            return Ok(true);
        }
        let (is_cold, options) = (start == Start::Cold, self.options);
        let inner_start = (!is_cold).then_some(Start::Warm);
        self.saved.state =
            OuterState { distance: f64::INFINITY, inner_start, ..OuterState::default() };
        let penalty = if is_cold {
            options.penalty.unwrap_or(AugmentedSettings::USUAL_PENALTY)
        } else {
            self.constraints.penalty
        };
        self.constraints.penalty = MEASURING_SHARE * penalty;
        let first = self.inner(Some(x), 0.0, 0);
        self.constraints.penalty = penalty;
        let (_, inner) = first?;
        if self.engine.point().is_none() {
            return Ok(false);
        }
        self.adopt(&inner);
        if is_cold && options.penalty.is_none() {
            self.constraints.penalty /= self
                .constraints
                .mean_squared_gradient(&self.saved.x)?
                .clamp(1.0, MOST_SQUARED_SLOPE);
        }
        let state = &mut self.saved.state;
        state.first_measure = if inner.stationarity.is_finite() { inner.stationarity } else { 0.0 };
        let is_absolute = self.engine.layout().rules.has_absolute_al_tolerance;
        state.inner_tolerance =
            options.tolerance * if is_absolute { 1.0 } else { state.first_measure };
        Ok(true)
    }

    /// The inner method's point becomes the iterate.
    fn adopt(&mut self, inner: &Report) {
        let Some((x, gradient)) = self.engine.point() else { return };
        self.saved.x.copy_from_slice(x);
        self.saved.gradient.copy_from_slice(gradient);
        self.saved.has_point = true;
        let report = &mut *self.report;
        report.set_values(self.constraints.objective(), inner.nonsmooth_objective);
        (report.stationarity, report.infeasibility) =
            (inner.stationarity, self.constraints.violation());
        report.cause = if inner.cause == Cause::Differences { inner.cause } else { Cause::Unknown };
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
                _ if task.monitor.observe(report, &self.saved.x, &self.saved.gradient)? => {
                    Some(Status::User)
                }
                Some(_) => verdict,
                _ if report.iterations >= task.settings.max_iter => Some(Status::MaxIter),
                _ if task.clock.is_up_here() => Some(Status::MaxTime),
                _ if task.is_out_of_evaluations() => Some(Status::MaxEval),
                _ => None,
            };
            if let Some(status) = end {
                if task.settings.verbose > 0 {
                    log_status(task.executor, task.monitor, &Report { status, ..*report })?;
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
        let (options, tolerance) = (*self.options, self.tolerance_with_defaults());
        let inner_tolerance = self.saved.state.inner_tolerance.max(tolerance);
        let was_provisional = self.is_provisional();
        let (status, inner) = self.inner(None, inner_tolerance, options.max_iter)?;
        if status == Status::Unbounded
            && self.constraints.violation() > options.ctol
            && self.saved.state.unsolved < MOST_UNSOLVED
        {
            // Too weak a penalty can leave the Lagrangian without a minimum.
            self.constraints.penalty *= UNBOUNDED_FACTOR;
            self.saved.state.unsolved += 1;
            self.saved.state.inner_start = None;
            return Ok(None);
        }
        self.adopt(&inner);
        self.report.successful_iterations += 1;
        let distance = self.constraints.distance();
        let is_exact = self.constraints.update_multipliers(options.max_multiplier);
        let (state, unset) = (&mut self.saved.state, self.task.settings.unset);
        let (is_feasible, meets_defaults) =
            (distance <= options.ctol, inner.stationarity <= tolerance);
        let is_accepted =
            state.has_gain_test && status == Status::FirstOrder && (meets_defaults || unset.all());
        state.accepted = if is_accepted { inner.stationarity } else { 0.0 };
        state.has_gain_test =
            unset.any() && is_feasible && (meets_defaults || inner_tolerance == tolerance);
        // Only an inner solve that made its own claim has checked it against the error of differences.
        let is_checked = status == Status::FirstOrder
            && !was_provisional
            && (inner_tolerance == tolerance || is_accepted)
            || self.task.smooth.stencil().or(self.constraints.map.stencil()).is_none();
        if is_feasible && inner.stationarity <= self.tolerance() && is_exact {
            if is_checked {
                return Ok(Some(Status::FirstOrder));
            }
            // The check must be at the final tolerance.
            (self.saved.state.is_check_due, self.saved.state.inner_tolerance) = (true, 0.0);
        }
        if matches!(status, Status::MaxTime | Status::MaxEval | Status::Unbounded) {
            return Ok(Some(status));
        }
        self.prepare_next(status, distance, inner_tolerance == tolerance)
    }

    /// Sets the penalty and the inner tolerance after an inner solve that ended with `status`, at this
    /// `distance` from feasibility. Gives the status if there is no point in another.
    fn prepare_next(
        &mut self,
        status: Status,
        distance: f64,
        was_tightest: bool,
    ) -> Result<Option<Status>> {
        let (options, state) = (self.options, &mut self.saved.state);
        let is_feasible = distance <= options.ctol;
        let is_slow = !is_feasible && distance > options.progress * state.distance;
        state.slow = if is_slow { state.slow + 1 } else { 0 };
        state.unsolved = if is_feasible { state.unsolved + u32::from(was_tightest) } else { 0 };
        state.inner_tolerance *= options.tolerance_factor;
        (state.distance, state.inner_start) = (distance, Some(Start::Warm));
        if is_slow {
            self.constraints.penalty *= options.penalty_factor;
        } else if is_feasible && status == Status::SmallStep {
            // The penalty multiplies the rounding error of c, and has done its work.
            self.constraints.penalty =
                (self.constraints.penalty / options.penalty_factor).max(LEAST_PENALTY);
        }
        if state.unsolved > MOST_UNSOLVED
            || self.constraints.penalty > MOST_PENALTY_GROWTH * options.penalty.unwrap_or(1.0)
        {
            return Ok(Some(if status == Status::MaxIter { status } else { Status::SmallStep }));
        }
        let is_stuck = state.slow >= SLOW_ITERATIONS && self.report.infeasibility > options.ctol;
        Ok((is_stuck && self.violation_is_stationary()?).then_some(Status::Infeasible))
    }

    /// Whether the linearized constraints put feasibility out of reach.
    fn violation_is_stationary(&mut self) -> Result<bool> {
        let (x, task) = (&self.saved.x, &self.task);
        let (gradient, violation) = self.constraints.violation_gradient(x)?;
        let nothing = Separable::new(Penalty::Elastic { l1: 0.0, l2: 0.0 }, None);
        let slope = nothing.subgradient_distance(task.executor, x, gradient, task.bounds)?;
        Ok(slope * (1.0 + task.executor.norm(x)?) <= HOPELESS_SHARE * violation)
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
            ("f(x)", Cell::precise(report.smooth_objective)),
            ("h(x)", Cell::precise(report.nonsmooth_objective)),
            ("measure", Cell::rough(report.stationarity)),
            ("violation", Cell::rough(report.infeasibility)),
            ("penalty", Cell::rough(self.constraints.penalty)),
        ];
        Line { outer: report.iterations, inner: Some(inner), cells: &cells }
            .log(task.executor, task.monitor)
    }
}
