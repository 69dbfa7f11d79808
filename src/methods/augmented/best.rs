//! The best feasible point of a solve, which it never ends worse than.

use crate::error::Result;
use crate::memory;
use crate::methods::report::{Monitor, Report};
use crate::smooth::FeasiblePoint;

/// What a report says of one point.
#[derive(Clone, Copy)]
pub struct PointValues {
    pub smooth: f64,
    pub nonsmooth: f64,
    pub stationarity: f64,
    pub violation: f64,
}

impl PointValues {
    pub fn of(report: &Report) -> Self {
        Self {
            smooth: report.smooth_objective,
            nonsmooth: report.nonsmooth_objective,
            stationarity: report.stationarity,
            violation: report.infeasibility,
        }
    }

    pub fn objective(self) -> f64 {
        self.smooth + self.nonsmooth
    }

    pub fn write_to(self, report: &mut Report) {
        report.set_values(self.smooth, self.nonsmooth);
        (report.stationarity, report.infeasibility) = (self.stationarity, self.violation);
    }
}

/// A copy of a point.
pub struct KeptPoint {
    pub x: Vec<f64>,
    /// The gradient of the Lagrangian there, with the multipliers of that time.
    pub gradient: Vec<f64>,
    /// `None` until one has been kept.
    pub values: Option<PointValues>,
}

impl KeptPoint {
    /// For `n` variables.
    pub fn new(n: usize) -> Result<Self> {
        Ok(Self { x: memory::zeros(n)?, gradient: memory::zeros(n)?, values: None })
    }

    /// Keeps this feasible point if it is the lowest.
    pub fn offer(&mut self, values: PointValues, x: &[f64], gradient: &[f64]) {
        if self.values.is_none_or(|best| values.objective() < best.objective()) {
            self.keep(values, x, gradient);
        }
    }

    /// Keeps this point.
    pub fn keep(&mut self, values: PointValues, x: &[f64], gradient: &[f64]) {
        self.x.copy_from_slice(x);
        self.gradient.copy_from_slice(gradient);
        self.values = Some(values);
    }

    /// Copies it back.
    pub fn restore(&self, x: &mut [f64], gradient: &mut [f64], report: &mut Report) {
        x.copy_from_slice(&self.x);
        gradient.copy_from_slice(&self.gradient);
        self.values.inspect(|values| values.write_to(report));
    }
}

/// Offers each feasible iterate of an inner solve.
pub struct Watch<'w> {
    pub best: &'w mut KeptPoint,
    /// What the Lagrangian has told of the iterate.
    pub feasible: &'w FeasiblePoint,
}

impl Monitor for Watch<'_> {
    fn observe(&mut self, report: &Report, x: &[f64], gradient: &[f64]) -> Result<bool> {
        if let Some((smooth, violation)) = self.feasible.take() {
            self.best.offer(
                PointValues { smooth, violation, ..PointValues::of(report) },
                x,
                gradient,
            );
        }
        Ok(false)
    }
}
