//! A separable penalty as one block among others.

use super::terms::Separable;
use crate::error::Result;
use crate::kernels::{Executor, penalty_sums};
use crate::regularizer::interface::Traits;
use crate::regularizer::operator::{Operator, OuterProduct, ProxInput};
use crate::regularizer::penalty::Penalty;
use std::sync::Arc;

/// A weighted sum of one penalty over the variables of a block.
pub struct Penalties(Separable);

impl Penalties {
    /// Without weights, all are 1.
    pub fn new(penalty: Penalty, weights: Option<Vec<f64>>) -> Self {
        Self(Separable::new(penalty, weights.map(Arc::new)))
    }
}

impl Operator for Penalties {
    fn traits(&self) -> Traits {
        Traits { convex: self.0.penalty.is_convex(), ..Traits::CONVEX }
    }

    fn value(&mut self, executor: &Executor, z: &[f64]) -> Result<f64> {
        Ok(executor.local_sums(z.len(), (), |slab, ()| [self.0.slab_value(slab, z)])[0])
    }

    fn decrease(&mut self, executor: &Executor, from: &[f64], to: &[f64]) -> Option<f64> {
        let penalty = self.0.penalty;
        let [decrease] = executor.local_sums(from.len(), (), |slab, ()| {
            let weights = self.0.weights().part(slab.range());
            let (from, to) = (slab.of(from), slab.of(to));
            [match penalty {
                Penalty::Elastic { l1, l2 } => {
                    penalty_sums::elastic_decrease(slab.arch, (l1, l2), weights, from, to)
                }
                _ => (0..slab.len)
                    .filter(|&i| from[i] != to[i])
                    .map(|i| weights.at(i) * penalty.decrease(from[i], to[i]))
                    .sum(),
            }]
        });
        Some(decrease)
    }

    fn prox(&mut self, input: &ProxInput, z: &mut [f64]) -> Result<()> {
        // The caller has checked q and the limits.
        self.0.prox_each(input.executor, input.q, input.nu, input.limits, z);
        Ok(())
    }

    fn write_jacobian(
        &mut self,
        input: &ProxInput,
        z: &[f64],
        slopes: &mut [f64],
        _: &mut dyn FnMut(OuterProduct),
    ) -> Result<()> {
        let (h, ProxInput { nu, limits, .. }) = (&self.0, *input);
        // Negative curvature counts as none, which keeps Newton's matrix definite.
        let (ridge, has_kink) = (h.penalty.curvature(1.0).max(0.0), h.penalty.has_kink());
        input.executor.each(z.len(), slopes, |slab, slopes| {
            for (slope, i) in slopes.iter_mut().zip(slab.range()) {
                let weight = h.weights().at(i);
                let is_held = has_kink && z[i] == 0.0 && weight > 0.0;
                let is_free = !is_held && limits.is_interior(i, z[i]);
                *slope = if is_free { 1.0 / (1.0 + nu.at(i) * weight * ridge) } else { 0.0 };
            }
        });
        Ok(())
    }
}
