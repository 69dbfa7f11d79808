//! Steps by Cholesky factors of the model's matrix, for few variables and an h that acts by variable.

use super::active_set::{ActiveSet, DenseModel};
use super::envelope::Envelope;
use super::problem::Subproblem;
use super::subsolver::Minimizer;
use crate::dense::{Cholesky, Symmetric};
use crate::error::Result;
use crate::hessian::Model;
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
                let dense = DenseModel {
                    matrix: model.hessian.matrix().unwrap_or(formed),
                    factor: model.factor,
                    shift: model.shift,
                    norm: model.norm(),
                    h,
                    region: subproblem.region,
                    x: at.x,
                    gradient: subproblem.gradient,
                };
                let max_iter = subproblem.accuracy.max_iter;
                let (step, rounds) =
                    active_set.improve(dense, factors, max_iter, subproblem.clock, z);
                *subproblem.iterations += rounds;
                Ok(step)
            }
            Nonsmooth::General(_) => {
                formed.form(scratch, |v, out| model.product(at, v, out))?;
                envelope.improve(formed, factors, model, subproblem, z)
            }
        }
    }
}
