//! The test for `first_order`.
//!
//! √(ξ/ν) is small at any point once Δ has collapsed or ν is huge, so it only tells when to compute
//! the [`Certificate`], which depends on neither. The claim rests on both.

use super::certificate::{Certificate, slope_of_cauchy_step};
use super::interface::{Evidence, StoppingTest};
use crate::error::Result;
use crate::methods::context::Context;
use crate::methods::layout::Layout;

/// The objective counts as unbounded when it has fallen by this many times its first scale. That is
/// beyond the digits of a double, so the start no longer has any bearing on its value.
const UNBOUNDED_FALL: f64 = 1e20;
/// The Cauchy step is near the tolerance within this factor. It shows the least subgradient in the
/// scaled variables, which may be somewhat longer in the user's units than the least one there.
const NEAR_TOLERANCE: f64 = 10.0;

/// The objective that counts as unbounded, from a start with this `objective`, `measure` and norm `size`.
pub fn unbounded_floor(objective: f64, measure: f64, size: f64) -> f64 {
    objective - UNBOUNDED_FALL * (1.0 + objective.abs() + measure * (1.0 + size))
}

/// The stopping test of the user's problem.
pub struct CertifiedTest {
    /// Whether `rtol` is relative to the first certificate, or to the first √(ξ/ν).
    starts_from_certificate: bool,
    first_measure: f64,
    /// An objective below this counts as unbounded.
    floor: f64,
    certificate: Certificate,
    /// Its value at the iterate, once that is known.
    known: Option<f64>,
}

impl CertifiedTest {
    /// For a loop that runs without scales. It allocates nothing.
    pub fn new(layout: &Layout) -> Self {
        Self {
            starts_from_certificate: layout.rules.prefers_certificate,
            first_measure: 0.0,
            floor: f64::NEG_INFINITY,
            certificate: Certificate::default(),
            known: None,
        }
    }

    /// For a loop that may run in scaled variables.
    pub fn with_scales(layout: &Layout) -> Result<Self> {
        Ok(Self { certificate: Certificate::with_scales(layout)?, ..Self::new(layout) })
    }

    /// Takes the sizes of the measure and of the objective from the first point.
    fn take_first_sizes(&mut self, context: &mut Context, measure: f64) -> Result<()> {
        let mut first = measure;
        let (h, points) = (context.task.h.traits(), &*context.points);
        if h.is_costly && context.task.settings.unset.rtol && points.objective.h == 0.0 {
            // No tolerance rests on this size, so it is not worth an exact prox. From 0, the
            // gradient bounds it.
            first = first.max(context.task.executor.norm(&points.gradient)?);
        } else if self.starts_from_certificate {
            first = self.certificate.first_slope(context, measure)?;
            context.report.stationarity = first.max(measure);
        }
        self.first_measure = if first.is_finite() { first } else { 0.0 };
        let objective = context.points.objective.total();
        let size = context.task.executor.norm(&context.points.x)?;
        self.floor = unbounded_floor(objective, first, size);
        Ok(())
    }
}

/// Whether only the gain test can end the solve, unless the certificate is exactly 0.
fn has_no_tolerance(context: &Context) -> bool {
    context.task.settings.unset.any() && context.report.tolerance == 0.0
}

impl StoppingTest for CertifiedTest {
    fn begin(&mut self) {
        (self.first_measure, self.floor) = (0.0, f64::NEG_INFINITY);
    }

    fn forget_iterate(&mut self) {
        self.known = None;
    }

    fn is_met(&mut self, context: &mut Context, evidence: Evidence) -> Result<bool> {
        let (settings, measure) = (context.task.settings, evidence.measure);
        context.report.stationarity = measure;
        if evidence.is_start || self.first_measure == 0.0 {
            self.take_first_sizes(context, measure)?;
        }
        let has_passed = evidence.has_nothing_to_gain && settings.unset.any();
        context.report.tolerance = settings.tolerance_as_set(self.first_measure);
        // In scaled variables, only the certificate is in the user's units. One that costs a prox waits
        // until the Cauchy step, in those units, comes near the tolerance.
        let mut is_due = measure <= context.report.tolerance || context.scales.is_active();
        if context.scales.is_active() && !context.task.h.traits().separable {
            let slope = slope_of_cauchy_step(context)?;
            context.report.stationarity = context.report.stationarity.max(slope);
            is_due = slope <= NEAR_TOLERANCE * context.report.tolerance;
        }
        if is_due || has_passed {
            self.certify(context)?;
        }
        // A certificate that comes from a prox can be 0 through rounding alone.
        if !has_passed && has_no_tolerance(context) && !context.task.h.traits().separable {
            return Ok(false);
        }
        let report = &mut *context.report;
        // The gain test stands in for a tolerance that is not set, and never loosens one that is.
        let with_defaults = settings.tolerance_with_defaults(self.first_measure);
        if has_passed && (settings.unset.all() || report.stationarity <= with_defaults) {
            report.tolerance = report.tolerance.max(report.stationarity);
        }
        Ok(report.stationarity <= report.tolerance && report.stationarity.is_finite())
    }

    fn certify(&mut self, context: &mut Context) -> Result<()> {
        let level = Some(context.report.tolerance).filter(|_| !has_no_tolerance(context));
        let value = self.known.map_or_else(|| self.certificate.compute(context, level), Ok)?;
        self.known = Some(value);
        context.report.stationarity = context.report.stationarity.max(value);
        Ok(())
    }

    fn first_measure(&self) -> f64 {
        self.first_measure
    }

    fn is_unbounded(&self, objective: f64) -> bool {
        objective < self.floor
    }
}
