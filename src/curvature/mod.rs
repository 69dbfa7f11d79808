//! Finite differences of the gradient near the iterate, for the stopping test and for the scales.
//!
//! A quasi-Newton model knows only the directions that the steps have taken, and depends on the
//! variables' units. So the curvature is measured by *probes*, which are gradients at nearby points.
//! The *gain* of a move is the decrease of f + h that this curvature predicts. The gain test passes
//! when no gain above its tolerance is left; `docs/stopping.md` has the rule.
//!
//! Unless a comment derives it, a constant here is a round value between the two faults that its
//! comment names. `make test-certificates` checks them together against known optima.

mod base_point;
mod cause;
mod diagonal;
mod equilibrate;
mod gain;
mod matrix;
mod octaves;
mod prober;
mod sizes;
mod spread;

pub use base_point::{BasePoint, Residual, Typical};
pub use cause::{Cause, diagnose};
pub use diagonal::test_by_variable;
pub use equilibrate::equilibrate;
pub use gain::{GainTest, GainTolerance};
pub use matrix::MeasuredHessian;
pub use prober::Prober;
pub use sizes::Sizes;
pub use spread::Spread;
