//! The terms of a separable h in the solver's scaled variables: their values and derivatives.

use crate::error::Result;
use crate::kernels::{Executor, Slab, Values, penalty_sums};
use crate::regularizer::penalty::Penalty;
use crate::regularizer::scales::{Scales, scale_values};
use std::sync::Arc;

/// A weighted sum of one penalty. A variable that is not selected has the weight 0.
pub struct Separable {
    pub(super) penalty: Penalty,
    pub(super) weights: Option<Arc<Vec<f64>>>,
    pub(super) scales: Scales,
    pub(super) prox_count: u64,
}

impl Separable {
    /// Without weights, all are 1.
    pub fn new(penalty: Penalty, weights: Option<Arc<Vec<f64>>>) -> Self {
        Self { penalty, weights, scales: None, prox_count: 0 }
    }

    pub(super) fn weights(&self) -> Values<'_> {
        Values::or(self.weights.as_deref().map(Vec::as_slice), 1.0)
    }

    /// The weights, if there are any and nothing else holds them.
    pub fn weights_mut(&mut self) -> Option<&mut [f64]> {
        self.weights.as_mut().and_then(Arc::get_mut).map(Vec::as_mut_slice)
    }

    /// The weight and the penalty of variable `i`, in its scale.
    #[inline(always)]
    pub fn term(&self, i: usize) -> (f64, Penalty) {
        if self.penalty.is_zero() {
            return (0.0, self.penalty);
        }
        let Some(scales) = &self.scales else { return (self.weights().at(i), self.penalty) };
        let (factor, penalty) = self.penalty.rescaled(scales[i]);
        (factor * self.weights().at(i), penalty)
    }

    /// Whether the term of variable `i` has a kink at 0.
    #[inline]
    pub fn has_kink(&self, i: usize) -> bool {
        !self.penalty.is_zero() && self.weights().at(i) > 0.0 && self.penalty.has_kink()
    }

    /// The first and the second derivative of the term of variable `i`, away from its kink.
    #[inline]
    pub fn derivatives(&self, i: usize, x: f64) -> (f64, f64) {
        let (weight, penalty) = self.term(i);
        if weight > 0.0 {
            (weight * penalty.slopes(x).1, weight * penalty.curvature(x))
        } else {
            (0.0, 0.0)
        }
    }

    /// The sum of the terms in one slab of `z`.
    pub(super) fn slab_value(&self, slab: Slab, z: &[f64]) -> f64 {
        let (weights, z) = (self.weights().part(slab.range()), slab.of(z));
        match self.penalty {
            penalty if penalty.is_zero() => 0.0,
            penalty if self.scales.is_some() => {
                let scales = scale_values(&self.scales).part(slab.range());
                (0..z.len()).map(|i| weights.at(i) * penalty.value(scales.at(i) * z[i])).sum()
            }
            Penalty::Elastic { l1, l2 } => {
                let sums = penalty_sums::magnitudes(slab.arch, weights, z);
                // The squares may overflow, and 0·∞ is NaN.
                l1 * sums.sizes + if l2 > 0.0 { 0.5 * l2 * sums.squares } else { 0.0 }
            }
            Penalty::L0 { lambda } => {
                lambda * penalty_sums::magnitudes(slab.arch, weights, z).nonzeros
            }
            Penalty::LHalf { lambda } => lambda * penalty_sums::roots(slab.arch, weights, z),
            penalty => (0..z.len()).map(|i| weights.at(i) * penalty.value(z[i])).sum(),
        }
    }

    /// h(from) − h(to) on this rank, summed term by term.
    pub fn decrease(&self, from: &[f64], to: &[f64]) -> f64 {
        let term = |i: usize| {
            let (weight, penalty) = self.term(i);
            weight * penalty.decrease(from[i], to[i])
        };
        (0..from.len()).filter(|&i| from[i] != to[i]).map(term).sum()
    }

    /// h(from) − h(to), for two points that are given on `rows` and are equal elsewhere.
    pub fn h_decrease(
        &self,
        executor: &Executor,
        rows: &[u32],
        from: &[f64],
        to: &[f64],
    ) -> Result<f64> {
        let term = |k: usize| {
            let (weight, penalty) = self.term(rows[k] as usize);
            weight * penalty.decrease(from[k], to[k])
        };
        Ok(executor.sums(rows.len(), (), |slab, ()| [slab.range().map(term).sum()])?[0])
    }
}
