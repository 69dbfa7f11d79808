//! Factors a face of a dense model: by Cholesky, or by QR of the Jacobian where JᵀJ has lost the answer.

use super::products::Products;
use crate::dense::{Cholesky, FEW_VARIABLES, Qr, Square};
use crate::error::Result;
use crate::kernels::vector::pseudorandom;
use crate::matrix::{Face, Faces};
use crate::memory;
use crate::smooth::Derivative;

/// Cholesky's factors are trusted while the matrix, scaled to a unit diagonal, has no eigenvalue below
/// this. A step then has some digits, and the next iteration corrects the rest from an exact gradient.
const LEAST_EIGENVALUE: f64 = 1e-13;
/// The eigenvalue is estimated only if a pivot is below this share of its diagonal entry. Pivots can be
/// far above the least eigenvalue, but only contrived matrices make them this far.
const SAFE_PIVOT: f64 = 1e-5;
/// One more sweep is allowed for every so many rows. A sweep is cheaper than the Newton steps that it
/// saves; on correlated lassos, 5 to 20 did equally well.
const ROWS_PER_SWEEP: usize = 10;

/// The factors of the last face.
pub struct Factors {
    cholesky: Cholesky,
    /// For a Jacobian, room for its factors, and its rows.
    qr: Option<(Qr, usize)>,
    uses_qr: bool,
    is_regular: bool,
    /// Whether any face of this Jacobian has needed QR. Products then go through J too.
    is_ill_conditioned: bool,
    has_few_variables: bool,
    scratch: Vec<f64>,
}

impl Factors {
    /// For faces of up to `most` of `n` variables, and a Jacobian with so many `rows` if there is one.
    pub fn new(n: usize, most: usize, rows: Option<usize>) -> Result<Self> {
        // A diagonal that is added to JᵀJ becomes further rows of J.
        let qr = |rows: usize| Qr::new(rows + most.min(rows), most.min(rows)).map(|qr| (qr, rows));
        Ok(Self {
            cholesky: Cholesky::new(most)?,
            qr: rows.map(qr).transpose()?,
            uses_qr: false,
            is_regular: true,
            is_ill_conditioned: false,
            has_few_variables: n <= FEW_VARIABLES,
            scratch: memory::with_capacity(most)?,
        })
    }

    /// Starts on a new matrix.
    pub fn forget_conditioning(&mut self) {
        (self.is_ill_conditioned, self.is_regular) = (false, true);
    }

    /// Whether the last face had curvature in every direction.
    pub fn is_regular(&self) -> bool {
        self.is_regular
    }

    /// Whether the matrix with these entries is positive definite beyond doubt. This overwrites the factors.
    pub fn is_well_conditioned(
        &mut self,
        size: usize,
        entry: impl Fn(usize, usize) -> f64,
    ) -> bool {
        let column = |j: usize, column: &mut [f64]| {
            column.iter_mut().zip(j..).for_each(|(slot, i)| *slot = entry(j, i));
        };
        self.cholesky.factor(size, column) && self.is_far_from_singular(size, |j| entry(j, j))
    }

    /// Whether the matrix that has just been factored, with this diagonal, is far enough from singular.
    fn is_far_from_singular(&mut self, size: usize, diagonal: impl Fn(usize) -> f64) -> bool {
        if (0..size).all(|j| self.cholesky.pivot(j) > SAFE_PIVOT * diagonal(j)) {
            return true;
        }
        // One step of inverse iteration. The vector has a component of about 1 along any eigenvector.
        let right = |j: usize| pseudorandom(j) * diagonal(j).sqrt();
        self.scratch.clear();
        self.scratch.extend((0..size).map(right));
        self.cholesky.solve(&mut self.scratch);
        let squared: f64 =
            self.scratch.iter().enumerate().map(|(j, entry)| entry * entry * diagonal(j)).sum();
        LEAST_EIGENVALUE * squared.sqrt() < 1.0
    }
}

/// A dense model, as an active-set method sees it.
pub struct DenseFaces<'f> {
    /// The entries.
    pub matrix: &'f Square,
    /// J, if they are those of JᵀJ.
    pub jacobian: Option<Derivative<'f>>,
    /// The factors.
    pub factors: &'f mut Factors,
    /// Room for products through J.
    pub products: &'f mut Products,
    /// Room for a vector.
    pub scratch: &'f mut [f64],
}

impl DenseFaces<'_> {
    /// Factors the face by QR if that can help, and says whether the result is to be used.
    fn factor_jacobian(&mut self, face: &Face) -> bool {
        let Factors { qr, is_regular, is_ill_conditioned, has_few_variables, .. } =
            &mut *self.factors;
        let (Some(jacobian), Some((qr, rows)), count) = (self.jacobian, qr, face.free.len()) else {
            return false;
        };
        // The faces of a large lasso are often singular by nature, and QR would only confirm that.
        if count > *rows || face.has_kinks && !*has_few_variables {
            return false;
        }
        *is_regular = qr.factor(*rows + count, count, |k, column| {
            let (j, (own, added)) = (face.free[k], column.split_at_mut(*rows));
            let scale = face.factor.sqrt() * jacobian.scales.at(j);
            own.iter_mut()
                .enumerate()
                .for_each(|(i, entry)| *entry = scale * jacobian.matrix.entry(i, j));
            added.fill(0.0);
            added[k] = (face.shift + (face.ridge)(j)).sqrt();
        });
        *is_ill_conditioned = true;
        // QR leaves dependent columns where they are, but towards a kink they must move.
        *is_regular || !face.has_kinks
    }
}

impl Faces for DenseFaces<'_> {
    fn diagonal(&self, i: usize) -> f64 {
        self.matrix.row(i)[i]
    }

    fn add_column(&self, i: usize, factor: f64, out: &mut [f64]) {
        self.matrix.add_row(i, factor, out);
    }

    fn write_product(&mut self, from: &[f64], to: &[f64], out: &mut [f64]) -> bool {
        let Some(jacobian) = self.jacobian.filter(|_| self.factors.is_ill_conditioned) else {
            return false;
        };
        let step = &mut self.scratch[..from.len()];
        step.iter_mut().zip(to.iter().zip(from)).for_each(|(entry, (to, from))| *entry = to - from);
        self.products.multiply(jacobian, step, out);
        true
    }

    fn factor(&mut self, face: &Face) -> Option<f64> {
        let (matrix, size) = (self.matrix, face.free.len());
        let column =
            |k: usize, column: &mut [f64]| face.write_column(k, matrix.row(face.free[k]), column);
        let diagonal =
            |k: usize| face.diagonal(face.free[k], matrix.row(face.free[k])[face.free[k]]);
        let is_definite = self.factors.cholesky.factor(size, column);
        self.factors.is_regular = is_definite && self.factors.is_far_from_singular(size, diagonal);
        self.factors.uses_qr = !self.factors.is_regular && self.factor_jacobian(face);
        if self.factors.is_regular || self.factors.uses_qr {
            return Some(0.0);
        }
        self.factors.cholesky.factor_singular(size, face.norm, column)
    }

    fn spare_sweeps(&self) -> usize {
        self.matrix.len() / ROWS_PER_SWEEP
    }

    fn can_remove(&self) -> bool {
        !self.factors.uses_qr
    }

    fn remove(&mut self, k: usize) {
        self.factors.cholesky.remove(k);
    }

    fn solve(&mut self, _: &[usize], right: &mut [f64]) {
        match &mut self.factors.qr {
            Some((qr, _)) if self.factors.uses_qr => qr.solve(right),
            _ => self.factors.cholesky.solve(right),
        }
    }
}
