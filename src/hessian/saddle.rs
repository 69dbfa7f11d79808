//! The small linear systems of compact L-BFGS.

use crate::error::Result;
use crate::memory;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::ldlt::factor;
use faer::{MatMut, Par};

/// A symmetric matrix on the columns s₀, y₀, s₁, y₁, … whose y block is negative definite, with a
/// positive definite Schur complement. With the y's first, it has an LDLᵀ without pivoting.
pub struct Saddle {
    factors: Vec<f64>,
    permuted: Vec<f64>,
    size: usize,
    scratch: MemBuffer,
}

impl Saddle {
    /// Room for `memory` pairs.
    pub fn new(memory: usize) -> Result<Self> {
        let size = 2 * memory;
        // Beyond this size the factorization works by blocks.
        if size > 64 {
            memory::prepare_products()?;
        }
        let need = factor::cholesky_in_place_scratch::<f64>(size, Par::Seq, Default::default());
        let (factors, permuted) = (memory::zeros(size * size)?, memory::zeros(size)?);
        Ok(Self { factors, permuted, size: 0, scratch: memory::scratch(need)? })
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
        let size = 2 * pairs;
        self.size = size;
        let matrix = &mut self.factors[..size * size];
        let (left, right) = matrix.split_at_mut(pairs * size);
        for j in 0..pairs {
            let (left, right) = (&mut left[j * size..][..size], &mut right[j * size..][..size]);
            for i in j..pairs {
                (left[i], right[pairs + i]) = (yy(i, j), ss(i, j));
            }
            for i in 0..pairs {
                left[pairs + i] = sy(i, j);
            }
        }
        let factored = factor::cholesky_in_place(
            MatMut::from_column_major_slice_mut(matrix, size, size),
            Default::default(),
            Par::Seq,
            MemStack::new(&mut self.scratch),
            Default::default(),
        );
        let has_its_sign = |i: usize| {
            let pivot = matrix[i * size + i];
            pivot.is_normal() && (pivot < 0.0) == (i < pairs)
        };
        factored.is_ok() && (0..size).all(has_its_sign)
    }

    /// permuted = L⁻¹·right.
    fn forward(&mut self, right: &[f64]) {
        let size = self.size;
        for position in 0..size {
            self.permuted[position] = right[self.column(position)];
        }
        for j in 0..size {
            let (known, rest) = self.permuted[..size].split_at_mut(j + 1);
            for (entry, below) in rest.iter_mut().zip(&self.factors[j * size + j + 1..]) {
                *entry -= below * known[j];
            }
        }
    }

    /// vᵀ·matrix⁻¹·v.
    pub fn inverse_form(&mut self, v: &[f64]) -> f64 {
        self.forward(v);
        (0..self.size).map(|j| self.permuted[j].powi(2) / self.factors[j * self.size + j]).sum()
    }

    /// As [`Self::inverse_form`] with the magnitudes of the pivots, which makes it a squared norm.
    pub fn inverse_size(&mut self, v: &[f64]) -> f64 {
        self.forward(v);
        (0..self.size)
            .map(|j| self.permuted[j].powi(2) / self.factors[j * self.size + j].abs())
            .sum()
    }

    /// Replaces `right` with matrix⁻¹·right.
    pub fn solve(&mut self, right: &mut [f64]) {
        self.forward(right);
        let size = self.size;
        for j in (0..size).rev() {
            let column = ndarray::aview1(&self.factors[j * size + j + 1..(j + 1) * size]);
            let known = column.dot(&ndarray::aview1(&self.permuted[j + 1..size]));
            self.permuted[j] = self.permuted[j] / self.factors[j * size + j] - known;
            right[self.column(j)] = self.permuted[j];
        }
    }
}
