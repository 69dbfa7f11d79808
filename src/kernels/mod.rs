//! Vectorized loops over the variables. [`Executor`] runs them and finishes every sum and maximum.
//!
//! The sizes of blocks, slabs and tiles are round values that follow from the sizes of registers and
//! caches. `cargo bench --bench kernels` measures the bandwidth of the main loops.

pub mod columns;
pub mod concave;
mod executor;
pub mod image_prox;
mod indexed;
pub mod ldlt;
pub mod penalty_sums;
mod ranks;
pub mod real;
mod runs;
pub mod short;
pub mod shrink;
pub mod simd;
mod slab;
#[cfg(test)]
mod tests;
mod threads;
mod values;
pub mod vector;

pub use executor::Executor;
pub use ranks::Reduction;
pub use runs::Runs;
pub use slab::{BLOCK, Slab, blocks};
pub use values::Values;
