//! The smooth term f: the user's objective, or the augmented Lagrangian around it.

mod composite;
mod hessian;
mod interface;
mod lagrangian;
mod objective;

pub use composite::{Composite, Outer, Role, Standing};
pub use hessian::UserHessian;
pub use interface::{Calls, Derivative, PenaltyQuery, Residuals, SecondOrder, Smooth};
pub use lagrangian::{FeasiblePoint, Lagrangian, LagrangianMemory};
pub use objective::{Form, Function, Objective};
