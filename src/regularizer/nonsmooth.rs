//! A borrowed h that tells whether it is separable, so that a solve can use its formulas.

use super::interface::{GeneralRegularizer, Regularizer};
use super::separable::Separable;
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
