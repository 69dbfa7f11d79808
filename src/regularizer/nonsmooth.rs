//! A borrowed h that tells whether it is separable, so that a solve can use its formulas.

use super::interface::{GeneralRegularizer, ProxProblem, Regularizer};
use super::operator::OuterProduct;
use super::separable::Separable;
use crate::error::Result;
use crate::kernels::Executor;
use std::ops::{Deref, DerefMut};

/// The nonsmooth term of a solve. What needs only a prox treats both forms as a [`Regularizer`].
pub enum Nonsmooth<'h> {
    /// A sum of built-in penalties, whose slopes and kinks are known by formulas.
    Separable(&'h mut Separable),
    /// Any other h, which is known by its value and its prox.
    General(&'h mut dyn GeneralRegularizer),
}

impl Nonsmooth<'_> {
    /// A shorter borrow of the same term.
    pub fn reborrow(&mut self) -> Nonsmooth<'_> {
        match self {
            Self::Separable(h) => Nonsmooth::Separable(h),
            Self::General(h) => Nonsmooth::General(*h),
        }
    }

    /// Writes the prox of a convex h without scales, at a finite q. The logarithms of the ν are such
    /// that [`Regularizer::couple_scales`] would leave them as they are.
    pub fn prox_in_metric(
        &mut self,
        executor: &Executor,
        problem: ProxProblem,
        z: &mut [f64],
    ) -> Result<()> {
        match self {
            Self::Separable(h) => {
                h.prox_each(executor, problem.0, problem.1, problem.2, z);
                Ok(())
            }
            Self::General(h) => h.prox_in_metric(executor, problem, z),
        }
    }

    /// As [`Operator::write_jacobian`](super::operator::Operator::write_jacobian), for that prox.
    pub fn write_jacobian(
        &mut self,
        executor: &Executor,
        problem @ (_, nu, bounds): ProxProblem,
        z: &[f64],
        slopes: &mut [f64],
        add: &mut dyn FnMut(OuterProduct),
    ) -> Result<()> {
        let h = match self {
            Self::Separable(h) => h,
            Self::General(h) => return h.write_jacobian(executor, problem, z, slopes, add),
        };
        for (i, (slope, &z)) in slopes.iter_mut().zip(z).enumerate() {
            let is_free = bounds.is_interior(i, z) && !(z == 0.0 && h.has_kink(i));
            *slope = if is_free { 1.0 / (1.0 + nu.at(i) * h.derivatives(i, z).1) } else { 0.0 };
        }
        Ok(())
    }
}

impl<'h> Deref for Nonsmooth<'h> {
    type Target = dyn Regularizer + 'h;

    fn deref(&self) -> &Self::Target {
        match self {
            Self::Separable(h) => &**h,
            Self::General(h) => &**h,
        }
    }
}

impl DerefMut for Nonsmooth<'_> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        match self {
            Self::Separable(h) => &mut **h,
            Self::General(h) => &mut **h,
        }
    }
}
