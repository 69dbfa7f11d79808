//! Checks of the user's derivatives and prox.

mod derivatives;
mod differences;
mod prox;

use super::{Solver, arrays};
use crate::error::{Error, Result};
use crate::memory;
use ndarray::ArrayView1;

/// The worst discrepancy that a check found.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Check {
    /// Its relative size. Correct callbacks give less than [`Check::TOLERANCE`].
    pub error: f64,
    /// The variable that it concerns.
    pub index: usize,
    /// What it is, in words.
    pub message: String,
}

impl Check {
    /// The error above which a callback is taken to be wrong.
    pub const TOLERANCE: f64 = 1e-4;

    /// Whether the callbacks look right.
    pub fn passed(&self) -> bool {
        self.error <= Self::TOLERANCE
    }

    fn keep_worse(&mut self, other: Self) {
        if other.error > self.error || self.message.is_empty() {
            *self = other;
        }
    }
}

impl Solver<'_> {
    /// The projection of `x` on the bounds.
    fn point_to_check(&mut self, x: ArrayView1<f64>) -> Result<Vec<f64>> {
        if self.executor.is_distributed() {
            return Err(Error::Unsupported(
                "a distributed solver has no checks; run them on one rank, with no reduction set"
                    .into(),
            ));
        }
        let x = arrays::entries("x", x, self.n)?;

        self.executor.prepare(self.config().threads, self.n, 0)?;
        arrays::check_finite("x", &x)?;
        let x =
            memory::collect(x.iter().enumerate().map(|(i, &x)| self.bounds.view().project(i, x)))?;
        arrays::check_all("x", &x, "at most 1e150 in size, for steps from it to be finite", |x| {
            x.abs() <= 1e150
        })?;
        Ok(x)
    }
}
