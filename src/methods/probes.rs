//! Sets up probes around the iterate.

use super::engine::Engine;
use super::run::Run;
use crate::curvature::{self, Base, Cause, MeasuredHessian, Prober, Residual, Sizes};
use crate::dense::FEW_VARIABLES;
use crate::error::Result;

/// The work space of probes.
pub(super) struct Probes {
    pub sizes: Sizes,
    pub hessian: Option<MeasuredHessian>,
}

impl Probes {
    /// For `n` variables, which may be one rank's share.
    pub fn new(n: usize, is_distributed: bool) -> Result<Self> {
        let is_small = n <= FEW_VARIABLES && !is_distributed;
        Ok(Self {
            sizes: Sizes::new(n)?,
            hessian: is_small.then(|| MeasuredHessian::new(n)).transpose()?,
        })
    }

    /// Forgets what was measured at the last iterate.
    pub fn forget_point(&mut self) {
        self.hessian.iter_mut().for_each(MeasuredHessian::forget);
    }
}

impl Run<'_, '_> {
    /// Records the likely cause of a stall.
    pub(super) fn diagnose(&mut self) -> Result<()> {
        self.report.cause =
            self.probe(|prober, _| curvature::diagnose(prober))?.unwrap_or(Cause::Unknown);
        Ok(())
    }

    /// Lets `work` probe around the iterate, if this solve makes probes.
    pub(super) fn probe<T>(
        &mut self,
        work: impl FnOnce(&mut Prober, Option<&mut MeasuredHessian>) -> Result<T>,
    ) -> Result<Option<T>> {
        let noise = self.engine.course.noise.level(self.objective_size()) / self.objective_size();
        if self.engine.probes.is_none() {
            return Ok(None);
        }
        self.store_residual()?;
        let (Engine { current, trial, probes, course, subsolver, residual, .. }, task) =
            (&mut *self.engine, &mut self.task);
        let Some(Probes { sizes, hessian }) = probes else { return Ok(None) };
        subsolver.forget_iterate();
        sizes.note(task.executor, &current.x)?;
        let base = Base {
            x: &current.x,
            value: course.values.0,
            gradient: &current.gradient,
            bounds: task.bounds,
            residual: task.h.as_separable().map_or(Residual::Stored(residual), Residual::Separable),
            sizes,
            noise: noise.max(0.0),
        };
        let mut prober = Prober {
            executor: task.executor,
            smooth: task.smooth,
            base,
            clock: task.clock,
            max_eval: task.settings.max_eval,
            point: &mut trial.x,
            gradient: &mut trial.gradient,
        };
        work(&mut prober, hessian.as_mut()).map(Some)
    }
}
