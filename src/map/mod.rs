//! Maps c: Rⁿ → Rᵐ, which serve as residuals, constraints and exact penalties, with their Jacobians in
//! whichever form the user has: products, a matrix, a constant, or differences.

mod cache;
mod differences;
mod grouping;
mod lengths;
mod vector_map;

pub use cache::MatrixCache;
pub use differences::Stencil;
pub use lengths::Domain;
pub use vector_map::{MapForm, MapNames, VectorMap};
