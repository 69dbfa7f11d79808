//! The minimum-norm subgradient of f + h within the bounds, which is zero at a stationary point.

use super::terms::Separable;
use crate::error::Result;
use crate::kernels::Executor;
use crate::kernels::real::Real;
use crate::regularizer::region::{BoundsView, Norm};
use crate::regularizer::step::Step;

impl Separable {
    /// Entry `i` of the least element of g + ∂h(x) + the normal cone of the bounds.
    #[inline]
    pub fn min_norm_subgradient(&self, i: usize, x: f64, g: f64, bounds: BoundsView) -> f64 {
        let ((weight, penalty), (lower, upper)) = (self.term(i), bounds.at(i));
        let (left, right) = if weight > 0.0 { penalty.slopes(x) } else { (0.0, 0.0) };
        // The rates at which f + h falls as x goes down and up.
        let down = if x > lower { g + weight * left } else { 0.0 };
        let up = if x < upper { -g - weight * right } else { 0.0 };
        if down > up { down.larger(0.0) } else { -up.larger(0.0) }
    }

    /// The norm of that element, in the user's units.
    pub fn subgradient_distance(
        &self,
        executor: &Executor,
        x: &[f64],
        g: &[f64],
        bounds: BoundsView,
    ) -> Result<f64> {
        let mut totals = [0.0; 2];
        executor.local(x.len(), (), &mut totals, 1, |slab, (), totals| {
            let (mut squared_norm, mut norm_inf) = (0.0, 0.0);
            for i in slab.range() {
                let slope = self.min_norm_subgradient(i, x[i], g[i], bounds).abs();
                let unscaled = self.scales.as_ref().map_or(slope, |scales| slope / scales[i]);
                (squared_norm, norm_inf) =
                    (squared_norm + unscaled * unscaled, norm_inf.larger(unscaled));
            }
            totals.copy_from_slice(&[squared_norm, norm_inf]);
        });
        // A step's length is the same reduction, and does not vanish where the squares underflow.
        let residual = Step { squared_norm: totals[0], norm_inf: totals[1], ..Step::default() };
        Ok(residual.all_reduce(executor)?.length(Norm::Euclidean))
    }
}
