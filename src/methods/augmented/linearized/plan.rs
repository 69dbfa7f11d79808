//! Whether a problem takes linearized steps, with which matrices, and how soon.

use super::Linearized;
use super::dense::DenseModel;
use super::iterative::IterativeModel;
use super::jacobians::Jacobians;
use super::program::Program;
use crate::dense::FEW_VARIABLES;
use crate::error::{Error, Result};
use crate::matrix::{BorderedAnalysis, Shape};
use crate::methods::layout::Layout;
use crate::regularizer::{JacobianForm, Traits};
use crate::smooth::Composite;

/// A factorization of up to this many multiplications takes some milliseconds, and one of the second
/// number some seconds.
const LITTLE_WORK: f64 = 2e7;
const MOST_WORK: f64 = 1e10;
/// The most entries of a dense J or of a sparse factor, and of a sparse J, whose analysis costs more.
const MOST_ENTRIES: usize = 20_000_000;
const MOST_NONZEROS: usize = 4_000_000;
/// The analysis of a sparse J with more entries than this can take seconds, so it waits until the inner
/// solves have taken about as long, which is so many products.
const FEW_NONZEROS: usize = 100_000;
const PRODUCTS_PER_ANALYSIS: f64 = 300.0;
/// J counts as sparse if at most one entry in so many is in its pattern.
const SPARSE: usize = 4;
/// Where the steps are costly, the inner solves go first. They get this many times the
/// multiplications of a factorization and the products that form J, which is about a quarter of the
/// time that the steps take.
const HEAD_START: f64 = 5.0;
/// Beside the entries of J, an inner iteration takes about this many multiplications for each row and
/// each variable. One with the structured model takes about this many products, on the problems
/// that need the steps.
const WORK_PER_ROW: f64 = 32.0;
const PRODUCTS_PER_ITERATION: f64 = 40.0;

/// The matrices of the steps.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Matrices {
    /// B and J are dense.
    Small,
    /// B has a limited memory, and J is dense.
    Dense,
    /// B has a limited memory, and J has so many entries.
    Sparse(usize),
}

/// All that decides the work space of the steps, but for the patterns of the maps.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Plan {
    n: usize,
    rows: usize,
    matrices: Matrices,
    memory: usize,
    /// The entries of the maps that have a matrix, and the products that form the others.
    given_entries: usize,
    forming_products: usize,
    /// Whether there are calls of the user's f or c to save.
    has_callbacks: bool,
    is_structured: bool,
}

/// The entries that a term's Jacobian has in `n` variables.
fn entries(term: &Composite, n: usize) -> usize {
    match term.map.shape() {
        Some(Shape::Sparse(pattern)) => pattern.columns.len(),
        _ => term.map.len.saturating_mul(n),
    }
}

impl Plan {
    /// That for these `terms`, if they and h allow the steps.
    pub fn new(layout: &Layout, terms: &mut [Composite], has_callbacks: bool) -> Option<Self> {
        let (n, rows) = (layout.n, terms.iter().map(|term| term.map.len).sum::<usize>());
        let nonzeros = terms.iter().fold(0usize, |sum, term| sum.saturating_add(entries(term, n)));
        let all = rows.saturating_mul(n);
        let matrices = if n <= FEW_VARIABLES && all as f64 * n as f64 <= LITTLE_WORK {
            Matrices::Small
        } else if nonzeros <= (all / SPARSE).min(MOST_NONZEROS) {
            Matrices::Sparse(nonzeros)
        } else {
            (all <= MOST_ENTRIES).then_some(Matrices::Dense)?
        };
        // The preconditioner has only the diagonal part of a prox's Jacobian, which misses the runs.
        let has_newton_steps = |h: Traits| {
            h.convex
                && h.jacobian == JacobianForm::Explicit
                && !h.has_model
                && (matrices == Matrices::Small || !(h.has_runs || h.is_costly))
        };
        let (mut given_entries, mut forming_products) = (0, 0);
        for term in terms.iter() {
            match term.map.has_products() {
                true => forming_products += term.map.len.min(n),
                false => given_entries += entries(term, n),
            }
        }
        let Layout { memory, is_structured, .. } = *layout;
        let is_possible = has_newton_steps(layout.h)
            && terms.iter_mut().all(|term| has_newton_steps(term.outer_traits()));
        is_possible.then_some(Self {
            n,
            rows,
            matrices,
            memory,
            given_entries,
            forming_products,
            has_callbacks,
            is_structured,
        })
    }

    /// The iterations of inner solves that come before the steps are built.
    pub fn delay(&self) -> u64 {
        match self.matrices {
            Matrices::Sparse(count) if count > FEW_NONZEROS => {
                self.iterations(PRODUCTS_PER_ANALYSIS)
            }
            _ => 0,
        }
    }

    /// Allocates the steps, unless their factors are too large. A large problem can do without
    /// them, so it does if there is no memory for them.
    pub fn build(&self, terms: &[Composite]) -> Result<Option<Linearized>> {
        if self.matrices == Matrices::Small {
            let model = Box::new(DenseModel::new(self.n)?);
            let program = Program::new(model, Jacobians::new(self.n, terms, None)?)?;
            return Linearized::new(program, 0).map(Some);
        }
        match self.build_large(terms) {
            Err(Error::OutOfMemory { .. }) => Ok(None),
            outcome => outcome,
        }
    }

    fn build_large(&self, terms: &[Composite]) -> Result<Option<Linearized>> {
        let nonzeros = if let Matrices::Sparse(count) = self.matrices { Some(count) } else { None };
        let jacobians = Jacobians::new(self.n, terms, nonzeros)?;
        let analysis = jacobians.pattern().map(BorderedAnalysis::new).transpose()?;
        let dense_work = 0.5 * (self.rows.min(self.n) as f64) * (self.rows as f64 * self.n as f64);
        let (work, fill) =
            analysis.as_ref().map_or((dense_work, 0), |own| (own.work(), own.factor_len()));
        if work > MOST_WORK || fill > MOST_ENTRIES {
            return Ok(None);
        }
        let model = Box::new(IterativeModel::new(&jacobians, analysis, self.memory)?);
        Linearized::new(Program::new(model, jacobians)?, self.head_start(work)).map(Some)
    }

    /// The iterations of inner solves that then come before the steps, if a factorization takes
    /// this `work`. Many problems need no more, and are then solved far sooner.
    fn head_start(&self, work: f64) -> u64 {
        if self.has_callbacks && work <= LITTLE_WORK && self.forming_products <= FEW_VARIABLES {
            return 0;
        }
        let product = self.given_entries as f64 + WORK_PER_ROW * (self.n + self.rows) as f64;
        self.iterations(HEAD_START * (work / product + self.forming_products as f64))
    }

    /// The inner iterations that take so many `products`.
    fn iterations(&self, products: f64) -> u64 {
        (products / if self.is_structured { PRODUCTS_PER_ITERATION } else { 1.0 }) as u64
    }
}
