//! Finds a solution at 0 exactly. Iterations stop where its constraints hold to their tolerances, and
//! what those leave is then the whole objective.

use super::inner::InnerSolve;
use super::outer::OuterLoop;
use crate::error::Result;
use crate::kernels::Values;
use crate::methods::report::Status;
use crate::smooth::{FeasiblePoint, Role, Smooth};

/// 0 is tried if each row that binds is within this many times its tolerance of 0, and the objective
/// within as many times what those tolerances are worth.
const NEAR_ZERO: f64 = 1e4;
/// It is taken if it leaves at most this share of the objective.
const REMAINDER: f64 = 1e-12;
/// The claim holds there too if the multipliers still cancel the slope to this share of their pull.
const CANCELLED: f64 = 1e-7;
/// Otherwise the solve goes on from 0 and improves them, but it moves there at most so often.
const MOST_MOVES: u32 = 3;

impl OuterLoop<'_, '_, '_> {
    /// Moves an iterate that has earned a claim to 0, if that is the solution. Gives the status, unless
    /// the solve must go on from there.
    pub fn claim_at_zero(&mut self) -> Result<Option<Status>> {
        let Some(pull) = self.pull_near_zero() else { return Ok(Some(Status::FirstOrder)) };
        let mut zero = std::mem::take(&mut self.saved.scratch);
        zero.fill(0.0);
        let measured = self.measure_if_lower(&zero);
        self.saved.scratch = zero;
        let Some(measure) = measured? else { return Ok(Some(Status::FirstOrder)) };
        self.offer_iterate();
        let holds = measure <= CANCELLED * pull && self.meets_all(1.0);
        let state = &mut self.saved.state;
        (state.accepted, state.inner_start) = (holds.then_some(measure), None);
        state.moves_to_zero += 1;
        Ok(holds.then_some(Status::FirstOrder))
    }

    /// Σ|yᵢ| times the norm of row i, if there is reason to try 0.
    fn pull_near_zero(&self) -> Option<f64> {
        let [term] = &*self.terms else { return None };
        let is_wanted = term.role == Role::Constraints
            && self.task.settings.unset.all()
            && self.options.is_ctol_free
            && self.saved.state.moves_to_zero < MOST_MOVES
            && self.report.objective > 0.0;
        let (sizes, mut worth, mut pull) = (&term.sizes, 0.0, 0.0);
        for (i, y) in term.multipliers.iter().enumerate().filter(|(_, y)| is_wanted && **y != 0.0) {
            if sizes.terms[i] > NEAR_ZERO * sizes.tolerances[i] {
                return None;
            }
            worth += y.abs() * sizes.tolerances[i];
            pull += y.abs() * sizes.slopes[i];
        }
        let allows_zero =
            || (0..self.saved.x.len()).all(|j| self.task.bounds.project(j, 0.0) == 0.0);
        (is_wanted && self.size() <= NEAR_ZERO * worth && allows_zero()).then_some(pull)
    }

    /// If the objective vanishes at `zero`, makes that the iterate and gives its measure.
    fn measure_if_lower(&mut self, zero: &[f64]) -> Result<Option<f64>> {
        if self.task.is_out_of_budget()? {
            return Ok(None);
        }
        let (executor, mut room) =
            (self.task.executor, std::mem::take(&mut self.saved.column_sizes));
        let smooth = self.lagrangian(&FeasiblePoint::default()).value(executor, zero, &mut room);
        // These sizes only tell whether the constraints can be met, which they are.
        room.fill(0.0);
        self.saved.column_sizes = room;
        let size = match smooth.and_then(|f| Ok(f.abs() + self.task.h.value(executor, zero)?.abs()))
        {
            Err(error) if error.is_undefined() => f64::INFINITY,
            other => other?,
        };
        if size > REMAINDER * self.size() || self.task.is_out_of_budget()? {
            return Ok(None);
        }
        let guide = Some((Values::Same(1.0), None));
        self.saved.state.inner_start = None;
        let how =
            InnerSolve { from: Some(zero), is_provisional: true, guide, ..InnerSolve::default() };
        let inner = self.inner(how)?.1;
        Ok(self.adopt(&inner)?.then_some(inner.stationarity))
    }
}
