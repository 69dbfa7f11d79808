//! Agreement between the ranks of a distributed solve.

use super::Executor;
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

// How bad a rank's result is. A failure adds its rank, so that the maximum names one that failed.
const FINE: f64 = 0.0;
const UNDEFINED: f64 = 1.0;
const FAILED: f64 = 2.0;

impl Executor {
    /// Makes this one rank of several, or the only one again.
    pub fn set_ranks(&mut self, place: Option<(usize, ReduceFn)>) {
        self.ranks = place.map(|(rank, reduce)| Ranks { rank, reduce: RefCell::new(reduce) });
    }

    /// Whether other ranks take part.
    pub fn is_distributed(&self) -> bool {
        self.ranks.is_some()
    }

    /// The number of this rank.
    pub fn rank(&self) -> usize {
        self.ranks.as_ref().map_or(0, |ranks| ranks.rank)
    }

    /// Combines each of `values` over all ranks, which all get the same bits.
    pub fn across(&self, values: &mut [f64], reduction: Reduction) -> Result<()> {
        let Some(ranks) = &self.ranks else { return Ok(()) };
        if values.is_empty() {
            return Ok(());
        }
        if reduction == Reduction::Max {
            // A maximum with NaN, or of zeros of both signs, would depend on the order of the ranks.
            for value in values.iter_mut() {
                *value = if value.is_nan() { f64::INFINITY } else { *value + 0.0 };
            }
        }
        self.reductions.set(self.reductions.get() + 1);
        (ranks.reduce.borrow_mut())(values, reduction)
            .map_err(|signal| signal.into_abort("reduction"))
    }

    /// One number, combined over all ranks.
    pub fn combined(&self, value: f64, reduction: Reduction) -> Result<f64> {
        let mut values = [value];
        self.across(&mut values, reduction)?;
        Ok(values[0])
    }

    /// Fails on all ranks if `local` failed on any. Otherwise gives the largest of their values.
    pub fn agree_on(&self, local: Result<f64>) -> Result<f64> {
        let Some(ranks) = &self.ranks else { return local };
        let mut verdict = match &local {
            Ok(value) => [FINE, *value],
            Err(error) if error.is_undefined() => [UNDEFINED, 0.0],
            Err(_) => [FAILED + ranks.rank as f64, 0.0],
        };
        self.across(&mut verdict, Reduction::Max)?;
        let [worst, value] = verdict;
        match local {
            Err(error) if worst < FAILED || !error.is_undefined() => Err(error),
            _ if worst >= FAILED => Err(Error::OtherRank { rank: (worst - FAILED) as usize }),
            _ if worst == UNDEFINED => Err(Error::Refused { callback: "other rank's" }),
            _ => Ok(value),
        }
    }

    /// Fails on all ranks if `local` failed on any.
    pub fn agree(&self, local: Result<()>) -> Result<()> {
        self.agree_on(local.map(|()| 0.0)).map(drop)
    }
}
