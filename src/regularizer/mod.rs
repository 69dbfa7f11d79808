//! The nonsmooth term h.

pub mod operator;
pub mod penalty;
