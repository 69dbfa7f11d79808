//! JᵀJ for a sparse Jacobian, or the user's sparse Hessian.
//!
//! Every face is factored in the pattern of the whole matrix, with rows of I for the variables that
//! are not free, so one analysis serves them all.
//!
//! The entries of JᵀJ hide singular values of J below 1e-8 of the largest. So its factors serve only to
//! precondition conjugate gradients on products through J itself. These end after two steps if the
//! factors are good, and need about one more for each singular value that they have lost.

use super::interface::FactoredHessian;
use super::products::{Change, Products, Stamp};
use crate::dense::least_shift;
use crate::error::Result;
use crate::hessian::interface::{EvaluationPoint, Hessian, Secant};
use crate::kernels::Executor;
use crate::kernels::simd::best_arch;
use crate::kernels::vector::{add_multiple, dot_product};
use crate::matrix::{Analysis, Columns, Csr, Face, Faces, MatrixView, SparseCholesky};
use crate::memory;
use crate::smooth::{Derivative, SecondOrder};
use std::sync::Arc;

/// One of these shares of the diagonal is added before a factorization. The first is just above the
/// rounding error, so that a singular matrix, as of a graph with no fixed node, has no pivot of noise.
const ROUNDING_SHARES: [f64; 2] = [1e-14, 1e-10];
/// Conjugate gradients end once a step adds less than this share to the gain, or after so many steps.
/// Each costs about a tenth of a factorization.
const LEAST_GAIN: f64 = 1e-6;
const MOST_STEPS: usize = 100;
/// They also end at a gain of this share of ‖r‖², which is what the rounding error of the gradient can
/// promise in a direction that J does not see.
const GRADIENT_NOISE: f64 = 1e-16;
/// Each Newton step that meets a bound or a kink costs a factorization. After so many, a sweep is the
/// cheaper way to change the face.
const MOST_NEWTON_STEPS: u32 = 2;

/// The model.
pub struct SparseModel {
    order: SecondOrder,
    analysis: Arc<Analysis>,
    stamp: Stamp,
    /// The entries in the loop's variables, and the diagonal ones.
    entries: Vec<f64>,
    diagonal: Vec<f64>,
    norm: f64,
    products: Products,
    cholesky: SparseCholesky,
    /// The entries of the last face's matrix, the factor on B in it, and what was added to its diagonal.
    face_entries: Vec<f64>,
    face_factor: f64,
    added: Vec<f64>,
    is_free: Vec<bool>,
    is_regular: bool,
    /// The solution, residual and direction of conjugate gradients, and one more vector.
    scratch: [Vec<f64>; 4],
}

impl SparseModel {
    /// For a matrix of so many `rows` with this analysis.
    pub fn new(order: SecondOrder, rows: usize, analysis: Arc<Analysis>) -> Result<Self> {
        let (n, len) = (analysis.pattern.width, analysis.pattern.columns.len());
        let zeros = || memory::zeros(n);
        Ok(Self {
            order,
            stamp: Stamp::new(n)?,
            entries: memory::zeros(len)?,
            diagonal: zeros()?,
            norm: 0.0,
            products: Products::new(rows, n)?,
            cholesky: SparseCholesky::new(analysis.clone())?,
            face_entries: memory::zeros(len)?,
            face_factor: 1.0,
            added: zeros()?,
            is_free: memory::zeros(n)?,
            is_regular: true,
            scratch: [zeros()?, zeros()?, zeros()?, zeros()?],
            analysis,
        })
    }
}

/// Writes JᵀJ, row by row, with `sums` as room for one.
fn write_gram(
    jacobian: (&Csr, &[f64]),
    columns: &Columns,
    pattern: &Csr,
    gram: &mut [f64],
    sums: &mut [f64],
) {
    let (rows, entries) = jacobian;
    sums.fill(0.0);
    for j in 0..pattern.width {
        for (row, position) in columns.of(j) {
            let (own, others) = (
                entries[position],
                rows.columns[rows.row(row)].iter().zip(&entries[rows.row(row)]),
            );
            others.for_each(|(&k, other)| sums[k] += own * other);
        }
        for (entry, &k) in gram[pattern.row(j)].iter_mut().zip(&pattern.columns[pattern.row(j)]) {
            *entry = std::mem::take(&mut sums[k]);
        }
    }
}

impl FactoredHessian for SparseModel {
    fn order(&self) -> SecondOrder {
        self.order
    }

    fn follow(&mut self, derivative: Derivative) {
        let [factors, sums, ..] = &mut self.scratch;
        let (change, pattern) = (self.stamp.update(derivative, factors), &*self.analysis.pattern);
        let (MatrixView::Sparse(rows, given), false) = (derivative.matrix, change == Change::None)
        else {
            return;
        };
        if change == Change::Entries {
            match &self.analysis.columns {
                Some(columns) => {
                    write_gram((rows, given), columns, pattern, &mut self.entries, sums)
                }
                None => self.entries.copy_from_slice(given),
            }
            factors
                .iter_mut()
                .enumerate()
                .for_each(|(j, factor)| *factor = derivative.scales.at(j));
        }
        (self.norm, self.is_regular) = (0.0, true);
        for i in 0..pattern.width {
            let mut sum = 0.0;
            for (entry, &j) in
                self.entries[pattern.row(i)].iter_mut().zip(&pattern.columns[pattern.row(i)])
            {
                *entry = *entry * factors[i] * factors[j];
                sum += entry.abs();
                if i == j {
                    self.diagonal[i] = *entry;
                }
            }
            self.norm = self.norm.max(sum);
        }
    }

    fn multiply(&mut self, derivative: Derivative, v: &[f64], out: &mut [f64]) {
        self.products.multiply(derivative, v, out);
    }

    fn curvature(&mut self, derivative: Derivative, v: &[f64]) -> f64 {
        self.products.curvature(derivative, v)
    }

    fn faces<'f>(&'f mut self, derivative: Derivative<'f>) -> impl Faces + 'f {
        SparseFaces { model: self, derivative }
    }

    fn is_regular(&mut self) -> bool {
        self.is_regular
    }
}

impl Hessian for SparseModel {
    fn update(&mut self, _: &Executor, _: &Secant) -> Result<()> {
        Ok(())
    }

    fn refresh(&mut self, at: &mut EvaluationPoint) -> Result<()> {
        memory::prepare_products(at.x.len())?;
        at.smooth.derivative(self.order, at.x).map(|derivative| self.follow(derivative))
    }

    fn product(&mut self, at: &mut EvaluationPoint, v: &[f64], out: &mut [f64]) -> Result<()> {
        at.smooth.derivative(self.order, at.x).map(|derivative| self.multiply(derivative, v, out))
    }

    fn norm_bound(&self) -> Option<f64> {
        Some(self.norm)
    }

    fn known_curvatures(&self) -> &[f64] {
        &self.diagonal
    }
}

/// A sparse model, as an active-set method sees it.
struct SparseFaces<'f> {
    model: &'f mut SparseModel,
    derivative: Derivative<'f>,
}

impl SparseFaces<'_> {
    /// Factors the face with this share of its diagonal and this shift added, and says whether it is definite.
    fn try_factor(&mut self, face: &Face, share: f64, shift: f64) -> bool {
        let SparseModel { analysis, entries, face_entries, added, is_free, cholesky, .. } =
            self.model;
        let pattern = &*analysis.pattern;
        for i in 0..pattern.width {
            added[i] = if is_free[i] { face.shift + (face.ridge)(i) + shift } else { 0.0 };
            for position in pattern.row(i) {
                let (j, entry) = (pattern.columns[position], face.factor * entries[position]);
                face_entries[position] = match is_free[i] && is_free[j] {
                    true if i == j => entry + share * entry.abs() + added[i],
                    true => entry,
                    false => f64::from(i == j),
                };
            }
        }
        cholesky.factor(face_entries)
    }

    /// Solves by conjugate gradients, from the right side in the residual vector. `noise` is the least
    /// gain that counts. Says whether they converged.
    fn solve_through_jacobian(&mut self, noise: f64) -> bool {
        let SparseModel { cholesky, products, scratch, added, is_free, face_factor, .. } =
            self.model;
        let ([solution, residual, direction, image], arch) = (scratch, best_arch());
        solution.fill(0.0);
        direction.fill(0.0);
        let (mut last_energy, mut gain) = (f64::INFINITY, 0.0);
        for step in 0..MOST_STEPS {
            image.copy_from_slice(residual);
            cholesky.solve(image);
            let energy = dot_product(arch, residual, image);
            if step > 0 && energy <= noise {
                return true;
            }
            direction
                .iter_mut()
                .zip(&*image)
                .for_each(|(entry, new)| *entry = new + energy / last_energy * *entry);
            products.multiply(self.derivative, direction, image);
            for (j, entry) in image.iter_mut().enumerate() {
                *entry =
                    if is_free[j] { *face_factor * *entry + added[j] * direction[j] } else { 0.0 };
            }
            // A first step that is all noise has no curvature to divide by, and keeps its own length.
            let length =
                if energy <= noise { 1.0 } else { energy / dot_product(arch, direction, image) };
            if !(length > 0.0 && length.is_finite()) {
                return false;
            }
            add_multiple(arch, length, direction, solution);
            add_multiple(arch, -length, image, residual);
            (last_energy, gain) = (energy, gain + length * energy);
            if length * energy <= LEAST_GAIN * gain {
                return true;
            }
        }
        false
    }
}

impl Faces for SparseFaces<'_> {
    fn diagonal(&self, i: usize) -> f64 {
        self.model.diagonal[i]
    }

    fn add_column(&self, i: usize, factor: f64, out: &mut [f64]) {
        let pattern = &*self.model.analysis.pattern;
        let row = pattern.columns[pattern.row(i)].iter().zip(&self.model.entries[pattern.row(i)]);
        row.for_each(|(&j, entry)| out[j] += factor * entry);
    }

    fn write_product(&mut self, from: &[f64], to: &[f64], out: &mut [f64]) -> bool {
        let step = &mut self.model.scratch[0];
        step.iter_mut().zip(to.iter().zip(from)).for_each(|(entry, (to, from))| *entry = to - from);
        self.model.products.multiply(self.derivative, step, out);
        true
    }

    fn factor(&mut self, face: &Face) -> Option<f64> {
        let model = &mut *self.model;
        (model.face_factor, model.is_regular) = (face.factor, true);
        model.is_free.fill(false);
        for &j in face.free {
            // A variable that the matrix does not see at all would cost a search for a shift.
            model.is_free[j] =
                face.diagonal(j, model.diagonal[j]) != 0.0 || model.order == SecondOrder::Exact;
            model.is_regular &= model.is_free[j];
        }
        least_shift(&ROUNDING_SHARES, face.norm, |share, shift| self.try_factor(face, share, shift))
    }

    fn solve(&mut self, free: &[usize], right: &mut [f64]) {
        let Some(residuals) = self.derivative.residuals else {
            return self.solve_roughly(free, right);
        };
        self.model.scatter(free, right);
        let noise = GRADIENT_NOISE * dot_product(best_arch(), residuals.current, residuals.current);
        self.model.is_regular &= self.solve_through_jacobian(noise);
        right.iter_mut().zip(free).for_each(|(entry, &j)| *entry = self.model.scratch[0][j]);
    }

    fn solve_roughly(&mut self, free: &[usize], right: &mut [f64]) {
        self.model.scatter(free, right);
        self.model.cholesky.solve(&mut self.model.scratch[1]);
        right.iter_mut().zip(free).for_each(|(entry, &j)| *entry = self.model.scratch[1][j]);
    }

    fn most_newton_steps(&self) -> u32 {
        MOST_NEWTON_STEPS
    }
}

impl SparseModel {
    /// Makes a right side on the `free` variables the residual vector.
    fn scatter(&mut self, free: &[usize], right: &[f64]) {
        self.scratch[1].fill(0.0);
        for (&j, &entry) in free.iter().zip(right).filter(|&(&j, _)| self.is_free[j]) {
            self.scratch[1][j] = entry;
        }
    }
}
