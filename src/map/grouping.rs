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

#[cfg(test)]
mod tests {
    use super::*;

    /// The number of groups, after a check that they hold each column once, and share no row.
    fn count_groups(size: [usize; 2], places: &[(usize, usize)]) -> usize {
        let pattern = Csr::from_entries(size, places.len(), |k| places[k]).unwrap().0;
        let groups = group_columns(&pattern, &Columns::new(&pattern).unwrap()).unwrap();
        let mut members = groups.columns.clone();
        members.sort_unstable();
        assert!(members.into_iter().eq(0..size[1]));
        for group in (0..groups.height()).map(|group| &groups.columns[groups.row(group)]) {
            for i in 0..size[0] {
                assert!(group.iter().filter(|&&j| places.contains(&(i, j))).count() <= 1);
            }
        }
        groups.height()
    }

    #[test]
    fn a_band_takes_as_many_groups_as_it_is_wide() {
        for width in 1..6 {
            let places: Vec<_> =
                (0..20).flat_map(|i| (i..i + width).map(move |j| (i, j))).collect();
            assert_eq!(count_groups([20, 20 + width], &places), width);
        }
    }

    #[test]
    fn no_two_columns_of_a_group_share_a_row() {
        let mut rng = fastrand::Rng::with_seed(1);
        for count in 0..100 {
            let places: Vec<_> = (0..count).map(|_| (rng.usize(..12), rng.usize(..15))).collect();
            count_groups([12, 15], &places);
        }
    }
}
