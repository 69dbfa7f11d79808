//! Minimizes f(x) + h(x) subject to l ≤ x ≤ u, for a smooth f and a nonsmooth h that may both be
//! nonconvex, by the proximal trust-region method of Leconte and Orban and its relatives.
//!
//! ```
//! use ndarray::array;
//! use regopt::{Regularizer, Solver, Status};
//!
//! // ½‖x − c‖² + ‖x‖₁
//! let c = array![3.0, -0.5];
//! let mut solver = Solver::new(2)?;
//! solver.set_objective_combined(|x, mut gradient| {
//!     gradient.assign(&(&x - &c));
//!     Ok(0.5 * gradient.dot(&gradient))
//! });
//! solver.set_regularizer(Regularizer::L1(1.0))?;
//! let mut x = array![0.0, 0.0];
//! let report = solver.solve(x.view_mut())?;
//! assert_eq!(report.status, Status::FirstOrder);
//! assert!((x[0] - 2.0).abs() < 1e-6 && x[1] == 0.0);
//! # Ok::<(), regopt::Error>(())
//! ```
//!
//! [`options_manual`] gives the names and meanings of all options.

#![cfg_attr(not(test), warn(clippy::disallowed_methods))]

mod callback;
mod clock;
mod curvature;
mod dense;
mod error;
mod ffi;
mod hessian;
#[doc(hidden)] // For benches/kernels.rs only: no part of the API.
pub mod kernels;
mod memory;
mod methods;
mod panics;
mod regularizer;
mod smooth;
mod solver;
mod subproblem;

pub use callback::{Outcome, Signal};
pub use error::{Error, Result};
pub use kernels::Reduction;
pub use methods::{Report, Status};
pub use ndarray;
pub use regularizer::operator::ProxKind;
pub use solver::options::manual as options_manual;
pub use solver::{
    Check, ComplexityBound, ComplexityConstants, Groups, Iterate, MAX_VARIABLES, Map, ProxRequest,
    Regularizer, Solver,
};
