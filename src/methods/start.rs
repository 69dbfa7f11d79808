//! The first point and the first model of a solve.

use super::Preset;
use super::engine::{Course, Engine, Start};
use super::restraint::Restraint;
use super::run::Run;
use super::score::Record;
use crate::callback::finite_value;
use crate::error::{Error, Result};
use crate::hessian::Lbfgs;
use crate::kernels::Reduction;
use crate::regularizer::{self, Quadratic, Region};

impl Run<'_, '_> {
    /// Evaluates the problem at the projection of `x`, unless `max_eval` forbids even that.
    pub(super) fn begin(&mut self, x: &[f64], start: Start) -> Result<bool> {
        let (team, sides) = (self.task.team, self.task.sides);
        let [changed] = team.sums(x.len(), &mut self.engine.trial.x[..], |slab, trial| {
            let mut changed = false;
            for (entry, i) in trial.iter_mut().zip(slab.range()) {
                *entry = sides.project(i, x[i]);
                changed |= *entry != x[i];
            }
            [f64::from(changed)]
        })?;
        let is_spent = self.task.smooth.calls().values >= self.task.settings.max_eval;
        if team.combined(f64::from(is_spent), Reduction::Max)? > 0.0 {
            return Ok(false);
        }
        let (h, entered) =
            if self.task.fence.is_some() { (0.0, false) } else { self.enter_domain()? };
        let (Engine { current, trial, course, .. }, task) = (&mut *self.engine, &mut self.task);
        let f = task.smooth.value(team, &trial.x, &mut trial.gradient)?;
        finite_value("objective", f + h)?;
        if changed == 0.0 && !entered {
            // The caller's x is this point, whatever happens next.
            self.report.set_values(f, h);
        }
        task.smooth.gradient(team, &trial.x, &mut trial.gradient)?;
        let is_same = start == Start::Resume
            && (f, h) == course.values
            && (&trial.x, &trial.gradient) == (&current.x, &current.gradient);
        let is_same = team.combined(f64::from(!is_same), Reduction::Max)? == 0.0;
        std::mem::swap(current, trial);
        task.smooth.accept();
        self.report.set_values(f, h);
        self.engine.has_point = true;
        if !is_same {
            self.start_course((f, h), start)?;
        }
        Ok(true)
    }

    /// h at the trial point. Where that is infinite, a prox first moves the point into its domain.
    fn enter_domain(&mut self) -> Result<(f64, bool)> {
        let (Engine { current, trial, .. }, task) = (&mut *self.engine, &mut self.task);
        task.h.anchor(task.team, &trial.x)?;
        let mut value = task.h.value(task.team, &trial.x)?;
        let outside = value == f64::INFINITY;
        if outside {
            trial.gradient.fill(0.0);
            let (nearest, region) = (
                Quadratic::proximal(&trial.x, &trial.gradient, 1.0),
                Region::of_bounds(task.sides),
            );
            regularizer::minimize(task.team, task.h, &nearest, &region, &mut current.gradient)?;
            trial.x.copy_from_slice(&current.gradient);
            task.h.anchor(task.team, &trial.x)?;
            value = task.h.value(task.team, &trial.x)?;
        }
        if !value.is_finite() {
            return Err(Error::NotFinite { callback: "regularizer value", index: None, value });
        }
        Ok((value, outside))
    }

    fn start_course(&mut self, values: (f64, f64), start: Start) -> Result<()> {
        let (engine, settings) = (&mut *self.engine, self.task.settings);
        let (kept, record) = (engine.course.restraint, Record::new(values.0 + values.1));
        engine.course = Course { values, record, floor: f64::NEG_INFINITY, ..Course::default() };
        if start == Start::Cold {
            return self.start_model(settings.first_curvature, settings.sigma);
        }
        // The last solve may have ended among steps that rounding spoilt.
        let radius = kept.radius.max(settings.radius).min(settings.max_radius);
        engine.course.restraint = Restraint { radius, ..kept };
        engine.subsolver.forget_iterate();
        engine.model.hessian.as_lbfgs().into_iter().for_each(Lbfgs::start_warm);
        Ok(())
    }

    /// Starts the model afresh as `curvature`·I, and the restraint with `sigma`. What is not given
    /// comes from the gradient.
    pub(super) fn start_model(&mut self, curvature: Option<f64>, sigma: Option<f64>) -> Result<()> {
        let (Engine { current, layout, model, subsolver, course, .. }, task) =
            (&mut *self.engine, &self.task);
        let (mut radius, mut guess) = (task.settings.radius, 1.0);
        if curvature.is_none() {
            // The first step has length 1, unless the radius is smaller or x would hardly change.
            let resolution = 1e-6 * task.team.longest(&current.x)?;
            let slope = task.team.norm(&current.gradient)? / radius.min(1.0).max(resolution);
            guess = if slope.is_normal() { slope } else { 1.0 };
            if layout.preset == Preset::Default {
                radius = radius.max(1e-6 * resolution).min(task.settings.max_radius);
            }
        }
        let curvature = curvature.unwrap_or(guess);
        let sigma =
            sigma.unwrap_or(if layout.is_first_order() { curvature } else { 1e-4 * curvature });
        course.restraint = Restraint { radius, sigma: if layout.weighted { sigma } else { 0.0 } };
        model.reset(curvature);
        subsolver.reset();
        if model.hessian.is_live() { Ok(()) } else { self.measure_model() }
    }
}
