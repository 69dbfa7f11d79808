//! Products with a dense or a sparse matrix.

use super::csr::Csr;
use crate::kernels::short::{MOST_SHORT, dot};
use faer::linalg::matmul::matmul;
use faer::{Accum, ColMut, ColRef, MatRef, Par};

/// A matrix whose entries are kept elsewhere.
#[derive(Clone, Copy)]
pub enum MatrixView<'m> {
    /// All entries.
    Dense(MatRef<'m, f64>),
    /// A pattern, and its entries.
    Sparse(&'m Csr, &'m [f64]),
}

fn dense_product(matrix: MatRef<f64>, v: &[f64], out: &mut [f64]) {
    if v.len() * out.len() <= MOST_SHORT * MOST_SHORT {
        for (entry, row) in out.iter_mut().zip(matrix.row_iter()) {
            *entry = row.iter().zip(v).fold(0.0, |sum, (a, v)| sum + a * v);
        }
        return;
    }
    let (v, out) = (ColRef::from_slice(v), ColMut::from_slice_mut(out));
    matmul(out, Accum::Replace, matrix, v, 1.0, Par::Seq);
}

impl MatrixView<'_> {
    /// out = matrix·v.
    pub fn apply(self, v: &[f64], out: &mut [f64]) {
        match self {
            Self::Dense(matrix) => dense_product(matrix, v, out),
            Self::Sparse(pattern, entries) => {
                for (i, out) in out.iter_mut().enumerate() {
                    let row = pattern.columns[pattern.row(i)].iter().zip(&entries[pattern.row(i)]);
                    *out = row.fold(0.0, |sum, (&j, entry)| sum + entry * v[j]);
                }
            }
        }
    }

    /// out = matrixᵀ·w.
    pub fn apply_transposed(self, w: &[f64], out: &mut [f64]) {
        match self {
            Self::Dense(matrix) => dense_product(matrix.transpose(), w, out),
            Self::Sparse(pattern, entries) => {
                out.fill(0.0);
                for (i, w) in w.iter().enumerate() {
                    let row = pattern.columns[pattern.row(i)].iter().zip(&entries[pattern.row(i)]);
                    row.for_each(|(&j, entry)| out[j] += entry * w);
                }
            }
        }
    }

    /// Writes the squared norm of each column.
    pub fn squared_column_norms(self, out: &mut [f64]) {
        out.fill(0.0);
        match self {
            Self::Dense(matrix) => {
                if let Some(matrix) = matrix.try_as_col_major() {
                    for (out, column) in out.iter_mut().zip(matrix.col_iter()) {
                        *out = dot(column.as_slice(), column.as_slice());
                    }
                } else if let Some(matrix) = matrix.try_as_row_major() {
                    for row in matrix.row_iter() {
                        out.iter_mut()
                            .zip(row.as_slice())
                            .for_each(|(out, entry)| *out += entry * entry);
                    }
                }
            }
            Self::Sparse(pattern, entries) => {
                pattern.columns.iter().zip(entries).for_each(|(&j, entry)| out[j] += entry * entry);
            }
        }
    }

    /// Entry (i, j).
    #[inline]
    pub fn entry(self, i: usize, j: usize) -> f64 {
        match self {
            Self::Dense(matrix) => matrix[(i, j)],
            Self::Sparse(pattern, entries) => pattern.position(i, j).map_or(0.0, |k| entries[k]),
        }
    }
}
