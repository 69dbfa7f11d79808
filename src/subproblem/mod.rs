//! Step 4 of Algorithm 2.1: minimizers of the model gᵀs + ½sᵀ(B + σI)s + ψ(s) over a region.
//!
//! The loop sees a [`Subsolver`], which is a model Hessian paired with a way to minimize it.
//! [`Newton`] needs L-BFGS, and owns one. Every other way is a [`Minimizer`] that takes any model,
//! and [`Paired`] joins the two.

mod active_set;
mod direct;
mod envelope;
mod factored;
mod gradient;
mod line_search;
mod newton;
mod problem;
mod root_search;
mod small_space;
mod subsolver;

pub use direct::{CauchyStep, DiagonalStep};
pub use factored::Factored;
pub use gradient::ProximalGradient;
pub use line_search::LineSearch;
pub use newton::Newton;
pub use problem::{Accuracy, CauchyProblem, Subproblem};
pub use subsolver::{Minimizer, NextStep, Paired, Restart, Subsolver};
