//! Checks of the user's derivatives and prox.
//!
//! The constants of the checks trade false alarms against missed mistakes, and both against calls.
//! No measurement of them is on record. tests/suite/checks.rs has the right callbacks that they
//! must pass, and the mistakes that they must catch.

mod derivatives;
mod differences;
mod maps;
mod pattern;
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

/// The largest entry of a point to check at. Its square is finite, with room for steps from it.
const LARGEST_ENTRY: f64 = 1e150;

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
        let rule = format!("at most {LARGEST_ENTRY:e} in size, for steps from it to be finite");
        arrays::check_all("x", &x, &rule, |x| x.abs() <= LARGEST_ENTRY)?;
        Ok(x)
    }
}
