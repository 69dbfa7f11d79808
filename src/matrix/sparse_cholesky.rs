//! Cholesky factors of a sparse symmetric matrix, and the analysis that they share.

use super::csr::{Columns, Csr};
use crate::error::{Error, Result};
use crate::memory;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::SupernodalThreshold;
use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, LltRef, SymbolicCholesky, SymmetricOrdering,
    factorize_symbolic_cholesky,
};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par, Side};
use std::sync::Arc;

/// The factor is computed in dense blocks from this share of the fill at which `faer` would begin to.
/// A pose graph at 0.6 of that fill then takes a sixth less time.
const SUPERNODAL: SupernodalThreshold = SupernodalThreshold(0.4);

/// What depends only on the pattern of a Hessian, or of a Jacobian J whose JᵀJ is to be factored.
pub struct Analysis {
    /// The pattern of the symmetric matrix, with both triangles and the whole diagonal.
    pub pattern: Arc<Csr>,
    /// For a Jacobian, where its columns are.
    pub columns: Option<Columns>,
    symbolic: SymbolicCholesky<usize>,
}

/// Reads the rows of a square pattern as columns, as `faer` wants them. A symmetric one stays the same.
pub(super) fn by_columns(pattern: &Csr) -> SymbolicSparseColMatRef<'_, usize> {
    let n = pattern.width;
    SymbolicSparseColMatRef::new_checked(n, n, &pattern.starts, None, &pattern.columns)
}

/// Orders the pivots of a symmetric matrix, of which one `side` is read, and finds the factor's pattern.
/// From the fill `supernodal` on, the factor is computed in dense blocks.
pub(super) fn analyze(
    pattern: SymbolicSparseColMatRef<usize>,
    side: Side,
    supernodal: SupernodalThreshold,
) -> Result<SymbolicCholesky<usize>> {
    let settings = CholeskySymbolicParams {
        supernodal_flop_ratio_threshold: supernodal,
        ..Default::default()
    };
    // It fails only for want of memory, and does not say how much it asked for.
    factorize_symbolic_cholesky(pattern, side, SymmetricOrdering::Amd, settings)
        .map_err(|_| Error::OutOfMemory { bytes: size_of_val(pattern.row_idx()) })
}

impl Analysis {
    /// Of a symmetric pattern that has its whole diagonal.
    pub fn of_hessian(pattern: Arc<Csr>) -> Result<Self> {
        Ok(Self {
            symbolic: analyze(by_columns(&pattern), Side::Lower, SUPERNODAL)?,
            pattern,
            columns: None,
        })
    }

    /// Of JᵀJ.
    pub fn of_jacobian(jacobian: &Csr) -> Result<Self> {
        let (n, columns) = (jacobian.width, Columns::new(jacobian)?);
        let mut starts = memory::with_capacity(n + 1)?;
        // Most of this room is never used, and costs no memory.
        let mut entries =
            memory::with_capacity(n + jacobian.gram_work().min(n as f64 * n as f64) as usize)?;
        // For each variable, one more than the last row of JᵀJ that was found to have it.
        let mut seen_in: Vec<usize> = memory::zeros(n)?;
        for j in 0..n {
            starts.push(entries.len());
            let coupled = columns.of(j).flat_map(|(row, _)| &jacobian.columns[jacobian.row(row)]);
            for &k in std::iter::once(&j).chain(coupled) {
                if std::mem::replace(&mut seen_in[k], j + 1) != j + 1 {
                    entries.push(k);
                }
            }
            entries[starts[j]..].sort_unstable();
        }
        starts.push(entries.len());
        let pattern = Arc::new(Csr { width: n, starts, columns: entries });
        Ok(Self { columns: Some(columns), ..Self::of_hessian(pattern)? })
    }

    /// The entries of the factor.
    pub fn factor_len(&self) -> usize {
        self.symbolic.len_val()
    }
}

/// The factors LLᵀ, and room for them. The thread must have called [`memory::prepare_products`].
pub struct SparseCholesky {
    analysis: Arc<Analysis>,
    factor: Vec<f64>,
    scratch: MemBuffer,
}

impl SparseCholesky {
    /// For matrices with the pattern of this analysis.
    pub fn new(analysis: Arc<Analysis>) -> Result<Self> {
        let symbolic = &analysis.symbolic;
        let need = symbolic.factorize_numeric_llt_scratch::<f64>(Par::Seq, Default::default());
        let scratch =
            memory::scratch(need.or(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq)))?;
        Ok(Self { factor: memory::zeros(symbolic.len_val())?, scratch, analysis })
    }

    /// Factors the matrix with these entries, and says whether it is positive definite.
    pub fn factor(&mut self, entries: &[f64]) -> bool {
        let matrix = SparseColMatRef::new(by_columns(&self.analysis.pattern), entries);
        let (stack, unchanged) = (MemStack::new(&mut self.scratch), Default::default());
        let symbolic = &self.analysis.symbolic;
        symbolic
            .factorize_numeric_llt(
                &mut self.factor,
                matrix,
                Side::Lower,
                unchanged,
                Par::Seq,
                stack,
                Default::default(),
            )
            .is_ok()
    }

    /// Replaces `right` with matrix⁻¹·right.
    pub fn solve(&mut self, right: &mut [f64]) {
        let (len, stack) = (right.len(), MemStack::new(&mut self.scratch));
        let right = MatMut::from_column_major_slice_mut(right, len, 1);
        LltRef::new(&self.analysis.symbolic, &self.factor).solve_in_place_with_conj(
            Conj::No,
            right,
            Par::Seq,
            stack,
        );
    }
}
