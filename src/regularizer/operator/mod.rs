//! Regularizers that are known through their value and their prox.

pub mod cardinality;
pub mod exact_penalty;
pub mod group;
mod interface;
mod numerics;
pub mod singular_values;
mod svd;
#[cfg(test)]
mod tests;
pub mod total_variation;

pub use interface::{Limits, Operator, ProxKind, average};
