//! How a solve of AL resumes or starts, and how it starts again.

use super::best::PointValues;
use super::inner::InnerSolve;
use super::outer::{OuterLoop, OuterState};
use super::{Augmented, only_variation};
use crate::error::Result;
use crate::kernels::Values;
use crate::methods::report::Status;
use crate::methods::settings::AugmentedSettings;
use crate::methods::stopping::unbounded_floor;
use crate::methods::task::Start;
use crate::smooth::{Composite, Standing};

/// The start is measured with this share of the usual penalty, so that the measure is that of f
/// alone. The penalty on an infeasible start would make any tolerance that is relative to it far
/// too loose. The first is that of the fixed schedule. The second is negligible whatever the units
/// of the rows.
const MEASURING_SHARES: [f64; 2] = [1e-12, 1e-100];
/// A slope below this has come from that penalty, and counts as 0.
pub const NO_SLOPE: f64 = 1e-60;
/// The most times that a solve goes back to its best feasible point.
const MOST_RETURNS: u32 = 6;

impl OuterLoop<'_, '_, '_> {
    /// Whether `x` is what the last solve gave, and the problem has the same values at its iterate.
    fn can_resume(&mut self, x: &[f64]) -> Result<bool> {
        if self.saved.point().is_none_or(|(last, _)| last != x) || self.task.is_out_of_evaluations()
        {
            return Ok(false);
        }
        let (executor, Augmented { x, scratch, memory, state, .. }) =
            (self.task.executor, &mut *self.saved);
        let smooth = &mut *self.task.smooth;
        let compared = smooth.value(executor, x, scratch).and_then(|f| {
            self.task.h.anchor(executor, x)?;
            let mut is_same =
                f == memory.objective.value && self.task.h.value(executor, x)? == state.h;
            for term in self.terms.iter_mut() {
                is_same = is_same && term.is_unchanged(x)?;
            }
            // Differences would not repeat their bits.
            if is_same && smooth.stencil().is_none() {
                smooth.gradient(executor, x, scratch)?;
                memory.note_trial(executor, x, f, scratch)?;
                is_same = memory.trial == memory.objective;
            }
            Ok(is_same)
        });
        compared.or_else(|error| if error.is_undefined() { Ok(false) } else { Err(error) })
    }

    /// Takes up the last solve, or starts a new one. Gives false if `max_eval` forbids one evaluation.
    pub fn begin(&mut self, x: &[f64], start: Start) -> Result<bool> {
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
        self.saved.head_start.begin(self.saved.shape.linearized, self.saved.linearized.as_ref());
        self.saved.image.iter_mut().for_each(|steps| steps.begin(only_variation(self.terms)));
        let has_begun = self.start_from(Some(x), is_cold)?;
        if has_begun {
            self.measure_columns()?;
        }
        Ok(has_begun)
    }

    /// Moves to the point of the problem that is nearest to `from`, or else to the iterate.
    /// Measures it, and chooses the penalties. Gives false if `max_eval` forbids one evaluation.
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
        // A term whose g is finite has slopes of its own, which only a true penalty shows. So has a
        // start that solves the problem without its terms.
        let has_slopes = |(standing, _): &(Standing, f64)| standing.is_finite;
        if !self.task.settings.unset.all()
            && (self.saved.standings.iter().any(has_slopes)
                || options.adapts && inner.stationarity < NO_SLOPE)
        {
            inner.stationarity = inner.stationarity.max(self.inner(measuring)?.1.stationarity);
            // A kink of h may hold x against the penalty too, and no tolerance can be relative to 0.
            if inner.stationarity < NO_SLOPE && !self.is_feasible(1.0) {
                inner.stationarity = self.length_and_force(0.0, 0.0)?.1;
            }
        }
        (self.saved.state.recent_size, self.saved.state.first_objective) =
            (self.size(), self.report.objective);
        let (size, state) = (self.task.executor.norm(&self.saved.x)?, &mut self.saved.state);
        state.first_measure = if inner.stationarity.is_finite() { inner.stationarity } else { 0.0 };
        state.floor = unbounded_floor(state.first_objective, state.first_measure, size);
        let is_as_given = self.engine.layout().rules.has_absolute_al_tolerance;
        state.inner_tolerance =
            options.tolerance * if is_as_given { 1.0 } else { state.first_measure };
        self.saved.standings.iter_mut().for_each(|(_, distance)| *distance = f64::INFINITY);
        Ok(true)
    }

    /// Starts again from the point of the iterate, with the first multipliers and new penalties.
    pub fn restart(&mut self) -> Result<()> {
        let OuterState { returns, first_measure, first_objective, floor, .. } = self.saved.state;
        self.terms.iter_mut().for_each(Composite::reset_multipliers);
        let outcome = self.start_from(None, true);
        self.saved.state =
            OuterState { returns, first_measure, first_objective, floor, ..self.saved.state };
        self.raise_after_returns();
        outcome.map(drop)
    }

    /// Starts again from the best feasible point, with larger penalties. Gives the status if the solve
    /// must end instead.
    pub fn go_back(&mut self) -> Result<Option<Status>> {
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
}
