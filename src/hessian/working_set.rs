//! The variables for which a limited-memory matrix keeps rows.
//!
//! A variable that has not moved within the memory, and that no proximal step would move, has zeros
//! in every s. With its entries of y taken as zero too, it needs no row.

use crate::error::Result;
use crate::memory;

/// The bit of a mark that says that the variable can move.
pub const MOVABLE: u8 = 1;
const MEMBER: u8 = 2;

/// A list of variables, in the order in which they came.
pub struct WorkingSet {
    /// The variable of each row.
    pub rows: Vec<u32>,
    /// For each row, the number of pairs, modulo 2¹⁶, when it last moved or could move.
    pub last_used: Vec<u16>,
    /// One for each variable, or none if all variables are members for good.
    pub marks: Vec<u8>,
}

impl WorkingSet {
    /// All `n` variables if `dense`, and otherwise none.
    pub fn new(n: usize, dense: bool) -> Result<Self> {
        let (mut rows, mut last_used) = (memory::with_capacity(n)?, memory::with_capacity(n)?);
        if dense {
            rows.extend(0..n as u32);
            last_used.resize(n, 0);
        }
        Ok(Self { rows, last_used, marks: memory::zeros(if dense { 0 } else { n })? })
    }

    /// Adds the variables that are marked as movable.
    pub fn admit(&mut self, now: u16) {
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
        self.last_used.resize(self.rows.len(), now);
    }

    /// Removes the rows whose time of last use fails `keep`.
    pub fn retain(&mut self, keep: impl Fn(u16) -> bool) {
        if self.marks.is_empty() {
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
