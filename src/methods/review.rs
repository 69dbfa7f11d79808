//! When the scales or the model are in doubt, and what is done about it.
//!
//! The first gradient and a few of the steps raise doubts, at no cost in evaluations. Probes then
//! settle them, so a problem that is well scaled pays for few or none.

use super::HessianKind;
use super::continuation;
use super::engine::Engine;
use super::run::Run;
use crate::curvature::{self, Spread};
use crate::error::Result;
use crate::kernels::Reduction;

/// The start's entries become the scales if they bring the first slopes this much closer, in
/// octaves of standard deviation.
const EXPLAINED: f64 = 1.0;
/// After probes that found the scales good, the next doubt counts only this many times later.
const PATIENCE: u64 = 8;
/// After probes that changed them, it counts this many times later.
const PATIENCE_AFTER_CHANGE: u64 = 2;
/// Up to this many variables, the whole Hessian takes no more probes than the scales alone.
const FEW_PROBES: usize = 10;
/// A dense model is measured again after this many iterations per variable, and some more, so that
/// the probes add at most a third to the evaluations, and nothing to a quick solve.
const ITERATIONS_PER_VARIABLE: u64 = 3;
const FEWEST_ITERATIONS: u64 = 20;
/// Scales that differ by fewer octaves than this are left as they are.
const LEAST_CHANGE: f64 = 4.0;
/// The scales change at most this often, after which the loop is the paper's, on one problem.
const MOST_CHANGES: u32 = 100;

/// A fall of the objective by this share is progress.
const PROGRESS: f64 = 1e-10;

/// What the reviews remember.
#[derive(Clone, Copy, Default)]
pub(super) struct Reviews {
    /// The number of successful iterations at which the next review is due.
    next: u64,
    /// Before this many, doubts are not followed up.
    patient_until: u64,
    /// Whether the last step cast doubt on the scales.
    pub has_doubt: bool,
    /// The iteration at which the Hessian was last measured.
    measured_at: u64,
    changes: u32,
    /// f and h at the last review.
    values: (f64, f64),
    /// Whether continuation is to be considered now, and whether it has been tried.
    may_continue: bool,
    pub has_continued: bool,
    /// Whether the entries of the start explain why the first slopes are far apart.
    is_start_telling: bool,
    /// The objective at the last recovery.
    recovered_at: Option<f64>,
}

/// What a review found. New scales are binary logarithms, in the trial gradient.
#[derive(Clone, Copy)]
pub(super) struct Finding {
    /// Whether the scales should change.
    pub has_scales: bool,
    /// Whether there is a measured Hessian.
    pub has_hessian: bool,
    /// The curvature of a variable whose scale does not change, if it is known.
    pub curvature: Option<f64>,
}

impl Run<'_, '_> {
    fn may_rescale(&self) -> bool {
        // A limit on ‖B‖ is stated in the user's units.
        let is_allowed = self.task.typical.is_none() && self.task.settings.growth.mu.is_infinite();
        is_allowed
            && self.engine.probes.is_some()
            && self.engine.course.reviews.changes < MOST_CHANGES
    }

    /// Looks at the step that was just accepted, after 1, 2, 4, … of them. It takes no probe.
    pub(super) fn review_step(&mut self) -> Result<()> {
        let (may_rescale, executor) = (self.may_rescale(), self.task.executor);
        let Engine { current, trial: old, probes, course, .. } = &mut *self.engine;
        let Some(probes) = probes else { return Ok(()) };
        let reviews = &mut course.reviews;
        if course.successes < reviews.next {
            return Ok(());
        }
        reviews.next = 2 * course.successes;
        let earlier = std::mem::replace(&mut reviews.values, course.values);
        reviews.may_continue = !reviews.has_continued
            && continuation::only_h_falls(course.successes, earlier, course.values);
        probes.sizes.note(executor, &current.x)?;
        if may_rescale && course.successes >= reviews.patient_until {
            let product =
                |i: usize| (current.x[i] - old.x[i]) * (current.gradient[i] - old.gradient[i]);
            let spread = Spread::of(executor, current.x.len(), product)?;
            reviews.has_doubt = spread.is_lopsided(2.0);
        }
        Ok(())
    }

    fn is_measurement_due(&self) -> bool {
        let Engine { course, layout, .. } = &*self.engine;
        let period = ITERATIONS_PER_VARIABLE * layout.n as u64 + FEWEST_ITERATIONS;
        layout.hessian == HessianKind::Bfgs
            && course.iterations >= course.reviews.measured_at + period
    }

    /// Whether a review is due, and the limits of the solve leave a use for it.
    pub(super) fn is_review_due(&self) -> Result<bool> {
        let reviews = &self.engine.course.reviews;
        if !(self.engine.probes.is_some()
            && (reviews.has_doubt || reviews.may_continue || self.is_measurement_due()))
        {
            return Ok(false);
        }
        let is_last = self.report.iterations >= self.task.settings.max_iter;
        Ok(self.task.executor.combined(f64::from(is_last), Reduction::Max)? == 0.0
            && !self.is_out_of_budget()?)
    }

    /// Acts on a doubt, or measures a dense model again.
    pub(super) fn review(&mut self) -> Result<Option<Finding>> {
        if !self.engine.course.reviews.has_doubt
            && std::mem::take(&mut self.engine.course.reviews.may_continue)
        {
            return self.consider_continuation().map(|()| None);
        }
        self.engine.course.reviews.has_doubt = false;
        if self.engine.course.reviews.is_start_telling && self.engine.course.iterations == 0 {
            self.engine.course.reviews.is_start_telling = false;
            return self.scales_of_start().map(Some);
        }
        self.measure_curvature(self.is_measurement_due())
    }

    /// Mends the scales and the model, after they have missed a gain or made no progress. That is
    /// not repeated until the objective has fallen.
    pub(super) fn recover(&mut self) -> Result<Option<Finding>> {
        let (objective, size, reviews) =
            (self.report.objective, self.objective_size(), &mut self.engine.course.reviews);
        if reviews.recovered_at.is_some_and(|last| last - objective <= PROGRESS * size) {
            return Ok(None);
        }
        reviews.recovered_at = Some(objective);
        self.measure_curvature(true)
    }

    /// Doubts the scales if the first slopes are far apart. Entries of the start that make them alike
    /// are the user's word on the scales, and cost no probe.
    pub(super) fn review_start(&mut self) -> Result<()> {
        if !self.may_rescale() {
            return Ok(());
        }
        let (Engine { current, course, .. }, executor) = (&mut *self.engine, self.task.executor);
        let (x, gradient) = (&current.x, &current.gradient);
        let slopes = Spread::of(executor, x.len(), |i| gradient[i])?;
        let terms = Spread::of(executor, x.len(), |i| gradient[i] * x[i])?;
        let is_telling =
            terms.count == slopes.count && terms.deviation + EXPLAINED <= slopes.deviation;
        (course.reviews.is_start_telling, course.reviews.has_doubt) =
            (is_telling, is_telling || slopes.is_lopsided(1.0));
        Ok(())
    }

    fn scales_of_start(&mut self) -> Result<Finding> {
        let Engine { current, trial, .. } = &mut *self.engine;
        let typical = Spread::of(self.task.executor, current.x.len(), |i| current.x[i])?.typical();
        for (logarithm, x) in trial.gradient.iter_mut().zip(&current.x) {
            *logarithm =
                if x.is_normal() { libm::log2(x.abs()) - libm::log2(typical) } else { 0.0 };
        }
        Ok(Finding { has_scales: true, has_hessian: false, curvature: None })
    }

    /// Measures the scales, and with few variables or if it `is_wanted`, the whole Hessian.
    pub(super) fn measure_curvature(&mut self, is_wanted: bool) -> Result<Option<Finding>> {
        let (may_rescale, layout) = (self.may_rescale(), self.engine.layout);
        let is_dense = layout.hessian == HessianKind::Bfgs;
        if !(may_rescale || is_dense) {
            return Ok(None);
        }
        let takes_whole = layout.n <= FEW_PROBES || is_wanted && is_dense;
        let measured = self.probe(|prober, hessian| match hessian {
            Some(hessian) if takes_whole => Ok((hessian.make_model(prober)?, true)),
            _ if may_rescale => Ok((curvature::equilibrate(prober, is_wanted)?, false)),
            _ => Ok((None, false)),
        })?;
        let (curvature, is_whole) = measured.unwrap_or_default();
        let (Engine { trial, course, .. }, executor) = (&mut *self.engine, self.task.executor);
        if is_whole || is_wanted {
            course.reviews.measured_at = course.iterations;
        }
        let mut has_scales = may_rescale && curvature.is_some();
        if has_scales {
            self.task.h.couple_scales(&mut trial.gradient);
            let spread =
                Spread::of(executor, trial.gradient.len(), |i| libm::exp2(trial.gradient[i]))?;
            has_scales = spread.above + spread.below >= LEAST_CHANGE;
        }
        course.reviews.changes += u32::from(has_scales);
        course.reviews.patient_until =
            if has_scales { PATIENCE_AFTER_CHANGE } else { PATIENCE } * (course.successes + 1);
        let has_hessian = is_whole && is_dense && curvature.is_some();
        Ok((has_scales || has_hessian).then_some(Finding { has_scales, has_hessian, curvature }))
    }
}
