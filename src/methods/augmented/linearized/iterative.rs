//! The model for a large problem: a limited-memory B, and conjugate gradients for Newton's direction.
//!
//! Their preconditioner has the penalties exactly, so neither the stiffness nor the condition of J
//! slows them.

use super::jacobians::Jacobians;
use super::model::{Model, PenaltyMatrix, Residual};
use super::preconditioner::Preconditioner;
use crate::error::Result;
use crate::hessian::DampedLbfgs;
use crate::kernels::Executor;
use crate::kernels::vector::{add_multiple, dot_product};
use crate::matrix::BorderedAnalysis;
use crate::memory;

/// See [`Model::accuracy`]. At 10⁻³ the subproblems took a fifth less work, and the solves a tenth more
/// evaluations. At 10⁻² some failed.
const ACCURACY: f64 = 1e-5;
/// A residual is negligible at this share of Bs. A tenth of it saved no evaluations. Conjugate gradients
/// aim at the second share, which leaves a margin for the line search.
const NEGLIGIBLE: f64 = 0.1;
const AIM: f64 = 0.05;
/// They also end when the preconditioned residual has fallen to the first of these shares, which is
/// about its rounding error, or among kinks to the second.
const FALLS: [f64; 2] = [1e-10, 0.1];
/// In exact arithmetic they would need two iterations for each pair of B.
const MOST_ITERATIONS: usize = 100;

/// B, and the work space.
pub struct IterativeModel {
    matrix: DampedLbfgs,
    /// The diagonal that B starts from.
    diagonal: Vec<f64>,
    preconditioner: Preconditioner,
    /// The residual of Newton's equation, and Bs, at the end of the direction so far.
    residual: Vec<f64>,
    response: Vec<f64>,
    /// The conjugate direction p, and its products with B and with Newton's matrix.
    conjugate: Vec<f64>,
    own_image: Vec<f64>,
    image: Vec<f64>,
    /// Ap, and WAp.
    changes: Vec<f64>,
    forces: Vec<f64>,
}

impl IterativeModel {
    /// For this J, with its `analysis` if it is sparse. B keeps `memory` pairs.
    pub fn new(
        jacobians: &Jacobians,
        analysis: Option<BorderedAnalysis>,
        memory: usize,
    ) -> Result<Self> {
        let [rows, n] = jacobians.size();
        let preconditioner = Preconditioner::new(jacobians, analysis)?;
        preconditioner.prepare_thread()?;
        let (by_row, by_variable) = (|| memory::zeros(n + rows), || memory::zeros(n));
        Ok(Self {
            matrix: DampedLbfgs::new(n, memory)?,
            diagonal: by_variable()?,
            preconditioner,
            residual: by_variable()?,
            response: by_variable()?,
            conjugate: by_variable()?,
            own_image: by_variable()?,
            image: by_variable()?,
            changes: by_row()?,
            forces: by_row()?,
        })
    }

    /// Whether the `slope` is at most this `share` of the `response`, in a norm that no unit changes.
    fn is_within(&self, slope: &[f64], share: f64, response: &[f64]) -> bool {
        let squared = |v: &[f64]| v.iter().zip(&self.diagonal).map(|(v, d)| v * v / d).sum::<f64>();
        squared(slope) <= share * share * squared(response)
    }

    /// Multiplies the conjugate direction with B, and with Newton's matrix.
    fn multiply(&mut self, penalties: &mut PenaltyMatrix, is_coupled: bool) -> Result<()> {
        let Self { matrix, conjugate, own_image, image, changes, forces, .. } = self;
        let (n, arch, jacobians) =
            (conjugate.len(), penalties.pieces.executor.arch(), penalties.jacobians);
        matrix.apply(arch, conjugate, own_image);
        changes[..n].copy_from_slice(conjugate);
        let is_needed = |i: usize| is_coupled || penalties.weights[n + i] != 0.0;
        jacobians.apply(arch, conjugate, &mut changes[n..], is_needed);
        penalties.apply(is_coupled, changes, forces)?;
        image.iter_mut().zip(&*own_image).zip(&*forces).for_each(|((sum, a), b)| *sum = a + b);
        jacobians.add_rows(arch, 1.0, &forces[n..], image);
        Ok(())
    }
}

impl Model for IterativeModel {
    fn accuracy(&self) -> f64 {
        ACCURACY
    }

    fn reset(&mut self, diagonal: &[f64]) {
        self.matrix.reset_to(|j| diagonal[j]);
        self.matrix.write_diagonal(&mut self.diagonal);
    }

    fn write_diagonal(&self, diagonal: &mut [f64]) {
        diagonal.copy_from_slice(&self.diagonal);
    }

    fn apply(&mut self, executor: &Executor, v: &[f64], out: &mut [f64]) {
        self.matrix.apply(executor.arch(), v, out);
    }

    fn learn(&mut self, executor: &Executor, step: &[f64], change: &mut [f64]) -> bool {
        let has_learned = self.matrix.learn(executor.arch(), step, change);
        self.matrix.write_diagonal(&mut self.diagonal);
        has_learned
    }

    fn is_negligible(&self, residual: Residual) -> bool {
        self.is_within(residual.slope, NEGLIGIBLE, residual.response)
    }

    fn solve(
        &mut self,
        mut penalties: PenaltyMatrix,
        residual: Residual,
        direction: &mut [f64],
    ) -> Result<bool> {
        let (executor, mut is_coupled) = (penalties.pieces.executor, false);
        self.preconditioner.prepare_thread()?;
        penalties.weigh(|_| is_coupled = true)?;
        if !self.preconditioner.update(penalties.jacobians, &self.diagonal, penalties.weights) {
            return Ok(false);
        }
        direction.fill(0.0);
        self.conjugate.fill(0.0);
        self.response.copy_from_slice(residual.response);
        self.residual.iter_mut().zip(residual.slope).for_each(|(entry, slope)| *entry = -slope);
        let (arch, fall) = (executor.arch(), FALLS[usize::from(residual.is_among_kinks)]);
        let (mut first, mut last) = (None, f64::INFINITY);
        for count in 0..MOST_ITERATIONS {
            self.preconditioner.solve(arch, &self.residual, &mut self.image);
            let size = dot_product(arch, &self.residual, &self.image);
            if size <= fall * fall * *first.get_or_insert(size) {
                return Ok(count > 0 || size == 0.0);
            }
            executor.axpby(1.0, &self.image, size / last, &mut self.conjugate);
            self.multiply(&mut penalties, is_coupled)?;
            let length = size / dot_product(arch, &self.conjugate, &self.image);
            if !(length.is_normal() && length > 0.0) {
                return Ok(count > 0);
            }
            add_multiple(arch, length, &self.conjugate, direction);
            add_multiple(arch, length, &self.own_image, &mut self.response);
            add_multiple(arch, -length, &self.image, &mut self.residual);
            if self.is_within(&self.residual, AIM, &self.response) {
                break;
            }
            last = size;
        }
        Ok(true)
    }
}
