//! The smooth term f: the user's objective, or the augmented Lagrangian around it.

mod constraints;
mod hessian;
mod interface;
mod lagrangian;
mod objective;

pub use constraints::Constraints;
pub use hessian::UserHessian;
pub use interface::{Calls, Derivative, Residuals, SecondOrder, Smooth};
pub use lagrangian::Lagrangian;
pub use objective::{Form, Function, Objective};
