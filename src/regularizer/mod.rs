//! The nonsmooth term h.

pub mod operator;
