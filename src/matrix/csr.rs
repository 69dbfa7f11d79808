//! Sparse patterns in compressed rows.

use crate::error::Result;
use crate::memory;
use std::ops::Range;

/// The places of a sparse matrix's entries, row after row and in each row by rising column.
#[derive(Debug, PartialEq, Eq)]
pub struct Csr {
    /// The number of columns.
    pub width: usize,
    /// The position of each row's first entry, and then the number of entries.
    pub starts: Vec<usize>,
    /// The column of each entry.
    pub columns: Vec<usize>,
}

/// Sorts `count` items by a key below `keys`, and keeps the order of those with the same key. Gives
/// where each key starts, and calls `place(item, position)` for each item.
fn counting_sort(
    keys: usize,
    items: impl Iterator<Item = (usize, usize)> + Clone,
    mut place: impl FnMut(usize, usize),
) -> Result<Vec<usize>> {
    // Counts are kept two places on, so that placing the items leaves each start in its own.
    let mut starts: Vec<usize> = memory::zeros(keys + 2)?;
    items.clone().for_each(|(_, key)| starts[key + 2] += 1);
    (2..keys + 2).for_each(|key| starts[key] += starts[key - 1]);
    for (item, key) in items {
        place(item, starts[key + 1]);
        starts[key + 1] += 1;
    }
    starts.pop();
    Ok(starts)
}

impl Csr {
    /// The pattern of `count` entries, whose rows and columns `place` gives, and which may repeat.
    /// Also gives the position of each in the pattern.
    pub fn from_entries(
        [height, width]: [usize; 2],
        count: usize,
        place: impl Fn(usize) -> (usize, usize),
    ) -> Result<(Self, Vec<u32>)> {
        let mut order: Vec<u32> = memory::zeros(count)?;
        let by_row = (0..count).map(|k| (k, place(k).0));
        let mut starts = counting_sort(height, by_row, |k, position| order[position] = k as u32)?;
        let (mut columns, mut positions) = (memory::with_capacity(count)?, memory::zeros(count)?);
        for i in 0..height {
            let row = &mut order[starts[i]..starts[i + 1]];
            row.sort_unstable_by_key(|&k| place(k as usize).1);
            starts[i] = columns.len();
            for &mut k in row {
                let column = place(k as usize).1;
                if columns[starts[i]..].last() != Some(&column) {
                    columns.push(column);
                }
                positions[k as usize] = (columns.len() - 1) as u32;
            }
        }
        starts[height] = columns.len();
        Ok((Self { width, starts, columns }, positions))
    }

    /// The number of rows.
    pub fn height(&self) -> usize {
        self.starts.len() - 1
    }

    /// The positions of the entries of row `i`.
    #[inline]
    pub fn row(&self, i: usize) -> Range<usize> {
        self.starts[i]..self.starts[i + 1]
    }

    /// The position of entry (i, j), if the pattern has it.
    pub fn position(&self, i: usize, j: usize) -> Option<usize> {
        self.columns[self.row(i)].binary_search(&j).ok().map(|offset| self.starts[i] + offset)
    }

    /// The products of two entries that AᵀA takes. They bound its entries too.
    pub fn gram_work(&self) -> f64 {
        (0..self.height()).map(|i| (self.row(i).len() as f64).powi(2)).sum()
    }
}

/// The same pattern, column after column.
pub struct Columns {
    starts: Vec<usize>,
    /// The row of each entry, and its position in the [`Csr`].
    entries: Vec<[u32; 2]>,
}

impl Columns {
    /// Those of `pattern`.
    pub fn new(pattern: &Csr) -> Result<Self> {
        let mut entries: Vec<[u32; 2]> = memory::zeros(pattern.columns.len())?;
        let (by_column, mut row) = (pattern.columns.iter().copied().enumerate(), 0);
        let starts = counting_sort(pattern.width, by_column, |position, sorted| {
            while position >= pattern.starts[row + 1] {
                row += 1;
            }
            entries[sorted] = [row as u32, position as u32];
        })?;
        Ok(Self { starts, entries })
    }

    /// The row and the position of each entry of column `j`.
    #[inline]
    pub fn of(&self, j: usize) -> impl Iterator<Item = (usize, usize)> + Clone {
        let entries = &self.entries[self.starts[j]..self.starts[j + 1]];
        entries.iter().map(|&[row, position]| (row as usize, position as usize))
    }
}
