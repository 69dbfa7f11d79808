//! What the subproblem asks of B, the model of the ordinary Lagrangian's curvature.

use super::jacobians::Jacobians;
use super::pieces::Pieces;
use crate::error::Result;
use crate::kernels::{Executor, Values};
use crate::regularizer::operator::OuterProduct;

/// The penalties' part of Newton's matrix: AᵀWA, where A has the rows of the identity and then those of
/// J. W is I − P over ν, where P is the Jacobian of the proxes.
pub struct PenaltyMatrix<'s, 'p, 'a> {
    pub pieces: &'s mut Pieces<'p, 'a>,
    pub jacobians: &'s Jacobians,
    /// By row: ν, and the argument and the value of the prox.
    pub nu: &'s [f64],
    pub shifted: &'s [f64],
    pub slacks: &'s [f64],
    /// Room for the diagonal part of W.
    pub weights: &'s mut [f64],
}

/// A part −factor·uuᵀ of W, where a prox couples rows.
pub struct Coupling<'c> {
    product: OuterProduct<'c>,
    first_row: usize,
    nu: &'c [f64],
}

impl Coupling<'_> {
    /// The factor.
    pub fn factor(&self) -> f64 {
        self.product.factor
    }

    /// The rows and the entries of u.
    pub fn entries(&self) -> impl Iterator<Item = (usize, f64)> {
        self.product.entries.iter().enumerate().map(|(k, entry)| {
            let i = self.first_row + self.product.members.at(k);
            (i, entry / self.nu[i])
        })
    }
}

impl PenaltyMatrix<'_, '_, '_> {
    /// Writes the weights, and calls `visit` with each other part of W.
    pub fn weigh(&mut self, mut visit: impl FnMut(Coupling)) -> Result<()> {
        let Self { pieces, jacobians, nu, shifted, slacks, weights } = self;
        let executor = pieces.executor;
        pieces.each(jacobians.size()[1], |rows, mut g, bounds| {
            let problem = (&shifted[rows.clone()], Values::Each(&nu[rows.clone()]), bounds);
            let (z, slopes) = (&slacks[rows.clone()], &mut weights[rows.clone()]);
            g.write_jacobian(executor, problem, z, slopes, &mut |product| {
                visit(Coupling { product, first_row: rows.start, nu })
            })
        })?;
        weights.iter_mut().zip(*nu).for_each(|(entry, nu)| *entry = (1.0 - *entry).max(0.0) / nu);
        Ok(())
    }

    /// out = W·v. Unless W `may_couple` rows, the weights must have been written.
    pub fn apply(&mut self, may_couple: bool, v: &[f64], out: &mut [f64]) -> Result<()> {
        out.fill(0.0);
        if may_couple {
            self.weigh(|part| {
                let along = part.factor() * part.entries().map(|(i, u)| u * v[i]).sum::<f64>();
                part.entries().for_each(|(i, u)| out[i] -= along * u);
            })?;
        }
        out.iter_mut().zip(v).zip(&*self.weights).for_each(|((out, v), weight)| *out += weight * v);
        Ok(())
    }
}

/// The slope of the subproblem's Lagrangian at the step s, which Newton's method is to bring to 0.
#[derive(Clone, Copy)]
pub struct Residual<'r> {
    /// The slope.
    pub slope: &'r [f64],
    /// Bs, which it is measured against.
    pub response: &'r [f64],
    /// Whether the last direction was cut short at a kink, so that the next may well be too.
    pub is_among_kinks: bool,
}

/// A positive definite B, and a way to solve with Newton's matrix B + AᵀWA.
pub trait Model {
    /// The share of the step to which the slacks of the subproblem are worth finding.
    fn accuracy(&self) -> f64;

    /// Forgets all that it has learned, and becomes this diagonal matrix.
    fn reset(&mut self, diagonal: &[f64]);

    /// Writes the curvature along each variable, or an estimate of it.
    fn write_diagonal(&self, diagonal: &mut [f64]);

    /// out = B·v.
    fn apply(&mut self, executor: &Executor, v: &[f64], out: &mut [f64]);

    /// Learns from a `step` along which the gradient has made this `change`, and says whether it could.
    fn learn(&mut self, executor: &Executor, step: &[f64], change: &mut [f64]) -> bool;

    /// Whether the residual is not worth another direction.
    fn is_negligible(&self, _: Residual) -> bool {
        false
    }

    /// Writes Newton's direction, and says whether there is one.
    fn solve(
        &mut self,
        penalties: PenaltyMatrix,
        residual: Residual,
        direction: &mut [f64],
    ) -> Result<bool>;
}
