//! Sets up probes: evaluations of the gradient near the iterate, which measure the curvature of f.

use crate::curvature::{BasePoint, MeasuredHessian, Prober, Residual, Sizes, Typical};
use crate::dense::FEW_VARIABLES;
use crate::error::Result;
use crate::kernels::Executor;
use crate::memory;
use crate::methods::algorithm::Solve;
use crate::methods::context::Context;
use crate::methods::layout::Layout;
use crate::methods::stopping::write_least_subgradient;
use crate::regularizer::Nonsmooth;

/// The work space of probes.
pub struct Probes {
    /// The magnitudes that the variables have had.
    pub sizes: Sizes,
    /// With few variables, the Hessian as far as it has been measured.
    pub hessian: Option<MeasuredHessian>,
    /// The count of accepted steps that led to the point where it was measured.
    measured_after: u64,
    /// For an h that has no formulas, room for the least subgradient.
    subgradient: Vec<f64>,
}

impl Probes {
    /// For this layout.
    pub fn new(layout: &Layout) -> Result<Self> {
        let (n, is_small) = (layout.n, layout.n <= FEW_VARIABLES && !layout.is_distributed);
        Ok(Self {
            sizes: Sizes::new(n)?,
            hessian: is_small.then(|| MeasuredHessian::new(n)).transpose()?,
            measured_after: 0,
            subgradient: memory::zeros(if layout.h.separable { 0 } else { n })?,
        })
    }

    /// Forgets all but the iterate, at the start of a solve.
    pub fn reset(&mut self, solve: &mut Solve) -> Result<()> {
        self.hessian.iter_mut().for_each(MeasuredHessian::forget);
        self.sizes.reset();
        self.note_sizes(solve)
    }

    /// Adds the iterate to the magnitudes.
    pub fn note_sizes(&mut self, solve: &mut Solve) -> Result<()> {
        let context = solve.context();
        self.sizes.note(context.task.executor, &context.points.x)
    }

    /// Follows a change of the scales by these factors, after which the iterate is `x`.
    pub fn rescale(&mut self, executor: &Executor, x: &[f64], factors: &[f64]) -> Result<()> {
        self.sizes.rescale(factors);
        self.sizes.note(executor, x)?;
        if let Some(hessian) = &mut self.hessian {
            hessian.forget();
            hessian.model().rescale(factors);
        }
        Ok(())
    }

    /// Lets `work` probe around the iterate. That overwrites the trial point and the scratch vector.
    pub fn run<T>(
        &mut self,
        solve: &mut Solve,
        work: impl FnOnce(&mut Prober, Option<&mut MeasuredHessian>) -> Result<T>,
    ) -> Result<T> {
        if std::mem::replace(&mut self.measured_after, solve.successes()) != solve.successes() {
            self.hessian.iter_mut().for_each(MeasuredHessian::forget);
        }
        if !solve.layout().h.separable {
            write_least_subgradient(&mut solve.context(), &mut self.subgradient)?;
        }
        solve.discard_trial();
        self.note_sizes(solve)?;
        // At an objective of 0 the quotient is NaN, which `max` turns into 0.
        let noise = (solve.noise_level() / solve.objective().size()).max(0.0);
        let noise = solve.stencil().map_or(noise, |stencil| noise.max(stencil.noise()));
        let Context { task, points, .. } = solve.context();
        let (residual, general_h) = match task.h.reborrow() {
            Nonsmooth::Separable(h) => (Residual::Separable(h), None),
            Nonsmooth::General(h) => {
                let [count] =
                    task.executor.sums(points.x.len(), (), |slab, ()| [slab.len as f64])?;
                let mean = |vector| task.executor.norm(vector).map(|norm| norm / count.sqrt());
                let typical = Typical { size: mean(&points.x)?, slope: mean(&points.gradient)? };
                (Residual::Stored(&self.subgradient, typical), Some(h))
            }
        };
        let base = BasePoint {
            x: &points.x,
            value: points.objective.f,
            gradient: &points.gradient,
            bounds: task.bounds,
            residual,
            sizes: &self.sizes,
            noise,
        };
        let mut prober = Prober {
            executor: task.executor,
            smooth: task.smooth,
            general_h,
            base,
            clock: task.clock,
            max_eval: task.settings.max_eval,
            point: &mut points.trial,
            gradient: &mut points.scratch,
        };
        work(&mut prober, self.hessian.as_mut())
    }
}
