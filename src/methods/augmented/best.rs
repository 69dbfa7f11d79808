//! The best feasible point of a solve, which it never ends worse than.

use crate::error::Result;
use crate::memory;
use crate::methods::report::{Monitor, Report};
use crate::smooth::FeasiblePoint;

/// The rounding error of the objective, as a share of the numbers that are summed in it.
const ROUNDING: f64 = 1e-14;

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

    /// |f| + |h|.
    pub fn size(self) -> f64 {
        self.smooth.abs() + self.nonsmooth.abs()
    }

    /// The most that the true objective may be, where numbers as large as `cancelled` may have cancelled
    /// within f and the maps. Far out along a flat ray, a value is low only by its rounding error.
    pub fn ceiling(self, cancelled: f64) -> f64 {
        self.objective() + ROUNDING * (self.size() + cancelled)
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
    /// The [ceiling](PointValues::ceiling) of the last offer that was kept.
    pub ceiling: f64,
}

impl KeptPoint {
    /// For `n` variables.
    pub fn new(n: usize) -> Result<Self> {
        Ok(Self { x: memory::zeros(n)?, gradient: memory::zeros(n)?, values: None, ceiling: 0.0 })
    }

    /// Keeps this feasible point if its [ceiling](PointValues::ceiling) is the lowest.
    pub fn offer(&mut self, values: PointValues, cancelled: f64, x: &[f64], gradient: &[f64]) {
        let ceiling = values.ceiling(cancelled);
        if self.values.is_none() || ceiling < self.ceiling {
            self.keep(values, x, gradient);
            self.ceiling = ceiling;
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
        if let Some((f, violation)) = self.feasible.take() {
            let values = PointValues { smooth: f.value, violation, ..PointValues::of(report) };
            self.best.offer(values, f.relative_slope, x, gradient);
        }
        Ok(false)
    }
}
