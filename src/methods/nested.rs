//! A method as a subsolver: the loop itself, run on the model from the Cauchy point.

use super::algorithm::{
    self, Entry, HValues, NoSafeguards, Parts, Safeguards, Silent, Solve, Workspace,
};
use super::context::ScaleView;
use super::layout::HessianKind;
use super::report::Report;
use super::safeguards::BasicSafeguards;
use super::settings::Settings;
use super::stopping::SubproblemTest;
use super::task::{Start, Task};
use crate::error::Result;
use crate::hessian::{EvaluationPoint, Model};
use crate::kernels::Executor;
use crate::memory;
use crate::regularizer::{Ball, BoundsView, Region, Step};
use crate::smooth::{Calls, SecondOrder, Smooth};
use crate::subproblem::{Minimizer, Subproblem};

/// The first inner radius is at most this, since the outer one is infinite in a method with σ.
const LARGEST_FIRST_RADIUS: f64 = 1e50;

/// gᵀs + ½sᵀ(B + σI)s as a function of x + s.
struct SmoothModel<'m, 's> {
    at: &'m mut EvaluationPoint<'s>,
    model: &'m mut Model,
    gradient: &'m [f64],
    scratch: &'m mut [f64],
    /// The first value, which is the Cauchy point's.
    first_value: Option<f64>,
}

impl Smooth for SmoothModel<'_, '_> {
    fn value(&mut self, executor: &Executor, z: &[f64], gradient: &mut [f64]) -> Result<f64> {
        let step = &mut *self.scratch;
        executor.subtract(z, self.at.x, step);
        let curvature = self.model.respond(self.at, step, gradient)?;
        executor.axpby(1.0, self.gradient, 1.0, gradient);
        let value = executor.dot(step, self.gradient)? + 0.5 * curvature;
        self.first_value.get_or_insert(value);
        Ok(value)
    }

    fn gradient(&mut self, _: &Executor, _: &[f64], _: &mut [f64]) -> Result<()> {
        Ok(())
    }

    fn product(
        &mut self,
        _: &Executor,
        _: SecondOrder,
        _: &[f64],
        v: &[f64],
        out: &mut [f64],
    ) -> Result<()> {
        self.model.product(self.at, v, out)
    }

    fn calls(&self) -> Calls {
        Calls::default()
    }
}

/// The inner loop.
pub struct NestedSolver {
    workspace: Workspace,
    defaults: Settings,
    /// The outer region as lower and upper bounds, for an inner method with a region of its own.
    limits: [Vec<f64>; 2],
    start: Start,
}

impl NestedSolver {
    /// An inner loop with this work space, and these settings where the subproblem decides none.
    pub fn new(workspace: Workspace, defaults: Settings) -> Result<Self> {
        let len = if workspace.layout.uses_sigma { 0 } else { workspace.layout.n };
        let limits = [memory::zeros(len)?, memory::zeros(len)?];
        Ok(Self { workspace, defaults, limits, start: Start::Cold })
    }

    fn settings(&self, model: &Model, outer: &Subproblem) -> Settings {
        let (layout, curvature) = (&self.workspace.layout, 1.0 / outer.nu);
        let outer_sigma = Some(model.shift).filter(|&sigma| sigma > 0.0);
        let is_r2dh = layout.uses_sigma && !layout.is_first_order();
        let radius = outer.region.ball.radius / layout.rules.inner_radius_divisor;
        Settings {
            atol: outer.accuracy.absolute,
            rtol: outer.accuracy.relative,
            max_iter: outer.accuracy.max_iter,
            radius: radius.min(LARGEST_FIRST_RADIUS),
            sigma: if is_r2dh { outer_sigma.or(self.defaults.sigma) } else { Some(curvature) },
            nonmonotone: if is_r2dh { Settings::R2DH_NONMONOTONE } else { 1 },
            first_curvature: Some(curvature),
            ..self.defaults
        }
    }

    /// Runs the loop on the model from the Cauchy point `z`. Gives its report, and the value of the
    /// model's smooth part at `z`.
    fn solve(
        &mut self,
        model: &mut Model,
        outer: &mut Subproblem,
        z: &[f64],
    ) -> Result<(Report, f64)> {
        let (settings, layout) = (&self.settings(model, outer), self.workspace.layout);
        let (executor, x) = (outer.at.executor, outer.at.x);
        let mut region = outer.region.around(x);
        if !layout.uses_sigma {
            region = as_bounds(region, x, z, &mut self.limits);
        }
        let h_at_start = outer.h_value - outer.cauchy.h_decrease;
        let parts = Parts {
            stopping_test: &mut SubproblemTest::new(&layout, region.ball, h_at_start),
            observer: &mut Silent,
            outer_region: region.ball,
            h_values: HValues::Accumulated { at_start: h_at_start },
        };
        let safeguards: &mut dyn Safeguards = match layout.rules.has_safeguards {
            true => &mut BasicSafeguards { escapes: false },
            false => &mut NoSafeguards,
        };
        let Subproblem { at, gradient, scratch, h, clock, .. } = outer;
        let mut smooth = SmoothModel { at, model, gradient, scratch, first_value: None };
        let task = Task {
            executor,
            smooth: &mut smooth,
            h: h.reborrow(),
            bounds: region.bounds,
            clock,
            settings,
            monitor: &mut (),
            typical: None,
        };
        let mut report = Report::default();
        self.workspace.has_point = false;
        let solve = Solve::new(&mut self.workspace, task, ScaleView::ONES, &mut report, parts);
        let outcome = algorithm::run(solve, safeguards, Entry::Start(z, self.start));
        *outer.iterations += report.iterations;
        outcome.map(|_| (report, smooth.first_value.unwrap_or(f64::NAN)))
    }
}

/// A box around `x` as bounds alone, which are written to `limits`.
fn as_bounds<'l>(
    region: Region,
    x: &[f64],
    cauchy_point: &[f64],
    [lower, upper]: &'l mut [Vec<f64>; 2],
) -> Region<'l> {
    for (i, (lower, upper)) in lower.iter_mut().zip(upper.iter_mut()).enumerate() {
        // Rounding in the radius must not shut the Cauchy point out.
        let (low, high) = region.interval(i, x[i]);
        (*lower, *upper) = (low.min(cauchy_point[i]), high.max(cauchy_point[i]));
    }
    Region { bounds: BoundsView::new(Some(lower), Some(upper)), ball: Ball::ALL }
}

impl Minimizer for NestedSolver {
    fn reset(&mut self) {
        self.start = Start::Cold;
    }

    fn improve(
        &mut self,
        model: &mut Model,
        outer: &mut Subproblem,
        z: &mut [f64],
    ) -> Result<Step> {
        let (report, first_value) = self.solve(model, outer, z)?;
        // Pairs from one model are a good start for the next, which is near it or the same.
        if self.workspace.layout.hessian == HessianKind::Lbfgs {
            self.start = Start::Warm;
        }
        let (cauchy, end) = (outer.cauchy, &self.workspace.points.x);
        if report.objective <= first_value {
            let h_decrease = cauchy.h_decrease - report.nonsmooth_objective;
            let step = outer.step_to(end, h_decrease, cauchy.h_decrease - report.objective)?;
            // A model with no minimum, and no region, sends the inner loop far away.
            if step.squared_norm * f64::EPSILON.powi(2) <= cauchy.squared_norm
                || cauchy.squared_norm == 0.0
            {
                outer.at.executor.copy(end, z);
                return Ok(step);
            }
        }
        Ok(Step { curvature: 2.0 * (first_value - cauchy.slope), ..cauchy })
    }
}
