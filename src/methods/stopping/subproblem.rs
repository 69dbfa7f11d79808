//! The stopping test of a loop that serves as a subsolver. It claims nothing to the user, so it is
//! content with √(ξ/ν) wherever a certificate would cost a prox.

use super::interface::{Evidence, StoppingTest, root_of_ratio};
use crate::error::Result;
use crate::methods::context::Context;
use crate::methods::layout::Layout;
use crate::methods::rules::RoundingRule;
use crate::regularizer::{Ball, Nonsmooth};

/// The test, for one subproblem.
pub struct SubproblemTest {
    /// Whether the least subgradient is checked too, so as not to stop at a Cauchy step that rounds
    /// to nothing.
    checks_subgradient: bool,
    /// The value of ψ at the start, if ξ gets an allowance for rounding in it.
    h_at_start: Option<f64>,
    first_measure: f64,
    subgradient: Option<f64>,
}

impl SubproblemTest {
    /// For a subproblem within `outer_region`, at whose start ψ has the value `h_at_start`.
    pub fn new(layout: &Layout, outer_region: Ball, h_at_start: f64) -> Self {
        Self {
            // The subgradient knows of bounds, but not of a ball.
            checks_subgradient: layout.rules.prefers_certificate
                && outer_region.radius.is_infinite(),
            h_at_start: (layout.rules.rounding == RoundingRule::AddAllowance).then_some(h_at_start),
            first_measure: 0.0,
            subgradient: None,
        }
    }
}

impl StoppingTest for SubproblemTest {
    fn begin(&mut self) {
        self.first_measure = 0.0;
    }

    fn forget_iterate(&mut self) {
        self.subgradient = None;
    }

    fn measure(&self, decrease: f64, nu: f64, h: f64) -> f64 {
        let with_allowance = |at_start: f64| decrease + RoundingRule::allowance(at_start + h);
        root_of_ratio(self.h_at_start.map_or(decrease, with_allowance), nu)
    }

    fn is_met(&mut self, context: &mut Context, evidence: Evidence) -> Result<bool> {
        let measure = evidence.measure;
        if evidence.is_start || self.first_measure == 0.0 {
            self.first_measure = if measure.is_finite() { measure } else { 0.0 };
        }
        let tolerance = context.task.settings.tolerance_as_set(self.first_measure);
        (context.report.stationarity, context.report.tolerance) = (measure, tolerance);
        if measure <= tolerance {
            self.certify(context)?;
        }
        Ok(context.report.stationarity <= tolerance && context.report.stationarity.is_finite())
    }

    fn certify(&mut self, Context { task, points, report, .. }: &mut Context) -> Result<()> {
        if let (Nonsmooth::Separable(h), true) = (&task.h, self.checks_subgradient) {
            let compute =
                || h.subgradient_distance(task.executor, &points.x, &points.gradient, task.bounds);
            let subgradient = self.subgradient.map_or_else(compute, Ok)?;
            self.subgradient = Some(subgradient);
            report.stationarity = report.stationarity.max(subgradient);
        }
        Ok(())
    }

    fn first_measure(&self) -> f64 {
        self.first_measure
    }

    /// The outer loop sees for itself that a step is absurdly long.
    fn is_unbounded(&self, _: f64) -> bool {
        false
    }
}
