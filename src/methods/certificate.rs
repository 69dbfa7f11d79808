//! The test for `first_order`.
//!
//! √(ξ/ν) is small at any point once Δ has collapsed or ν is huge, so it only tells when to look.
//! The claim rests on a certificate that depends on neither: a bound on the distance from 0 to
//! ∇f(x) + ∂h(p) + the normal cone of the bounds at p. For a separable built-in h, p is x.
//! For any other, p is the prox for a step so short that p is x but for rounding.

use super::Preset;
use super::engine::{Engine, Point};
use super::run::Run;
use crate::error::Result;
use crate::kernels::Values;
use crate::regularizer::operator::ProxKind;
use crate::regularizer::{self, Norm, Quadratic, Region};

/// The objective counts as unbounded when it has fallen by this many times its first scale.
const BOTTOMLESS: f64 = 1e20;
/// A residual is resolved down to this share of the gradient. A finer one needs a ν so long that a
/// nonconvex prox would jump.
const FINEST_RESIDUAL: f64 = 1e-9;
/// To tell a jump, the prox is repeated with this many times the ν.
const JUMP_TEST: f64 = 16.0;

impl Run<'_, '_> {
    /// Whether the iterate, where √(ξ/ν) is `measure`, meets the tolerance.
    pub(super) fn is_stationary(&mut self, measure: f64) -> Result<bool> {
        self.report.stationarity = measure;
        let course = &self.engine.course;
        if course.iterations == 0 || course.first_measure == 0.0 {
            self.set_first_measure(measure)?;
        }
        let (settings, course) = (self.task.settings, &self.engine.course);
        let is_solved = course.looks.is_solved && settings.unset.any();
        self.report.tolerance = settings.set_tolerance(course.first_measure);
        // In scaled variables, only the certificate is in the user's units.
        if measure <= self.report.tolerance
            || is_solved
            || matches!(self.scales.each, Values::Each(_))
        {
            self.certify()?;
        }
        // A certificate by a prox can be 0 through rounding.
        let needs_look = self.has_no_tolerance() && !self.engine.layout.h.separable && !is_solved;
        if is_solved && (settings.unset.all() || self.report.stationarity <= self.usual_tolerance())
        {
            self.report.tolerance = self.report.tolerance.max(self.report.stationarity);
        }
        Ok(!needs_look
            && self.report.stationarity <= self.report.tolerance
            && self.report.stationarity.is_finite())
    }

    /// Whether only a look can end the solve, unless the residual is exactly 0.
    fn has_no_tolerance(&self) -> bool {
        self.task.settings.unset.any() && self.report.tolerance == 0.0
    }

    /// `atol` + `rtol` times the start's measure, with the defaults of those that are not set.
    pub(super) fn usual_tolerance(&self) -> f64 {
        self.task.settings.usual_tolerance(self.engine.course.first_measure)
    }

    /// Takes the sizes of the measure and of the objective from the first point.
    fn set_first_measure(&mut self, measure: f64) -> Result<()> {
        let mut first = measure;
        if self.engine.layout.preset == Preset::Default && self.task.fence.is_none() {
            first = self.first_slope(measure)?;
            self.report.stationarity = first.max(measure);
        }
        let (Engine { current, course, .. }, task) = (&mut *self.engine, &self.task);
        course.first_measure = if first.is_finite() { first } else { 0.0 };
        if task.fence.is_none() {
            let (objective, size) = (self.report.objective, task.executor.norm(&current.x)?);
            course.floor = objective - BOTTOMLESS * (1.0 + objective.abs() + first * (1.0 + size));
        }
        Ok(())
    }

    /// The measure at the start, without the jump of a nonconvex prox: that says nothing of the size
    /// of the slopes, and near 0 it is huge. The trial point is the Cauchy point.
    fn first_slope(&mut self, measure: f64) -> Result<f64> {
        let h = self.engine.layout.h;
        if h.convex {
            return Ok(measure.max(self.compute_certificate(None)?));
        }
        let cauchy = self.residual_norm(&self.engine.trial.x, |_| self.report.step_length)?;
        if h.separable {
            return Ok(cauchy);
        }
        // The length of a jump does not grow with ν, as that of any other step does.
        let norms = self.user_norms()?;
        let nu = self.length_for(norms, None);
        let [short, long] = [self.residual_at(nu)?, self.residual_at(JUMP_TEST * nu)?];
        Ok(cauchy.max(if 2.0 * long >= short { short } else { short.min(norms[1]) }))
    }

    /// Raises the reported stationarity to the certificate. A subproblem takes it only where it
    /// costs no prox, so as not to stop at a Cauchy step that rounds to nothing.
    pub(super) fn certify(&mut self) -> Result<()> {
        let layout = &self.engine.layout;
        let is_cheap = layout.h.separable && layout.preset == Preset::Default;
        if self.task.fence.is_none_or(|fence| is_cheap && fence.radius.is_infinite()) {
            let level = Some(self.report.tolerance).filter(|_| !self.has_no_tolerance());
            let certificate =
                self.certificate.map_or_else(|| self.compute_certificate(level), Ok)?;
            self.certificate = Some(certificate);
            self.report.stationarity = self.report.stationarity.max(certificate);
        }
        Ok(())
    }

    /// The certificate, accurately enough to be compared with `level`, or else to a few digits.
    fn compute_certificate(&mut self, level: Option<f64>) -> Result<f64> {
        let (Engine { current, .. }, task) = (&*self.engine, &self.task);
        if let Some(h) = task.h.as_separable() {
            return h.least_subgradient(task.executor, &current.x, &current.gradient, task.bounds);
        }
        let nu = self.length_for(self.user_norms()?, level);
        self.residual_at(nu)
    }

    /// ‖x‖ and ‖g‖, in the user's units.
    fn user_norms(&self) -> Result<[f64; 2]> {
        let (Point { x, gradient }, executor) = (&self.engine.current, self.task.executor);
        let Values::Each(scales) = self.scales.each else {
            return Ok([executor.norm(x)?, executor.norm(gradient)?]);
        };
        let squares = executor.sums(x.len(), (), |slab, ()| {
            slab.range().fold([0.0; 2], |[size, slope], i| {
                [size + (x[i] * scales[i]).powi(2), slope + (gradient[i] / scales[i]).powi(2)]
            })
        })?;
        Ok(squares.map(f64::sqrt))
    }

    /// A ν for which the prox moves x by little more than rounding, given ‖x‖ and ‖g‖.
    fn length_for(&self, [size, slope]: [f64; 2], level: Option<f64>) -> f64 {
        // Rounding in the prox adds about ε‖x‖/ν, which must stay well below the level of interest.
        let level = level.unwrap_or(1e-7 * slope);
        let shortest = f64::EPSILON * size / level.max(f64::EPSILON * slope);
        // The prox of a plain h may be a long computation, such as an SVD, with more rounding.
        let margin = if self.task.h.traits().kind == ProxKind::Plain { 1e4 } else { 128.0 };
        match shortest {
            _ if !(size + slope).is_finite() => f64::NAN,
            _ if shortest.is_normal() => {
                self.report.step_length.min(margin * shortest).max(16.0 * shortest)
            }
            _ => 1e-8 * self.report.step_length.clamp(1e-100, 1.0),
        }
    }

    /// ‖p − x‖/ν, where p is the proximal gradient step of length ν, all in the user's units.
    fn residual_at(&mut self, nu: f64) -> Result<f64> {
        if nu.is_nan() {
            return Ok(f64::INFINITY);
        }
        let (Engine { current, trial, residual, .. }, task) = (&mut *self.engine, &mut self.task);
        let mut quadratic = Quadratic::proximal(&current.x, &current.gradient, nu);
        if let Values::Each(scales) = self.scales.each {
            task.executor.multiply(self.scales.each, scales, residual);
            quadratic.metric.entries = Values::Each(residual);
        }
        let region = Region::of_bounds(task.bounds);
        let step = regularizer::minimize(
            task.executor,
            &mut *task.h,
            &quadratic,
            &region,
            &mut trial.gradient,
        )?;
        let certificate = match self.scales.each {
            Values::Each(scales) if !step.squared.is_nan() => {
                self.residual_norm(&self.engine.trial.gradient, |i| nu / scales[i] / scales[i])?
            }
            _ => step.length(Norm::Euclidean) / nu,
        };
        Ok(if certificate.is_nan() { f64::INFINITY } else { certificate })
    }

    /// The norm, in the user's units, of the slopes that steps of the lengths `nu` to `to` stand for.
    fn residual_norm(&self, to: &[f64], nu: impl Fn(usize) -> f64 + Sync) -> Result<f64> {
        let (x, scales) = (&self.engine.current.x, self.scales.each);
        let square = |i: usize| ((to[i] - x[i]) / nu(i) / scales.at(i)).powi(2);
        Ok(self.task.executor.sums(x.len(), (), |slab, ()| [slab.range().map(square).sum()])?[0]
            .sqrt())
    }

    /// For an h that is not separable, stores the least subgradient in the scaled variables.
    pub(super) fn store_residual(&mut self) -> Result<()> {
        if self.engine.layout.h.separable {
            return Ok(());
        }
        let (current, executor) = (&self.engine.current, self.task.executor);
        let norms = [executor.norm(&current.x)?, executor.norm(&current.gradient)?];
        let level =
            (self.report.cauchy_norm / self.report.step_length).max(FINEST_RESIDUAL * norms[1]);
        let nu = self.length_for(norms, Some(level));
        let (Engine { current, residual, .. }, task) = (&mut *self.engine, &mut self.task);
        let quadratic = Quadratic::proximal(&current.x, &current.gradient, nu);
        let step = regularizer::minimize(
            executor,
            &mut *task.h,
            &quadratic,
            &Region::of_bounds(task.bounds),
            residual,
        )?;
        for (i, entry) in residual.iter_mut().enumerate() {
            let (x, gradient) = (current.x[i], current.gradient[i]);
            // A variable that did not move may have a slope that rounding swallowed.
            let hidden = gradient.abs().min(f64::EPSILON * x.abs() / nu).copysign(gradient);
            let is_blocked = task.bounds.project(i, x - gradient.signum() * f64::MAX) == x;
            *entry = match *entry {
                _ if step.squared.is_nan() => gradient,
                moved if moved != x => (x - moved) / nu,
                _ if is_blocked => 0.0,
                _ => hidden,
            };
        }
        Ok(())
    }
}
