//! A checked storage, which turns the caller's entries into a matrix.

use super::csr::Csr;
use super::storage::{MOST_ENTRIES, Storage};
use super::view::MatrixView;
use crate::error::{Error, Result};
use crate::memory;
use faer::MatRef;
use std::sync::Arc;

/// What planning needs to know of a matrix.
#[derive(Clone, Debug, PartialEq)]
pub enum Shape {
    /// It is dense, with so many rows.
    Dense(usize),
    /// It has this pattern.
    Sparse(Arc<Csr>),
}

/// How the caller's entries of a sparse matrix go into its pattern.
struct Assembly {
    /// The position of each entry. In a symmetric matrix, those of their mirror images follow.
    positions: Vec<u32>,
    /// Room for the entries in the caller's order.
    given: Vec<f64>,
}

/// The size of a matrix and the order of its entries.
pub struct Format {
    /// What messages call the matrix.
    name: &'static str,
    size: [usize; 2],
    is_by_rows: bool,
    pattern: Option<Arc<Csr>>,
    /// `None` if the caller's order is that in which the entries are kept.
    assembly: Option<Assembly>,
}

impl Format {
    /// Checks the storage of a matrix of `size` = [rows, columns].
    pub fn new(name: &'static str, size: [usize; 2], storage: Storage) -> Result<Self> {
        let is_by_rows = storage == Storage::ByRows;
        let mut format = Self { name, size, is_by_rows, pattern: None, assembly: None };
        let Storage::Sparse { rows, columns } = storage else {
            format.check_count(size[0].checked_mul(size[1]))?;
            return Ok(format);
        };
        format.check_indices(rows, columns)?;
        let (pattern, positions) = Csr::from_entries(size, rows.len(), |k| (rows[k], columns[k]))?;
        if positions.iter().enumerate().any(|(k, &position)| position as usize != k) {
            format.assembly = Some(Assembly { positions, given: memory::zeros(rows.len())? });
        }
        Ok(format.with_pattern(pattern))
    }

    /// Checks the storage of a symmetric matrix of `n` rows. A sparse one has each pair of mirror
    /// images once. Its pattern gets both, and the whole diagonal.
    pub fn symmetric(name: &'static str, n: usize, storage: Storage) -> Result<Self> {
        let Storage::Sparse { rows, columns } = storage else {
            return Self::new(name, [n; 2], storage);
        };
        let format = Self { name, size: [n; 2], is_by_rows: true, pattern: None, assembly: None };
        format.check_indices(rows, columns)?;
        let count = rows.len();
        format.check_count(count.checked_add(n))?;
        let (pattern, mut positions) = Csr::from_entries([n; 2], 2 * count + n, |k| match k {
            _ if k < count => (rows[k], columns[k]),
            _ if k < 2 * count => (columns[k - count], rows[k - count]),
            _ => (k - 2 * count, k - 2 * count),
        })?;
        positions.truncate(2 * count);
        let mut is_given: Vec<bool> = memory::zeros(pattern.columns.len())?;
        positions[..count].iter().for_each(|&position| is_given[position as usize] = true);
        let is_doubled =
            |&k: &usize| rows[k] != columns[k] && is_given[positions[count + k] as usize];
        if let Some((i, j)) = (0..count).find(is_doubled).map(|k| (rows[k], columns[k])) {
            return Err(Error::InvalidArgument(format!(
                "the pattern of the {name} has both ({i}, {j}) and ({j}, {i}); give one triangle, since \
                 each entry stands for its mirror image too"
            )));
        }
        let assembly = Some(Assembly { positions, given: memory::zeros(count)? });
        Ok(Self { assembly, ..format }.with_pattern(pattern))
    }

    /// A pattern that has every entry is kept as the dense matrix that it is, whose factors are faster.
    fn with_pattern(self, pattern: Csr) -> Self {
        let is_full = self.size[0].checked_mul(self.size[1]) == Some(pattern.columns.len());
        Self { pattern: (!is_full).then(|| Arc::new(pattern)), is_by_rows: true, ..self }
    }

    fn check_count(&self, count: Option<usize>) -> Result<()> {
        if count.is_some_and(|count| count <= MOST_ENTRIES) {
            return Ok(());
        }
        let (name, [m, n]) = (self.name, self.size);
        Err(Error::InvalidSize(format!(
            "the {name}, of {m} rows and {n} columns, has more than {MOST_ENTRIES} entries; give a \
             sparser pattern, or products"
        )))
    }

    fn check_indices(&self, rows: &[usize], columns: &[usize]) -> Result<()> {
        let name = self.name;
        if rows.len() != columns.len() {
            return Err(Error::InvalidArgument(format!(
                "the pattern of the {name} has {} row indices, but {} column indices",
                rows.len(),
                columns.len()
            )));
        }
        if rows.is_empty() {
            return Err(Error::InvalidArgument(format!(
                "the pattern of the {name} has no nonzeros; count them, or for a matrix of zeros give any \
                 one entry"
            )));
        }
        self.check_count(Some(rows.len()))?;
        for (what, indices, limit) in
            [("row", rows, self.size[0]), ("column", columns, self.size[1])]
        {
            if let Some(k) = indices.iter().position(|&index| index >= limit) {
                return Err(Error::InvalidArgument(format!(
                    "entry {k} of the pattern of the {name} is in {what} {}, but there are only \
                     {limit} {what}s, and indices start at 0",
                    indices[k]
                )));
            }
        }
        Ok(())
    }

    /// The pattern, if the matrix is sparse.
    pub fn pattern(&self) -> Option<&Arc<Csr>> {
        self.pattern.as_ref()
    }

    /// What planning needs to know.
    pub fn shape(&self) -> Shape {
        self.pattern.clone().map_or(Shape::Dense(self.size[0]), Shape::Sparse)
    }

    /// The number of entries that are kept.
    pub fn len(&self) -> usize {
        self.pattern.as_ref().map_or(self.size[0] * self.size[1], |pattern| pattern.columns.len())
    }

    /// The row and the column of the entry that is kept at `position`.
    fn place(&self, position: usize) -> (usize, usize) {
        let [m, n] = self.size;
        match &self.pattern {
            Some(pattern) => {
                let row = pattern.starts.partition_point(|&start| start <= position) - 1;
                (row, pattern.columns[position])
            }
            None if self.is_by_rows => (position / n, position % n),
            None => (position % m, position / m),
        }
    }

    /// Lets `write` fill in the caller's entries, which it gets as zeros, and leaves them in `kept`.
    /// Fails, as for a function that is not defined here, if one is not finite.
    pub fn fill(
        &mut self,
        kept: &mut [f64],
        write: impl FnOnce(&mut [f64]) -> Result<()>,
    ) -> Result<()> {
        kept.fill(0.0);
        match &mut self.assembly {
            None => write(kept)?,
            Some(Assembly { positions, given }) => {
                given.fill(0.0);
                write(given)?;
                let (own, mirrored) = positions.split_at(given.len());
                for (k, (&position, entry)) in own.iter().zip(&*given).enumerate() {
                    kept[position as usize] += entry;
                    if let Some(&mirror) = mirrored.get(k).filter(|&&mirror| mirror != position) {
                        kept[mirror as usize] += entry;
                    }
                }
            }
        }
        self.check_finite(kept)
    }

    /// Fails, as for a function that is not defined here, if an entry is not finite.
    pub fn check_finite(&self, kept: &[f64]) -> Result<()> {
        match self.first_not_finite(kept) {
            None => Ok(()),
            Some((row, column, value)) => {
                Err(Error::NotFiniteEntry { matrix: self.name, row, column, value })
            }
        }
    }

    fn first_not_finite(&self, kept: &[f64]) -> Option<(usize, usize, f64)> {
        // Without an early exit the usual case is vectorized.
        if kept.iter().fold(true, |all, entry| all & entry.is_finite()) {
            return None;
        }
        let position = kept.iter().position(|entry| !entry.is_finite())?;
        let (row, column) = self.place(position);
        Some((row, column, kept[position]))
    }

    /// Checks the entries of a constant matrix, and puts them in the order in which they are kept.
    pub fn constant(&mut self, given: Vec<f64>) -> Result<Vec<f64>> {
        let name = self.name;
        let expected = self.assembly.as_ref().map_or(self.len(), |assembly| assembly.given.len());
        if given.len() != expected {
            return Err(Error::InvalidArgument(format!(
                "the {name} must have {expected} entries, but it has {}",
                given.len()
            )));
        }
        let kept = match self.assembly.take() {
            None => given,
            Some(Assembly { positions, .. }) => {
                let mut kept: Vec<f64> = memory::zeros(self.len())?;
                positions
                    .iter()
                    .zip(given)
                    .for_each(|(&position, entry)| kept[position as usize] += entry);
                kept
            }
        };
        match self.first_not_finite(&kept) {
            None => Ok(kept),
            Some((row, column, value)) => Err(Error::InvalidArgument(format!(
                "the {name} must be finite, but it is {value} in row {row}, column {column}"
            ))),
        }
    }

    /// The matrix with these entries, in the order in which they are kept.
    pub fn view<'v>(&'v self, kept: &'v [f64]) -> MatrixView<'v> {
        let [m, n] = self.size;
        match &self.pattern {
            Some(pattern) => MatrixView::Sparse(pattern, kept),
            None if self.is_by_rows => MatrixView::Dense(MatRef::from_row_major_slice(kept, m, n)),
            None => MatrixView::Dense(MatRef::from_column_major_slice(kept, m, n)),
        }
    }
}
