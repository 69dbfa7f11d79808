//! Whether the iterate meets the composite terms, and whether no point near it can.

use super::outer::OuterLoop;
use crate::dense::FEW_VARIABLES;
use crate::error::Result;
use crate::smooth::{Composite, FeasiblePoint, Role, Standing};

/// Unless `ctol` is set, a row must hold to this share of the numbers that are summed in it. That
/// changes the objective by less than what the gain test calls nothing.
const ROW_SHARE: f64 = 2e-12;
/// With many variables each digit takes a whole inner solve, so this share will do.
const LARGE_ROW_SHARE: f64 = 1e-9;
/// It need never hold to less than this share, which is their rounding error; nor to less than this
/// share of the violation whose penalty is as large as the objective, which the inner solves cannot
/// resolve. With many variables, the latter grows as the share above does.
const ROW_ROUNDING: f64 = 1e-13;
/// A row whose numbers have all fallen to this share of their largest counts as 0.
const VANISHED: f64 = 1e-13;
/// Once the violation stops falling, those shares may be this many times as large, for a c in which
/// large numbers cancel, if that changes the objective by at most the second share, as the gain
/// test then allows.
const AFTER_STALL: f64 = 1e3;
const GAIN_AFTER_STALL: f64 = 1e-9;
/// A solve that is cut short keeps its iterate up to this many times the tolerances, since a point
/// that is all but solved is more use than a far higher one that is feasible.
pub const NEARLY: f64 = 1e5;
/// The gap of a finite g may be this share of the objective with few variables, and this with
/// many. There each further digit of a total variation takes about three times the evaluations.
const SMALL_GAP: f64 = 1e-11;
const LARGE_GAP: f64 = 1e-7;
/// A feasible point is better than the iterate if it is lower by this share of its objective,
/// beside what the two violations can explain. That is above what a claim may leave. |f| + |h| would not
/// do, since it grows without limit along a ray of solutions.
const CLEARLY_LOWER: f64 = 1e-6;
/// Where the terms of an objective cancel to 0, the iterate may be higher by this many times that point's
/// rounding error.
const MORE_ROUNDING: f64 = 1e3;
/// The violation is stationary if no variable can reduce it at more than this share of the rate that its
/// column of J has allowed in this solve, nor by more than this share in a move as long as ‖x‖ + 1.
const HOPELESS_SHARE: f64 = 1e-6;

impl OuterLoop<'_, '_, '_> {
    /// Whether the problem has a finite g and many variables, and so is solved to fewer digits.
    pub fn has_rough_terms(&self) -> bool {
        self.saved.x.len() > FEW_VARIABLES
            && self.saved.standings.iter().any(|(standing, _)| standing.is_finite)
    }

    /// Sets the tolerance of each row, from its last measurement.
    pub fn set_tolerances(&mut self) {
        let (options, size, slack) = (self.options, self.size(), self.slack());
        let row_share =
            if self.saved.x.len() > FEW_VARIABLES { LARGE_ROW_SHARE } else { ROW_SHARE };
        for Composite { sizes, penalties, .. } in self.terms.iter_mut() {
            for (k, tolerance) in sizes.tolerances.iter_mut().enumerate() {
                let rounding = slack.sqrt() * ROW_ROUNDING * sizes.terms[k];
                let unresolved =
                    row_share / ROW_SHARE * ROW_ROUNDING * (size / penalties[k]).sqrt();
                let share = slack * (row_share * sizes.terms[k]).max(unresolved);
                let vanished = VANISHED * sizes.largest[k];
                *tolerance = match options.is_ctol_free {
                    true if sizes.terms[k] <= vanished => {
                        vanished.max(share).min(options.ctol).max(rounding)
                    }
                    true => share.min(options.ctol).max(rounding),
                    false => options.ctol,
                };
            }
        }
    }

    /// Loosens them for the rest of the solve, if the iterate then meets them.
    pub fn allow_for_stall(&mut self) {
        let prices =
            self.terms.iter().flat_map(|term| term.multipliers.iter().zip(term.residuals()));
        let is_cheap =
            prices.map(|(y, r)| (y * r).abs()).sum::<f64>() <= GAIN_AFTER_STALL * self.size();
        let had_stalled = std::mem::replace(&mut self.saved.state.has_stalled, true);
        self.set_tolerances();
        self.saved.state.has_stalled = had_stalled || is_cheap && self.meets_all(1.0);
        self.set_tolerances();
    }

    /// The factor on the tolerances that are left to the solver.
    fn slack(&self) -> f64 {
        if self.saved.state.has_stalled { AFTER_STALL } else { 1.0 }
    }

    /// Whether the r of a term is within `factor` times its tolerances.
    fn is_near(&self, term: &Composite, factor: f64) -> bool {
        match self.options.is_ctol_free {
            true => {
                term.distances().zip(&term.sizes.tolerances).all(|(r, most)| r <= factor * most)
            }
            false => term.residuals().iter().all(|r| r.abs() <= factor * self.options.ctol),
        }
    }

    /// Whether the iterate is in the domain of every g, to `factor` times the tolerances.
    pub fn is_feasible(&self, factor: f64) -> bool {
        self.terms.iter().zip(&self.saved.standings).all(|(term, (standing, _))| match term.role {
            Role::Constraints => term.holds(factor),
            _ => standing.is_finite || self.is_near(term, factor),
        })
    }

    /// Whether −y is a subgradient of the term's g at c, to `factor` times the tolerances. For
    /// constraints, each must hold, and be on its bound if its multiplier is not 0.
    pub fn meets(&self, term: &Composite, standing: Standing, factor: f64) -> bool {
        let share = if self.has_rough_terms() { LARGE_GAP } else { SMALL_GAP };
        let has_small_gap =
            standing.gap <= (factor * self.slack() * share).min(LARGE_GAP) * self.size();
        self.is_near(term, factor)
            || self.options.is_ctol_free && standing.is_finite && has_small_gap
    }

    /// The same for all the terms.
    pub fn meets_all(&self, factor: f64) -> bool {
        let mut terms = self.terms.iter().zip(&self.saved.standings);
        terms.all(|(term, &(standing, _))| self.meets(term, standing, factor))
    }

    /// Whether a feasible point has been seen that is clearly better than the iterate.
    pub fn is_worse_than_best(&self) -> bool {
        let Some(best) = self.saved.best.values else { return false };
        let prices: f64 =
            self.terms.iter().flat_map(|term| &term.multipliers).map(|y| y.abs()).sum();
        let explained = 2.0 * prices * (best.violation + self.report.infeasibility);
        // Where the objective tends to 0, a claim rests on how far x could move, and not on the gain.
        let size = best.objective().abs().max(VANISHED * self.saved.state.recent_size);
        let rounding = MORE_ROUNDING * (self.saved.best.ceiling - best.objective());
        !self.is_feasible(NEARLY)
            || self.ceiling() - best.objective() > CLEARLY_LOWER * size + explained + rounding
    }

    /// Notes how large the columns of the Jacobians are at the iterate.
    pub fn measure_columns(&mut self) -> Result<()> {
        let saved = &mut *self.saved;
        let mut terms = self
            .terms
            .iter_mut()
            .zip(&saved.standings)
            .filter(|(_, (standing, _))| !standing.is_finite);
        terms.try_for_each(|(term, _)| {
            term.measure_columns(&saved.x, &mut saved.column_sizes, &mut saved.scratch)
        })
    }

    /// Whether no small move within the bounds reduces the violation.
    pub fn violation_is_stationary(&mut self) -> Result<bool> {
        let terms = self.terms.iter_mut().zip(&self.saved.standings);
        let [largest, sum] = terms.fold([0.0; 2], |[most, sum], (term, &(standing, _))| {
            let [largest, part] = term.prepare_violation(standing);
            [largest.max(most), sum + part]
        });
        let reach = 1.0 + self.task.executor.norm(&self.saved.x)?;
        let (executor, x, mut gradient) = (
            self.task.executor,
            std::mem::take(&mut self.saved.x),
            std::mem::take(&mut self.saved.scratch),
        );
        gradient.fill(0.0);
        let outcome =
            self.lagrangian(&FeasiblePoint::default()).add_pulls(executor, &x, &mut gradient);
        let is_stationary = (0..x.len()).all(|j| {
            let is_blocked =
                self.task.bounds.project(j, x[j] - gradient[j].signum() * f64::MAX) == x[j];
            is_blocked
                || gradient[j].abs()
                    <= HOPELESS_SHARE * (largest * self.saved.column_sizes[j]).min(sum / reach)
        });
        (self.saved.x, self.saved.scratch) = (x, gradient);
        outcome.map(|()| is_stationary)
    }
}
