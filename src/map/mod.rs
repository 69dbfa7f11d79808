//! Maps c: Rⁿ → Rᵐ, which serve as residuals, constraints and exact penalties, with their Jacobians in
//! whichever form the user has: products, a matrix, a constant, or differences.

mod cache;
mod differences;
mod grouping;
mod image;
mod inspect;
mod ladder;
mod lengths;
mod moves;
mod response;
mod stencil;
mod vector_map;

pub use cache::MatrixCache;
pub use image::ImageDifferences;
pub use inspect::AnyMap;
pub use lengths::Domain;
pub use stencil::Stencil;
pub use vector_map::{MapForm, MapNames, VectorMap};
