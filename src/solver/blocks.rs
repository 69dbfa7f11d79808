//! Different regularizers on different blocks of the variables.

use super::Solver;
use super::builtin::Regularizer;
use super::problem::checked_indices;
use super::term::Terms;
use crate::error::{Error, Result};

/// A regularizer on some numbers, for [`Solver::add_block`] and [`Solver::add_composite`].
///
/// It comes from a [`Regularizer`], or from a [`Solver`] of that many variables, of which only the
/// regularizer, the selected variables and the weights count. That is how a term gets weights, or a
/// prox of the caller's own.
#[derive(Debug)]
pub struct Term<'a>(Description<'a>);

#[derive(Debug)]
enum Description<'a> {
    Builtin(Regularizer),
    OfSolver(Box<Solver<'a>>),
}

impl From<Regularizer> for Term<'_> {
    fn from(regularizer: Regularizer) -> Self {
        Self(Description::Builtin(regularizer))
    }
}

impl<'a> From<Solver<'a>> for Term<'a> {
    fn from(solver: Solver<'a>) -> Self {
        Self(Description::OfSolver(Box::new(solver)))
    }
}

impl<'a> Term<'a> {
    /// As the h of `len` numbers, which messages call the `what`.
    pub(super) fn on(self, len: usize, what: &str) -> Result<Terms<'a>> {
        let solver = match self.0 {
            Description::Builtin(regularizer) => {
                let mut solver = Solver::for_rank(len)?;
                solver.set_regularizer(regularizer).map(|()| solver)?
            }
            Description::OfSolver(solver) => *solver,
        };
        solver.check_as_term(len, what).map(|()| solver.term)
    }
}

impl<'a> Solver<'a> {
    /// Adds `term` to h, on the variables at `indices`, in that order.
    ///
    /// h is the sum of its blocks and of the regularizer that the setters replace, and no two of them
    /// may act on one variable. Blocks stay until [`Self::clear_blocks`].
    ///
    /// ```
    /// use regopt::{Regularizer, Solver, ndarray::array};
    ///
    /// // The nearest point to c with a sparse first half, and a second half that sums to 1.
    /// let c = array![3.0, -0.5, 0.9, 0.5];
    /// let mut solver = Solver::new(4)?;
    /// solver.set_objective_combined(|x, mut gradient| {
    ///     gradient.assign(&(&x - &c));
    ///     Ok(0.5 * gradient.dot(&gradient))
    /// });
    /// solver.add_block(&[0, 1], Regularizer::L1(1.0))?;
    /// solver.add_block(&[2, 3], Regularizer::Simplex(1.0))?;
    /// let mut x = array![0.0, 0.0, 0.0, 0.0];
    /// solver.solve(x.view_mut())?;
    /// assert!((&x - &array![2.0, 0.0, 0.7, 0.3]).iter().all(|error| error.abs() < 1e-6));
    /// # Ok::<(), regopt::Error>(())
    /// ```
    pub fn add_block(&mut self, indices: &[usize], term: impl Into<Term<'a>>) -> Result<()> {
        let indices = checked_indices("the block's index", self.n, indices)?;
        self.term.add_block(self.n, &indices, term.into().on(indices.len(), "indices")?)?;
        self.changed();
        Ok(())
    }

    /// Removes all the blocks.
    pub fn clear_blocks(&mut self) {
        self.term.clear_blocks();
        self.changed();
    }

    /// Fails unless this solver describes a regularizer on `len` numbers, and nothing that a term
    /// would silently lose.
    fn check_as_term(&self, len: usize, what: &str) -> Result<()> {
        let fault = match () {
            () if self.n != len => {
                let message =
                    format!("the term has {} variables, but {len} {what} are given", self.n);
                return Err(Error::InvalidArgument(message));
            }
            () if self.term.has_blocks() => "blocks of its own; add each of them to the solver",
            () if self.term.has_model() => {
                "a model of h, such as the exact penalty, which can only be the solver's own regularizer"
            }
            () if self.bounds.exist() => "bounds; set them on the solver that gets the term",
            () if self.has_composites() => {
                "a composite term, such as the total variation of an image; set that on the solver itself"
            }
            () => return Ok(()),
        };
        Err(Error::Unsupported(format!("the term has {fault}")))
    }

    /// A solver with the same selected variables, weights and built-in regularizer, to be a term.
    /// A prox of the caller's own must be set on it again.
    pub(crate) fn copy_as_term(&self) -> Result<Solver<'static>> {
        self.check_as_term(self.n, "")?;
        Ok(Solver { term: self.term.copy()?, ..Solver::for_rank(self.n)? })
    }

    /// Whether the regularizer that the setters replace is built in.
    pub(crate) fn has_builtin(&self) -> bool {
        self.term.builtin().is_some()
    }
}
