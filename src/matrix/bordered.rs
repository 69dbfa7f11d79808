//! The factors LDLᵀ of [I, Aᵀ; A, −I] for a sparse A, which solve with I + AᵀA.
//!
//! One long row of A would make AᵀA dense, but adds only a row to this matrix. It is quasi-definite,
//! so it has such factors in any order of the pivots (Vanderbei).

use super::csr::Csr;
use super::sparse_cholesky::{analyze, by_columns};
use crate::error::Result;
use crate::memory;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SparseColMatRef;
use faer::sparse::linalg::SupernodalThreshold;
use faer::sparse::linalg::cholesky::{LdltRef, SymbolicCholesky, SymbolicCholeskyRaw};
use faer::{Conj, MatMut, Par, Side};

/// What depends only on the pattern of A.
pub struct BorderedAnalysis {
    /// The lower triangle by rows, which is the upper one by columns.
    pattern: Csr,
    n: usize,
    symbolic: SymbolicCholesky<usize>,
}

impl BorderedAnalysis {
    /// For an A with this pattern.
    pub fn new(of_a: &Csr) -> Result<Self> {
        let (n, size) = (of_a.width, of_a.width + of_a.height());
        let mut starts = memory::with_capacity(size + 1)?;
        let mut columns = memory::with_capacity(size + of_a.columns.len())?;
        for k in 0..size {
            starts.push(columns.len());
            if k >= n {
                columns.extend_from_slice(&of_a.columns[of_a.row(k - n)]);
            }
            columns.push(k);
        }
        starts.push(columns.len());
        let pattern = Csr { width: size, starts, columns };
        // The many short rows make small blocks, so a lower threshold took up to twice the time.
        let symbolic = analyze(by_columns(&pattern), Side::Upper, SupernodalThreshold::AUTO)?;
        Ok(Self { pattern, n, symbolic })
    }

    /// The entries of the factor.
    pub fn factor_len(&self) -> usize {
        self.symbolic.len_val()
    }

    /// About how many multiplications a factorization takes.
    pub fn work(&self) -> f64 {
        let square = |len: usize| 0.5 * (len as f64).powi(2);
        match self.symbolic.raw() {
            SymbolicCholeskyRaw::Simplicial(factor) => {
                factor.col_ptr().windows(2).map(|ends| square(ends[1] - ends[0])).sum()
            }
            SymbolicCholeskyRaw::Supernodal(factor) => (0..factor.n_supernodes())
                .flat_map(|s| {
                    let width = factor.supernode_end()[s] - factor.supernode_begin()[s];
                    let below = factor.supernode(s).pattern().len();
                    (below + 1..=below + width).map(square)
                })
                .sum(),
        }
    }
}

/// The factors, and room for them. The thread must have called [`memory::prepare_products`].
pub struct Bordered {
    analysis: BorderedAnalysis,
    entries: Vec<f64>,
    factor: Vec<f64>,
    right: Vec<f64>,
    scratch: MemBuffer,
}

impl Bordered {
    /// For matrices with the pattern of this analysis.
    pub fn new(analysis: BorderedAnalysis) -> Result<Self> {
        let BorderedAnalysis { pattern, symbolic, .. } = &analysis;
        let need = symbolic.factorize_numeric_ldlt_scratch::<f64>(Par::Seq, Default::default());
        Ok(Self {
            entries: memory::zeros(pattern.columns.len())?,
            factor: memory::zeros(symbolic.len_val())?,
            right: memory::zeros(pattern.width)?,
            scratch: memory::scratch(need.or(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq)))?,
            analysis,
        })
    }

    /// Factors the matrix, and says whether that worked. `row(i, entries)` writes row i of A.
    pub fn factor(&mut self, mut row: impl FnMut(usize, &mut [f64])) -> bool {
        let BorderedAnalysis { pattern, n, symbolic } = &self.analysis;
        self.entries[..*n].fill(1.0);
        for k in *n..pattern.width {
            let diagonal = pattern.starts[k + 1] - 1;
            row(k - n, &mut self.entries[pattern.starts[k]..diagonal]);
            self.entries[diagonal] = -1.0;
        }
        let factored = symbolic.factorize_numeric_ldlt(
            &mut self.factor,
            SparseColMatRef::new(by_columns(pattern), &self.entries),
            Side::Upper,
            Default::default(),
            Par::Seq,
            MemStack::new(&mut self.scratch),
            Default::default(),
        );
        factored.is_ok()
    }

    /// Replaces `right` with (I + AᵀA)⁻¹·right.
    pub fn solve(&mut self, right: &mut [f64]) {
        let (n, size) = (right.len(), self.right.len());
        self.right[..n].copy_from_slice(right);
        self.right[n..].fill(0.0);
        LdltRef::new(&self.analysis.symbolic, &self.factor).solve_in_place_with_conj(
            Conj::No,
            MatMut::from_column_major_slice_mut(&mut self.right, size, 1),
            Par::Seq,
            MemStack::new(&mut self.scratch),
        );
        right.copy_from_slice(&self.right[..n]);
    }
}
