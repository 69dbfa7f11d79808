//! The smooth term f: the user's objective, or the augmented Lagrangian around it.

mod constraints;
mod interface;
mod lagrangian;
mod objective;

pub use constraints::Constraints;
pub use interface::{Calls, SecondOrder, Smooth};
pub use lagrangian::Lagrangian;
pub use objective::{Form, Function, Objective};
