//! The outer loop of AL: its state, what it shows of each iterate, and how it ends.

use super::Augmented;
use super::best::PointValues;
use super::feasibility::NEARLY;
use crate::error::Result;
use crate::kernels::Values;
use crate::methods::engine::Engine;
use crate::methods::log::{Cell, Line, log_status};
use crate::methods::report::{Report, Status};
use crate::methods::settings::AugmentedSettings;
use crate::methods::task::{Start, Task};
use crate::smooth::{Composite, FeasiblePoint, Lagrangian, Smooth};

/// A move is long if it is this share of the largest variable.
const LONG_MOVE: f64 = 1e-2;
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
    /// An objective below this counts as unbounded.
    pub floor: f64,
    /// |f| + |h| before the last long move, which is a size for the objective even where that tends to 0.
    pub recent_size: f64,
    /// The next inner tolerance.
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
    /// Whether the last solve has ended in `first_order` at the iterate.
    pub is_claimed: bool,
    /// How often the solve has gone back to its best feasible point.
    pub returns: u32,
    /// How often it has moved to 0.
    pub moves_to_zero: u32,
    /// h at the iterate.
    pub h: f64,
    /// The report, as it is of the iterate.
    pub report: Report,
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
        self.saved.state.is_claimed = outcome == Ok(Status::FirstOrder);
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
        PointValues::of(self.report).size()
    }

    /// The size of the numbers that are summed in f and in the maps of finite terms, at the iterate.
    fn cancelled(&self) -> f64 {
        let terms = self.terms.iter().zip(&self.saved.standings);
        let finite = terms.filter(|(_, (standing, _))| standing.is_finite);
        self.saved.memory.objective.relative_slope
            + finite.map(|(term, _)| term.effect()).sum::<f64>()
    }

    /// The objective at the iterate, with its rounding error.
    pub fn ceiling(&self) -> f64 {
        PointValues::of(self.report).ceiling(self.cancelled())
    }

    /// What [`OuterState::recent_size`] becomes if the iterate moves to `x`.
    pub fn size_before_move_to(&self, x: &[f64]) -> Result<f64> {
        let (executor, saved) = (self.task.executor, &*self.saved);
        let is_long =
            executor.distance_inf(x, Values::Each(&saved.x))? > LONG_MOVE * executor.norm_inf(x)?;
        Ok(if is_long { self.size() } else { saved.state.recent_size })
    }

    /// Finds how the terms stand at a new iterate, where h and the measure are these, and reports it.
    pub fn assess(&mut self, h: f64, stationarity: f64) -> Result<()> {
        let executor = self.task.executor;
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
            let (cancelled, Augmented { best, x, gradient, .. }) =
                (self.cancelled(), &mut *self.saved);
            best.offer(PointValues::of(self.report), cancelled, x, gradient);
        }
    }

    fn iterate(&mut self) -> Result<Status> {
        let is_solved = self.saved.state.is_claimed && self.is_still_solved();
        let (mut verdict, mut inner_before) = (is_solved.then_some(Status::FirstOrder), 0);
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
            _ if self.has_fallen_through() => Ok(Some(Status::Unbounded)),
            Some(Status::FirstOrder | Status::SmallStep) if self.is_worse_than_best() => {
                self.go_back()
            }
            // Far out, no solve can tell whether it has kept to the constraints, so it tries once more.
            Some(Status::Unbounded)
                if (self.saved.state.returns == 0 || self.is_feasible(NEARLY))
                    && self.is_worse_than_best() =>
            {
                self.go_back()
            }
            Some(Status::FirstOrder) => self.claim_at_zero(),
            verdict => Ok(verdict),
        });
        if outcome.is_err() {
            self.saved.last.restore(&mut self.saved.x, &mut self.saved.gradient, self.report);
        }
        outcome
    }

    /// Whether the iterate is feasible, and as far below the start as counts as unbounded. Each
    /// inner solve only compares with its own start.
    fn has_fallen_through(&self) -> bool {
        self.options.adapts && self.ceiling() < self.saved.state.floor && self.is_feasible(NEARLY)
    }

    /// Gives the best feasible point if the iterate is worse, and the solve has not come to rest by
    /// choice.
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
