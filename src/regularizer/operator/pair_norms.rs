//! The outer function of isotropic total variation: a sum of Euclidean norms of pairs.

use super::interface::{Members, Operator, OuterProduct, ProxInput, ProxKind};
use crate::error::Result;
use crate::kernels::Executor;
use crate::kernels::real::Real;
use crate::kernels::simd::{splat, sweep, with_simd};
use crate::regularizer::{StepLengths, Traits};

/// λ Σ ‖(uᵢ, vᵢ)‖, where u is the first half of the variables and v the second. That order lets a
/// register hold several pairs. An entry must have a finite square, and one whose square underflows
/// counts as 0.
pub struct PairNorms {
    /// λ.
    pub lambda: f64,
}

impl Operator for PairNorms {
    fn traits(&self) -> Traits {
        Traits { kind: ProxKind::Plain, step_lengths: StepLengths::One, ..Traits::CONVEX }
    }

    fn value(&mut self, executor: &Executor, z: &[f64]) -> Result<f64> {
        let (u, v) = z.split_at(z.len() / 2);
        let [sum] = executor.local_sums(u.len(), (), |slab, ()| {
            with_simd!(slab.arch, |simd| {
                let mut sum = splat(simd, 0.0);
                sweep!(simd, slab.len, |at| {
                    let (u, v) = (at.load(slab.of(u)), at.load(slab.of(v)));
                    sum = sum + u.mul_add(u, v * v).sqrt();
                });
                [sum.sum()]
            })
        });
        Ok(self.lambda * sum)
    }

    fn prox(&mut self, input: &ProxInput, z: &mut [f64]) -> Result<()> {
        let (half, threshold) = (z.len() / 2, input.shared_nu() * self.lambda);
        let (u, v) = input.q.split_at(half);
        input.executor.each(half, z.split_at_mut(half), |slab, (new_u, new_v)| {
            with_simd!(slab.arch, |simd| {
                let (zero, threshold) = (splat(simd, 0.0), splat(simd, threshold));
                sweep!(simd, slab.len, |at| {
                    let (u, v) = (at.load(slab.of(u)), at.load(slab.of(v)));
                    let length = u.mul_add(u, v * v).sqrt();
                    let factor = threshold.if_less(length, (length - threshold) / length, zero);
                    at.store(new_u, factor * u);
                    at.store(new_v, factor * v);
                });
            });
        });
        Ok(())
    }

    /// A pair follows q fully along itself, and by the factor that has shrunk it across.
    fn write_jacobian(
        &mut self,
        input: &ProxInput,
        z: &[f64],
        slopes: &mut [f64],
        add: &mut dyn FnMut(OuterProduct),
    ) -> Result<()> {
        let (half, nu) = (z.len() / 2, input.shared_nu());
        for (i, j) in (0..half).zip(half..) {
            let (length, threshold) = (libm::hypot(z[i], z[j]), nu * self.lambda);
            let shrink = if threshold > 0.0 { length / (length + threshold) } else { 1.0 };
            (slopes[i], slopes[j]) = (shrink, shrink);
            if length > 0.0 {
                let (members, entries) = ([i as u32, j as u32], [z[i] / length, z[j] / length]);
                let factor = nu * (1.0 - shrink);
                add(OuterProduct { members: Members::List(&members), entries: &entries, factor });
            }
        }
        Ok(())
    }
}
