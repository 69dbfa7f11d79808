//! Steps that need no iteration.

use super::problem::Subproblem;
use super::subsolver::Minimizer;
use crate::error::Result;
use crate::hessian::Model;
use crate::kernels::Values;
use crate::regularizer::operator::ProxKind;
use crate::regularizer::{self, Metric, Norm, Quadratic, Step};

/// Keeps the Cauchy step. The model is a multiple of I.
pub struct CauchyStep;

impl Minimizer for CauchyStep {
    fn improve(
        &mut self,
        model: &mut Model,
        subproblem: &mut Subproblem,
        _: &mut [f64],
    ) -> Result<Step> {
        let cauchy = subproblem.cauchy;
        Ok(Step { curvature: model.scalar_curvature() * cauchy.squared_norm, ..cauchy })
    }
}

/// Minimizes a diagonal model by one prox. The model is a multiple of I, unless h is separable and
/// the region is a box.
pub struct DiagonalStep;

impl Minimizer for DiagonalStep {
    fn improve(
        &mut self,
        model: &mut Model,
        subproblem: &mut Subproblem,
        z: &mut [f64],
    ) -> Result<Step> {
        let (traits, ball) = (subproblem.h.traits(), subproblem.region.ball);
        let is_box = ball.norm == Norm::Infinity;
        let Some(metric) = model.metric() else { return CauchyStep.improve(model, subproblem, z) };
        let metric = match metric.entries {
            Values::Same(entry) => {
                Metric { entries: Values::Same(1.0), scale: metric.scale * entry, ..metric }
            }
            Values::Each(_) => metric,
        };
        if !(metric.positive || traits.separable && is_box) {
            return CauchyStep.improve(model, subproblem, z);
        }
        let (executor, from, gradient) =
            (subproblem.at.executor, subproblem.at.x, subproblem.gradient);
        let quadratic = Quadratic::new(from, gradient, metric);
        *subproblem.iterations += 1;
        if is_box && traits.kind != ProxKind::Plain {
            return regularizer::minimize(
                executor,
                &mut *subproblem.h,
                &quadratic,
                &subproblem.region,
                z,
            );
        }
        // A prox that is pulled into the region need not be the minimizer there.
        let step = regularizer::minimize(
            executor,
            &mut *subproblem.h,
            &quadratic,
            &subproblem.region,
            subproblem.scratch,
        )?;
        let cauchy = CauchyStep.improve(model, subproblem, z)?;
        if step.decrease() > cauchy.decrease() {
            executor.copy(subproblem.scratch, z);
            return Ok(step);
        }
        Ok(cauchy)
    }
}
