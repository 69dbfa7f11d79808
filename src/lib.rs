//! Proximal trust-region methods for smooth plus nonsmooth objectives with bounds.

pub mod callback;
pub mod error;
pub mod memory;
pub mod regularizer;
