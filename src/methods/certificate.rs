//! The test for `first_order`.
//!
//! √(ξ/ν) is small at any point once Δ has collapsed or ν is huge, so it only tells when to look.
//! The claim rests on a certificate that depends on neither: a bound on the distance from 0 to
//! ∇f(x) + ∂h(p) + the normal cone of the bounds at p. For a separable built-in h, p is x.
//! For any other, p is the prox for a step so short that p is x but for rounding.

use super::Preset;
use super::engine::Engine;
use super::run::Run;
use crate::error::Result;
use crate::regularizer::operator::ProxKind;
use crate::regularizer::{self, Norm, Quadratic, Region};

/// The objective counts as unbounded when it has fallen by this many times its first scale.
const BOTTOMLESS: f64 = 1e20;

impl Run<'_, '_> {
    /// Whether the iterate, where √(ξ/ν) is `measure`, meets the tolerance.
    pub(super) fn is_stationary(&mut self, measure: f64) -> Result<bool> {
        self.report.stationarity = measure;
        let course = &self.engine.course;
        if course.iterations == 0 || course.first_measure == 0.0 {
            self.set_scales(measure)?;
        }
        let settings = self.task.settings;
        let tolerance = settings.atol + settings.rtol * self.engine.course.first_measure;
        self.report.tolerance = tolerance;
        if measure <= tolerance {
            self.certify()?;
        }
        Ok(self.report.stationarity <= tolerance && self.report.stationarity.is_finite())
    }

    /// Takes the scales of the problem from its first point.
    fn set_scales(&mut self, measure: f64) -> Result<()> {
        let Engine { layout, .. } = &*self.engine;
        // The subgradients of a concave penalty say nothing of scale: near zero they are huge.
        let is_concave = layout.h.separable && !layout.h.convex;
        let mut first = measure;
        if layout.preset == Preset::Default && !is_concave && self.task.fence.is_none() {
            first = first.max(self.compute_certificate(None)?);
            self.report.stationarity = first;
        }
        let (Engine { current, course, .. }, task) = (&mut *self.engine, &self.task);
        course.first_measure = if first.is_finite() { first } else { 0.0 };
        if task.fence.is_none() {
            let (objective, size) = (self.report.objective, task.team.norm(&current.x)?);
            course.floor = objective - BOTTOMLESS * (1.0 + objective.abs() + first * (1.0 + size));
        }
        Ok(())
    }

    /// Raises the reported stationarity to the certificate. A subproblem takes it only where it
    /// costs no prox, so as not to stop at a Cauchy step that rounds to nothing.
    pub(super) fn certify(&mut self) -> Result<()> {
        let layout = &self.engine.layout;
        let is_cheap = layout.h.separable && layout.preset == Preset::Default;
        if self.task.fence.is_none_or(|fence| is_cheap && fence.radius.is_infinite()) {
            let certificate = self
                .certificate
                .map_or_else(|| self.compute_certificate(Some(self.report.tolerance)), Ok)?;
            self.certificate = Some(certificate);
            self.report.stationarity = self.report.stationarity.max(certificate);
        }
        Ok(())
    }

    /// The certificate, accurately enough to be compared with `level`, or else to a few digits.
    fn compute_certificate(&mut self, level: Option<f64>) -> Result<f64> {
        let (Engine { current, trial, .. }, task) = (&mut *self.engine, &mut self.task);
        if let Some(h) = task.h.as_separable() {
            return h.least_subgradient(task.team, &current.x, &current.gradient, task.sides);
        }
        // Rounding in the prox adds about ε‖x‖/ν, which must stay well below the level of interest.
        let (size, slope) = (task.team.norm(&current.x)?, task.team.norm(&current.gradient)?);
        if !(size + slope).is_finite() {
            return Ok(f64::INFINITY);
        }
        let level = level.unwrap_or(1e-7 * slope);
        let shortest = f64::EPSILON * size / level.max(f64::EPSILON * slope);
        // The prox of a plain h may be a long computation, such as an SVD, with more rounding.
        let margin = if task.h.traits().kind == ProxKind::Plain { 1e4 } else { 128.0 };
        let nu = match shortest {
            _ if shortest.is_normal() => {
                self.report.step_length.min(margin * shortest).max(16.0 * shortest)
            }
            _ => 1e-8 * self.report.step_length.clamp(1e-100, 1.0),
        };
        let quadratic = Quadratic::proximal(&current.x, &current.gradient, nu);
        let region = Region::of_bounds(task.sides);
        let step =
            regularizer::minimize(task.team, task.h, &quadratic, &region, &mut trial.gradient)?;
        let certificate = step.length(Norm::Euclidean) / nu;
        Ok(if certificate.is_nan() { f64::INFINITY } else { certificate })
    }
}
