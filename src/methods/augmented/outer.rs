//! The outer loop of AL: how a solve starts or resumes, what it shows, and how it ends.

use super::best::{PointValues, Watch};
use super::{Augmented, only_variation};
use crate::curvature::Cause;
use crate::error::Result;
use crate::kernels::{Executor, Values};
use crate::methods::engine::Engine;
use crate::methods::log::{Cell, Line, log_status};
use crate::methods::report::{Report, Status};
use crate::methods::settings::{AugmentedSettings, Settings, Unset};
use crate::methods::task::{Start, Task};
use crate::smooth::{Composite, FeasiblePoint, Lagrangian, Smooth};

/// The start is measured with this share of the usual penalty, so that the measure is that of f alone. The
/// penalty on an infeasible start would make any tolerance that is relative to it far too loose.
/// The first is that of the fixed schedule. The second is negligible whatever the units of the rows.
const MEASURING_SHARES: [f64; 2] = [1e-12, 1e-100];
/// A slope below this has come from that penalty, and counts as 0.
pub const NO_SLOPE: f64 = 1e-60;
/// A move is long if it is this share of the largest variable.
const LONG_MOVE: f64 = 1e-2;
/// With [rough terms](OuterLoop::has_rough_terms), the gain test allows this many times its usual gain. All the
/// variables together may then gain about as much as the gap of a term may be.
const ROUGH_GAIN_FACTOR: f64 = 100.0;
/// The most times that a solve goes back to its best feasible point.
const MOST_RETURNS: u32 = 6;
/// Multipliers count as diverged after this many iterations in a row that did not reduce the violation
/// enough, since each has then added a larger penalty times that violation.
const DIVERGING_ITERATIONS: u32 = 3;

/// What a resumed solve needs.
#[derive(Clone, Copy, Default)]
pub struct OuterState {
    /// The measure that `rtol` is relative to.
    pub first_measure: f64,
    /// The objective at the start.
    pub first_objective: f64,
    /// |f| + |h| before the last long move, which is a size for the objective even where that tends to 0.
    pub recent_size: f64,
    /// The next inner tolerance: absolute, or if AL adapts relative to that solve's first measure.
    pub inner_tolerance: f64,
    /// The iterations in a row that did not reduce the violation enough.
    pub slow: u32,
    /// Those that left their subproblem unsolved.
    pub unsolved: u32,
    /// The binary logarithm of the factor by which the penalties have been raised.
    pub growth: f64,
    /// That of the factor by which they may exceed what the sizes of the problem allow for a claim.
    pub allowance: f64,
    pub inner_start: Option<Start>,
    /// Whether the last iterate met all the terms.
    pub is_met: bool,
    /// Whether rounding has been found to keep them from their first tolerances.
    pub has_stalled: bool,
    /// Whether a point has lacked only a check of its finite differences to be a solution.
    pub is_check_due: bool,
    /// The measure at which the last inner solve passed the gain test, if it did.
    pub accepted: Option<f64>,
    /// How often the solve has gone back to its best feasible point.
    pub returns: u32,
    /// h at the iterate.
    pub h: f64,
    /// The report, as it is of the iterate.
    pub report: Report,
}

/// How an inner solve is to run.
#[derive(Clone, Copy, Default)]
pub struct InnerSolve<'i> {
    /// Where it starts, if not at the iterate.
    pub from: Option<&'i [f64]>,
    pub atol: f64,
    pub rtol: f64,
    pub has_gain_test: bool,
    /// Whether it leaves its claim unchecked against the error of finite differences. The check is costly,
    /// so it waits until a point has passed every other test.
    pub is_provisional: bool,
    pub max_iter: u64,
    /// The scales and the first curvature, if it is to spend no evaluation on finding them.
    pub guide: Option<(Values<'i>, Option<f64>)>,
}

/// One solve.
pub struct OuterLoop<'r, 't, 'a> {
    pub saved: &'r mut Augmented,
    pub engine: &'r mut Engine,
    pub terms: &'r mut [Composite<'a>],
    pub task: Task<'t>,
    pub options: &'r AugmentedSettings,
    pub report: &'r mut Report,
}

impl<'a> OuterLoop<'_, '_, 'a> {
    /// Solves from `x`.
    pub fn run(mut self, x: &[f64], start: Start) -> Result<Status> {
        let began = self.begin(x, start);
        let outcome =
            began.and_then(|began| if began { self.iterate() } else { Ok(Status::MaxEval) });
        self.count();
        if !self.saved.shows_best {
            self.saved.state.report = *self.report;
        }
        let has_diverged = self.saved.state.slow >= DIVERGING_ITERATIONS;
        self.terms.iter_mut().for_each(|term| term.has_diverged |= has_diverged);
        outcome
    }

    /// The augmented Lagrangian, for a caller that accepts no point.
    pub fn lagrangian<'s>(&'s mut self, feasible: &'s FeasiblePoint) -> Lagrangian<'s, 'a> {
        let (objective, memory) = (&mut *self.task.smooth, &mut self.saved.memory);
        Lagrangian { objective, terms: self.terms, memory, feasible }
    }

    /// The tolerance that the options set, or the measure that the gain test has accepted.
    pub fn tolerance(&self) -> f64 {
        let state = &self.saved.state;
        self.task.settings.tolerance_as_set(state.first_measure).max(state.accepted.unwrap_or(0.0))
    }

    /// |f| + |h| at the iterate, with the composite terms.
    pub fn size(&self) -> f64 {
        self.report.smooth_objective.abs() + self.report.nonsmooth_objective.abs()
    }

    /// What [`OuterState::recent_size`] becomes if the iterate moves to `x`.
    pub fn size_before_move_to(&self, x: &[f64]) -> Result<f64> {
        let (executor, saved) = (self.task.executor, &*self.saved);
        let is_long =
            executor.distance_inf(x, Values::Each(&saved.x))? > LONG_MOVE * executor.norm_inf(x)?;
        Ok(if is_long { self.size() } else { saved.state.recent_size })
    }

    /// Minimizes the Lagrangian.
    pub fn inner(&mut self, how: InnerSolve) -> Result<(Status, Report)> {
        let InnerSolve { from, atol, rtol, has_gain_test, is_provisional, max_iter, guide } = how;
        let (is_rough, earlier_gain) =
            (self.has_rough_terms(), self.saved.state.first_objective - self.report.objective);
        // The default `atol` would put off the gain test until far more digits are right.
        let atol = if is_rough && has_gain_test && self.task.settings.unset.all() {
            f64::MAX
        } else {
            atol
        };
        let (settings, outer, saved) = (self.task.settings, self.task.reborrow(), &mut *self.saved);
        let settings = &Settings {
            atol,
            rtol,
            unset: Unset { atol: has_gain_test, rtol: has_gain_test },
            max_iter,
            verbose: 0,
            is_provisional,
            has_valleys: true,
            earlier_gain: earlier_gain.abs().max(0.0),
            gain_factor: if is_rough { ROUGH_GAIN_FACTOR } else { 1.0 },
            first_curvature: guide.and_then(|guide| guide.1).or(settings.first_curvature),
            ..*settings
        };
        let (feasible, memory) = (&FeasiblePoint::default(), &mut saved.memory);
        let task = Task {
            smooth: &mut Lagrangian {
                objective: outer.smooth,
                terms: self.terms,
                memory,
                feasible,
            },
            settings,
            monitor: &mut Watch { best: &mut saved.best, feasible },
            typical: guide.map(|guide| guide.0).or(outer.typical),
            ..outer
        };
        let (mut inner, start) =
            (Report::default(), saved.state.inner_start.unwrap_or(Start::Cold));
        let status = self.engine.solve(task, from.unwrap_or(&saved.x), start, &mut inner);
        self.report.inner_iterations += inner.iterations;
        self.report.prox_evals += inner.prox_evals;
        Ok((status?, inner))
    }

    /// Whether `x` is what the last solve gave, and the problem has the same values at its iterate.
    fn can_resume(&mut self, x: &[f64]) -> Result<bool> {
        if self.saved.point().is_none_or(|(last, _)| last != x) || self.task.is_out_of_evaluations()
        {
            return Ok(false);
        }
        let (executor, Augmented { x, scratch, memory, state, .. }) =
            (self.task.executor, &mut *self.saved);
        let (feasible, has_differences) =
            (&FeasiblePoint::default(), self.task.smooth.stencil().is_some());
        let mut lagrangian =
            Lagrangian { objective: self.task.smooth, terms: self.terms, memory, feasible };
        match lagrangian.value(executor, x, scratch) {
            Err(error) if error.is_undefined() => return Ok(false),
            other => other?,
        };
        self.task.h.anchor(executor, x)?;
        let mut is_same = lagrangian.memory.trial.value == lagrangian.memory.objective.value
            && lagrangian.terms.iter().all(Composite::is_unchanged)
            && self.task.h.value(executor, x)? == state.h;
        // Differences would not repeat their bits, and their values have been compared.
        if is_same && !has_differences {
            lagrangian.gradient_of_f(executor, x, scratch)?;
            is_same = lagrangian.memory.trial == lagrangian.memory.objective;
        }
        Ok(is_same)
    }

    /// Takes up the last solve, or starts a new one. Gives false if `max_eval` forbids one evaluation.
    fn begin(&mut self, x: &[f64], start: Start) -> Result<bool> {
        let resumed = if start == Start::Resume { self.can_resume(x) } else { Ok(false) };
        (self.saved.has_point, self.saved.shows_best) = (resumed == Ok(true), false);
        if resumed? {
            PointValues::of(&self.saved.state.report).write_to(self.report);
            self.terms.iter_mut().for_each(|term| term.has_diverged = false);
            return Ok(true);
        }
        let is_cold = start == Start::Cold || self.terms.iter().any(|term| term.has_diverged);
        for term in self.terms.iter_mut() {
            if start == Start::Cold || term.has_diverged {
                term.reset_multipliers();
            }
            term.sizes.clear();
        }
        self.saved.best.values = None;
        self.saved.column_sizes.fill(0.0);
        self.saved.linearized.iter_mut().for_each(|steps| steps.begin(is_cold));
        self.saved.image.iter_mut().for_each(|steps| steps.begin(only_variation(self.terms)));
        let has_begun = self.start_from(Some(x), is_cold)?;
        if has_begun {
            self.measure_columns()?;
        }
        Ok(has_begun)
    }

    /// Makes the point of the problem that is nearest to `from`, or to the iterate, the iterate. Measures it, and chooses the
    /// penalties. Gives false if `max_eval` forbids one evaluation.
    fn start_from(&mut self, from: Option<&[f64]>, is_cold: bool) -> Result<bool> {
        let (options, kept) = (*self.options, self.terms[0].penalties[0]);
        self.saved.state =
            OuterState { inner_start: (!is_cold).then_some(Start::Warm), ..OuterState::default() };
        let usual = options.penalty.unwrap_or(AugmentedSettings::USUAL_PENALTY);
        let penalty = if is_cold || options.adapts { usual } else { kept };
        self.terms.iter_mut().for_each(|term| {
            term.penalties.fill(MEASURING_SHARES[usize::from(options.adapts)] * penalty)
        });
        let guide = (is_cold && options.adapts).then_some((Values::Same(1.0), None));
        let measuring = InnerSolve { from, is_provisional: true, guide, ..InnerSolve::default() };
        let first = self.inner(measuring);
        self.terms.iter_mut().for_each(|term| term.penalties.fill(penalty));
        let mut inner = first?.1;
        if !self.adopt(&inner)? {
            return Ok(false);
        }
        self.choose_penalties(is_cold)?;
        self.offer_iterate();
        // A term whose g is finite has slopes of its own, which only a true penalty shows. So has a start that
        // solves the problem without its terms.
        let has_slopes = |(standing, _): &(crate::smooth::Standing, f64)| standing.is_finite;
        if !self.task.settings.unset.all()
            && (self.saved.standings.iter().any(has_slopes)
                || options.adapts && inner.stationarity < NO_SLOPE)
        {
            inner.stationarity = inner.stationarity.max(self.inner(measuring)?.1.stationarity);
        }
        (self.saved.state.recent_size, self.saved.state.first_objective) =
            (self.size(), self.report.objective);
        let state = &mut self.saved.state;
        state.first_measure = if inner.stationarity.is_finite() { inner.stationarity } else { 0.0 };
        let is_as_given = options.adapts || self.engine.layout().rules.has_absolute_al_tolerance;
        state.inner_tolerance =
            options.tolerance * if is_as_given { 1.0 } else { state.first_measure };
        self.saved.standings.iter_mut().for_each(|(_, distance)| *distance = f64::INFINITY);
        Ok(true)
    }

    /// The inner method's point becomes the iterate, if it has one.
    pub fn adopt(&mut self, inner: &Report) -> Result<bool> {
        let Some((x, gradient)) = self.engine.point() else { return Ok(false) };
        self.saved.state.recent_size = self.size_before_move_to(x)?;
        self.saved.x.copy_from_slice(x);
        self.saved.gradient.copy_from_slice(gradient);
        let report = &mut *self.report;
        report.cause = if inner.cause == Cause::Differences { inner.cause } else { Cause::Unknown };
        (report.current_radius, report.current_sigma) = (inner.current_radius, inner.current_sigma);
        report.max_hessian_norm = report.max_hessian_norm.max(inner.max_hessian_norm);
        self.assess(inner.nonsmooth_objective, inner.stationarity).map(|()| true)
    }

    /// Finds how the terms stand at a new iterate, where h and the measure are these, and reports it.
    pub fn assess(&mut self, h: f64, stationarity: f64) -> Result<()> {
        let executor: &Executor = self.task.executor;
        let mut values = PointValues {
            smooth: self.saved.memory.objective.value,
            nonsmooth: h,
            stationarity,
            violation: 0.0,
        };
        (self.saved.has_point, self.saved.state.h) = (true, h);
        self.report.set_values(values.smooth, f64::NAN);
        for (term, (standing, _)) in self.terms.iter_mut().zip(&mut self.saved.standings) {
            *standing = term.assess(executor)?;
            values.nonsmooth += standing.value;
            values.violation = values.violation.max(standing.violation);
        }
        values.write_to(self.report);
        Ok(())
    }

    /// Keeps the iterate if it is the best feasible point.
    pub fn offer_iterate(&mut self) {
        if self.is_feasible(1.0) {
            let Augmented { best, x, gradient, .. } = &mut *self.saved;
            best.offer(PointValues::of(self.report), x, gradient);
        }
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
                return self.finish(status);
            }
            inner_before = report.inner_iterations;
            verdict = self.step_or_stay()?;
            self.report.iterations += 1;
        }
    }

    /// One iteration. After an error, the iterate is the one that the iteration callback saw last.
    fn step_or_stay(&mut self) -> Result<Option<Status>> {
        let Augmented { last, x, gradient, .. } = &mut *self.saved;
        last.keep(PointValues::of(self.report), x, gradient);
        let outcome = self.step().and_then(|verdict| match verdict {
            Some(Status::FirstOrder | Status::SmallStep) if self.is_worse_than_best() => {
                self.go_back()
            }
            verdict => Ok(verdict),
        });
        if outcome.is_err() {
            self.saved.last.restore(&mut self.saved.x, &mut self.saved.gradient, self.report);
        }
        outcome
    }

    /// Starts again from the point of the iterate, with the first multipliers and new penalties.
    pub fn restart(&mut self) -> Result<()> {
        let OuterState { returns, first_measure, first_objective, .. } = self.saved.state;
        self.terms.iter_mut().for_each(Composite::reset_multipliers);
        let outcome = self.start_from(None, true);
        self.saved.state =
            OuterState { returns, first_measure, first_objective, ..self.saved.state };
        self.raise_after_returns();
        outcome.map(drop)
    }

    /// Starts again from the best feasible point, with larger penalties. Gives the status if the solve
    /// must end instead.
    fn go_back(&mut self) -> Result<Option<Status>> {
        if self.saved.state.returns == MOST_RETURNS {
            return Ok(Some(Status::SmallStep));
        }
        if self.task.is_out_of_evaluations() {
            return Ok(Some(Status::MaxEval));
        }
        let Augmented { x, gradient, best, state, linearized, image, .. } = &mut *self.saved;
        best.restore(x, gradient, self.report);
        linearized.iter_mut().for_each(|steps| steps.give_up());
        image.iter_mut().for_each(|steps| steps.begin(None));
        state.returns += 1;
        self.restart().map(|()| None)
    }

    /// Gives the best feasible point if the iterate is worse, and the solve has not come to rest by choice.
    fn finish(&mut self, status: Status) -> Result<Status> {
        let is_cut_short = matches!(status, Status::MaxIter | Status::MaxEval | Status::MaxTime)
            && self.options.adapts;
        if let Some(best) = self.saved.best.values
            && (is_cut_short || status == Status::SmallStep)
            && self.is_worse_than_best()
        {
            (self.saved.state.report, self.saved.shows_best) = (*self.report, true);
            best.write_to(self.report);
        }
        if self.task.settings.verbose > 0 {
            log_status(self.task.executor, self.task.monitor, &Report { status, ..*self.report })?;
        }
        Ok(status)
    }

    fn count(&mut self) {
        let calls = self.lagrangian(&FeasiblePoint::default()).calls();
        self.report.set_calls(calls);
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
        let penalties = self.terms.iter().flat_map(|term| &term.penalties);
        let cells = [
            ("f(x)", Cell::precise(report.smooth_objective)),
            ("h(x)", Cell::precise(report.nonsmooth_objective)),
            ("measure", Cell::rough(report.stationarity)),
            ("violation", Cell::rough(report.infeasibility)),
            ("penalty", Cell::rough(penalties.fold(0.0, |most, penalty| penalty.max(most)))),
        ];
        Line { outer: report.iterations, inner: Some(inner), cells: &cells }
            .log(task.executor, task.monitor)
    }
}
