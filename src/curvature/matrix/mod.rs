//! The whole Hessian of few variables, by forward differences with one probe for each.
//!
//! It gives the gain test of all the variables together, and a dense model with its scales.

mod eigen;
mod measured;
mod model;
mod newton_gain;
mod of_h;
mod rows;

pub use measured::MeasuredHessian;
