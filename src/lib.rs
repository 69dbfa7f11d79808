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
//! | for | see |
//! | --- | --- |
//! | typed options | [`Options`]; [`options_manual`] has their ranges and defaults |
//! | plain slices in place of `ndarray` | [`Slices`] |
//! | `?` and your own errors in callbacks | [`CallbackError`] |
//! | your own h | [`CustomRegularizer`] |
//! | different regularizers on different variables | [`Solver::add_block`] |
//! | a Jacobian as a matrix, a constant or by differences | [`Map`] |
//! | a residual or constraints with state | [`MatrixMap`], [`MatrixFreeMap`] |
//! | a solve on another thread | [`SolverThread`] |

#![warn(missing_debug_implementations)]
#![cfg_attr(not(test), warn(clippy::disallowed_methods))]

mod callback;
mod clock;
mod curvature;
mod dense;
mod error;
mod ffi;
mod hessian;
#[doc(hidden)] // For benches/kernels.rs only: no part of the API.
#[allow(missing_debug_implementations)]
pub mod kernels;
mod map;
mod matrix;
mod memory;
mod methods;
mod panics;
mod regularizer;
mod signal;
mod smooth;
mod solver;
mod subproblem;

pub use callback::{CallbackError, CallbackResult, MatrixFreeMap, MatrixMap};
pub use error::{Error, Result, UserError};
pub use ffi::options_manual;
pub use kernels::Reduction;
pub use matrix::Storage;
pub use methods::{Report, Status};
pub use ndarray;
pub use regularizer::operator::ProxKind;
pub use signal::{Outcome, Signal};
pub use solver::options::Options;
pub use solver::{
    Check, ComplexityBound, ComplexityConstants, CustomRegularizer, Groups, Iterate, MAX_VARIABLES,
    Map, Pending, ProxRequest, Regularizer, Slices, Solver, SolverThread, Term,
};

/// The choices among [`Options`]. Each prints as its name, and parses from it.
///
/// ```
/// use regopt::options::Method;
///
/// assert_eq!("r2dh".parse(), Ok(Method::R2dh));
/// assert_eq!(Method::Lmtr.to_string(), "lmtr");
/// ```
pub mod options {
    pub use crate::solver::options::{Hessian, Method, NormMethod, Preset, Region, Subsolver};
}

#[cfg(doctest)]
#[doc = include_str!("../docs/rust.md")]
struct RustPage;
