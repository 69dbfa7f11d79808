//! A regularizer that is known only through an operator: its value and its prox.
//!
//! The operator sees the selected variables, in the user's units. The others take a projected
//! gradient step.

mod cache;
mod prox_call;
mod selection;
mod term;

pub use term::General;
