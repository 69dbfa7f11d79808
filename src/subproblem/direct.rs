//! Steps that need no iteration.

use super::{Subproblem, Subsolver};
use crate::error::Result;
use crate::kernels::Values;
use crate::regularizer::operator::ProxKind;
use crate::regularizer::{self, Metric, Norm, Quadratic, Step};

/// Keeps the Cauchy step. The model is a multiple of I.
pub struct CauchyStep;

impl Subsolver for CauchyStep {
    fn improve(&mut self, subproblem: &mut Subproblem, z: &mut [f64]) -> Result<Step> {
        subproblem.rate_cauchy(z, &mut [])
    }
}

/// Minimizes a diagonal model by one prox. The model is a multiple of I, unless h is separable and
/// the region is a box.
pub struct DiagonalStep;

impl Subsolver for DiagonalStep {
    fn improve(&mut self, subproblem: &mut Subproblem, z: &mut [f64]) -> Result<Step> {
        let (traits, ball) = (subproblem.h.traits(), subproblem.region.ball);
        let is_box = ball.norm == Norm::Infinity;
        let Some(metric) = subproblem.model.metric() else { return Ok(subproblem.cauchy) };
        let metric = match metric.entries {
            Values::Same(entry) => {
                Metric { entries: Values::Same(1.0), scale: metric.scale * entry, ..metric }
            }
            Values::Each(_) => metric,
        };
        if !(metric.positive || traits.separable && is_box) {
            return CauchyStep.improve(subproblem, z);
        }
        let (executor, from, gradient) =
            (subproblem.at.executor, subproblem.at.x, subproblem.gradient);
        let quadratic = Quadratic { from, gradient, metric, rows: None, pull: 0.0 };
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
            subproblem.spare,
        )?;
        let cauchy = CauchyStep.improve(subproblem, z)?;
        if step.decrease() > cauchy.decrease() {
            executor.copy(subproblem.spare, z);
            return Ok(step);
        }
        Ok(cauchy)
    }
}
