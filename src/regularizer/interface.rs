//! What a method asks of h, and what it may assume.

use super::operator::{OuterProduct, ProxInput, ProxKind, Row};
use super::quadratic::Quadratic;
use super::region::{BoundsView, Region};
use super::scales::Scales;
use super::step::Step;
use crate::error::Result;
use crate::kernels::{Executor, Values};

/// The q, the ν and the bounds of a prox of all the variables.
pub type ProxProblem<'p> = (&'p [f64], Values<'p>, BoundsView<'p>);

/// What is known of the Jacobian of a prox, from least to most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum JacobianForm {
    /// Nothing.
    Unknown,
    /// Its products with vectors.
    Products,
    /// A diagonal, and a sum of matrices of rank one.
    Explicit,
}

/// How many distinct values of ν one prox can take.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StepLengths {
    /// One, since h couples all the variables.
    One,
    /// A few, since each costs a call of the user's prox.
    Few,
    /// Any number.
    Any,
}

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
    /// What is known of the Jacobian of its prox.
    pub jacobian: JacobianForm,
    /// How many values of ν its prox can take.
    pub step_lengths: StepLengths,
    /// Whether a prox costs far more than the rest of an iteration, as a large SVD does.
    pub is_costly: bool,
    /// Whether it ties neighbours into constant runs, as total variation does.
    pub has_runs: bool,
}

impl Traits {
    /// Those of a convex operator whose prox takes any box and any ν, and has an explicit Jacobian.
    pub const CONVEX: Self = Self {
        kind: ProxKind::Boxed,
        convex: true,
        separable: false,
        has_model: false,
        jacobian: JacobianForm::Explicit,
        step_lengths: StepLengths::Any,
        is_costly: false,
        has_runs: false,
    };

    /// Those of the sum of two terms, on different variables.
    pub fn beside(self, other: Self) -> Self {
        let kinds = [self.kind, other.kind];
        let is_few = [self.step_lengths, other.step_lengths].contains(&StepLengths::Few);
        Self {
            kind: if kinds.contains(&ProxKind::Plain) { ProxKind::Plain } else { ProxKind::Boxed },
            convex: self.convex && other.convex,
            separable: false,
            has_model: self.has_model || other.has_model,
            jacobian: self.jacobian.min(other.jacobian),
            step_lengths: if is_few { StepLengths::Few } else { StepLengths::Any },
            is_costly: self.is_costly || other.is_costly,
            has_runs: self.has_runs || other.has_runs,
        }
    }

    /// Whether h is known by a prox that stays the same from one iterate to the next, and by no
    /// formulas.
    pub fn is_general(self) -> bool {
        !self.separable && !self.has_model
    }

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

    /// Writes ν times the product of `v` with the Jacobian that the user has given for a prox, on the
    /// variables of that prox only. `z` is the result of [`Self::minimize_in_box`] for these arguments.
    fn apply_users_jacobian(
        &mut self,
        _executor: &Executor,
        _problem: (&Quadratic, &Region),
        _z: &[f64],
        _v: &[f64],
        _out: &mut [f64],
    ) -> Result<()> {
        Ok(())
    }

    /// The proxes computed so far.
    fn prox_count(&self) -> u64;
}

/// How the entries of the variables of a row give the entry of the row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Packing {
    /// They are equal.
    Point,
    /// They are summed.
    Gradient,
    /// The largest counts.
    Lower,
    /// The least counts.
    Upper,
}

/// An h that is known through the proxes of its blocks, and that can be restricted to a working set.
///
/// Each variable has a *position*, which puts it in the order of the blocks and of their operators. A
/// working set is a list of [`Row`]s of those. Vectors by row are in the user's units, and no method
/// communicates with other ranks.
pub trait GeneralRegularizer: Regularizer {
    /// As [`Operator::mark`](super::operator::Operator::mark), for `marks` by position.
    fn mark(&mut self, executor: &Executor, x: &[f64], z: &[f64], marks: &mut [u8]);

    /// Replaces `rows` with those that start at the positions whose mark is not 0. The methods below
    /// are about these rows. The variables without one stay as in the `x` that was marked last.
    fn restrict(&mut self, marks: &[u8], rows: &mut Vec<Row>);

    /// Writes the vector by row that stands for the solver's vector `whole`.
    fn pack(
        &mut self,
        executor: &Executor,
        rows: &[Row],
        packing: Packing,
        whole: &[f64],
        packed: &mut [f64],
    );

    /// Writes the variables that have rows in the solver's point `whole`.
    fn unpack(&self, rows: &[Row], packed: &[f64], whole: &mut [f64]);

    /// Writes one over the scale of each row.
    fn write_inverse_scales(&self, rows: &[Row], out: &mut [f64]);

    /// Replaces the values of the rows that must share a ν with their mean.
    fn average_coupled(&mut self, values: &mut [f64]);

    /// Writes the prox on the rows, and gives by how much h is lower there than at the step's start.
    fn restricted_prox(&mut self, rows: &[Row], input: &ProxInput, z: &mut [f64]) -> Result<f64>;

    /// As [`Operator::write_jacobian`](super::operator::Operator::write_jacobian), for that prox.
    fn restricted_jacobian(
        &mut self,
        rows: &[Row],
        input: &ProxInput,
        z: &[f64],
        slopes: &mut [f64],
        add: &mut dyn FnMut(OuterProduct),
    ) -> Result<()>;

    /// Writes the product of that matrix with `v`, for the blocks that have only such products.
    fn restricted_products(
        &mut self,
        input: &ProxInput,
        z: &[f64],
        v: &[f64],
        out: &mut [f64],
    ) -> Result<()>;

    /// As [`Nonsmooth::prox_in_metric`](super::Nonsmooth::prox_in_metric).
    fn prox_in_metric(
        &mut self,
        executor: &Executor,
        problem: ProxProblem,
        z: &mut [f64],
    ) -> Result<()>;

    /// As [`Nonsmooth::write_jacobian`](super::Nonsmooth::write_jacobian).
    fn write_jacobian(
        &mut self,
        executor: &Executor,
        problem: ProxProblem,
        z: &[f64],
        slopes: &mut [f64],
        add: &mut dyn FnMut(OuterProduct),
    ) -> Result<()>;

    /// Forgets what earlier estimates of the prox have found. Gives the factor on h at which a block of
    /// singular values that is 0 would just stay so, or 0 if there is no such block.
    fn start_estimates(&mut self, executor: &Executor, quadratic: &Quadratic) -> f64;
}
