//! One outer iteration of AL: an inner solve, the new multipliers, and the penalties for the next.

use super::image::ImageSteps;
use super::inner::InnerSolve;
use super::outer::{OuterLoop, OuterState};
use super::penalties::scale_penalties;
use crate::error::Result;
use crate::kernels::Values;
use crate::methods::report::{Report, Status};
use crate::methods::task::Start;
use crate::smooth::{FeasiblePoint, Smooth};

/// The factor on a penalty that left the Lagrangian without a minimum, or lost a feasible point.
/// That solve was costly, so the factor is larger than the usual one.
const WEAK_FACTOR: f64 = 100.0;
/// The solve gives up after this many inner solves in a row that did not reach their tolerance.
const MOST_UNSOLVED: u32 = 8;
/// It also does once the penalties have grown by this many octaves, a factor of 10³⁰. Beyond that,
/// f is lost in the rounding of the penalty term.
const MOST_GROWTH: f64 = 100.0;
/// After this many iterations in a row that did not reduce the violation enough, the cause may be a
/// variable whose slope is small only through its unit, or rounding.
const DOUBTFUL_ITERATIONS: u32 = 2;
/// Infeasibility is suspected after this many. Fewer are usual while the penalty is still too small.
const SLOW_ITERATIONS: u32 = 4;
/// A point that met the terms is lost if the next is beyond this many times their tolerances, which
/// is about a thousandth of the size of a row.
const LOST: f64 = 1e8;
/// An inner solve that has no chance to end the whole one need never reduce its measure below this
/// share.
const LEAST_REDUCTION: f64 = 1e-3;
/// What `al_progress` and `al_penalty_factor` are for a finite g, whose multipliers converge at any
/// penalty, and whose inner solves a large one would slow.
const FINITE_PROGRESS: f64 = 0.5;
const FINITE_FACTOR: f64 = 3.0;
/// An inner model is kept unless a penalty falls below this share.
const LEAST_KEPT_SHARE: f64 = 1e-2;
/// The penalties suit the gain test where an inner solve starts. If x grows by more than this factor, or
/// what they may cost falls by more than its square, they are too steep where it ends, and the test does
/// not count.
const MOST_MOVE: f64 = 100.0;
/// The iterations in which an inner solve must confirm the end of the linearized steps.
const CONFIRMING_ITERATIONS: u64 = 8;

/// What the linearized steps, or those for an image, have done in one iteration.
pub enum Progress {
    /// They have moved the iterate.
    Moved,
    /// They have found the iterate and its multipliers to be a solution, as far as the model knows.
    Converged,
    /// They have failed, and left multipliers and penalties that are of no use.
    Failed,
    /// Nothing.
    None,
}

impl OuterLoop<'_, '_, '_> {
    /// One outer iteration, and the status if it ends the solve.
    pub fn step(&mut self) -> Result<Option<Status>> {
        let progress = match self.linearized_step()? {
            Progress::None => self.image_round()?,
            progress => progress,
        };
        match progress {
            Progress::Moved => Ok(None),
            Progress::Failed => self.restart().map(|()| None),
            Progress::Converged => self.confirm(),
            Progress::None => {
                // A steep start leaves penalties that are far too large later on, unless the solve
                // has had to raise them.
                let OuterState { is_met, growth, .. } = self.saved.state;
                let may_lower =
                    is_met && self.task.settings.unset.any() || self.scales_rows() && growth == 0.0;
                if may_lower && self.fit_penalties_to_claim(f64::min) < LEAST_KEPT_SHARE {
                    self.saved.state.inner_start = None;
                }
                let how = self.plan_inner_solve();
                let max_iter = how.max_iter.min(self.saved.head_start.limit());
                let (status, inner) = self.inner(InnerSolve { max_iter, ..how })?;
                self.saved.head_start.count(inner.iterations);
                self.follow_inner_solve(how, status, &inner)
            }
        }
    }

    /// A short inner solve from the point where other steps have converged, with their scales and
    /// curvature.
    fn confirm(&mut self) -> Result<Option<Status>> {
        (self.saved.state.is_met, self.saved.state.inner_start) = (true, None);
        let (how, mut scales) = (self.plan_inner_solve(), Vec::new());
        let (guide, most) = match self.saved.image.as_ref().map(ImageSteps::confirming_curvature) {
            Some(curvature) => (Some((Values::Same(1.0), Some(curvature))), 1),
            None => {
                let curvature = self.lend_scales(&mut scales);
                (curvature.map(|_| (Values::Each(&scales), curvature)), CONFIRMING_ITERATIONS)
            }
        };
        let solved = self.inner(InnerSolve { guide, max_iter: how.max_iter.min(most), ..how });
        self.return_scales(scales);
        let (status, inner) = solved?;
        if !self.terms.iter().all(|term| term.holds(LOST)) {
            self.raise_penalties(WEAK_FACTOR);
            return Ok(None);
        }
        let verdict = self.follow_inner_solve(how, status, &inner);
        if let Some(steps) = &mut self.saved.image {
            steps.try_again();
            self.saved.state.inner_start = None;
        }
        verdict
    }

    /// Whether the claim of the solve that is being resumed holds with the options as they are now.
    pub fn is_still_solved(&mut self) -> bool {
        self.set_tolerances();
        let (unset, measure) = (self.task.settings.unset, self.report.stationarity);
        if !(unset.all() || unset.any() && measure <= self.tolerance_with_defaults()) {
            self.saved.state.accepted = None;
        }
        self.saved.state.is_met &= self.meets_all(1.0);
        let state = &self.saved.state;
        state.is_claimed
            && state.is_met
            && measure <= self.tolerance()
            && (state.accepted.is_some() || !unset.all())
    }

    /// `atol` + `rtol` times the start's measure, with the defaults of those that are not set.
    fn tolerance_with_defaults(&self) -> f64 {
        self.task.settings.tolerance_with_defaults(self.saved.state.first_measure)
    }

    /// The tolerances of the next inner solve. One that may end the whole solve is at the final ones.
    fn plan_inner_solve(&self) -> InnerSolve<'static> {
        let (state, unset, tolerance) =
            (self.saved.state, self.task.settings.unset, self.tolerance_with_defaults());
        // The gain test sees variables in any unit, but only a tolerance drives the violation down,
        // so they take turns.
        let is_in_doubt = state.slow >= DOUBTFUL_ITERATIONS && state.slow % 2 == 0;
        let has_gain_test = unset.any() && (state.is_met || is_in_doubt);
        let (atol, rtol) = match self.options.adapts {
            false => (state.inner_tolerance.max(tolerance), 0.0),
            true if has_gain_test || state.is_met => (tolerance, 0.0),
            // A finite g needs many new multipliers, and a constraint few but good ones.
            true if self.saved.standings.iter().all(|(standing, _)| standing.is_finite) => {
                (0.0, self.options.tolerance_factor)
            }
            true => (state.inner_tolerance, LEAST_REDUCTION),
        };
        let is_provisional = !(state.is_met && has_gain_test || state.is_check_due);
        let max_iter = self.options.max_iter;
        InnerSolve { atol, rtol, has_gain_test, is_provisional, max_iter, ..InnerSolve::default() }
    }

    /// Takes the point of an inner solve, updates the multipliers, and gives the status if the
    /// solve ends.
    fn follow_inner_solve(
        &mut self,
        how: InnerSolve,
        status: Status,
        inner: &Report,
    ) -> Result<Option<Status>> {
        let (options, tolerance, was_met) =
            (*self.options, self.tolerance_with_defaults(), self.saved.state.is_met);
        if status == Status::Unbounded
            && self.saved.state.unsolved < MOST_UNSOLVED
            && self.has_left_domain()?
        {
            // Too weak a penalty can leave the Lagrangian without a minimum.
            self.raise_penalties(WEAK_FACTOR);
            self.saved.state.unsolved += 1;
            self.saved.state.inner_start = None;
            return Ok(None);
        }
        let (size_before, steepest_before) =
            (self.task.executor.norm_inf(&self.saved.x)?, self.steepest());
        if !self.adopt(inner)? {
            return Ok(Some(status));
        }
        self.report.successful_iterations += 1;
        let mut is_exact = true;
        for term in self.terms.iter_mut() {
            term.has_diverged = !term.update_multipliers(options.max_multiplier);
            is_exact &= !term.has_diverged;
        }
        // A solve that has only confirmed its start leaves the sizes as they were, which saves the
        // products.
        if inner.successful_iterations > 0
            && !(was_met && self.meets_all(1.0) && inner.iterations <= CONFIRMING_ITERATIONS)
        {
            self.measure_rows(self.saved.state.slow == 0)?;
        }
        self.set_tolerances();
        if self.saved.state.slow >= DOUBTFUL_ITERATIONS && !how.has_gain_test {
            self.allow_for_stall();
        }
        self.offer_iterate();
        let (is_met, unset) = (self.meets_all(1.0), self.task.settings.unset);
        let is_too_steep = self.task.executor.norm_inf(&self.saved.x)? > MOST_MOVE * size_before
            || steepest_before > MOST_MOVE.powi(2) * self.steepest();
        let has_passed =
            how.has_gain_test && was_met && status == Status::FirstOrder && !is_too_steep;
        let is_accepted = has_passed && (inner.stationarity <= tolerance || unset.all());
        (self.saved.state.is_met, self.saved.state.accepted) =
            (is_met, is_accepted.then_some(inner.stationarity));
        let is_tightest = how.atol == tolerance;
        // Only an inner solve that made its own claim has checked it against the error of differences.
        let is_checked = status == Status::FirstOrder && !how.is_provisional && is_tightest
            || self.lagrangian(&FeasiblePoint::default()).stencil().is_none();
        if is_met
            && is_exact
            && inner.stationarity <= self.tolerance()
            && (is_accepted || !unset.all())
        {
            if is_checked {
                return Ok(Some(Status::FirstOrder));
            }
            self.saved.state.is_check_due = true;
            self.saved.state.inner_tolerance = 0.0;
        }
        if matches!(status, Status::MaxTime | Status::MaxEval | Status::Unbounded) {
            return Ok(Some(status));
        }
        self.prepare_next(status, was_met, is_tightest)
    }

    /// Whether the last iterate of the inner solve is outside the domain of a term.
    fn has_left_domain(&mut self) -> Result<bool> {
        let (executor, ctol) = (self.task.executor, self.options.ctol);
        self.terms
            .iter_mut()
            .try_fold(false, |any, term| Ok(any | (term.assess(executor)?.violation > ctol)))
    }

    /// Raises the penalties of the terms that have not come nearer fast enough, and says whether
    /// any has not.
    fn raise_slow_terms(&mut self, was_met: bool) -> bool {
        let (options, scales_rows, mut is_any_slow) = (*self.options, self.scales_rows(), false);
        for k in 0..self.terms.len() {
            let (term, (standing, last)) = (&self.terms[k], self.saved.standings[k]);
            let distances = term.distances().zip(&term.sizes.slopes);
            let distance = distances
                .fold(0f64, |most, (r, slope)| most.max(if scales_rows { r / slope } else { r }));
            let (progress, factor) = match standing.is_finite {
                true => (FINITE_PROGRESS, FINITE_FACTOR),
                false => (options.progress, options.penalty_factor),
            };
            // A solve that has just left a point that met the terms is no guide to the rate.
            let is_slow = distance > progress * last
                && !(self.saved.state.is_met
                    || was_met && options.adapts
                    || self.meets(term, standing, 1.0));
            if is_slow {
                scale_penalties(&mut self.terms[k], factor);
                self.saved.state.growth += libm::log2(factor) / self.terms.len() as f64;
            }
            (self.saved.standings[k].1, is_any_slow) =
                (distance, is_any_slow | (is_slow && !standing.is_finite));
        }
        is_any_slow
    }

    /// Sets the penalties and the inner tolerance after an inner solve that ended with `status`.
    /// Gives the status if there is no point in another.
    fn prepare_next(
        &mut self,
        status: Status,
        was_met: bool,
        was_tightest: bool,
    ) -> Result<Option<Status>> {
        let (options, is_met) = (*self.options, self.saved.state.is_met);
        let is_slow = self.raise_slow_terms(was_met);
        self.measure_columns()?;
        if was_met && options.adapts && !self.is_feasible(LOST) {
            self.raise_penalties(WEAK_FACTOR);
        } else if is_met && status == Status::SmallStep {
            // The penalty multiplies the rounding error of c, and has done its work.
            self.terms
                .iter_mut()
                .for_each(|term| scale_penalties(term, options.penalty_factor.recip()));
        }
        let state = &mut self.saved.state;
        state.slow = if is_slow { state.slow + 1 } else { 0 };
        let is_attempt = was_tightest && (is_met || was_met);
        state.unsolved =
            if is_met || options.adapts { state.unsolved + u32::from(is_attempt) } else { 0 };
        let reached = if options.adapts { self.report.stationarity } else { state.inner_tolerance };
        state.inner_tolerance =
            options.tolerance_factor * if reached.is_finite() { reached } else { 0.0 };
        state.inner_start = Some(Start::Warm);
        if state.unsolved > MOST_UNSOLVED || state.growth > MOST_GROWTH {
            return Ok(Some(if status == Status::MaxIter { status } else { Status::SmallStep }));
        }
        if state.slow < SLOW_ITERATIONS
            || self.is_feasible(1.0)
            || !self.violation_is_stationary()?
        {
            self.saved
                .linearized
                .iter_mut()
                .filter(|_| !is_met && !was_met)
                .for_each(|steps| steps.try_again());
            return Ok(None);
        }
        Ok(Some(if self.saved.best.values.is_some() {
            Status::SmallStep
        } else {
            Status::Infeasible
        }))
    }
}
