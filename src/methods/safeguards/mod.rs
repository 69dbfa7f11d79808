//! What the default preset adds to Algorithm 2.1, for problems in raw units and from poor starts.
//!
//! Each safeguard has a file and a state of its own, and acts through the public methods of
//! [`Solve`](super::algorithm::Solve). `default.rs` says when each is called. Their numbers were
//! chosen on the tuning half of CUTEst, on NIST's fits and on the tests in `raw_problems.rs`.

mod basic;
mod continuation;
mod default;
mod escape;
mod gain_test;
mod matrix_scales;
mod noise;
mod probes;
mod review;
mod shortcuts;

pub use basic::BasicSafeguards;
pub use default::DefaultSafeguards;
