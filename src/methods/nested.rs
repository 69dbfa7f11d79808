//! A method as a subsolver: the loop itself, run on the model from the Cauchy point.

use super::{Engine, Layout, Preset, Report, Settings, Start, Task};
use crate::error::Result;
use crate::hessian::{EvaluationPoint, Model};
use crate::kernels::Executor;
use crate::memory;
use crate::regularizer::{Ball, BoundsView, Step};
use crate::smooth::{Calls, SecondOrder, Smooth};
use crate::subproblem::{Subproblem, Subsolver};

/// gᵀs + ½sᵀ(B + σI)s as a function of x + s.
struct SmoothModel<'m, 's> {
    at: &'m mut EvaluationPoint<'s>,
    model: &'m mut Model,
    gradient: &'m [f64],
    step: &'m mut [f64],
    /// The first value, which is the Cauchy point's.
    first_value: Option<f64>,
}

impl Smooth for SmoothModel<'_, '_> {
    fn value(&mut self, executor: &Executor, z: &[f64], gradient: &mut [f64]) -> Result<f64> {
        executor.subtract(z, self.at.x, self.step);
        self.model.product(self.at, self.step, gradient)?;
        let curvature = executor.dot(self.step, gradient)?;
        executor.blend(1.0, self.gradient, 1.0, gradient);
        let value = executor.dot(self.step, self.gradient)? + 0.5 * curvature;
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
    engine: Engine,
    /// The outer region as bounds, for an inner method that has a region of its own.
    lower: Vec<f64>,
    upper: Vec<f64>,
    start: Start,
}

impl NestedSolver {
    /// An inner loop with this layout.
    pub fn new(layout: Layout) -> Result<Self> {
        let len = if layout.uses_sigma { 0 } else { layout.n };
        let (lower, upper) = (memory::zeros(len)?, memory::zeros(len)?);
        Ok(Self { engine: Engine::for_subproblems(layout)?, lower, upper, start: Start::Cold })
    }

    fn settings(&self, outer: &Subproblem) -> Settings {
        let (layout, stiffness) = (&self.engine.layout, 1.0 / outer.nu);
        let (defaults, radius) = (layout.preset.settings(), outer.region.ball.radius);
        let outer_sigma = Some(outer.model.shift).filter(|&sigma| sigma > 0.0);
        let is_spectral = layout.uses_sigma && !layout.is_first_order();
        Settings {
            atol: outer.accuracy.absolute,
            rtol: outer.accuracy.relative,
            max_iter: outer.accuracy.max_iter,
            radius: (if layout.preset == Preset::Reference { radius / 10.0 } else { 2.0 * radius })
                .min(1e50),
            sigma: if is_spectral { outer_sigma.or(defaults.sigma) } else { Some(stiffness) },
            nonmonotone: if is_spectral { 6 } else { 1 },
            first_curvature: Some(stiffness),
            outer_h: outer.h_value - outer.cauchy.h_decrease,
            ..defaults
        }
    }
}

impl Subsolver for NestedSolver {
    fn reset(&mut self) {
        self.start = Start::Cold;
    }

    fn improve(&mut self, outer: &mut Subproblem, z: &mut [f64]) -> Result<Step> {
        let (settings, executor, x, cauchy) =
            (self.settings(outer), outer.at.executor, outer.at.x, outer.cauchy);
        let region = outer.region.around(x);
        let (bounds, fence) = if self.engine.layout.uses_sigma {
            (region.bounds, region.ball)
        } else {
            for (i, (lower, upper)) in self.lower.iter_mut().zip(&mut self.upper).enumerate() {
                // Rounding in the radius must not shut the Cauchy point out.
                let interval = region.interval(i, x[i]);
                (*lower, *upper) = (interval.0.min(z[i]), interval.1.max(z[i]));
            }
            (BoundsView::new(Some(&self.lower), Some(&self.upper)), Ball::ALL)
        };
        let Subproblem { at, model, gradient, spare, h, clock, .. } = outer;
        let mut smooth = SmoothModel { at, model, gradient, step: spare, first_value: None };
        let (fence, settings, monitor) = (Some(fence), &settings, &mut ());
        let task = Task {
            executor,
            smooth: &mut smooth,
            h: h.reborrow(),
            bounds,
            fence,
            clock,
            settings,
            monitor,
            typical: None,
        };
        let mut report = Report::default();
        let solved = self.engine.solve_subproblem(task, z, self.start, &mut report);
        *outer.iterations += report.iterations;
        solved?;
        // Pairs from one model are a good start for the next, which is near it or the same.
        if self.engine.model.hessian.as_lbfgs().is_some() {
            self.start = Start::Warm;
        }
        let first_value = smooth.first_value.unwrap_or(f64::NAN);
        if report.objective <= first_value {
            let h_decrease = cauchy.h_decrease - report.nonsmooth_objective;
            let step = outer.describe(
                self.engine.x(),
                h_decrease,
                cauchy.h_decrease - report.objective,
            )?;
            // A model with no minimum, and no region, sends the inner loop far away.
            if step.squared * f64::EPSILON.powi(2) <= cauchy.squared || cauchy.squared == 0.0 {
                executor.copy(self.engine.x(), z);
                return Ok(step);
            }
        }
        Ok(Step { curvature: 2.0 * (first_value - cauchy.slope), ..cauchy })
    }
}
