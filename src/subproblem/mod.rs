//! Step 4 of Algorithm 2.1: minimizers of the model gᵀs + ½sᵀ(B + σI)s + ψ(s) over a region.
//!
//! The loop sees a [`Subsolver`], which is a model Hessian paired with a way to minimize it.
//! [`Newton`] and [`GeneralNewton`] need L-BFGS, [`Damped`] a matrix and [`OneProx`] a multiple of
//! I, and each owns one. Every other way is a [`Minimizer`] that takes any model, and [`Paired`]
//! joins the two.

mod active_set;
mod box_model;
mod damped;
mod damping;
mod direct;
mod envelope;
mod factored;
mod general;
mod gradient;
mod krylov;
mod line_search;
mod newton;
mod one_prox;
mod problem;
mod relaxation;
mod root_search;
mod screening;
mod small_space;
mod subsolver;

pub use damped::Damped;
pub use direct::{CauchyStep, DiagonalStep};
pub use factored::Factored;
pub use general::GeneralNewton;
pub use gradient::ProximalGradient;
pub use krylov::Krylov;
pub use line_search::LineSearch;
pub use newton::Newton;
pub use one_prox::OneProx;
pub use problem::{Accuracy, CauchyProblem, Subproblem};
pub use subsolver::{Minimizer, NewtonStep, NextStep, Paired, Restart, Subsolver};
