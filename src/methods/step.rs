//! The Cauchy step, the stationarity measure, and the step itself.

use super::engine::Engine;
use super::run::Run;
use super::settings::allowance;
use super::{HessianKind, Nested, Preset, SubsolverKind};
use crate::error::{Error, Result};
use crate::hessian::EvaluationPoint;
use crate::kernels::Values;
use crate::regularizer::{self, Ball, Norm, Quadratic, Region, Step};
use crate::smooth::SecondOrder;
use crate::subproblem::{Accuracy, Subproblem};

/// The Cauchy step s₁, whose point is the engine's trial point.
pub(super) struct Cauchy {
    pub step: Step,
    pub nu: f64,
    /// √(ξ/ν), in the scaled variables.
    pub measure: f64,
    /// Whether the iterate meets the tolerance.
    pub is_stationary: bool,
}

impl<'t> Run<'_, 't> {
    /// The region of the Cauchy step.
    fn ball(&self) -> Ball<'t> {
        if self.engine.layout.uses_sigma {
            return self.task.fence.unwrap_or(Ball::ALL);
        }
        Ball {
            center: None,
            radius: self.engine.course.restraint.radius,
            norm: self.task.settings.region,
        }
    }

    /// Computes the Cauchy step, and tests the iterate for stationarity.
    pub(super) fn assess(&mut self) -> Result<Cauchy> {
        let region = Region { bounds: self.task.bounds, ball: self.ball() };
        let (Engine { current, trial, model, subsolver, layout, course, .. }, task) =
            (&mut *self.engine, &mut self.task);
        model.limit(task.settings.growth.after(course.successes));
        model.shift = course.restraint.sigma;
        let nu = course.restraint.step_length(layout, task.settings, model.norm());
        let quadratic = Quadratic::proximal(&current.x, &current.gradient, nu);
        let (problem, vectors) =
            ((&quadratic, &region), (&mut trial.x[..], &mut trial.gradient[..]));
        let step = match subsolver.cauchy(task.executor, model, &mut task.h, problem, vectors) {
            Some(step) => step?,
            None => regularizer::minimize(
                task.executor,
                &mut *task.h,
                &quadratic,
                &region,
                &mut trial.x,
            )?,
        };
        let nu = if step.pull > 0.0 { 1.0 / (1.0 / nu + step.pull) } else { nu };
        let report = &mut *self.report;
        (report.step_length, report.hessian_norm) = (nu, model.norm());
        (report.cauchy_decrease, report.cauchy_norm) =
            (step.linear_decrease(), step.squared.sqrt());
        if layout.uses_sigma {
            report.current_sigma = course.restraint.sigma;
        } else {
            report.current_radius = course.restraint.radius;
        }
        let measure = self.measure(&step, nu)?;
        let is_stationary = self.is_stationary(measure)?;
        let is_scaled = matches!(self.scales.each, Values::Each(_));
        Ok(Cauchy {
            step,
            nu,
            measure: if is_scaled { measure } else { self.report.stationarity },
            is_stationary,
        })
    }

    /// √(ξ/ν).
    fn measure(&self, step: &Step, nu: f64) -> Result<f64> {
        let (Engine { layout, model, course, .. }, h) =
            (&*self.engine, self.engine.course.values.1);
        let mut decrease = step.linear_decrease();
        let deficit = -decrease - allowance(h);
        if deficit.is_finite() && (deficit / nu).sqrt() > self.task.settings.neg_tol {
            return Err(Error::InvalidProx(format!(
                "the prox does not minimize: its step raises the model by {deficit:e} at iteration \
                 {}; try regopt_check_prox",
                course.iterations
            )));
        }
        if layout.is_reference_r2dh()
            && let Some(metric) =
                model.metric().filter(|_| layout.subsolver == SubsolverKind::Cauchy)
        {
            decrease -= 0.5 * (metric.scale * metric.entries.at(0) + metric.shift) * step.squared;
        }
        // Equation [14] gives a floor that rounding in ξ cannot reach.
        decrease = decrease.max(0.5 * step.squared / nu);
        if layout.preset == Preset::Reference && self.task.fence.is_some() {
            decrease += allowance(self.task.settings.outer_h + h);
        }
        Ok(if decrease >= 0.0 { decrease.sqrt() / nu.sqrt() } else { f64::INFINITY })
    }

    /// Looks at the user's Hessian again, and repeats [`Self::assess`] with its norm.
    pub(super) fn assess_again(&mut self) -> Result<Cauchy> {
        self.measure_model()?;
        let cauchy = self.assess()?;
        let (Engine { current, trial, model, .. }, task) = (&mut *self.engine, &mut self.task);
        // All that Proposition 4 needs of ‖B‖ is that it bounds the curvature along this step.
        let at =
            &mut EvaluationPoint { executor: task.executor, smooth: task.smooth, x: &current.x };
        if cauchy.step.squared.is_normal() && model.check_norm(at, &trial.x)? {
            return self.assess();
        }
        Ok(cauchy)
    }

    /// The region of the step: the Cauchy step's, but no wider than β‖s₁‖.
    fn step_ball(&self, cauchy: &Step) -> Ball<'t> {
        let (ball, layout) = (self.ball(), &self.engine.layout);
        let length = cauchy.length(ball.norm);
        if !layout.uses_sigma {
            // A Cauchy step that rounds to nothing does not forbid a longer one.
            let cap = if length > 0.0 { self.task.settings.beta * length } else { f64::INFINITY };
            return Ball { radius: ball.radius.min(cap), ..ball };
        }
        let may_be_indefinite =
            matches!(layout.hessian, HessianKind::Lsr1 | HessianKind::Products(SecondOrder::Exact));
        if may_be_indefinite && layout.preset != Preset::Reference {
            let radius = (10.0 * self.engine.course.restraint.radius).max(length);
            return Ball { center: None, radius, norm: Norm::Infinity };
        }
        ball
    }

    /// The tolerance, for a measure in the scaled variables.
    pub(super) fn scaled_tolerance(&self, cauchy: &Cauchy) -> f64 {
        self.report.tolerance * (cauchy.measure / self.report.stationarity).min(1.0)
    }

    /// When the subsolver stops.
    fn accuracy(&self, cauchy: &Cauchy) -> Accuracy {
        let (Engine { layout, course, model, .. }, settings) = (&*self.engine, self.task.settings);
        let (measure, tolerance, is_first) =
            (cauchy.measure, self.scaled_tolerance(cauchy), course.iterations == 0);
        let (absolute, relative, max_iter) = if layout.preset == Preset::Reference {
            let absolute = match (layout.uses_sigma, layout.hessian) {
                (true, _) if is_first => 1e-3,
                (true, _) => libm::pow(measure, 1.5).min(1e-3 * measure),
                (false, _) if is_first => 1e-5,
                (false, HessianKind::Products(SecondOrder::GaussNewton)) => {
                    tolerance.max((cauchy.step.linear_decrease() / 10.0).min(0.1))
                }
                (false, _) => course.inner_tolerance.max(measure.min(1e-2)),
            };
            (absolute, libm::cbrt(f64::EPSILON), 10_000)
        } else {
            let is_from_callbacks = model.hessian.is_from_callbacks();
            let share = if is_from_callbacks {
                (self.report.stationarity / course.first_measure).sqrt().min(0.1)
            } else {
                0.02
            };
            let max_iter = match layout.subsolver {
                SubsolverKind::Newton | SubsolverKind::Factor => 30,
                SubsolverKind::Nested(Nested::Lbfgs) => 200,
                _ => {
                    if is_from_callbacks {
                        1000
                    } else {
                        300
                    }
                }
            };
            ((share * measure).max((0.3 * tolerance).min(0.3 * measure)), 0.0, max_iter)
        };
        Accuracy {
            absolute: settings.sub_atol.unwrap_or(absolute),
            relative: settings.sub_rtol.unwrap_or(relative),
            max_iter: settings.sub_max_iter.unwrap_or(max_iter),
        }
    }

    /// Moves the trial point from the Cauchy point to one that is no worse in the model.
    pub(super) fn compute_step(&mut self, cauchy: &Cauchy) -> Result<Step> {
        if !(cauchy.step.linear_decrease().is_finite() && cauchy.step.squared.is_finite()) {
            return Ok(Step { norm_inf: f64::NAN, ..cauchy.step });
        }
        let (ball, accuracy) = (self.step_ball(&cauchy.step), self.accuracy(cauchy));
        let (Engine { current, trial, model, subsolver, course, .. }, task) =
            (&mut *self.engine, &mut self.task);
        course.inner_tolerance = accuracy.absolute;
        course.growth.note(course.successes, model.norm() / self.scales.least / self.scales.least);
        self.inner_iterations_before = self.report.inner_iterations;
        let mut subproblem = Subproblem {
            at: EvaluationPoint { executor: task.executor, smooth: task.smooth, x: &current.x },
            gradient: &current.gradient,
            model,
            h: task.h.reborrow(),
            h_value: course.values.1,
            region: Region { bounds: task.bounds, ball },
            cauchy: cauchy.step,
            nu: cauchy.nu,
            accuracy,
            clock: task.clock,
            spare: &mut trial.gradient,
            iterations: &mut self.report.inner_iterations,
        };
        subsolver.improve(&mut subproblem, &mut trial.x)
    }
}
