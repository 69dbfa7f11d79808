//! The nonsmooth term h, and the one thing that methods ask of it: its minimum with a quadratic.

mod general;
mod nonsmooth;
pub mod operator;
pub mod penalty;
mod region;
mod restrict;
mod separable;
pub mod user;

pub use general::General;
pub use nonsmooth::Nonsmooth;
pub use region::{Ball, Bounds, BoundsView, Norm, Region};
pub use restrict::minimize;
pub use separable::Separable;

use crate::error::Result;
use crate::kernels::{Executor, Reduction, Values};
use operator::ProxKind;
use std::sync::Arc;

/// The scale of each variable: a power of two, by which the solver's variable is multiplied to
/// give the user's. `None` stands for ones.
pub type Scales = Option<Arc<Vec<f64>>>;

/// The scales, by variable.
pub fn scale_values(scales: &Scales) -> Values<'_> {
    Values::or(scales.as_deref().map(Vec::as_slice), 1.0)
}

/// The diagonal matrix scale·diag(entries) + shift·I.
#[derive(Clone, Copy)]
pub struct Metric<'a> {
    /// Only a [`Separable`] h takes any entries. Another takes the squares of its scales.
    pub entries: Values<'a>,
    /// The factor of the entries.
    pub scale: f64,
    /// What is added to each.
    pub shift: f64,
    /// Whether the matrix is known to be positive definite. Only a [`Separable`] h takes another.
    pub positive: bool,
}

impl Metric<'_> {
    /// I/ν.
    pub fn of_step_length(nu: f64) -> Self {
        Self { entries: Values::Same(1.0), scale: 1.0 / nu, shift: 0.0, positive: true }
    }

    fn at(&self, i: usize) -> f64 {
        self.scale * self.entries.at(i) + self.shift
    }
}

/// The function gᵀs + ½sᵀDs of z = from + s.
#[derive(Clone, Copy)]
pub struct Quadratic<'a> {
    /// The point at which s = 0.
    pub from: &'a [f64],
    /// g.
    pub gradient: &'a [f64],
    /// D.
    pub metric: Metric<'a>,
    /// The variables that the vectors here stand for, if not all. Only a [`Separable`] h takes some.
    pub rows: Option<&'a [u32]>,
    /// Adds pull·‖z − center‖²/2, with the center of the region. [`Step`] leaves that term out.
    pub pull: f64,
}

impl<'a> Quadratic<'a> {
    /// The quadratic of a proximal gradient step of length ν.
    pub fn proximal(from: &'a [f64], gradient: &'a [f64], nu: f64) -> Self {
        Self { from, gradient, metric: Metric::of_step_length(nu), rows: None, pull: 0.0 }
    }
}

/// What a model needs to know of a step s.
#[derive(Clone, Copy, Debug, Default)]
pub struct Step {
    /// gᵀs.
    pub slope: f64,
    /// h(x) − ψ(s), summed term by term where that is possible.
    pub h_decrease: f64,
    /// sᵀDs, for the matrix that the step was computed with.
    pub curvature: f64,
    /// ‖s‖₂².
    pub squared: f64,
    /// ‖s‖∞.
    pub norm_inf: f64,
    /// What was added to 1/ν to make a prox that ignores the region land inside it.
    pub pull: f64,
}

impl Step {
    fn from_totals([slope, h_decrease, curvature, squared, norm_inf]: [f64; 5]) -> Self {
        Self { slope, h_decrease, curvature, squared, norm_inf, pull: 0.0 }
    }

    /// The decrease of the linear model, ξ.
    pub fn linear_decrease(&self) -> f64 {
        self.h_decrease - self.slope
    }

    /// The decrease of the quadratic model.
    pub fn decrease(&self) -> f64 {
        self.linear_decrease() - 0.5 * self.curvature
    }

    /// ‖s‖.
    pub fn length(&self, norm: Norm) -> f64 {
        match norm {
            Norm::Infinity => self.norm_inf,
            Norm::Euclidean => self.squared.sqrt().max(self.norm_inf),
        }
    }

    /// The whole step, from each rank's part.
    pub fn across(self, executor: &Executor) -> Result<Self> {
        let mut sums = [self.slope, self.h_decrease, self.curvature, self.squared];
        executor.across(&mut sums, Reduction::Sum)?;
        let [slope, h_decrease, curvature, squared] = sums;
        let norm_inf = executor.combined(self.norm_inf, Reduction::Max)?;
        Ok(Self { slope, h_decrease, curvature, squared, norm_inf, ..self })
    }
}

/// What a method may assume of h.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Traits {
    /// What its prox does about a box.
    pub kind: ProxKind,
    /// Whether it is known to be convex.
    pub convex: bool,
    /// Whether it is a [`Separable`].
    pub separable: bool,
    /// Whether steps are computed with a model ψ that changes with x.
    pub modelled: bool,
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

    /// Given the binary logarithm of each variable's scale, changes those that the prox needs equal.
    fn couple_scales(&mut self, _logarithms: &mut [f64]) {}

    /// Builds the model ψ at the new iterate `x`.
    fn anchor(&mut self, _team: &Executor, _x: &[f64]) -> Result<()> {
        Ok(())
    }

    /// h(z), over all ranks.
    fn value(&mut self, executor: &Executor, z: &[f64]) -> Result<f64>;

    /// ψ(z), on this rank.
    fn model_value(&mut self, executor: &Executor, z: &[f64]) -> Result<f64> {
        self.value(executor, z)
    }

    /// z = argmin ‖z − q‖²/(2ν) + ψ(z) over `bounds`, on this rank. Says whether `q` and `bounds`
    /// are sure to be fit for that: finite, in order, and far from overflow.
    fn prox(
        &mut self,
        executor: &Executor,
        q: &[f64],
        nu: f64,
        bounds: BoundsView,
        z: &mut [f64],
    ) -> Result<bool>;

    /// Minimizes the quadratic plus ψ over the bounds and an ℓ∞ ball, as far as the prox knows of
    /// boxes, and gives this rank's part of the step. [`minimize`] handles any region.
    fn minimize_in_box(
        &mut self,
        executor: &Executor,
        quadratic: &Quadratic,
        region: &Region,
        z: &mut [f64],
    ) -> Result<Step>;

    /// How far each variable of that minimizer `z` is held against a change of g: from 0, where it
    /// follows as if there were no h and no shift, to 1, where it stays. h acts by variable.
    fn write_inactive_weights(
        &mut self,
        executor: &Executor,
        quadratic: &Quadratic,
        region: &Region,
        z: &[f64],
        held: &mut [f32],
    ) -> Result<()>;

    /// The proxes computed so far.
    fn prox_count(&self) -> u64;
}
