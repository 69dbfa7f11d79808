//! What differences of gradients tell about f near a point.
//!
//! A model knows only the directions that the steps have taken, and takes the variables' units for
//! granted. So the stopping test and the scales rest on *probes*: gradients at nearby points.

mod cause;
mod diagonal;
mod equilibrate;
mod matrix;
mod prober;
mod sizes;
mod spread;

pub use cause::{Cause, diagnose};
pub use diagonal::test_by_variable;
pub use equilibrate::equilibrate;
pub use matrix::MeasuredHessian;
pub use prober::{Base, GainTest, GainTolerance, Prober, Residual};
pub use sizes::Sizes;
pub use spread::Spread;
