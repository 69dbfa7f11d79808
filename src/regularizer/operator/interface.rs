//! What a regularizer must provide to be used through its prox.

use super::rows::{IN_USE, Row};
use crate::error::Result;
use crate::kernels::{Executor, Values};
use crate::map::AnyMap;
use crate::regularizer::{BoundsView, StepLengths, Traits};
use std::ops::Range;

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
    /// As [`Self::Plain`], for an h that is convex, and so can be the g of a composite term.
    Convex,
}

/// Asks for the z that minimizes Σ(zᵢ − qᵢ)²/(2νᵢ) + h(z) within the limits.
#[derive(Clone, Copy)]
pub struct ProxInput<'p> {
    /// Runs vector loops on the threads.
    pub executor: &'p Executor,
    /// q, which is finite.
    pub q: &'p [f64],
    /// ν, which is positive, and the same wherever [`Operator::average_coupled`] makes values so.
    pub nu: Values<'p>,
    /// They may be infinite or equal, and need not contain zero. A plain prox ignores them.
    pub limits: BoundsView<'p>,
    /// Where the step starts. Its zeros and its jumps are a good guess at those of z.
    pub from: &'p [f64],
    /// Whether an estimate of z will do.
    pub may_estimate: bool,
}

impl ProxInput<'_> {
    /// The ν of an operator that takes only one.
    pub fn shared_nu(&self) -> f64 {
        if self.q.is_empty() { 1.0 } else { self.nu.at(0) }
    }
}

/// Some variables, in order.
#[derive(Clone)]
pub enum Members<'m> {
    /// Consecutive ones.
    Range(Range<usize>),
    /// Any.
    List(&'m [u32]),
}

impl Members<'_> {
    /// The variable at position `k`.
    #[inline(always)]
    pub fn at(&self, k: usize) -> usize {
        match self {
            Self::Range(range) => range.start + k,
            Self::List(list) => list[k] as usize,
        }
    }
}

/// The matrix factor·uuᵀ, where u is 0 but for its `entries` at the `members`.
pub struct OuterProduct<'o> {
    /// Where u has entries.
    pub members: Members<'o>,
    /// One for each member.
    pub entries: &'o [f64],
    /// It may have either sign.
    pub factor: f64,
}

impl OuterProduct<'_> {
    /// Adds to `out` its product with `v`, over the `divisor`.
    #[inline]
    pub fn add_product(self, v: &[f64], divisor: f64, out: &mut [f64]) {
        let Self { members, entries, factor } = self;
        match members {
            Members::Range(range) => {
                let dot: f64 = entries.iter().zip(&v[range.clone()]).map(|(u, v)| u * v).sum();
                let along = factor * dot / divisor;
                out[range].iter_mut().zip(entries).for_each(|(out, u)| *out += along * u);
            }
            Members::List(list) => {
                let terms = list.iter().map(|&i| i as usize).zip(entries);
                let along = factor * terms.clone().map(|(i, u)| u * v[i]).sum::<f64>() / divisor;
                terms.for_each(|(i, u)| out[i] += along * u);
            }
        }
    }
}

/// A function h of the selected variables, or a model of one. Only [`Self::resize`] allocates, and no
/// method communicates with other ranks.
pub trait Operator {
    /// What a method may assume of it.
    fn traits(&self) -> Traits;

    /// Makes room for `len` variables, if it was built without knowing how many there are.
    fn resize(&mut self, _len: usize) -> Result<()> {
        Ok(())
    }

    /// Fails if h is infinite at every point of `len` variables within the bounds.
    fn check_bounds(&self, _len: usize, _bounds: BoundsView) -> Result<()> {
        Ok(())
    }

    /// h(z), or +∞ outside its domain. A model gives ψ(z − x; x), where x is its anchor.
    fn value(&mut self, executor: &Executor, z: &[f64]) -> Result<f64>;

    /// Whether a value is a callback or a decomposition, and so is worth keeping.
    fn has_costly_value(&self) -> bool {
        false
    }

    /// Whether its value at a point stays the same from one solve to the next, as no callback's need.
    fn is_fixed(&self) -> bool {
        false
    }

    /// `value(from) − value(to)` without cancellation, for two points of the domain, where there is a
    /// way to compute that.
    fn decrease(&mut self, _executor: &Executor, _from: &[f64], _to: &[f64]) -> Option<f64> {
        None
    }

    /// Writes the prox of [`Self::value`].
    fn prox(&mut self, input: &ProxInput, z: &mut [f64]) -> Result<()>;

    /// The value at the result of the last prox, if that has computed it.
    fn value_of_last_prox(&self) -> Option<f64> {
        None
    }

    /// The calls of a user's prox so far, beyond one for each [`Self::prox`].
    fn extra_proxes(&self) -> u64 {
        0
    }

    /// Describes a generalized Jacobian of the prox `z`, times diag(ν): that symmetric matrix is
    /// diag(`slopes`·ν) plus those that `add` is given. The default is a guess, which is right for
    /// h = 0.
    fn write_jacobian(
        &mut self,
        _input: &ProxInput,
        _z: &[f64],
        slopes: &mut [f64],
        _add: &mut dyn FnMut(OuterProduct),
    ) -> Result<()> {
        slopes.fill(1.0);
        Ok(())
    }

    /// Sets [`IN_USE`] in the marks of the variables at which a row must start, so that a step from `x`
    /// on the rows alone can reach `z`.
    fn mark(&self, _executor: &Executor, _x: &[f64], _z: &[f64], marks: &mut [u8]) {
        marks.iter_mut().for_each(|mark| *mark |= IN_USE);
    }

    /// Makes [`Self::restricted`] the function of these rows, whose positions start at `offset`.
    fn restrict(&mut self, _rows: &[Row], _offset: u32) {}

    /// That function, up to a constant. `None` if it is this one, given fewer variables.
    fn restricted(&mut self) -> Option<&mut dyn Operator> {
        None
    }

    /// As
    /// [`GeneralRegularizer::start_estimates`](crate::regularizer::GeneralRegularizer::start_estimates).
    fn start_estimates(&mut self, _input: &ProxInput) -> f64 {
        0.0
    }

    /// Replaces the values of the variables that must share a ν with their mean.
    fn average_coupled(&self, values: &mut [f64]) {
        if self.traits().step_lengths == StepLengths::One {
            average(values);
        }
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
    fn true_value(&mut self, executor: &Executor, z: &[f64]) -> Result<f64> {
        self.value(executor, z)
    }
}

/// Replaces the values with their mean.
pub fn average(values: &mut [f64]) {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    values.fill(mean);
}
