//! The model for a small problem: a dense B with damped BFGS updates, and Cholesky factors of Newton's
//! matrix.

use super::model::{Model, PenaltyMatrix, Residual};
use crate::dense::Cholesky;
use crate::error::Result;
use crate::hessian::{LEAST_FIRST_FACTOR, damp};
use crate::kernels::Executor;
use crate::kernels::vector::{add_multiple, dot_product};
use crate::memory;
use pulp::Arch;

/// See [`Model::accuracy`]. With exact directions, the last digits cost little.
const ACCURACY: f64 = 1e-8;
/// Before an update, B is multiplied by the share of its curvature that the step has found. After
/// the first step it is never raised, and falls to at most this share, which took a tenth fewer
/// evaluations than no such factor.
const LEAST_FACTOR: f64 = 0.5;

/// B, and the work space.
pub struct DenseModel {
    n: usize,
    entries: Vec<f64>,
    /// Whether no step has been seen since B was reset.
    is_guess: bool,
    newton_matrix: Vec<f64>,
    factors: Cholesky,
    scratch: Vec<f64>,
}

/// Adds factor·aaᵀ to the lower triangle of `matrix`.
fn add_square(arch: Arch, factor: f64, a: &[f64], matrix: &mut [f64]) {
    for (j, column) in matrix.chunks_exact_mut(a.len()).enumerate().filter(|(j, _)| a[*j] != 0.0) {
        add_multiple(arch, factor * a[j], &a[j..], &mut column[j..]);
    }
}

/// out = matrix·v, for a matrix that is stored by rows.
fn multiply(arch: Arch, matrix: &[f64], v: &[f64], out: &mut [f64]) {
    for (entry, row) in out.iter_mut().zip(matrix.chunks_exact(v.len())) {
        *entry = dot_product(arch, row, v);
    }
}

impl DenseModel {
    /// For `n` variables, and a dense J.
    pub fn new(n: usize) -> Result<Self> {
        Ok(Self {
            n,
            entries: memory::zeros(n * n)?,
            is_guess: true,
            newton_matrix: memory::zeros(n * n)?,
            factors: Cholesky::new(n)?,
            scratch: memory::zeros(n)?,
        })
    }
}

impl Model for DenseModel {
    fn accuracy(&self) -> f64 {
        ACCURACY
    }

    fn reset(&mut self, diagonal: &[f64]) {
        self.is_guess = true;
        self.entries.fill(0.0);
        let own = self.entries.iter_mut().step_by(self.n + 1);
        own.zip(diagonal).for_each(|(own, entry)| *own = *entry);
    }

    fn write_diagonal(&self, diagonal: &mut [f64]) {
        let own = self.entries.iter().step_by(self.n + 1);
        diagonal.iter_mut().zip(own).for_each(|(entry, own)| *entry = *own);
    }

    fn apply(&mut self, executor: &Executor, v: &[f64], out: &mut [f64]) {
        multiply(executor.arch(), &self.entries, v, out);
    }

    fn learn(&mut self, executor: &Executor, step: &[f64], change: &mut [f64]) -> bool {
        let (arch, Self { n, entries, is_guess, scratch: response, .. }) = (executor.arch(), self);
        multiply(arch, entries, step, response);
        let (mut energy, curvature) =
            (dot_product(arch, step, response), dot_product(arch, step, change));
        let ratio = curvature / energy;
        if !(energy.is_normal() && ratio.is_finite()) {
            return false;
        }
        let factor = match std::mem::take(is_guess) {
            true if ratio > 0.0 => ratio.max(LEAST_FIRST_FACTOR),
            _ => ratio.clamp(LEAST_FACTOR, 1.0),
        };
        entries.iter_mut().chain(&mut *response).for_each(|entry| *entry *= factor);
        energy *= factor;
        let curvature = damp(change, response, curvature, energy);
        for (i, row) in entries.chunks_exact_mut(*n).enumerate() {
            add_multiple(arch, change[i] / curvature, change, row);
            add_multiple(arch, -response[i] / energy, response, row);
        }
        true
    }

    fn solve(
        &mut self,
        mut penalties: PenaltyMatrix,
        residual: Residual,
        direction: &mut [f64],
    ) -> Result<bool> {
        let Self { n, entries, newton_matrix: matrix, factors, scratch, .. } = self;
        let (n, arch, jacobians) = (*n, penalties.pieces.executor.arch(), penalties.jacobians);
        memory::prepare_products(n)?;
        matrix.copy_from_slice(entries);
        penalties.weigh(|part| {
            scratch.fill(0.0);
            for (i, u) in part.entries() {
                match i.checked_sub(n) {
                    Some(row) => jacobians.add_row(arch, row, u, scratch),
                    None => scratch[i] += u,
                }
            }
            add_square(arch, -part.factor(), scratch, matrix);
        })?;
        for (i, &weight) in
            penalties.weights.iter().enumerate().filter(|(_, weight)| **weight != 0.0)
        {
            match i.checked_sub(n) {
                Some(row) => add_square(arch, weight, jacobians.entries_of(row), matrix),
                None => matrix[i * n + i] += weight,
            }
        }
        let norm = matrix.iter().step_by(n + 1).sum();
        let column =
            |j: usize, column: &mut [f64]| column.copy_from_slice(&matrix[j * n + j..(j + 1) * n]);
        if factors.factor_shifted(n, norm, column).is_none() {
            return Ok(false);
        }
        direction.iter_mut().zip(residual.slope).for_each(|(entry, slope)| *entry = -slope);
        factors.solve(direction);
        Ok(true)
    }
}
