//! A symmetric matrix that can grow, with both triangles stored so that each row is a slice.

use crate::error::Result;
use crate::kernels::short::{add_multiple, dot};
use crate::memory;
use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::{Accum, MatMut, MatRef, Par};

/// From this size on, it pays to compute only one triangle of a Gram matrix.
const LEAST_TRIANGULAR: usize = 32;
/// Rows are this much further apart than they must be. With a power of two between them, the entries of
/// a column would compete for the same lines of the cache.
const PADDING: usize = 8;

/// The matrix, and room for it.
pub struct Square {
    entries: Vec<f64>,
    len: usize,
    stride: usize,
}

impl Square {
    /// Room for up to `most` rows, and none yet.
    pub fn new(most: usize) -> Result<Self> {
        let stride = if most < LEAST_TRIANGULAR { most } else { most + PADDING };
        Ok(Self { entries: memory::zeros(most.saturating_mul(stride))?, len: 0, stride })
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Changes that. New entries must be written before they are read.
    pub fn resize(&mut self, len: usize) {
        self.len = len;
    }

    /// Row `i`.
    #[inline]
    pub fn row(&self, i: usize) -> &[f64] {
        &self.entries[i * self.stride..][..self.len]
    }

    fn rows_mut(&mut self) -> impl Iterator<Item = (usize, &mut [f64])> {
        let len = self.len;
        self.entries
            .chunks_exact_mut(self.stride)
            .take(len)
            .map(move |row| &mut row[..len])
            .enumerate()
    }

    /// Writes all entries.
    pub fn fill(&mut self, entry: impl Fn(usize, usize) -> f64) {
        for (i, row) in self.rows_mut() {
            row.iter_mut().enumerate().for_each(|(j, slot)| *slot = entry(i, j));
        }
    }

    /// Multiplies row and column i by `factor(i)`, for each i.
    pub fn rescale(&mut self, factor: impl Fn(usize) -> f64) {
        for (i, row) in self.rows_mut() {
            let own = factor(i);
            row.iter_mut().enumerate().for_each(|(j, entry)| *entry = *entry * own * factor(j));
        }
    }

    /// Becomes AᵀA, of which the first `known` rows and columns are there already. The thread must have
    /// called [`memory::prepare_products`].
    pub fn set_gram(&mut self, a: MatRef<f64>, known: usize) {
        let (len, stride, (old, new)) = (self.len, self.stride, a.split_at_col(known));
        let whole =
            MatMut::from_column_major_slice_with_stride_mut(&mut self.entries, len, len, stride);
        let (_, _, beside, corner) = whole.split_at_mut(known, known);
        if known > 0 {
            matmul(beside, Accum::Replace, new.transpose(), old, 1.0, Par::Seq);
        }
        if new.ncols() < LEAST_TRIANGULAR {
            matmul(corner, Accum::Replace, new.transpose(), new, 1.0, Par::Seq);
        } else {
            let (lower, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
            triangular::matmul(
                corner,
                lower,
                Accum::Replace,
                new.transpose(),
                full,
                new,
                full,
                1.0,
                Par::Seq,
            );
        }
        for i in known..len {
            (0..i).for_each(|j| self.entries[i * stride + j] = self.entries[j * stride + i]);
        }
    }

    /// out += factor·(row `i`).
    #[inline]
    pub fn add_row(&self, i: usize, factor: f64, out: &mut [f64]) {
        add_multiple(factor, self.row(i), out);
    }

    /// vᵀ·matrix·v.
    pub fn quadratic_form(&self, v: &[f64]) -> f64 {
        v.iter().enumerate().map(|(i, own)| own * dot(self.row(i), v)).sum()
    }

    /// The ∞-norm, which is at least the spectral norm.
    pub fn largest_row_sum(&self) -> f64 {
        (0..self.len).map(|i| self.row(i).iter().map(|entry| entry.abs()).sum()).fold(0.0, f64::max)
    }
}
