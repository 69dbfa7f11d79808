//! The order in which a caller gives the entries of a matrix.

use crate::error::Result;
use crate::memory;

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
        let copy = |indices: &[usize]| memory::collect(indices.iter().copied());
        Ok(match storage {
            Storage::ByRows => Self::Dense { is_by_rows: true },
            Storage::ByColumns => Self::Dense { is_by_rows: false },
            Storage::Sparse { rows, columns } => Self::Sparse(copy(rows)?, copy(columns)?),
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
