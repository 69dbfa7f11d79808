//! A separable penalty as one block among others.

use super::terms::Separable;
use crate::error::Result;
use crate::kernels::{Executor, penalty_sums};
use crate::memory;
use crate::regularizer::interface::Traits;
use crate::regularizer::operator::rows::{mark_moved, sum_weights};
use crate::regularizer::operator::{Operator, OuterProduct, ProxInput, Row};
use crate::regularizer::penalty::Penalty;
use std::sync::Arc;

/// A weighted sum of one penalty over the variables of a block.
pub struct Penalties {
    sum: Separable,
    /// The same on the rows of a working set, if there are weights.
    restricted: Option<Box<Self>>,
}

impl Penalties {
    /// Without weights, all are 1.
    pub fn new(penalty: Penalty, weights: Option<Vec<f64>>) -> Result<Self> {
        let with = |weights: Option<_>| Self {
            sum: Separable::new(penalty, weights.map(Arc::new)),
            restricted: None,
        };
        let room =
            weights.as_ref().map(|weights| memory::with_capacity(weights.len())).transpose()?;
        Ok(Self { restricted: room.map(|room| Box::new(with(Some(room)))), ..with(weights) })
    }
}

impl Operator for Penalties {
    fn traits(&self) -> Traits {
        Traits { convex: self.sum.penalty.is_convex(), ..Traits::CONVEX }
    }

    fn value(&mut self, executor: &Executor, z: &[f64]) -> Result<f64> {
        Ok(executor.local_sums(z.len(), (), |slab, ()| [self.sum.slab_value(slab, z)])[0])
    }

    fn decrease(&mut self, executor: &Executor, from: &[f64], to: &[f64]) -> Option<f64> {
        let penalty = self.sum.penalty;
        let [decrease] = executor.local_sums(from.len(), (), |slab, ()| {
            let weights = self.sum.weights().part(slab.range());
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
        self.sum.prox_each(input.executor, input.q, input.nu, input.limits, z);
        Ok(())
    }

    fn write_jacobian(
        &mut self,
        input: &ProxInput,
        z: &[f64],
        slopes: &mut [f64],
        _: &mut dyn FnMut(OuterProduct),
    ) -> Result<()> {
        let (h, ProxInput { nu, limits, .. }) = (&self.sum, *input);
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

    fn mark(&self, executor: &Executor, x: &[f64], z: &[f64], marks: &mut [u8]) {
        mark_moved(executor, x, z, marks);
    }

    fn restrict(&mut self, rows: &[Row], offset: u32) {
        let weights =
            self.restricted.as_mut().and_then(|restricted| restricted.sum.weights.as_mut());
        if let Some(sums) = weights.and_then(Arc::get_mut) {
            sum_weights(self.sum.weights(), rows, offset, sums);
        }
    }

    fn restricted(&mut self) -> Option<&mut dyn Operator> {
        Some(self.restricted.as_deref_mut()?)
    }
}
