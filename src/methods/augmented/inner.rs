//! One inner solve: the engine, on the augmented Lagrangian.

use super::best::Watch;
use super::outer::OuterLoop;
use crate::curvature::Cause;
use crate::error::Result;
use crate::kernels::Values;
use crate::methods::report::{Report, Status};
use crate::methods::settings::{Settings, Unset};
use crate::methods::task::{Start, Task};
use crate::smooth::{FeasiblePoint, Lagrangian};

/// With [rough terms](OuterLoop::has_rough_terms), the gain test allows this many times its usual
/// gain. All the variables together may then gain about as much as the gap of a term may be.
const ROUGH_GAIN_FACTOR: f64 = 100.0;

/// How an inner solve is to run.
#[derive(Clone, Copy, Default)]
pub struct InnerSolve<'i> {
    /// Where it starts, if not at the iterate.
    pub from: Option<&'i [f64]>,
    pub atol: f64,
    pub rtol: f64,
    pub has_gain_test: bool,
    /// Whether it leaves its claim unchecked against the error of finite differences. The check is
    /// costly, so it waits until a point has passed every other test.
    pub is_provisional: bool,
    pub max_iter: u64,
    /// The scales and the first curvature, if it is to spend no evaluation on finding them.
    pub guide: Option<(Values<'i>, Option<f64>)>,
}

impl OuterLoop<'_, '_, '_> {
    /// Minimizes the Lagrangian.
    pub fn inner(&mut self, how: InnerSolve) -> Result<(Status, Report)> {
        let InnerSolve { from, atol, rtol, has_gain_test, is_provisional, max_iter, guide } = how;
        let (is_rough, earlier_gain) =
            (self.has_rough_terms(), self.saved.state.first_objective - self.report.objective);
        // The default `atol` would put off the gain test until far more digits are right.
        let atol = if is_rough && has_gain_test && self.task.settings.unset.all() {
            f64::MAX
        } else {
            atol
        };
        let (settings, outer, saved) = (self.task.settings, self.task.reborrow(), &mut *self.saved);
        let settings = &Settings {
            atol,
            rtol,
            // If the user has set one tolerance, the gain test counts only below the default of the
            // other, so the inner solve must get there too.
            unset: Unset { atol: has_gain_test, rtol: has_gain_test && settings.unset.all() },
            max_iter,
            verbose: 0,
            is_provisional,
            has_valleys: true,
            earlier_gain: if earlier_gain.is_nan() { 0.0 } else { earlier_gain.abs() },
            gain_factor: if is_rough { ROUGH_GAIN_FACTOR } else { 1.0 },
            first_curvature: guide.and_then(|guide| guide.1).or(settings.first_curvature),
            ..*settings
        };
        let (feasible, memory) = (&FeasiblePoint::default(), &mut saved.memory);
        let task = Task {
            smooth: &mut Lagrangian {
                objective: outer.smooth,
                terms: self.terms,
                memory,
                feasible,
            },
            settings,
            monitor: &mut Watch { best: &mut saved.best, feasible },
            typical: guide.map(|guide| guide.0).or(outer.typical),
            ..outer
        };
        let (mut inner, start) =
            (Report::default(), saved.state.inner_start.unwrap_or(Start::Cold));
        let status = self.engine.solve(task, from.unwrap_or(&saved.x), start, &mut inner);
        self.report.inner_iterations += inner.iterations;
        self.report.prox_evals += inner.prox_evals;
        Ok((status?, inner))
    }

    /// The inner method's point becomes the iterate, if it has one.
    pub fn adopt(&mut self, inner: &Report) -> Result<bool> {
        let Some((x, gradient)) = self.engine.point() else { return Ok(false) };
        self.saved.state.recent_size = self.size_before_move_to(x)?;
        self.saved.x.copy_from_slice(x);
        self.saved.gradient.copy_from_slice(gradient);
        let report = &mut *self.report;
        report.cause = if inner.cause == Cause::Differences { inner.cause } else { Cause::Unknown };
        (report.current_radius, report.current_sigma) = (inner.current_radius, inner.current_sigma);
        report.max_hessian_norm = report.max_hessian_norm.max(inner.max_hessian_norm);
        self.assess(inner.nonsmooth_objective, inner.stationarity).map(|()| true)
    }
}
