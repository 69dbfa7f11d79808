//! What the loop and the subsolvers ask of a model Hessian.

use crate::dense::Symmetric;
use crate::error::Result;
use crate::kernels::{Executor, Values};
use crate::smooth::Smooth;

/// The function and the iterate that a Hessian belongs to.
pub struct EvaluationPoint<'p> {
    /// Runs vector loops on the threads, and sums across ranks.
    pub executor: &'p Executor,
    /// f.
    pub smooth: &'p mut dyn Smooth,
    /// The iterate.
    pub x: &'p [f64],
}

/// An accepted step: s = x − old_x, with y = gradient − old_gradient.
#[allow(missing_docs, reason = "the formulas above define the fields")]
pub struct Secant<'p> {
    pub old_x: &'p [f64],
    pub x: &'p [f64],
    pub old_gradient: &'p [f64],
    pub gradient: &'p [f64],
    /// By how much f fell, if its values show that to many digits.
    pub decrease: Option<f64>,
}

/// A symmetric model of the Hessian of f.
pub trait Hessian {
    /// Forgets all it has learned, and becomes `scale`·I.
    fn reset(&mut self, _scale: f64) {}

    /// Learns from an accepted step.
    fn update(&mut self, executor: &Executor, secant: &Secant) -> Result<()>;

    /// Learns from a rejected step that only `share` of it should have been taken, and says
    /// whether that changed the matrix.
    fn shorten(&mut self, _executor: &Executor, _from: &[f64], _to: &[f64], _share: f64) -> bool {
        false
    }

    /// Becomes a measured Hessian, if it is a dense matrix that learns.
    fn replace(&mut self, _measured: &Symmetric) {}

    /// Notes that a warm solve begins, on a problem that may have changed.
    fn start_warm(&mut self) {}

    /// Whether it comes from the user's products, which may change at any iteration.
    fn is_from_callbacks(&self) -> bool {
        false
    }

    /// Reads the user's products again.
    fn refresh(&mut self, _at: &mut EvaluationPoint) -> Result<()> {
        Ok(())
    }

    /// out = B·v.
    fn product(&mut self, at: &mut EvaluationPoint, v: &[f64], out: &mut [f64]) -> Result<()>;

    /// Writes the change of the model's gradient along a `step`, which is B·step if the model is
    /// quadratic. If it is not, gives twice its rise above its tangent, which takes the place of
    /// stepᵀB·step.
    fn respond(
        &mut self,
        at: &mut EvaluationPoint,
        step: &[f64],
        out: &mut [f64],
    ) -> Result<Option<f64>> {
        self.product(at, step, out).map(|()| None)
    }

    /// An upper bound on ‖B‖ that costs nothing, if there is one.
    fn norm_bound(&self) -> Option<f64>;

    /// The entries, if B is diagonal, and whether all are positive.
    fn diagonal(&self) -> Option<(Values<'_>, bool)> {
        None
    }

    /// The diagonal of the user's Hessian or of JᵀJ, if B follows such a matrix. Otherwise it is empty.
    fn known_curvatures(&self) -> &[f64] {
        &[]
    }

    /// The entries, if they are stored. Otherwise a caller that needs them forms them from products.
    fn matrix(&self) -> Option<&Symmetric> {
        None
    }
}
