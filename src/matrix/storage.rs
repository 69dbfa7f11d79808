//! The order in which a caller gives the entries of a matrix.

use crate::error::{Error, Result};
use crate::memory;

/// The most entries that a caller can give, so that a position fits in 32 bits even if each entry of
/// a symmetric matrix stands for two.
pub const MOST_ENTRIES: usize = i32::MAX as usize / 2;

/// Copies a caller's indices or entries, unless they are too many to be read.
pub fn copy_entries<T: Copy>(given: &[T]) -> Result<Vec<T>> {
    if given.len() > MOST_ENTRIES {
        return Err(Error::InvalidSize(format!(
            "a matrix can have at most {MOST_ENTRIES} entries, but this one has {}",
            given.len()
        )));
    }
    memory::collect(given.iter().copied())
}

/// The order in which the entries of a matrix of m rows and n columns are given.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Storage<'p> {
    /// All of them, row after row: entry (i, j) is at i·n + j.
    ByRows,
    /// All of them, column after column: entry (i, j) is at i + j·m.
    ByColumns,
    /// Only some: the k-th is entry (`rows[k]`, `columns[k]`). Indices start at 0 and come in any
    /// order, and entries at the same place are summed.
    Sparse {
        /// The row of each entry.
        rows: &'p [usize],
        /// The column of each entry.
        columns: &'p [usize],
    },
}

/// A copy of a [`Storage`], which has not been checked yet.
pub enum OwnedStorage {
    /// All entries.
    Dense {
        /// Whether they come row after row.
        is_by_rows: bool,
    },
    /// The rows and the columns of the entries.
    Sparse(Vec<usize>, Vec<usize>),
}

impl OwnedStorage {
    /// Copies a pattern.
    pub fn new(storage: Storage) -> Result<Self> {
        Ok(match storage {
            Storage::ByRows => Self::Dense { is_by_rows: true },
            Storage::ByColumns => Self::Dense { is_by_rows: false },
            Storage::Sparse { rows, columns } => {
                Self::Sparse(copy_entries(rows)?, copy_entries(columns)?)
            }
        })
    }

    /// The original.
    pub fn borrow(&self) -> Storage<'_> {
        match self {
            Self::Dense { is_by_rows: true } => Storage::ByRows,
            Self::Dense { is_by_rows: false } => Storage::ByColumns,
            Self::Sparse(rows, columns) => Storage::Sparse { rows, columns },
        }
    }
}
