//! Small dense symmetric matrices, and their factorizations.
//!
//! The bits of what `faer` computes depend on the processor, so only [`Ldlt`] serves distributed solves.

mod cholesky;
mod qr;
mod shift;
mod spectrum;
mod square;
mod symmetric;
mod triangular;

pub use cholesky::Cholesky;
pub use qr::Qr;
pub use shift::least_shift;
pub use spectrum::Spectrum;
pub use square::Square;
pub use symmetric::Symmetric;
pub use triangular::Ldlt;

/// The most variables that count as few, so that dense matrices are used without being asked for.
/// At this size a factorization costs about as much as an iteration of L-BFGS with 32 pairs.
pub const FEW_VARIABLES: usize = 150;
