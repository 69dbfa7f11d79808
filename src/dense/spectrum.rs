//! The eigenvalues and eigenvectors of a symmetric matrix.

use crate::error::Result;
use crate::memory;
use faer::diag::DiagMut;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd;
use faer::{MatMut, MatRef, Par};

/// An eigendecomposition, and room for it. The thread must have called [`memory::prepare_products`].
pub struct Spectrum {
    matrix: Vec<f64>,
    values: Vec<f64>,
    vectors: Vec<f64>,
    size: usize,
    scratch: MemBuffer,
}

impl Spectrum {
    /// Room for a matrix of up to `n` rows.
    pub fn new(n: usize) -> Result<Self> {
        let (matrix, values, vectors) =
            (memory::zeros(n * n)?, memory::zeros(n)?, memory::zeros(n * n)?);
        let with_vectors = evd::ComputeEigenvectors::Yes;
        let need =
            evd::self_adjoint_evd_scratch::<f64>(n, with_vectors, Par::Seq, Default::default());
        Ok(Self { matrix, values, vectors, size: 0, scratch: memory::scratch(need)? })
    }

    /// Decomposes the matrix of `size` rows with these entries, and says whether that succeeded.
    pub fn decompose(&mut self, size: usize, entry: impl Fn(usize, usize) -> f64) -> bool {
        self.size = size;
        let matrix = &mut self.matrix[..size * size];
        matrix.iter_mut().enumerate().for_each(|(k, slot)| *slot = entry(k % size, k / size));
        matrix.iter().all(|entry| entry.is_finite())
            && evd::self_adjoint_evd(
                MatRef::from_column_major_slice(matrix, size, size),
                DiagMut::from_slice_mut(&mut self.values[..size]),
                Some(MatMut::from_column_major_slice_mut(
                    &mut self.vectors[..size * size],
                    size,
                    size,
                )),
                Par::Seq,
                MemStack::new(&mut self.scratch),
                Default::default(),
            )
            .is_ok()
    }

    /// Each eigenvalue with its unit eigenvector, the lowest first.
    pub fn pairs(&self) -> impl Iterator<Item = (f64, &[f64])> {
        self.values[..self.size].iter().copied().zip(self.vectors.chunks_exact(self.size.max(1)))
    }
}
