//! Learns the part of the Jacobian of R that no formula gives, from the trials of the searches.
//!
//! That part is VᵀV less τ·VᵀPV. The prox of a convex h is firmly nonexpansive, so it is positive
//! semidefinite, and BFGS updates from 0 keep it so. P changes little from one step to the next, and
//! all pairs but one stay, so each search starts from what the last ones have learned. The arithmetic
//! is plain, so that all ranks get the same bits.

use crate::error::Result;
use crate::hessian::Lbfgs;
use crate::kernels::columns::{MOST_COLUMNS, gram_stride};
use crate::memory;
use crate::subproblem::small_space::Small;

/// A curvature counts as 0 below this share of that of VᵀV, where it may be rounding error.
const LEAST_CURVATURE: f64 = 1e-8;

/// The learned matrix.
pub struct Secants {
    /// Its entries, in rows as long as those of the pairs' Gram matrix.
    pub entries: Vec<f64>,
    stride: usize,
}

impl Secants {
    /// 0, for `memory` pairs.
    pub fn new(memory: usize) -> Result<Self> {
        let stride = gram_stride(2 * memory);
        Ok(Self { entries: memory::zeros(stride * stride)?, stride })
    }

    /// Forgets all that it has learned.
    pub fn forget(&mut self) {
        self.entries.fill(0.0);
    }

    /// Forgets what it has learned of the pair that was in `slot`.
    pub fn forget_pair(&mut self, slot: usize) {
        self.entries[2 * slot * self.stride..][..2 * self.stride].fill(0.0);
        self.entries.chunks_exact_mut(self.stride).for_each(|row| row[2 * slot..][..2].fill(0.0));
    }

    /// Learns that R changes by `change` along `step`. `known` has the lower triangle of the part that
    /// formulas give.
    pub fn learn(&mut self, lbfgs: &Lbfgs, known: &[f64], step: &Small, change: &Small) {
        let (stride, width) = (self.stride, 2 * lbfgs.pairs.count());
        let dot = |a: &[f64]| a[..width].iter().zip(step).map(|(a, b)| a * b).sum::<f64>();
        // The products of the step with N, with the matrix as it should be, and with the matrix as
        // it is.
        let ([mut middle, mut wanted, mut present], mut whole) = ([[0.0; MOST_COLUMNS]; 3], 0.0);
        lbfgs.apply_middle(&step[..width], &mut middle[..width]);
        for i in 0..width {
            let known: f64 =
                (0..width).map(|j| known[i.max(j) * stride + i.min(j)] * step[j]).sum();
            let all = dot(lbfgs.pairs.gram(i));
            whole += all * step[i];
            wanted[i] = all - (middle[i] - change[i]) - known;
            present[i] = dot(&self.entries[i * stride..]);
        }
        let [added, removed] = [&wanted, &present].map(|product| match dot(product) {
            curvature if curvature > LEAST_CURVATURE * whole => curvature.recip(),
            _ => 0.0,
        });
        for (i, row) in self.entries.chunks_exact_mut(stride).take(width).enumerate() {
            for (j, entry) in row[..width].iter_mut().enumerate() {
                *entry += added * wanted[i] * wanted[j] - removed * present[i] * present[j];
            }
        }
    }
}
