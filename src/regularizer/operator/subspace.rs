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
/// A singular value that is barely above the threshold, in a cluster of others, settles slowly. Once the
/// rest has settled, each call adds a Chebyshev filter that cuts its error to this share, or that has
/// this degree.
const FILTERED_SHARE: f64 = 0.3;
const HIGHEST_DEGREE: usize = 5;

/// The vectors, and the work space of a sweep.
pub struct Subspace {
    /// How many vectors the next sweep has. It is 0 while the rank is too high for a subspace.
    size: usize,
    most: usize,
    has_random_vectors: bool,
    /// The degree of the filter before the next sweep.
    degree: usize,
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
            degree: 0,
            basis: Svd::for_columns_up_to(rows, most)?,
            projection: Svd::for_columns_up_to(columns, most)?,
            scratch: memory::zeros(rows.max(columns) * most)?,
        })
    }

    /// Forgets the vectors.
    pub fn start_at_random(&mut self) {
        (self.size, self.degree) = (0, 0);
        self.grow(size_for(FEWEST_SPARE).min(self.most));
    }

    /// Takes the `right` vectors of a whole SVD, whose prox has this `rank`.
    pub fn start_from(&mut self, right: &[f64], rank: usize) {
        self.size = if rank < self.most { size_for(rank).min(self.most) } else { 0 };
        let len = self.size * self.projection.rows;
        self.projection.left[..len].copy_from_slice(&right[..len]);
        (self.has_random_vectors, self.degree) = (false, 0);
    }

    fn grow(&mut self, size: usize) {
        let len = self.projection.rows;
        for i in self.size * len..size * len {
            self.projection.left[i] = pseudorandom(i) / (len as f64).sqrt();
        }
        self.has_random_vectors |= size > self.size;
        self.size = size;
    }

    /// Prepares the next call, after a prox that kept `rank` of the singular values. It `has_settled` if
    /// it has changed by less than the least of them.
    pub fn fit(&mut self, rank: usize, has_settled: bool) {
        let values = &self.projection.values;
        // The factor on the error of the last kept vector in one sweep.
        let rate = (values[values.len() - 1] / values[rank.max(1) - 1]).powi(2);
        // A filter of degree d divides it by T_d(2/rate − 1), which is about half the d-th power of
        // this.
        let growth = (1.0 + (1.0 - rate).sqrt()).powi(2) / rate;
        let is_enough =
            |degree: usize| rate * (2.0 / growth.powi(degree as i32)).min(1.0) <= FILTERED_SHARE;
        let most = if has_settled && rate < 1.0 { HIGHEST_DEGREE } else { 0 };
        self.degree = (0..most).find(|&degree| is_enough(degree)).unwrap_or(most);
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
        let degree = if std::mem::take(&mut self.has_random_vectors) { 0 } else { self.degree };
        if self.size == 0
            || self.filter(matrix, degree).is_err()
            || (0..sweeps).any(|_| self.sweep(matrix).is_err())
        {
            self.size = 0;
            return None;
        }
        Some(&self.projection.values)
    }

    /// Multiplies the right vectors by the Chebyshev polynomial of QᵀQ that is least below the
    /// smallest of their values, one root at a time. They are made orthonormal after each, or the
    /// largest would swamp the rest.
    fn filter(&mut self, matrix: &[f64], degree: usize) -> Result<()> {
        let (rows, columns, size) = (self.basis.rows, self.projection.rows, self.size);
        let (matrix, least) =
            (view(matrix, rows, columns), self.projection.values.get(size - 1).copied());
        let Some(unit) = least.map(f64::recip).filter(|unit| unit.is_normal()) else {
            return Ok(());
        };
        memory::prepare_products(rows.max(columns))?;
        for k in 0..degree {
            let root =
                libm::cos(std::f64::consts::FRAC_PI_2 * (k as f64 + 0.5) / degree as f64).powi(2);
            let vectors = &self.projection.left[..columns * size];
            let image = view_mut(&mut self.basis.left, rows, size);
            matmul(image, Accum::Replace, matrix, view(vectors, columns, size), unit, Par::Seq);
            self.scratch
                .iter_mut()
                .zip(vectors)
                .for_each(|(entry, vector)| *entry = -root * vector);
            let (result, image) =
                (view_mut(&mut self.scratch, columns, size), view(&self.basis.left, rows, size));
            matmul(result, Accum::Add, matrix.transpose(), image, unit, Par::Seq);
            self.projection.set_columns(size);
            self.projection.factor(&self.scratch[..columns * size], true)?;
        }
        Ok(())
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

    /// The first `rank` left vectors, which the caller may overwrite, their values, and the right
    /// vectors.
    pub fn leading(&mut self, rank: usize) -> (&mut [f64], &[f64], MatRef<'_, f64>) {
        let ((basis, _), (right, rotation)) = (self.basis.factors(), self.projection.factors());
        let left = view_mut(&mut self.scratch, self.basis.rows, rank);
        matmul(left, Accum::Replace, basis, rotation.subcols(0, rank), 1.0, Par::Seq);
        (&mut self.scratch, &self.projection.values[..rank], right)
    }
}
