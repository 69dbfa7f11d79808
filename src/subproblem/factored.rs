//! Steps by Cholesky factors of the model's matrix, for few variables and an h that acts by variable.

use super::active_set::{ActiveSet, Limits};
use super::box_model::BoxModel;
use super::envelope::Envelope;
use super::problem::Subproblem;
use super::subsolver::Minimizer;
use crate::dense::{Cholesky, Symmetric};
use crate::error::Result;
use crate::hessian::Model;
use crate::matrix::{Face, Faces};
use crate::memory;
use crate::regularizer::{Nonsmooth, Step};

/// The dense subsolver. It uses an active set if h has formulas, and else the envelope of the prox.
pub struct Factored {
    /// The matrix, where it has to be formed from products.
    formed: Symmetric,
    factors: Cholesky,
    active_set: ActiveSet,
    envelope: Envelope,
}

impl Factored {
    /// For `n` variables.
    pub fn new(n: usize) -> Result<Self> {
        Ok(Self {
            formed: Symmetric::new(n)?,
            factors: Cholesky::new(n)?,
            active_set: ActiveSet::new(n)?,
            envelope: Envelope::new(n)?,
        })
    }
}

impl Minimizer for Factored {
    fn improve(
        &mut self,
        model: &mut Model,
        subproblem: &mut Subproblem,
        z: &mut [f64],
    ) -> Result<Step> {
        memory::prepare_products(z.len())?;
        let Self { formed, factors, active_set, envelope } = self;
        let Subproblem { at, h, scratch, .. } = subproblem;
        match h {
            Nonsmooth::Separable(h) => {
                if model.hessian.matrix().is_none() {
                    formed.form(scratch, |v, out| model.hessian.product(at, v, out))?;
                }
                let matrix = &mut SymmetricFaces {
                    matrix: model.hessian.matrix().unwrap_or(formed),
                    factors,
                };
                let dense = BoxModel {
                    variables: None,
                    factor: model.factor,
                    shift: model.shift,
                    norm: model.norm(),
                    h,
                    region: subproblem.region,
                    x: at.x,
                    gradient: subproblem.gradient,
                };
                let limits =
                    Limits { max_rounds: subproblem.accuracy.max_iter, clock: subproblem.clock };
                let outcome = active_set.improve(dense, matrix, limits, z);
                *subproblem.iterations += outcome.rounds;
                Ok(outcome.step)
            }
            Nonsmooth::General(_) => {
                formed.form(scratch, |v, out| model.product(at, v, out))?;
                envelope.improve(formed, factors, model, subproblem, z)
            }
        }
    }
}

/// The matrix, as the active set sees it.
struct SymmetricFaces<'f> {
    matrix: &'f Symmetric,
    factors: &'f mut Cholesky,
}

impl Faces for SymmetricFaces<'_> {
    fn diagonal(&self, i: usize) -> f64 {
        self.matrix.row(i)[i]
    }

    fn add_column(&self, i: usize, factor: f64, out: &mut [f64]) {
        self.matrix.add_row(i, factor, out);
    }

    fn factor(&mut self, face: &Face) -> Option<f64> {
        let column = |k: usize, column: &mut [f64]| {
            face.write_column(k, self.matrix.row(face.free[k]), column)
        };
        self.factors.factor_shifted(face.free.len(), face.norm, column)
    }

    fn can_remove(&self) -> bool {
        true
    }

    fn remove(&mut self, k: usize) {
        self.factors.remove(k);
    }

    fn solve(&mut self, _: &[usize], right: &mut [f64]) {
        self.factors.solve(right);
    }
}
