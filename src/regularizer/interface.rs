//! What a method asks of h, and what it may assume.

use super::operator::ProxKind;
use super::quadratic::Quadratic;
use super::region::{BoundsView, Region};
use super::scales::Scales;
use super::step::Step;
use crate::error::Result;
use crate::kernels::Executor;

/// What a method may assume of h.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Traits {
    /// What its prox does about a box.
    pub kind: ProxKind,
    /// Whether it is known to be convex.
    pub convex: bool,
    /// Whether it is a weighted sum of a built-in penalty.
    pub separable: bool,
    /// Whether steps are computed with a model ψ that changes with x.
    pub has_model: bool,
}

impl Traits {
    /// Whether the prox acts on each variable alone.
    pub fn acts_by_variable(self) -> bool {
        self.separable || self.kind == ProxKind::SeparableConvex
    }
}

/// The nonsmooth term. All ranks call a method together.
pub trait Regularizer {
    /// What a method may assume.
    fn traits(&self) -> Traits;

    /// From now on, takes and gives variables that are divided by these scales. The scales have
    /// passed through [`Self::couple_scales`].
    fn set_scales(&mut self, scales: Scales);

    /// Given the binary logarithm of each variable's scale, makes those equal that must share a ν.
    fn couple_scales(&mut self, _logarithms: &mut [f64]) {}

    /// Builds the model ψ at the new iterate `x`.
    fn anchor(&mut self, _executor: &Executor, _x: &[f64]) -> Result<()> {
        Ok(())
    }

    /// h(z), over all ranks.
    fn value(&mut self, executor: &Executor, z: &[f64]) -> Result<f64>;

    /// ψ(z), on this rank.
    fn model_value(&mut self, executor: &Executor, z: &[f64]) -> Result<f64> {
        self.value(executor, z)
    }

    /// z = argmin ‖z − q‖²/(2ν) + ψ(z) over `bounds`, on this rank. Gives false if `q` may not be
    /// finite, the bounds may be invalid, or something may have overflowed: the caller finds out which.
    fn prox(
        &mut self,
        executor: &Executor,
        q: &[f64],
        nu: f64,
        bounds: BoundsView,
        z: &mut [f64],
    ) -> Result<bool>;

    /// Minimizes the quadratic plus ψ over the bounds and an ℓ∞ ball, and gives this rank's part of
    /// the step. A [`ProxKind::Plain`] prox ignores both. [`super::minimize`] handles any region.
    fn minimize_in_box(
        &mut self,
        executor: &Executor,
        quadratic: &Quadratic,
        region: &Region,
        z: &mut [f64],
    ) -> Result<Step>;

    /// Writes each variable's inactive weight, for Newton's method on the prox. It is 0 if zᵢ follows
    /// a change of gᵢ as it would without h and the shift, 1 if zᵢ stays on a limit or a kink, and in
    /// proportion between. `z` is the last result of [`Self::minimize_in_box`]; h acts by variable.
    fn write_inactive_weights(
        &mut self,
        executor: &Executor,
        quadratic: &Quadratic,
        region: &Region,
        z: &[f64],
        inactive_weights: &mut [f32],
    ) -> Result<()>;

    /// The proxes computed so far.
    fn prox_count(&self) -> u64;
}
