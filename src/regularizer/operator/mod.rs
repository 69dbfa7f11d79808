//! Regularizers that are known through their value and their prox.

pub mod cardinality;
pub mod exact_penalty;
pub mod group;
mod interface;
pub mod l1_set;
pub mod l2_ball;
pub mod losses;
mod multiplier;
mod numerics;
pub mod pair_norms;
pub mod rows;
pub mod singular_values;
pub mod sorted_l1;
mod subspace;
mod svd;
#[cfg(test)]
mod tests;
pub mod total_variation;

pub use interface::{Members, Operator, OuterProduct, ProxInput, ProxKind};
pub use rows::{IN_USE, Row};
