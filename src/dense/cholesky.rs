//! The factors LDLᵀ of a positive definite matrix.

use super::shift::least_shift;
use super::triangular::Ldlt;
use crate::error::Result;
use crate::kernels::short::MOST_SHORT;
use crate::memory;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::ldlt::{factor, update};
use faer::{MatMut, Par};

/// A singular matrix gets one of these shares of its diagonal added, the first of which is just above
/// its rounding error. That does not depend on the units, and does not count as a shift.
const ROUNDING_SHARES: [f64; 3] = [0.0, 1e-14, 1e-10];

/// Factors, and room for them. The thread must have called [`memory::prepare_products`].
pub struct Cholesky {
    factors: Vec<f64>,
    /// The rows that the factors have, and those that they had at first, which set the layout.
    size: usize,
    stride: usize,
    scratch: MemBuffer,
}

/// Replaces the lower triangle of a small matrix with L and D. The caller checks the pivots.
fn factor_short(matrix: &mut [f64], size: usize) {
    for j in 0..size {
        let (done, later) = matrix.split_at_mut((j + 1) * size);
        let column = &mut done[j * size..];
        let reciprocal = column[j].recip();
        for (k, other) in (j + 1..).zip(later.chunks_exact_mut(size)) {
            let multiple = column[k] * reciprocal;
            other[k..]
                .iter_mut()
                .zip(&column[k..])
                .for_each(|(entry, own)| *entry -= multiple * own);
            column[k] = multiple;
        }
    }
}

impl Cholesky {
    /// Room for a matrix of up to `n` rows.
    pub fn new(n: usize) -> Result<Self> {
        let factors = memory::zeros(n.saturating_mul(n))?;
        let need = factor::cholesky_in_place_scratch::<f64>(n, Par::Seq, Default::default());
        let need = need.or(update::delete_rows_and_cols_clobber_scratch::<f64>(n, 1));
        Ok(Self { factors, size: 0, stride: 0, scratch: memory::scratch(need)? })
    }

    /// Factors a matrix of `size` rows, and says whether it is positive definite.
    /// `column(j, entries)` writes column j from the diagonal down.
    pub fn factor(&mut self, size: usize, mut column: impl FnMut(usize, &mut [f64])) -> bool {
        (self.size, self.stride) = (size, size);
        let matrix = &mut self.factors[..size * size];
        (0..size).for_each(|j| column(j, &mut matrix[j * size + j..(j + 1) * size]));
        if size <= MOST_SHORT {
            factor_short(matrix, size);
        } else {
            let factored = factor::cholesky_in_place(
                MatMut::from_column_major_slice_mut(matrix, size, size),
                Default::default(),
                Par::Seq,
                MemStack::new(&mut self.scratch),
                Default::default(),
            );
            if factored.is_err() {
                return false;
            }
        }
        matrix.iter().step_by(size + 1).all(|pivot| pivot.is_normal() && *pivot > 0.0)
    }

    /// Factors the matrix plus about the least multiple of I that makes it positive definite, and gives
    /// that multiple. `norm` is at least that of the matrix, and `column` is as in [`Self::factor`].
    pub fn factor_shifted(
        &mut self,
        size: usize,
        norm: f64,
        column: impl Fn(usize, &mut [f64]),
    ) -> Option<f64> {
        self.factor_with_shares(&ROUNDING_SHARES, size, norm, column)
    }

    /// As [`Self::factor_shifted`], for a matrix that is known to be singular or nearly so.
    pub fn factor_singular(
        &mut self,
        size: usize,
        norm: f64,
        column: impl Fn(usize, &mut [f64]),
    ) -> Option<f64> {
        self.factor_with_shares(&ROUNDING_SHARES[1..], size, norm, column)
    }

    fn factor_with_shares(
        &mut self,
        shares: &[f64],
        size: usize,
        norm: f64,
        column: impl Fn(usize, &mut [f64]),
    ) -> Option<f64> {
        least_shift(shares, norm, |share, shift| {
            self.factor(size, |j, entries| {
                column(j, entries);
                entries[0] += share * entries[0].abs() + shift;
            })
        })
    }

    /// Entry `j` of D.
    pub fn pivot(&self, j: usize) -> f64 {
        self.factors[j * self.stride + j]
    }

    /// Becomes the factors of the matrix without row and column `k`.
    pub fn remove(&mut self, k: usize) {
        let factors = MatMut::from_column_major_slice_mut(
            &mut self.factors[..self.stride * self.stride],
            self.stride,
            self.stride,
        );
        let factors = factors.submatrix_mut(0, 0, self.size, self.size);
        update::delete_rows_and_cols_clobber(
            factors,
            &mut [k],
            Par::Seq,
            MemStack::new(&mut self.scratch),
        );
        self.size -= 1;
    }

    /// Replaces `right` with matrix⁻¹·right.
    pub fn solve(&self, right: &mut [f64]) {
        Ldlt { entries: &self.factors, size: self.size, stride: self.stride }.solve(right);
    }
}
