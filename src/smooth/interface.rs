//! What a method asks of a smooth function: values, gradients and second-order products.

use crate::error::Result;
use crate::kernels::Executor;

/// Which second derivative a product is taken with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SecondOrder {
    /// The user's Hessian.
    Exact,
    /// JᵀJ, for a residual with the Jacobian J.
    GaussNewton,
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

    /// The calls in this solve.
    fn calls(&self) -> Calls;
}
