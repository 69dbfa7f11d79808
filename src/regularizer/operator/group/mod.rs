//! The group lasso and the sparse group lasso: sums of Euclidean norms over disjoint groups, with an
//! optional ℓ1 term. The variables come ordered by group, so that each group is a slice.

mod boxed;
mod kernels;

use super::interface::{Members, Operator, OuterProduct, ProxInput, average};
use super::rows::{Row, mark_nonzeros, sum_weights};
use crate::error::Result;
use crate::kernels::simd::with_simd;
use crate::kernels::{Executor, Runs, Values, penalty_sums, vector};
use crate::memory;
use crate::regularizer::Traits;

/// Σ weight_G‖z_G‖₂ + l1 Σ wᵢ|zᵢ|. Its prox is exact to rounding over any box.
pub struct Groups {
    /// Where each group ends.
    ends: Vec<u32>,
    /// The weight of each, which includes λ.
    weights: Vec<f64>,
    l1: f64,
    l1_weights: Option<Vec<f64>>,
    /// The same on the groups of a working set.
    restricted: Option<Box<Self>>,
}

impl Groups {
    /// Equal `labels` are consecutive, and form a group of the weight `weight_of(label)`. Without
    /// `l1_weights`, all wᵢ are 1.
    pub fn new(
        labels: &[usize],
        weight_of: impl Fn(usize) -> f64,
        l1: f64,
        l1_weights: Option<Vec<f64>>,
    ) -> Result<Self> {
        let groups = || labels.chunk_by(|a, b| a == b);
        let count = groups().count();
        let (mut ends, mut weights) =
            (memory::with_capacity(count)?, memory::with_capacity(count)?);
        for group in groups() {
            ends.push(ends.last().unwrap_or(&0) + group.len() as u32);
            weights.push(weight_of(group[0]));
        }
        let restricted = Self {
            ends: memory::with_capacity(count)?,
            weights: memory::with_capacity(count)?,
            l1,
            l1_weights: l1_weights
                .as_ref()
                .map(|_| memory::with_capacity(labels.len()))
                .transpose()?,
            restricted: None,
        };
        Ok(Self { ends, weights, l1, l1_weights, restricted: Some(Box::new(restricted)) })
    }

    fn l1_weights(&self) -> Values<'_> {
        Values::or(self.l1_weights.as_deref(), 1.0)
    }

    /// h(from) − h(to), where `None` stands for 0.
    fn difference(&self, executor: &Executor, from: &[f64], to: Option<&[f64]>) -> f64 {
        let runs = Runs::new(&self.ends, ());
        let [sum] = executor.local_sums(from.len(), runs, |slab, runs| {
            let (weights, part) = (self.l1_weights().part(slab.range()), slab.of(from));
            let mut sum = match to {
                _ if self.l1 == 0.0 => 0.0,
                None => self.l1 * penalty_sums::magnitudes(slab.arch, weights, part).sizes,
                Some(to) => {
                    let penalty = (self.l1, 0.0);
                    penalty_sums::elastic_decrease(slab.arch, penalty, weights, part, slab.of(to))
                }
            };
            with_simd!(slab.arch, |simd| {
                for (group, range) in runs.iter() {
                    let from = &from[range.clone()];
                    sum += self.weights[group]
                        * match to {
                            None => kernels::length(simd, from),
                            Some(to) => kernels::norm_decrease(simd, from, &to[range]),
                        };
                }
            });
            [sum]
        });
        sum
    }

    /// The prox of a single group, from its soft-thresholded target `z`, on all the threads.
    fn shrink_all(&self, input: &ProxInput, z: &mut [f64]) {
        let [squares] = input.executor.local_sums(z.len(), (), |slab, ()| {
            [vector::dot_product(slab.arch, slab.of(z), slab.of(z))]
        });
        let (threshold, limits) = (input.shared_nu() * self.weights[0], input.limits);
        let factor = with_simd!(input.executor.arch(), |simd| {
            kernels::factor(simd, z, squares, threshold, limits)
        });
        input.executor.each(z.len(), z, |slab, z| {
            with_simd!(slab.arch, |simd| kernels::scale(
                simd,
                factor,
                limits.part(slab.range()),
                z
            ));
        });
    }
}

impl Operator for Groups {
    fn traits(&self) -> Traits {
        Traits::CONVEX
    }

    fn value(&mut self, executor: &Executor, z: &[f64]) -> Result<f64> {
        Ok(self.difference(executor, z, None))
    }

    fn decrease(&mut self, executor: &Executor, from: &[f64], to: &[f64]) -> Option<f64> {
        Some(self.difference(executor, from, Some(to)))
    }

    fn prox(&mut self, input: &ProxInput, z: &mut [f64]) -> Result<()> {
        let ProxInput { executor, q, nu, limits, .. } = *input;
        executor.each(z.len(), &mut *z, |slab, z| {
            let [nu, weights] = [nu, self.l1_weights()].map(|values| values.part(slab.range()));
            let limits = limits.part(slab.range());
            kernels::threshold(slab.arch, slab.of(q), (nu, self.l1, weights), limits, z);
        });
        if self.ends.len() == 1 {
            self.shrink_all(input, z);
            return Ok(());
        }
        executor.each(z.len(), Runs::new(&self.ends, z), |slab, runs| {
            with_simd!(slab.arch, |simd| {
                for (group, range) in runs.iter() {
                    let z = &mut runs.outputs[range.start - runs.start..range.end - runs.start];
                    let threshold = nu.at(range.start) * self.weights[group];
                    let (squares, limits) = (kernels::squares(simd, z), limits.part(range));
                    let factor = kernels::factor(simd, z, squares, threshold, limits);
                    kernels::scale(simd, factor, limits, z);
                }
            });
        });
        Ok(())
    }

    /// On the free entries of a group that is not 0, the Jacobian is the inverse of I + α(I − uuᵀ),
    /// where u = z/‖z‖ and α is the threshold over ‖z‖.
    fn write_jacobian(
        &mut self,
        &ProxInput { executor, nu, limits, .. }: &ProxInput,
        z: &[f64],
        slopes: &mut [f64],
        add: &mut dyn FnMut(OuterProduct),
    ) -> Result<()> {
        with_simd!(executor.arch(), |simd| {
            for (group, range) in Runs::new(&self.ends, ()).iter() {
                let (z, slopes, limits) =
                    (&z[range.clone()], &mut slopes[range.clone()], limits.part(range.clone()));
                let (nu, length) = (nu.at(range.start), kernels::length(simd, z));
                let threshold = nu * self.weights[group];
                let shrink = if threshold > 0.0 { length / (length + threshold) } else { 1.0 };
                if threshold > 0.0 && length > 0.0 {
                    // The slopes hold u for a moment.
                    let held = kernels::write_free_direction(simd, z, length, limits, slopes);
                    let factor = nu * (1.0 - shrink) * (length / (length + threshold * held));
                    add(OuterProduct {
                        members: Members::Range(range.clone()),
                        entries: slopes,
                        factor,
                    });
                }
                let kinks = (self.l1, self.l1_weights().part(range));
                kernels::write_slopes(simd, z, shrink, kinks, limits, slopes);
            }
        });
        Ok(())
    }

    fn average_coupled(&self, values: &mut [f64]) {
        let groups = Runs::new(&self.ends, ()).iter();
        for (_, range) in groups.filter(|&(group, _)| self.weights[group] > 0.0) {
            average(&mut values[range]);
        }
    }

    fn mark(&self, executor: &Executor, x: &[f64], z: &[f64], marks: &mut [u8]) {
        mark_nonzeros(executor, x, z, marks);
    }

    fn restrict(&mut self, rows: &[Row], offset: u32) {
        let Some(part) = &mut self.restricted else { return };
        part.ends.clear();
        part.weights.clear();
        let mut count = 0;
        for (&end, &weight) in self.ends.iter().zip(&self.weights) {
            let members = rows[count..].iter().take_while(|row| row.start < offset + end).count();
            if members > 0 {
                count += members;
                part.ends.push(count as u32);
                part.weights.push(weight);
            }
        }
        if let (Some(each), Some(sums)) = (&self.l1_weights, &mut part.l1_weights) {
            sum_weights(Values::Each(each), rows, offset, sums);
        }
    }

    fn restricted(&mut self) -> Option<&mut dyn Operator> {
        Some(self.restricted.as_deref_mut()?)
    }
}
