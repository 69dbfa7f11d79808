//! An ℓ1 term that stands in for a nonconvex h, while no variable has left its kink.
//!
//! Variables that enter one by one take the place of others that they are correlated with, and a
//! nonconvex h then keeps them. The minimizer with ℓ1 is a start that has weighed them all together.

use super::box_model::BoxModel;
use crate::error::Result;
use crate::memory;
use crate::regularizer::Separable;
use crate::regularizer::penalty::Penalty;
use std::sync::Arc;

/// The ℓ1 weight is this share of the slope at which h would let the variable in. On correlated fits
/// it led to lower minima than the whole slope, since h drops a spare variable more easily than it
/// finds a missing one.
const SLOPE_SHARE: f64 = 0.3;

/// The stand-in.
pub struct Relaxation(Separable);

impl Relaxation {
    /// For `n` variables.
    pub fn new(n: usize) -> Result<Self> {
        let weights = Arc::new(memory::zeros(n)?);
        Ok(Self(Separable::new(Penalty::Elastic { l1: SLOPE_SHARE, l2: 0.0 }, Some(weights))))
    }

    /// The stand-in for the h of `model`, whose matrix has this `diagonal`, if one is called for.
    pub fn of(&mut self, model: BoxModel, diagonal: &[f64]) -> Option<&Separable> {
        if model.x.iter().enumerate().any(|(i, &x)| x != 0.0 && model.has_kink(i)) {
            return None;
        }
        for (i, slope) in self.0.weights_mut()?.iter_mut().enumerate() {
            let (weight, penalty) = model.h.term(i);
            *slope = penalty.entry_slope(weight, model.factor * diagonal[i].abs() + model.shift);
        }
        Some(&self.0)
    }
}
