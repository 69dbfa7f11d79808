//! Vectorized loops over the variables. [`Executor`] runs them and finishes every sum and maximum.

pub mod columns;
mod executor;
pub mod ldlt;
mod ranks;
pub mod shrink;
pub mod simd;
#[cfg(test)]
mod tests;
mod threads;
pub mod vector;

pub use executor::{Executor, Slab};
pub use ranks::Reduction;

use std::ops::Range;

/// The length of the pieces that a kernel keeps on the stack, and so in the fastest cache.
pub const BLOCK: usize = 256;

/// Cuts `0..len` into pieces of at most [`BLOCK`].
#[inline(always)]
pub fn blocks(len: usize) -> impl Iterator<Item = Range<usize>> {
    (0..len).step_by(BLOCK).map(move |start| start..len.min(start + BLOCK))
}

/// One number for each variable, which need not be stored when all are the same.
#[derive(Clone, Copy)]
pub enum Values<'a> {
    /// The same for all.
    Same(f64),
    /// One each.
    Each(&'a [f64]),
}

impl<'a> Values<'a> {
    /// The given entries, or else `otherwise` for all.
    pub fn or(entries: Option<&'a [f64]>, otherwise: f64) -> Self {
        entries.map_or(Self::Same(otherwise), Self::Each)
    }

    /// The entry at `i`.
    #[inline(always)]
    pub fn at(self, i: usize) -> f64 {
        match self {
            Self::Same(value) => value,
            Self::Each(entries) => entries[i],
        }
    }

    /// The entries in `range`.
    #[inline(always)]
    pub fn part(self, range: Range<usize>) -> Self {
        match self {
            Self::Same(_) => self,
            Self::Each(entries) => Self::Each(&entries[range]),
        }
    }

    /// The entries at `rows`, copied into `buffer` if need be.
    #[inline(always)]
    pub fn gather<'b>(self, rows: &[u32], buffer: &'b mut [f64]) -> Values<'b> {
        match self {
            Self::Same(value) => Values::Same(value),
            Self::Each(entries) => {
                vector::gather(entries, rows, buffer);
                Values::Each(&buffer[..rows.len()])
            }
        }
    }
}
