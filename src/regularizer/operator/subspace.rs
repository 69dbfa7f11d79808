//! Follows the leading singular vectors of a matrix that changes little from one call to the next.
//!
//! This is subspace iteration. A sweep takes an orthonormal basis U of the product of the matrix Q
//! with the last right vectors, and then the SVD of QᵀU. With k vectors it costs about 4k operations
//! for each entry of Q. What it gives is the exact SVD of UUᵀQ.

use super::svd::{Svd, view, view_mut};
use crate::error::Result;
use crate::kernels::vector::pseudorandom;
use crate::memory;
use faer::linalg::matmul::matmul;
use faer::{Accum, MatRef, Par};

/// The vectors beyond the rank are at least this many, and one for every so many of the rank. They find
/// the singular values that are about to pass the threshold, and speed up the others.
const FEWEST_SPARE: usize = 6;
const RANK_PER_SPARE: usize = 4;
/// The subspace has at most one vector for every so many of the shorter side. With more, a sweep costs
/// about as much as the whole SVD.
const SIDE_PER_VECTOR: usize = 2;
/// The sweeps after random vectors have been added. One sweep leaves those far from the leading ones.
const SWEEPS_FROM_RANDOM: usize = 2;

/// The vectors, and the work space of a sweep.
pub struct Subspace {
    /// How many vectors the next sweep has. It is 0 while the rank is too high for a subspace.
    size: usize,
    most: usize,
    has_random_vectors: bool,
    /// The SVD of the product with the right vectors. Its left factor is U.
    basis: Svd,
    /// The SVD of QᵀU. Its left factor holds the right vectors.
    projection: Svd,
    /// Room for either product.
    scratch: Vec<f64>,
}

fn size_for(rank: usize) -> usize {
    rank + FEWEST_SPARE.max(rank / RANK_PER_SPARE)
}

impl Subspace {
    /// For matrices of this shape.
    pub fn new(rows: usize, columns: usize) -> Result<Self> {
        let most = rows.min(columns) / SIDE_PER_VECTOR;
        Ok(Self {
            size: 0,
            most,
            has_random_vectors: false,
            basis: Svd::for_columns_up_to(rows, most)?,
            projection: Svd::for_columns_up_to(columns, most)?,
            scratch: memory::zeros(rows.max(columns) * most)?,
        })
    }

    /// Forgets the vectors.
    pub fn start_at_random(&mut self) {
        self.size = 0;
        self.grow(size_for(FEWEST_SPARE).min(self.most));
    }

    /// Takes the `right` vectors of a whole SVD, whose prox has this `rank`.
    pub fn start_from(&mut self, right: &[f64], rank: usize) {
        self.size = if rank < self.most { size_for(rank).min(self.most) } else { 0 };
        let len = self.size * self.projection.rows;
        self.projection.left[..len].copy_from_slice(&right[..len]);
        self.has_random_vectors = false;
    }

    fn grow(&mut self, size: usize) {
        let len = self.projection.rows;
        for i in self.size * len..size * len {
            self.projection.left[i] = pseudorandom(i) / (len as f64).sqrt();
        }
        self.has_random_vectors |= size > self.size;
        self.size = size;
    }

    /// Chooses the next size, after a prox that kept `rank` of the singular values.
    pub fn fit(&mut self, rank: usize) {
        match size_for(rank) {
            _ if rank == self.most => self.size = 0,
            // Nothing shows how many more values are above the threshold.
            _ if rank == self.size => self.grow((2 * rank).min(self.most)),
            wanted if wanted > self.size + FEWEST_SPARE / 2 => self.grow(wanted.min(self.most)),
            // The step may be rejected, and the next one needs the vectors of the iterate again.
            wanted => self.size -= self.size.saturating_sub(wanted) / 2,
        }
    }

    /// Moves the vectors towards those of `matrix`, and gives its singular values within them, largest
    /// first. `None` if the rank is too high, or something has overflowed.
    pub fn follow(&mut self, matrix: &[f64]) -> Option<&[f64]> {
        let sweeps = if self.has_random_vectors { SWEEPS_FROM_RANDOM } else { 1 };
        self.has_random_vectors = false;
        if self.size == 0 || (0..sweeps).any(|_| self.sweep(matrix).is_err()) {
            self.size = 0;
            return None;
        }
        Some(&self.projection.values)
    }

    fn sweep(&mut self, matrix: &[f64]) -> Result<()> {
        let (rows, columns, size) = (self.basis.rows, self.projection.rows, self.size);
        memory::prepare_products(rows.max(columns))?;
        let (matrix, scratch) = (view(matrix, rows, columns), &mut self.scratch);
        let mut factor_product = |matrix: MatRef<f64>, vectors: &Svd, svd: &mut Svd| {
            let (product, vectors) =
                (view_mut(scratch, svd.rows, size), view(&vectors.left, vectors.rows, size));
            matmul(product, Accum::Replace, matrix, vectors, 1.0, Par::Seq);
            svd.set_columns(size);
            svd.factor(&scratch[..svd.rows * size], true)
        };
        factor_product(matrix, &self.projection, &mut self.basis)?;
        factor_product(matrix.transpose(), &self.basis, &mut self.projection)
    }

    /// The first `rank` left vectors, which the caller may overwrite, their values, and the right vectors.
    pub fn leading(&mut self, rank: usize) -> (&mut [f64], &[f64], MatRef<'_, f64>) {
        let ((basis, _), (right, rotation)) = (self.basis.factors(), self.projection.factors());
        let left = view_mut(&mut self.scratch, self.basis.rows, rank);
        matmul(left, Accum::Replace, basis, rotation.subcols(0, rank), 1.0, Par::Seq);
        (&mut self.scratch, &self.projection.values[..rank], right)
    }
}
