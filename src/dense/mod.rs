//! Small dense symmetric matrices, and their factorizations. They serve serial solves only.

mod cholesky;
mod spectrum;
mod symmetric;

pub use cholesky::Cholesky;
pub use spectrum::Spectrum;
pub use symmetric::Symmetric;

/// The most variables that count as few, so that dense matrices are used without being asked for.
/// At this size a factorization costs about as much as an iteration of L-BFGS with 32 pairs.
pub const FEW_VARIABLES: usize = 150;
