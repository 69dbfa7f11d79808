//! The C boundary. `cbindgen.toml` states the contract that every caller must keep.
#![allow(non_camel_case_types, reason = "these are the names that C sees")]
#![allow(clippy::missing_safety_doc, reason = "the header states one contract for all functions")]

mod types;

mod lifetime;

mod problem;

mod regularizers;

mod blocks;

mod maps;

mod values;

mod run;

mod callbacks;
mod composites;
mod failure;
mod handle;
mod host;
/// cbindgen:ignore
mod names;
mod pointers;

// These declare functions of the C library, which must stay out of the header.
/// cbindgen:ignore
mod float_environment;
/// cbindgen:ignore
mod standard_output;

pub use names::options_manual;

#[cfg(test)]
mod tests;
