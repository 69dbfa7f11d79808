//! Reductions across the ranks of a distributed solve, and agreement on whether a call failed.

use crate::callback::Outcome;
use crate::error::{Error, Result};
use std::cell::RefCell;

/// How numbers from all ranks are combined.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reduction {
    /// Their sum.
    Sum,
    /// Their maximum.
    Max,
}

/// Replaces each number with its reduction over all ranks.
pub type ReduceFn = Box<dyn FnMut(&mut [f64], Reduction) -> Outcome>;

/// This process's place among the others.
pub struct Ranks {
    rank: usize,
    reduce: RefCell<ReduceFn>,
}

// Codes for a rank's result, of which the maximum is taken. A failure adds its rank to `FAILED`, so
// that the maximum names a rank that failed.
const FINE: f64 = 0.0;
const UNDEFINED: f64 = 1.0;
const FAILED: f64 = 2.0;

impl Ranks {
    /// For the process of number `rank`, which reaches the others through `reduce`.
    pub fn new(rank: usize, reduce: ReduceFn) -> Self {
        Self { rank, reduce: RefCell::new(reduce) }
    }

    /// The number of this rank.
    pub fn rank(&self) -> usize {
        self.rank
    }

    /// Combines each of `values` over all ranks, with one call of the user's callback.
    pub fn reduce(&self, values: &mut [f64], reduction: Reduction) -> Result<()> {
        if reduction == Reduction::Max {
            // A maximum with NaN, or of zeros of both signs, would depend on the order of the ranks.
            for value in values.iter_mut() {
                *value = if value.is_nan() { f64::INFINITY } else { *value + 0.0 };
            }
        }
        (self.reduce.borrow_mut())(values, reduction)
            .map_err(|signal| signal.into_abort("reduction"))
    }

    /// This rank's result as a code and a value, ready for a maximum over the ranks.
    pub fn encode(&self, local: &Result<f64>) -> [f64; 2] {
        match local {
            Ok(value) => [FINE, *value],
            Err(error) if error.is_undefined() => [UNDEFINED, 0.0],
            Err(_) => [FAILED + self.rank as f64, 0.0],
        }
    }

    /// The common result, given the maximum of all the encoded ones. A rank keeps its own error,
    /// unless that is only an undefined value and another rank has failed.
    pub fn decode(local: Result<f64>, [worst, value]: [f64; 2]) -> Result<f64> {
        match local {
            Err(error) if worst < FAILED || !error.is_undefined() => Err(error),
            _ if worst >= FAILED => Err(Error::OtherRank { rank: (worst - FAILED) as usize }),
            _ if worst == UNDEFINED => Err(Error::Refused { callback: "other rank's" }),
            _ => Ok(value),
        }
    }
}
