//! A vector that may be constant, such as the weights or one side of the bounds.

use super::indexed::gather;
use std::ops::Range;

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
                gather(entries, rows, buffer);
                Values::Each(&buffer[..rows.len()])
            }
        }
    }
}
