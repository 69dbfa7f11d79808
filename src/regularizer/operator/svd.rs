//! A thin singular value decomposition that reuses its memory.

use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::linalg::svd::{ComputeSvdVectors, svd, svd_scratch};
use faer::{ColMut, MatMut, MatRef, Par};

use crate::error::{Error, Result};
use crate::memory;

/// The matrix that the first entries fill by columns.
pub fn view(entries: &[f64], rows: usize, columns: usize) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(&entries[..rows * columns], rows, columns)
}

/// As [`view`], to be written.
pub fn view_mut(entries: &mut [f64], rows: usize, columns: usize) -> MatMut<'_, f64> {
    MatMut::from_column_major_slice_mut(&mut entries[..rows * columns], rows, columns)
}

/// The scratch space for a matrix of this shape, with its vectors or without.
fn room(rows: usize, columns: usize) -> StackReq {
    let need = |job| svd_scratch::<f64>(rows, columns, job, job, Par::Seq, Default::default());
    need(ComputeSvdVectors::Thin).or(need(ComputeSvdVectors::No))
}

/// U diag(`values`) Vᵀ for matrices of one shape. All matrices are stored by columns.
pub struct Svd {
    /// The number of rows.
    pub rows: usize,
    /// The number of columns.
    pub columns: usize,
    /// The min(rows, columns) singular values, largest first.
    pub values: Vec<f64>,
    /// U, with `rows` entries for each singular value.
    pub left: Vec<f64>,
    /// V, with `columns` entries for each singular value.
    pub right: Vec<f64>,
    /// The matrix with entries of order 1, so that no square overflows.
    scaled: Vec<f64>,
    scratch: MemBuffer,
}

impl Svd {
    /// Allocates everything that [`Self::factor`] needs.
    pub fn new(rows: usize, columns: usize) -> Result<Self> {
        // This comes first: once it fits in memory, no product of sizes below overflows.
        let scaled = memory::zeros(rows.saturating_mul(columns))?;
        let count = rows.min(columns);
        Ok(Self {
            rows,
            columns,
            values: memory::zeros(count)?,
            left: memory::zeros(rows * count)?,
            right: memory::zeros(columns * count)?,
            scaled,
            scratch: memory::scratch(room(rows, columns))?,
        })
    }

    /// Room for a matrix of `rows` rows and up to `most` columns, which is at most `rows`.
    pub fn for_columns_up_to(rows: usize, most: usize) -> Result<Self> {
        let need = (1..=most).fold(StackReq::EMPTY, |need, columns| need.or(room(rows, columns)));
        Ok(Self { scratch: memory::scratch(need)?, ..Self::new(rows, most)? })
    }

    /// Changes the number of columns, within the room of [`Self::for_columns_up_to`].
    pub fn set_columns(&mut self, columns: usize) {
        self.columns = columns;
        self.values.resize(columns, 0.0);
    }

    /// U and V.
    pub fn factors(&self) -> (MatRef<'_, f64>, MatRef<'_, f64>) {
        let count = self.values.len();
        (view(&self.left, self.rows, count), view(&self.right, self.columns, count))
    }

    /// Computes the singular values of `matrix`, and U and V if `with_vectors`.
    pub fn factor(&mut self, matrix: &[f64], with_vectors: bool) -> Result<()> {
        let scale = self.load(matrix)?;
        let (rows, columns, count) = (self.rows, self.columns, self.values.len());
        if count == 0 {
            return Ok(());
        }
        memory::prepare_products(rows.max(columns))?;
        let outcome = svd(
            view(&self.scaled, rows, columns),
            ColMut::from_slice_mut(&mut self.values).as_diagonal_mut(),
            with_vectors.then(|| view_mut(&mut self.left, rows, count)),
            with_vectors.then(|| view_mut(&mut self.right, columns, count)),
            Par::Seq,
            MemStack::new(&mut self.scratch),
            Default::default(),
        );
        self.values.iter_mut().for_each(|value| *value *= scale);
        if outcome.is_ok() && self.values.iter().all(|value| value.is_finite()) {
            return Ok(());
        }
        Err(Error::InvalidArgument(format!(
            "the singular values of a {rows} by {columns} matrix overflowed or did not converge"
        )))
    }

    /// The largest singular value, or 0 for an empty matrix.
    pub fn largest(&self) -> f64 {
        self.values.first().copied().unwrap_or(0.0)
    }

    /// Column `index` of U and of V.
    pub fn vectors(&self, index: usize) -> (&[f64], &[f64]) {
        let left = &self.left[index * self.rows..][..self.rows];
        (left, &self.right[index * self.columns..][..self.columns])
    }

    /// Copies `matrix`, divided by the power of two that it returns.
    fn load(&mut self, matrix: &[f64]) -> Result<f64> {
        const EXPONENT_BITS: u64 = f64::INFINITY.to_bits();
        if let Some((index, entry)) = matrix.iter().enumerate().find(|(_, e)| !e.is_finite()) {
            return Err(Error::InvalidArgument(format!(
                "a matrix has no singular values, because its entry at index {index} is {entry}"
            )));
        }
        let largest = matrix.iter().fold(f64::MIN_POSITIVE, |largest, e| e.abs().max(largest));
        let scale = f64::from_bits(largest.to_bits() & EXPONENT_BITS);
        self.scaled.iter_mut().zip(matrix).for_each(|(scaled, entry)| *scaled = entry / scale);
        Ok(scale)
    }
}
