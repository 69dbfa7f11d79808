//! The variables for which a limited-memory matrix keeps rows.
//!
//! A variable that has not moved within the memory, and that no proximal step would move, has zeros
//! in every s. With its entries of y taken as zero too, it needs no row.

use crate::error::Result;
use crate::kernels::{Executor, Values};
use crate::memory;

/// The bit of a mark that says that the variable can move.
pub const MOVABLE: u8 = 1;
/// The bit that says that it has a row.
const MEMBER: u8 = 2;

/// The rows of a limited-memory matrix.
#[derive(Clone, Copy)]
pub struct Rows<'r> {
    /// The variable of each row.
    pub variables: &'r [u32],
    /// The diagonal D that the updates start from, by row.
    pub scaling: Values<'r>,
}

/// A list of variables, in the order in which they came.
pub struct WorkingSet {
    /// The variable of each row.
    pub rows: Vec<u32>,
    /// The number of pairs so far, modulo 2¹⁶.
    pub now: u16,
    /// For each row, the value of `now` when it last moved or could move.
    pub last_used: Vec<u16>,
    /// One for each variable, or none if all variables are members for good.
    pub marks: Vec<u8>,
}

impl WorkingSet {
    /// None of `n` variables yet.
    pub fn empty(n: usize) -> Result<Self> {
        let (rows, last_used) = (memory::with_capacity(n)?, memory::with_capacity(n)?);
        Ok(Self { rows, now: 0, last_used, marks: memory::zeros(n)? })
    }

    /// All `n` variables, for good.
    pub fn of_all(n: usize) -> Result<Self> {
        let rows = memory::collect(0..n as u32)?;
        Ok(Self { rows, now: 0, last_used: memory::zeros(n)?, marks: Vec::new() })
    }

    /// Makes a fixed set that of the first `len` variables.
    pub fn set_len(&mut self, len: usize) {
        self.rows.truncate(len);
        self.rows.extend(self.rows.len() as u32..len as u32);
        self.last_used.resize(len, self.now);
    }

    /// Whether all variables are members for good.
    pub fn is_fixed(&self) -> bool {
        self.marks.is_empty()
    }

    /// The rows, with this diagonal.
    pub fn with_scaling<'r>(&'r self, scaling: Values<'r>) -> Rows<'r> {
        Rows { variables: &self.rows, scaling }
    }

    /// Adds the variables that are marked as movable.
    pub fn admit(&mut self) {
        /// Marks are tested this many at a time, which fill one vector register.
        const WORD: usize = 32;
        for (word, marks) in self.marks.chunks_mut(WORD).enumerate() {
            if !marks.iter().fold(false, |any, &mark| any | (mark == MOVABLE)) {
                continue;
            }
            // Every index is written and only the new ones are kept, which needs no branch.
            let (mut newcomers, mut count) = ([0; WORD + 1], 0);
            for (offset, mark) in marks.iter_mut().enumerate() {
                newcomers[count] = (word * WORD + offset) as u32;
                count += usize::from(*mark == MOVABLE);
                *mark |= (*mark & MOVABLE) * MEMBER;
            }
            self.rows.extend_from_slice(&newcomers[..count]);
        }
        self.last_used.resize(self.rows.len(), self.now);
    }

    /// Removes the rows whose time of last use fails `keep`.
    pub fn retain(&mut self, keep: impl Fn(u16) -> bool) {
        if self.is_fixed() {
            return;
        }
        for (&row, &used) in self.rows.iter().zip(&self.last_used) {
            self.marks[row as usize] &= if keep(used) { !0 } else { !MEMBER };
        }
        compact(&mut self.rows, &self.last_used, &keep);
        self.last_used.retain(|&used| keep(used));
    }
}

/// Removes the entries of `by_row` that [`WorkingSet::retain`] will remove.
pub fn compact<T: Copy>(by_row: &mut Vec<T>, last_used: &[u16], keep: impl Fn(u16) -> bool) {
    let mut kept = 0;
    for (row, &used) in last_used.iter().enumerate().take(by_row.len()) {
        by_row[kept] = by_row[row];
        kept += usize::from(keep(used));
    }
    by_row.truncate(kept);
}

/// Gives each vector one entry for each of `rows` rows. Threads share the first use of new pages.
pub fn resize_all(executor: &Executor, vectors: &mut [Vec<f64>], rows: usize) {
    let missing = vectors.iter().map(|vector| rows.saturating_sub(vector.len())).sum();
    executor.each_item(missing, vectors, |vector| vector.resize(rows, 0.0));
}
