//! The first point and the first model of a solve.

use super::Preset;
use super::engine::{Course, Engine, Start};
use super::restraint::Restraint;
use super::review::Finding;
use super::run::Run;
use super::score::Record;
use crate::callback::finite_value;
use crate::error::{Error, Result};
use crate::kernels::{Reduction, Values};
use crate::regularizer::{self, Quadratic, Region};

/// The first step changes x by at least this share, and the first radius is at least its square.
const RESOLUTION: f64 = 1e-6;
/// Unless `radius` is set, the start is a hint of the variables' size. The first radius is at least,
/// and the first step at most, this share of it: less than 1, so that no step lands exactly on 0,
/// where many functions are singular or symmetric.
const FIRST_REACH: f64 = 0.7;
/// The first step is then at least this share of the start, so that large variables need no run-up.
const SHORTEST_FIRST: f64 = 0.01;
/// A start that only stands for 0 is no hint, so the first step may always promise this share of the
/// objective.
const NOTICED: f64 = 1e-3;
/// The first σ as a share of the first curvature, and a further factor if the Hessian was measured.
/// σ rises at once after a rejection, and falls only slowly.
const FIRST_WEIGHT: f64 = 1e-4;
const MEASURED_WEIGHT: f64 = 1e-6;

impl Run<'_, '_> {
    /// Evaluates the problem at the projection of `x`, unless `max_eval` forbids even that.
    pub(super) fn begin(&mut self, x: &[f64], start: Start) -> Result<bool> {
        let (executor, bounds, scales) = (self.task.executor, self.task.bounds, self.scales.each);
        let [changed] = executor.sums(x.len(), &mut self.engine.trial.x[..], |slab, trial| {
            let mut changed = false;
            for (entry, i) in trial.iter_mut().zip(slab.range()) {
                let given = if let Values::Each(scales) = scales { x[i] / scales[i] } else { x[i] };
                *entry = bounds.project(i, given);
                changed |= *entry != given;
            }
            [f64::from(changed)]
        })?;
        let is_spent = self.task.smooth.calls().values >= self.task.settings.max_eval;
        if executor.combined(f64::from(is_spent), Reduction::Max)? > 0.0 {
            return Ok(false);
        }
        let (h, entered) =
            if self.task.fence.is_some() { (0.0, false) } else { self.enter_domain()? };
        let (Engine { current, trial, course, .. }, task) = (&mut *self.engine, &mut self.task);
        let f = task.smooth.value(executor, &trial.x, &mut trial.gradient)?;
        finite_value("objective", f + h)?;
        if changed == 0.0 && !entered {
            // The caller's x is this point, whatever happens next.
            self.report.set_values(f, h);
        }
        task.smooth.gradient(executor, &trial.x, &mut trial.gradient)?;
        let is_same = start == Start::Resume
            && (f, h) == course.values
            && (&trial.x, &trial.gradient) == (&current.x, &current.gradient);
        let is_same = executor.combined(f64::from(!is_same), Reduction::Max)? == 0.0;
        std::mem::swap(current, trial);
        task.smooth.accept();
        self.report.set_values(f, h);
        (self.engine.has_point, self.engine.course.is_observed) = (true, false);
        if !is_same {
            self.start_course((f, h), start)?;
        }
        Ok(true)
    }

    /// h at the trial point. Where that is infinite, a prox first moves the point into its domain.
    fn enter_domain(&mut self) -> Result<(f64, bool)> {
        let (Engine { current, trial, .. }, task) = (&mut *self.engine, &mut self.task);
        task.h.anchor(task.executor, &trial.x)?;
        let mut value = task.h.value(task.executor, &trial.x)?;
        let outside = value == f64::INFINITY;
        if outside {
            trial.gradient.fill(0.0);
            let (nearest, region) = (
                Quadratic::proximal(&trial.x, &trial.gradient, 1.0),
                Region::of_bounds(task.bounds),
            );
            regularizer::minimize(
                task.executor,
                &mut *task.h,
                &nearest,
                &region,
                &mut current.gradient,
            )?;
            trial.x.copy_from_slice(&current.gradient);
            task.h.anchor(task.executor, &trial.x)?;
            value = task.h.value(task.executor, &trial.x)?;
        }
        if !value.is_finite() {
            return Err(Error::NotFinite { callback: "regularizer value", index: None, value });
        }
        Ok((value, outside))
    }

    fn start_course(&mut self, values: (f64, f64), start: Start) -> Result<()> {
        let (engine, settings) = (&mut *self.engine, self.task.settings);
        let (kept, record) = (engine.course.restraint, Record::new(values.0 + values.1));
        // A solve that ended at its start has left its doubts for this one.
        let is_untried = engine.course.iterations == 0 && engine.course.reviews.has_doubt;
        engine.course = Course { values, record, floor: f64::NEG_INFINITY, ..Course::default() };
        if let Some(probes) = &mut engine.probes {
            probes.forget_point();
            probes.sizes.reset();
            probes.sizes.note(self.task.executor, &engine.current.x)?;
        }
        if start == Start::Cold || is_untried {
            self.review_start()?;
        }
        let engine = &mut *self.engine;
        if start == Start::Cold {
            return self.start_model(settings.first_curvature, settings.sigma);
        }
        // The last solve may have ended among steps that rounding spoilt.
        let radius = kept.radius.max(settings.radius).min(settings.max_radius);
        engine.course.restraint = Restraint { radius, ..kept };
        engine.subsolver.forget_iterate();
        engine.model.hessian.start_warm();
        Ok(())
    }

    /// Starts the model afresh as `curvature`·I, and the restraint with `sigma`. What is not given
    /// comes from the gradient.
    pub(super) fn start_model(&mut self, curvature: Option<f64>, sigma: Option<f64>) -> Result<()> {
        let (Engine { current, layout, model, subsolver, course, .. }, task) =
            (&mut *self.engine, &self.task);
        let (mut radius, mut guess) = (task.settings.radius, 1.0);
        if curvature.is_none() {
            let size = task.executor.norm_inf(&current.x)?;
            let (resolution, steepness) =
                (RESOLUTION * size, task.executor.norm(&current.gradient)?);
            // The first step has length 1, unless the radius is smaller or x would hardly change.
            let mut length = radius.min(1.0).max(resolution);
            if task.settings.is_radius_free && size > 0.0 {
                let noticed = NOTICED * (course.values.0.abs() + course.values.1.abs()) / steepness;
                let norm_inf = noticed.max(FIRST_REACH * task.executor.norm(&current.x)?);
                length = length.min(norm_inf).max(SHORTEST_FIRST * size);
                radius = radius.max(FIRST_REACH * size);
            }
            let slope = steepness / length;
            guess = if slope.is_normal() { slope } else { 1.0 };
            if layout.preset == Preset::Default {
                radius = radius.max(RESOLUTION * resolution).min(task.settings.max_radius);
            }
        }
        let curvature = curvature.unwrap_or(guess);
        let sigma = sigma.unwrap_or(if layout.is_first_order() {
            curvature
        } else {
            FIRST_WEIGHT * curvature
        });
        course.restraint = Restraint { radius, sigma: if layout.uses_sigma { sigma } else { 0.0 } };
        model.reset(curvature);
        subsolver.reset();
        if model.hessian.is_from_callbacks() { Ok(()) } else { self.measure_model() }
    }

    /// Starts the model again from what a review has measured.
    pub(super) fn adopt(&mut self, finding: Finding) -> Result<()> {
        let (kept, is_first) = (self.engine.course.restraint, self.engine.course.iterations == 0);
        self.engine.course.looks.failed = None;
        self.start_model(finding.curvature, self.task.settings.sigma.filter(|_| is_first))?;
        let (Engine { current, model, course, probes, .. }, task) = (&mut *self.engine, &self.task);
        let keeps_given_radius = is_first && !task.settings.is_radius_free;
        if !finding.has_scales {
            course.restraint.radius = kept.radius;
        } else if let Some(curvature) = finding.curvature.filter(|_| !keeps_given_radius) {
            // The old radius means nothing in the new variables.
            let step = task.executor.norm_inf(&current.gradient)? / curvature;
            let reach = step.max(FIRST_REACH * task.executor.norm_inf(&current.x)?);
            if reach.is_normal() {
                course.restraint.radius = reach.min(task.settings.max_radius);
            }
        }
        let measured = probes.as_mut().and_then(|probes| probes.hessian.as_mut());
        let Some(measured) = measured.filter(|_| finding.has_hessian) else { return Ok(()) };
        model.hessian.replace(measured.model());
        course.restraint.sigma *= MEASURED_WEIGHT;
        self.measure_model()
    }
}
