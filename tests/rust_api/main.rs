//! The Rust API, as a user of the crate sees it.

mod errors;
mod example;
mod options;
mod released;
mod slices;
mod support;
mod threads;
mod traits;
