//! Groups the columns of a sparse Jacobian, so that one evaluation differences many of them.
//!
//! Columns that share no row can move together (Curtis, Powell and Reid). Each column, in its own order,
//! joins the first group that can take it, which is optimal for banded patterns.

use crate::error::Result;
use crate::matrix::{Columns, Csr};
use crate::memory;

/// The groups, as the rows of a pattern.
pub fn group_columns(pattern: &Csr, columns: &Columns) -> Result<Csr> {
    let n = pattern.width;
    let mut group_of: Vec<usize> = memory::zeros(n)?;
    // For each group, one more than the last column that was found to share a row with it.
    let mut barred_for: Vec<usize> = memory::zeros(n)?;
    let mut count = 0;
    for j in 0..n {
        for (row, position) in columns.of(j) {
            let earlier = &pattern.columns[pattern.starts[row]..position];
            earlier.iter().for_each(|&other| barred_for[group_of[other]] = j + 1);
        }
        group_of[j] = (0..count).find(|&group| barred_for[group] != j + 1).unwrap_or(count);
        count = count.max(group_of[j] + 1);
    }
    Ok(Csr::from_entries([count, n], n, |j| (group_of[j], j))?.0)
}

/// A group for each of `n` columns.
pub fn separate_columns(n: usize) -> Result<Csr> {
    Ok(Csr { width: n, starts: memory::collect(0..n + 1)?, columns: memory::collect(0..n)? })
}
