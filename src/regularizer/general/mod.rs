//! A regularizer that is known only through operators: their values and their proxes.
//!
//! Each operator sees one block of the variables, in the user's units. The variables of no block take
//! a projected gradient step.

mod arguments;
mod block;
mod cache;
mod restricted;
mod selection;
mod sweeps;
mod term;

pub use block::Block;
pub use term::General;
