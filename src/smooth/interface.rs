//! What a method asks of a smooth function: values, gradients and second-order products.

use crate::error::{Error, Result};
use crate::kernels::{Executor, Values};
use crate::map::Stencil;
use crate::matrix::MatrixView;

/// Which second derivative a product is taken with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SecondOrder {
    /// The user's Hessian.
    Exact,
    /// JᵀJ, for a residual with the Jacobian J.
    GaussNewton,
}

/// What is asked of the penalties of an augmented Lagrangian, on the maps as linearized at the iterate.
#[derive(Clone, Copy)]
pub enum PenaltyQuery<'v> {
    /// The product of this vector with μJᵀJ, which bounds their curvature.
    Bound(&'v [f64]),
    /// The change of their gradient along this step, and their rise above their tangent.
    Step(&'v [f64]),
    /// The change of their gradient along the step that has just been accepted.
    LastStep,
    /// What to add to the change of the gradient at a probe, this step from the iterate, so that their
    /// part of it is the product with their Hessian. A steep penalty would drown the rest of a difference
    /// in its rounding error, and a probe may cross its kink. This is asked at the probe, right after
    /// its gradient, so that no map need return to the iterate.
    Probe(&'v [f64]),
}

/// How often the user's callbacks were called.
#[derive(Clone, Copy, Debug, Default)]
pub struct Calls {
    /// Values of f, or residuals.
    pub values: u64,
    /// Gradients.
    pub gradients: u64,
    /// Products with the Hessian.
    pub hessian_products: u64,
    /// Products with the residual's Jacobian or its transpose, those for gradients left out.
    pub jacobian_products: u64,
    /// Values of the constraints.
    pub constraints: u64,
    /// Jacobians of the residual and of the constraints, as matrices.
    pub jacobians: u64,
    /// Hessians as matrices.
    pub hessians: u64,
    /// The values that the next gradient will take, which is 0 unless it comes from differences.
    pub values_per_gradient: u64,
}

impl Calls {
    /// The values that count against `max_eval`: those so far, and those that one more point would
    /// commit the solve to.
    pub fn committed(self) -> u64 {
        self.values.saturating_add(self.values_per_gradient)
    }
}

/// The residual at three points.
#[derive(Clone, Copy)]
pub struct Residuals<'r> {
    /// At the last point evaluated, unless that has become the iterate.
    pub trial: &'r [f64],
    /// At the iterate.
    pub current: &'r [f64],
    /// At the iterate before it.
    pub previous: &'r [f64],
}

/// The user's Hessian or the residual's Jacobian at the iterate, as a matrix in the user's units.
#[derive(Clone, Copy)]
pub struct Derivative<'d> {
    /// The matrix.
    pub matrix: MatrixView<'d>,
    /// A number that changes whenever the matrix does.
    pub version: u64,
    /// The factor on each column, and on each row of a Hessian, for the loop's variables.
    pub scales: Values<'d>,
    /// With a Jacobian, the residuals.
    pub residuals: Option<Residuals<'d>>,
}

/// A smooth function. All ranks call a method together, and it fails on all or on none.
/// Results are finite: where the function is not, the error [`is_undefined`](crate::Error).
pub trait Smooth {
    /// f(x). If the gradient comes with it, that goes to `gradient`.
    fn value(&mut self, executor: &Executor, x: &[f64], gradient: &mut [f64]) -> Result<f64>;

    /// ∇f(x), right after [`Self::value`] with the same arguments.
    fn gradient(&mut self, executor: &Executor, x: &[f64], gradient: &mut [f64]) -> Result<()>;

    /// The point of the last gradient becomes the iterate.
    fn accept(&mut self) {}

    /// A second derivative at the iterate `x`, times `v`.
    fn product(
        &mut self,
        executor: &Executor,
        order: SecondOrder,
        x: &[f64],
        v: &[f64],
        out: &mut [f64],
    ) -> Result<()>;

    /// Answers the query at the iterate `x`: writes the vector, and gives the rise if that is asked
    /// for. Only an augmented Lagrangian has penalties.
    fn ask_penalties(
        &mut self,
        _: &Executor,
        _x: &[f64],
        _: PenaltyQuery,
        out: &mut [f64],
    ) -> Result<f64> {
        out.fill(0.0);
        Ok(0.0)
    }

    /// If the gradient at the iterate `x` sums the pulls of composite terms, writes about how large
    /// those are for each variable, and gives true.
    fn write_pull_sizes(&mut self, _: &Executor, _x: &[f64], _out: &mut [f64]) -> Result<bool> {
        Ok(false)
    }

    /// The matrix that [`Self::product`] rests on, at the iterate `x`. A solve is planned to ask only
    /// where there is one.
    fn derivative(&mut self, _order: SecondOrder, _x: &[f64]) -> Result<Derivative<'_>> {
        Err(Error::Unsupported("this function has no matrix of derivatives".into()))
    }

    /// The stencil, if the gradient rests on finite differences. The next three methods serve only
    /// those.
    fn stencil(&self) -> Option<Stencil> {
        None
    }

    /// Takes the scales that the loop runs with.
    fn set_scales(&mut self, _scales: Values) {}

    /// Uses this stencil from now on.
    fn set_stencil(&mut self, _stencil: Stencil) {}

    /// Writes the error of the gradient, right after [`Self::gradient`] with a stencil that measures it.
    /// Says whether that error can be believed.
    fn write_gradient_error(&self, error: &mut [f64]) -> bool {
        error.fill(0.0);
        true
    }

    /// The calls in this solve.
    fn calls(&self) -> Calls;
}
