//! The factors of E + JᵀWJ for diagonal E and W, which has all that is stiff in Newton's matrix.
//!
//! It is E^½(I + AᵀA)E^½ with A = W^½JE^−½, so a common factor of E and W needs no new factors.

use super::jacobians::Jacobians;
use crate::dense::{Cholesky, Square};
use crate::error::Result;
use crate::kernels::vector::{add_multiple, dot_product};
use crate::matrix::{Bordered, BorderedAnalysis};
use crate::memory;
use faer::MatRef;
use pulp::Arch;

/// The factors are kept while no entry of E or W has changed by more than this share, beside a common
/// factor.
const SAME: f64 = 1e-6;

/// For a dense A: the factors of I + AᵀA or of I + AAᵀ, whichever is smaller without the rows of zeros.
struct DenseFactors {
    /// The other rows of A, and their number.
    rows: Vec<f64>,
    count: usize,
    gram: Square,
    factors: Cholesky,
    by_row: Vec<f64>,
}

impl DenseFactors {
    fn new([rows, n]: [usize; 2]) -> Result<Self> {
        let side = rows.min(n);
        Ok(Self {
            rows: memory::zeros(rows * n)?,
            count: 0,
            gram: Square::new(side)?,
            factors: Cholesky::new(side)?,
            by_row: memory::zeros(side)?,
        })
    }

    fn factor(&mut self, jacobians: &Jacobians, weights: &[f64], scales: &[f64]) -> bool {
        let n = scales.len();
        self.count = 0;
        for (i, weight) in weights.iter().enumerate().filter(|(_, weight)| **weight != 0.0) {
            let (row, root) = (&mut self.rows[self.count * n..][..n], weight.sqrt());
            for ((entry, own), scale) in row.iter_mut().zip(jacobians.entries_of(i)).zip(scales) {
                *entry = root * own * scale;
            }
            self.count += 1;
        }
        let a = MatRef::from_row_major_slice(&self.rows[..self.count * n], self.count, n);
        let side = self.count.min(n);
        self.gram.resize(side);
        self.gram.set_gram(if self.count < n { a.transpose() } else { a }, 0);
        side == 0
            || self.factors.factor(side, |j, column| {
                column.copy_from_slice(&self.gram.row(j)[j..]);
                column[0] += 1.0;
            })
    }

    /// Replaces `right` with (I + AᵀA)⁻¹·right.
    fn solve(&mut self, arch: Arch, right: &mut [f64]) {
        if self.count >= right.len() {
            return self.factors.solve(right);
        }
        if self.count == 0 {
            return;
        }
        // That inverse is I − Aᵀ(I + AAᵀ)⁻¹A.
        let (rows, by_row) = (self.rows.chunks_exact(right.len()), &mut self.by_row[..self.count]);
        by_row.iter_mut().zip(rows.clone()).for_each(|(w, row)| *w = dot_product(arch, row, right));
        self.factors.solve(by_row);
        by_row.iter().zip(rows).for_each(|(w, row)| add_multiple(arch, -w, row, right));
    }
}

enum Factors {
    Dense(DenseFactors),
    Sparse(Box<Bordered>),
}

/// The factors, and what they are of.
pub struct Preconditioner {
    factors: Factors,
    /// E^−½.
    scales: Vec<f64>,
    /// E and then W, and the version of J, when they were factored.
    weights: Vec<f64>,
    version: Option<u64>,
}

impl Preconditioner {
    /// For this J, with its `analysis` if it is sparse.
    pub fn new(jacobians: &Jacobians, analysis: Option<BorderedAnalysis>) -> Result<Self> {
        let [rows, n] = jacobians.size();
        Ok(Self {
            factors: match analysis {
                Some(analysis) => Factors::Sparse(Box::new(Bordered::new(analysis)?)),
                None => Factors::Dense(DenseFactors::new([rows, n])?),
            },
            scales: memory::zeros(n)?,
            weights: memory::zeros(n + rows)?,
            version: None,
        })
    }

    /// Must come before [`Self::update`], since a solver may have moved to another thread.
    pub fn prepare_thread(&self) -> Result<()> {
        memory::prepare_products(self.weights.len())
    }

    /// Becomes that of the `diagonal` plus AᵀWA, where A has the rows of the identity and then
    /// those of J, and W has these `weights`. Says whether that worked.
    pub fn update(&mut self, jacobians: &Jacobians, diagonal: &[f64], weights: &[f64]) -> bool {
        let n = diagonal.len();
        let new = |i: usize| weights[i] + diagonal.get(i).unwrap_or(&0.0);
        (0..n).for_each(|j| self.scales[j] = new(j).sqrt().recip());
        let common = new(0) / self.weights[0];
        let is_same = |(i, old): (usize, &f64)| (new(i) - common * old).abs() <= SAME * new(i);
        if self.version == Some(jacobians.version()) && self.weights.iter().enumerate().all(is_same)
        {
            return true;
        }
        self.weights.iter_mut().enumerate().for_each(|(i, old)| *old = new(i));
        let (weights, scales) = (&weights[n..], &self.scales);
        let is_factored = match &mut self.factors {
            Factors::Dense(factors) => factors.factor(jacobians, weights, scales),
            Factors::Sparse(factors) => factors.factor(|i, row| {
                let root = weights[i].sqrt();
                for (entry, (j, own)) in row.iter_mut().zip(jacobians.row(i)) {
                    *entry = root * own * scales[j];
                }
            }),
        };
        self.version = is_factored.then_some(jacobians.version());
        is_factored
    }

    /// Writes the product of the inverse with `v`.
    pub fn solve(&mut self, arch: Arch, v: &[f64], out: &mut [f64]) {
        for ((entry, v), scale) in out.iter_mut().zip(v).zip(&self.scales) {
            *entry = v * scale;
        }
        match &mut self.factors {
            Factors::Dense(factors) => factors.solve(arch, out),
            Factors::Sparse(factors) => factors.solve(out),
        }
        out.iter_mut().zip(&self.scales).for_each(|(entry, scale)| *entry *= scale);
    }
}
