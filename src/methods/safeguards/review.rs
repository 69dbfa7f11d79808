//! Checks the scales of the variables, and a dense model, against measured curvature.
//!
//! The first gradient and a few of the steps raise doubts, at no cost in evaluations. Probes then
//! settle them, so a problem that is well scaled pays for few or none.

use super::probes::Probes;
use crate::curvature::{self, Spread};
use crate::error::Result;
use crate::methods::algorithm::{FIRST_REACH, Solve};
use crate::methods::context::Context;
use crate::methods::layout::HessianKind;
use crate::regularizer::StepLengths;

/// The start's entries become the scales if they bring the first slopes this much closer to each other,
/// in octaves of standard deviation.
const EXPLAINED: f64 = 1.0;
/// After probes that found the scales good, the next doubt counts only after this many times the steps.
/// That keeps the probes to a small share of a long solve.
const PATIENCE: u64 = 8;
/// After probes that changed them, it counts sooner, since one round seldom finds them exactly.
const PATIENCE_AFTER_CHANGE: u64 = 2;
/// Up to this many variables, the whole Hessian takes no more probes than the scales alone.
const FEW_PROBES: usize = 10;
/// A dense model is measured again after this many iterations per variable, and some more, so that
/// the probes add at most a third to the evaluations, and nothing to a quick solve.
const ITERATIONS_PER_VARIABLE: u64 = 3;
const FEWEST_ITERATIONS: u64 = 20;
/// Scales that differ by fewer octaves than this are left as they are, since a change costs the model.
const LEAST_CHANGE: f64 = 4.0;
/// The scales change at most this often, after which the loop is the paper's, on one problem.
const MOST_CHANGES: u32 = 100;
/// A repair is repeated only after the objective has fallen by this share, well above its rounding.
const LEAST_FALL: f64 = 1e-10;
/// The factor on the first σ when the Hessian was measured, and so deserves far more trust than a guess.
const MEASURED_SIGMA_SHARE: f64 = 1e-6;
/// The power of a variable's scale in its slope, and in its term sᵢyᵢ of the curvature along a step.
const POWER_IN_SLOPES: f64 = 1.0;
const POWER_IN_CURVATURES: f64 = 2.0;

/// What a review found.
#[derive(Clone, Copy, Default)]
pub struct Finding {
    /// Whether the scales should change, by the factors whose binary logarithms are in the scratch
    /// vector.
    pub has_scales: bool,
    /// Whether the probes hold a measured Hessian for the model.
    pub has_hessian: bool,
    /// The curvature of a variable whose scale does not change, if it is known.
    pub curvature: Option<f64>,
}

impl Finding {
    /// Starts the model and the step control again from what was measured, once the scales have changed.
    pub fn restart_model(self, solve: &mut Solve, probes: &mut Probes) -> Result<()> {
        let (settings, old_radius) = (solve.settings(), solve.control().radius);
        let is_start = solve.iterations() == 0;
        solve.restart_model(self.curvature, settings.sigma.filter(|_| is_start))?;
        let (mut control, keeps_given_radius) =
            (solve.control(), is_start && !settings.is_radius_free);
        if !self.has_scales {
            control.radius = old_radius;
        } else if let Some(curvature) = self.curvature.filter(|_| !keeps_given_radius) {
            // The old radius means nothing in the new variables.
            let Context { task, points, .. } = solve.context();
            let step = task.executor.norm_inf(&points.gradient)? / curvature;
            let reach = step.max(FIRST_REACH * task.executor.norm_inf(&points.x)?);
            if reach.is_normal() {
                control.radius = reach.min(settings.max_radius);
            }
        }
        let measured = probes.hessian.as_mut().filter(|_| self.has_hessian);
        control.sigma *= if measured.is_some() { MEASURED_SIGMA_SHARE } else { 1.0 };
        solve.set_control(control);
        measured.map_or(Ok(()), |measured| solve.replace_hessian(measured.model()))
    }
}

/// What the reviews remember.
#[derive(Default)]
pub struct Review {
    /// The count of accepted steps at which the next one is inspected.
    next_inspection: u64,
    /// Before this count, steps raise no doubts.
    patient_until: u64,
    /// Whether the start or the last step cast doubt on the scales.
    has_doubt: bool,
    /// Whether the entries of the start explain why the first slopes are far apart.
    start_has_scales: bool,
    /// The iteration at which the Hessian was last measured.
    measured_at: u64,
    scale_changes: u32,
    /// The objective at the last repair.
    repaired_at: Option<f64>,
}

impl Review {
    /// Whether the scales are in doubt.
    pub fn has_doubt(&self) -> bool {
        self.has_doubt
    }

    /// Doubts the scales if the first slopes are far apart. If the entries of the start make them alike,
    /// those are taken as the scales, which costs no probe.
    pub fn see_start(&mut self, solve: &mut Solve) -> Result<()> {
        if !may_change_scales(solve, self.scale_changes) {
            return Ok(());
        }
        let Context { task, points, .. } = solve.context();
        let (x, gradient) = (&points.x, &points.gradient);
        let slopes = Spread::of(task.executor, x.len(), |i| gradient[i])?;
        let terms = Spread::of(task.executor, x.len(), |i| gradient[i] * x[i])?;
        self.start_has_scales =
            terms.count == slopes.count && terms.deviation + EXPLAINED <= slopes.deviation;
        self.has_doubt = self.start_has_scales || slopes.is_badly_scaled(POWER_IN_SLOPES);
        Ok(())
    }

    /// Inspects the step that was just accepted, after 1, 2, 4, … of them, and says whether it did.
    /// That takes no probe.
    pub fn see_step(&mut self, solve: &mut Solve, probes: &mut Probes) -> Result<bool> {
        let successes = solve.successes();
        if successes < self.next_inspection {
            return Ok(false);
        }
        self.next_inspection = 2 * successes;
        probes.note_sizes(solve)?;
        if may_change_scales(solve, self.scale_changes) && successes >= self.patient_until {
            let Context { task, points, .. } = solve.context();
            let step = points.last_step(None);
            let term =
                |i: usize| (step.x[i] - step.old_x[i]) * (step.gradient[i] - step.old_gradient[i]);
            let spread = Spread::of(task.executor, step.x.len(), term)?;
            self.has_doubt = spread.is_badly_scaled(POWER_IN_CURVATURES);
        }
        Ok(true)
    }

    fn is_measurement_due(&self, solve: &Solve) -> bool {
        let period = ITERATIONS_PER_VARIABLE * solve.layout().n as u64 + FEWEST_ITERATIONS;
        solve.layout().hessian == HessianKind::Bfgs
            && solve.iterations() >= self.measured_at + period
    }

    /// Whether [`Self::carry_out`] should be called.
    pub fn is_due(&self, solve: &Solve) -> bool {
        self.has_doubt || self.is_measurement_due(solve)
    }

    /// Settles a doubt, or measures a dense model again.
    pub fn carry_out(&mut self, solve: &mut Solve, probes: &mut Probes) -> Result<Option<Finding>> {
        self.has_doubt = false;
        if self.start_has_scales && solve.iterations() == 0 {
            self.start_has_scales = false;
            return scales_of_start(solve.context()).map(Some);
        }
        self.measure_curvature(solve, probes, self.is_measurement_due(solve))
    }

    /// Measures the scales and the model, after they have missed a gain or made no progress. That is
    /// not repeated until the objective has fallen.
    pub fn repair(&mut self, solve: &mut Solve, probes: &mut Probes) -> Result<Option<Finding>> {
        let now = solve.objective();
        if self.repaired_at.is_some_and(|last| last - now.total() <= LEAST_FALL * now.size()) {
            return Ok(None);
        }
        self.repaired_at = Some(now.total());
        self.measure_curvature(solve, probes, true)
    }

    /// Measures the scales. With few variables, or for a dense model if it is to be `thorough`, this
    /// measures the whole Hessian.
    fn measure_curvature(
        &mut self,
        solve: &mut Solve,
        probes: &mut Probes,
        thorough: bool,
    ) -> Result<Option<Finding>> {
        let (may_rescale, is_dense) = (
            may_change_scales(solve, self.scale_changes),
            solve.layout().hessian == HessianKind::Bfgs,
        );
        if !(may_rescale || is_dense) {
            return Ok(None);
        }
        let wants_whole = solve.layout().n <= FEW_PROBES || thorough && is_dense;
        let is_whole = wants_whole && probes.hessian.is_some();
        let curvature = probes.run(solve, |prober, hessian| match hessian {
            Some(hessian) if wants_whole => hessian.make_model(prober),
            _ if may_rescale => curvature::equilibrate(prober, thorough),
            _ => Ok(None),
        })?;
        if is_whole || thorough {
            self.measured_at = solve.iterations();
        }
        let has_scales = may_rescale && curvature.is_some() && is_worth_changing(solve.context())?;
        self.scale_changes += u32::from(has_scales);
        let patience = if has_scales { PATIENCE_AFTER_CHANGE } else { PATIENCE };
        self.patient_until = patience * (solve.successes() + 1);
        let has_hessian = is_whole && is_dense && curvature.is_some();
        Ok((has_scales || has_hessian).then_some(Finding { has_scales, has_hessian, curvature }))
    }
}

/// Whether the scales are the solver's to choose, after so many `changes`.
pub fn may_change_scales(solve: &mut Solve, changes: u32) -> bool {
    let task = solve.context().task;
    // A limit on ‖B‖ is stated in the user's units.
    task.typical.is_none()
        && task.settings.growth.mu.is_infinite()
        && task.h.traits().step_lengths != StepLengths::One
        && changes < MOST_CHANGES
}

/// Makes the logarithms of scales in the scratch vector fit h, and says whether they still differ much.
fn is_worth_changing(Context { task, points, .. }: Context) -> Result<bool> {
    let logarithms = &mut points.scratch;
    task.h.couple_scales(logarithms);
    let spread = Spread::of(task.executor, logarithms.len(), |i| libm::exp2(logarithms[i]))?;
    Ok(spread.above + spread.below >= LEAST_CHANGE)
}

/// Takes the magnitudes of the iterate as the scales.
fn scales_of_start(Context { task, points, .. }: Context) -> Result<Finding> {
    let x = &points.x;
    let typical = Spread::of(task.executor, x.len(), |i| x[i])?.typical();
    for (logarithm, x) in points.scratch.iter_mut().zip(x) {
        *logarithm = if x.is_normal() { libm::log2(x.abs()) - libm::log2(typical) } else { 0.0 };
    }
    Ok(Finding { has_scales: true, ..Finding::default() })
}
