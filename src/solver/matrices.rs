//! Decides whether the user's Jacobian or Hessian is factored, and keeps the analysis of a sparse one.

use crate::dense::FEW_VARIABLES;
use crate::error::Result;
use crate::matrix::{Analysis, Shape};
use crate::methods::{MatrixKind, MatrixSource};
use crate::smooth::{Objective, SecondOrder};
use std::num::NonZeroUsize;
use std::sync::Arc;

/// A dense model has at most this many variables, or members if it is screened. Its factorization then
/// takes about a second, and its two matrices 256 MiB.
const MOST_DENSE: usize = 4096;
/// A Jacobian is formed from products only up to this many entries, which take 256 MiB.
const MOST_FORMED: usize = 1 << 25;
/// JᵀJ may take this many products for each entry of a sparse J, and so many more in any case. Beyond
/// that, J has rows so long that JᵀJ is far denser than J.
const GRAM_WORK_PER_ENTRY: f64 = 32.0;
const FREE_GRAM_WORK: f64 = 4e6;
/// A sparse factorization may cost this many products with the user's matrix, as measured by the entries
/// of the factor squared over its rows, and so much in any case. Grids in two dimensions and small ones in
/// three stay below that, and random patterns do not.
const MOST_FACTOR_COST: f64 = 5e4;
const FREE_FACTOR_WORK: f64 = 1e7;
/// Kinks take several times the factorizations, and make an iterative method's work smaller.
const MOST_FACTOR_COST_WITH_KINKS: f64 = 3e3;

/// The shape of the matrix behind the products of this order, if it is given or can be formed.
fn shape(objective: &Objective, order: SecondOrder, n: usize) -> Option<Shape> {
    if order == SecondOrder::Exact {
        return objective.hessian()?.shape();
    }
    let residual = objective.residual()?;
    let can_form = n <= FEW_VARIABLES && residual.len.saturating_mul(n) <= MOST_FORMED;
    residual.shape().or(can_form.then_some(Shape::Dense(residual.len)))
}

/// Whether the residual's Jacobian is a matrix, or small enough to be formed.
pub fn has_jacobian_matrix(objective: &Objective, n: usize) -> bool {
    shape(objective, SecondOrder::GaussNewton, n).is_some()
}

/// Whether the matrix looks worth factoring, before any analysis. With kinks in h, a solution has at
/// most about as many nonzeros as the Jacobian has rows.
pub fn is_worth_factoring(
    objective: &Objective,
    order: SecondOrder,
    n: usize,
    has_kinks: bool,
) -> bool {
    match (shape(objective, order, n), order) {
        (None, _) => false,
        (Some(Shape::Dense(rows)), SecondOrder::GaussNewton) if has_kinks => {
            n.min(2 * rows) <= MOST_DENSE
        }
        (Some(Shape::Dense(_)), _) => n <= MOST_DENSE,
        (Some(Shape::Sparse(_)), SecondOrder::Exact) => true,
        (Some(Shape::Sparse(pattern)), SecondOrder::GaussNewton) => {
            pattern.gram_work()
                <= GRAM_WORK_PER_ENTRY * pattern.columns.len() as f64 + FREE_GRAM_WORK
        }
    }
}

/// The analysis of the last sparse matrix, and which matrix that was.
#[derive(Default)]
pub struct Matrices(Option<((SecondOrder, u64), Arc<Analysis>)>);

/// What is asked of a matrix.
#[derive(Clone, Copy)]
pub struct Request {
    /// Which matrix.
    pub order: SecondOrder,
    /// The variables.
    pub n: usize,
    /// Whether h has kinks, and so a solution that is sparse.
    pub has_kinks: bool,
    /// Whether any variable has a bound, on which it may stay.
    pub has_bounds: bool,
    /// Whether the user has asked for factors, whatever they cost.
    pub is_forced: bool,
}

impl Matrices {
    /// What the model is to be built from, unless the matrix is missing or too costly to factor.
    pub fn plan(
        &mut self,
        objective: &mut Objective,
        request: Request,
    ) -> Result<Option<(MatrixKind, MatrixSource)>> {
        let Request { order, n, has_kinks, has_bounds, is_forced } = request;
        let is_worth = is_forced || is_worth_factoring(objective, order, n, has_kinks);
        let Some(shape) = shape(objective, order, n).filter(|_| is_worth) else { return Ok(None) };
        let (generation, is_jacobian) = (objective.generation(), order == SecondOrder::GaussNewton);
        let mut kind = MatrixKind { order, is_constant: false, generation, most_members: None };
        if let Some(residual) = objective.residual_mut().filter(|_| is_jacobian) {
            residual.reserve_matrix(n)?;
            kind.is_constant = residual.is_affine();
        }
        let pattern = match shape {
            Shape::Dense(rows) => {
                let is_screened = is_jacobian && (has_kinks || has_bounds) && n > FEW_VARIABLES;
                kind.most_members = NonZeroUsize::new(n.min(MOST_DENSE)).filter(|_| is_screened);
                return Ok(Some((kind, MatrixSource { rows, analysis: None })));
            }
            Shape::Sparse(pattern) => pattern,
        };
        let analysis = match self.0.take().filter(|(key, _)| *key == (order, generation)) {
            Some((_, analysis)) => analysis,
            None if is_jacobian => Arc::new(Analysis::of_jacobian(&pattern)?),
            None => Arc::new(Analysis::of_hessian(pattern.clone())?),
        };
        self.0 = Some(((order, generation), analysis.clone()));
        let most = if has_kinks { MOST_FACTOR_COST_WITH_KINKS } else { MOST_FACTOR_COST };
        let work = (analysis.factor_len() as f64).powi(2) / n as f64;
        let fits = is_forced || work <= most * pattern.columns.len() as f64 + FREE_FACTOR_WORK;
        Ok(fits.then(|| (kind, MatrixSource { rows: pattern.height(), analysis: Some(analysis) })))
    }
}
