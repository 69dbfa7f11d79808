//! The small linear systems of compact L-BFGS.

use crate::dense::Ldlt;
use crate::error::Result;
use crate::kernels::{ldlt, simd::best_arch};
use crate::memory;

/// A symmetric matrix on the columns s₀, y₀, s₁, y₁, … whose y block is negative definite, with a
/// positive definite Schur complement. With the y's first, it has an LDLᵀ without pivoting.
/// All results have the same bits on every processor, so ranks may branch on them.
pub struct Saddle {
    factors: Vec<f64>,
    permuted: Vec<f64>,
    size: usize,
}

fn view(factors: &[f64], size: usize) -> Ldlt<'_> {
    Ldlt { entries: factors, size, stride: ldlt::stride(size) }
}

impl Saddle {
    /// Room for `memory` pairs.
    pub fn new(memory: usize) -> Result<Self> {
        let size = 2 * memory;
        Ok(Self {
            factors: memory::zeros(ldlt::len(size))?,
            permuted: memory::zeros(size)?,
            size: 0,
        })
    }

    /// Entry `j` of D.
    fn pivot(&self, j: usize) -> f64 {
        view(&self.factors, self.size).pivot(j)
    }

    /// The column that comes at `position`.
    fn column(&self, position: usize) -> usize {
        let pairs = self.size / 2;
        if position < pairs { 2 * position + 1 } else { 2 * (position - pairs) }
    }

    /// Factors the matrix whose blocks have the given entries for the pairs i and j.
    /// Fails if rounding has destroyed its form.
    pub fn factor(
        &mut self,
        pairs: usize,
        yy: impl Fn(usize, usize) -> f64,
        sy: impl Fn(usize, usize) -> f64,
        ss: impl Fn(usize, usize) -> f64,
    ) -> bool {
        let (size, stride) = (2 * pairs, ldlt::stride(2 * pairs));
        self.size = size;
        let (left, right) = self.factors.split_at_mut(pairs * stride);
        for j in 0..pairs {
            let (left, right) = (&mut left[j * stride..][..size], &mut right[j * stride..][..size]);
            for i in j..pairs {
                (left[i], right[pairs + i]) = (yy(i, j), ss(i, j));
            }
            for i in 0..pairs {
                left[pairs + i] = sy(i, j);
            }
        }
        ldlt::factor(best_arch(), &mut self.factors, size);
        (0..size).all(|j| self.pivot(j).is_normal() && (self.pivot(j) < 0.0) == (j < pairs))
    }

    /// Copies a vector in the order of the factors.
    fn permute(&mut self, right: &[f64]) {
        for position in 0..self.size {
            self.permuted[position] = right[self.column(position)];
        }
    }

    /// permuted = L⁻¹·right.
    fn forward(&mut self, right: &[f64]) {
        self.permute(right);
        view(&self.factors, self.size).solve_lower(&mut self.permuted);
    }

    /// vᵀ·matrix⁻¹·v.
    pub fn inverse_form(&mut self, v: &[f64]) -> f64 {
        self.forward(v);
        (0..self.size).map(|j| self.permuted[j].powi(2) / self.pivot(j)).sum()
    }

    /// As [`Self::inverse_form`] with the magnitudes of the pivots, which makes it a squared norm.
    pub fn squared_norm(&mut self, v: &[f64]) -> f64 {
        self.forward(v);
        (0..self.size).map(|j| self.permuted[j].powi(2) / self.pivot(j).abs()).sum()
    }

    /// Replaces `right` with matrix⁻¹·right.
    pub fn solve(&mut self, right: &mut [f64]) {
        self.permute(right);
        view(&self.factors, self.size).solve(&mut self.permuted);
        for position in 0..self.size {
            right[self.column(position)] = self.permuted[position];
        }
    }
}
