//! What a regularizer must provide to be used through its prox.

use crate::error::Result;
use crate::map::AnyMap;

/// What a prox can do about a box.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ProxKind {
    /// It ignores boxes. Steps are shortened to fit the region, and finite bounds are refused.
    Plain,
    /// It ignores boxes, and h is a sum of convex functions of one variable, so clipping is exact.
    SeparableConvex,
    /// It minimizes over the box that it is given.
    Boxed,
}

/// Lower and upper limits. They may be infinite or equal, and need not contain zero.
pub type Limits<'a> = (&'a [f64], &'a [f64]);

/// A function h of the selected variables, or a model of one. No method allocates.
pub trait Operator {
    /// What [`Self::prox`] does about a box.
    fn kind(&self) -> ProxKind;

    /// Whether [`Self::value`] is known to be convex.
    fn is_convex(&self) -> bool;

    /// h(z), or +∞ outside its domain. A model gives ψ(z − x; x), where x is its anchor.
    fn value(&mut self, z: &[f64]) -> Result<f64>;

    /// `value(from) − value(to)` without cancellation, where there is a way to compute that.
    fn decrease(&mut self, _from: &[f64], _to: &[f64]) -> Option<f64> {
        None
    }

    /// z = argmin ‖z − q‖²/(2ν) + `value(z)`. Only a [`ProxKind::Boxed`] prox gets limits.
    fn prox(&mut self, q: &[f64], nu: f64, limits: Option<Limits>, z: &mut [f64]) -> Result<()>;

    /// [`Self::prox`] with a ν for each variable, which is the same for those that
    /// [`Self::couple_scales`] keeps equal. `None` if there is no better way than a prox for each ν.
    fn prox_each(
        &mut self,
        _q: &[f64],
        _nu: &[f64],
        _limits: Option<Limits>,
        _z: &mut [f64],
    ) -> Option<Result<()>> {
        None
    }

    /// Given the binary logarithm of each variable's scale, makes those equal that must share a ν.
    /// They must all be equal, unless there is a [`Self::prox_each`] or the prox is separable.
    fn couple_scales(&self, logarithms: &mut [f64]) {
        average(logarithms, 0..logarithms.len());
    }

    /// Whether [`Self::value`] is a model of h that depends on the anchor.
    fn is_model(&self) -> bool {
        false
    }

    /// Builds the model at `x`. A failure may leave no model: the caller anchors again.
    fn anchor(&mut self, _x: &[f64]) -> Result<()> {
        Ok(())
    }

    /// The user's map inside h, if there is one.
    fn map(&mut self) -> Option<&mut dyn AnyMap> {
        None
    }

    /// h(z) itself, whatever the anchor, which it leaves as it is.
    fn true_value(&mut self, z: &[f64]) -> Result<f64> {
        self.value(z)
    }
}

/// Replaces the values at `members` with their mean.
pub fn average(values: &mut [f64], members: impl ExactSizeIterator<Item = usize> + Clone) {
    let mean = members.clone().map(|i| values[i]).sum::<f64>() / members.len() as f64;
    members.for_each(|i| values[i] = mean);
}
