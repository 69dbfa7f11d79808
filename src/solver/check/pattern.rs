//! Looks for entries that are missing from the pattern of a Jacobian by differences.
//!
//! Such a Jacobian cannot be compared with differences: a missing entry spoils the others that share its
//! row and its group, and those may be inexact anyway. But a value must not change when only variables
//! move that its row does not list. Each test moves a random set of variables, and watches the rows that
//! list none of them.

use super::Check;
use super::differences::{STEP_SIZES, StepSize, VALUE_ROUNDING, Worst, step_within};
use crate::error::Result;
use crate::map::AnyMap;
use crate::matrix::{Csr, Shape};
use crate::memory;
use crate::regularizer::BoundsView;
use std::hash::{DefaultHasher, Hasher};
use std::sync::Arc;

/// One variable in k + 1 moves, where k is the length of the longest row. A test then shows a given
/// missing entry with a probability above 1/e(k + 1). So many tests for each of those k + 1 miss it with
/// a probability below one in a million.
const TESTS_PER_ENTRY: usize = 40;

struct Search<'s> {
    map: &'s mut dyn AnyMap,
    x: &'s [f64],
    bounds: BoundsView<'s>,
    point: Vec<f64>,
    /// The values at x and at the point.
    base: Vec<f64>,
    values: Vec<f64>,
}

/// Checks the `pattern` of a map by differences at `x`.
pub fn check_pattern(
    map: &mut dyn AnyMap,
    pattern: Arc<Csr>,
    x: &[f64],
    bounds: BoundsView,
) -> Result<Check> {
    let (n, m, name) = (x.len(), map.outputs(), map.names().jacobian);
    let (point, mut base, values) = (memory::zeros(n)?, memory::zeros(m)?, memory::zeros(m)?);
    map.evaluate(x, &mut base)?;
    let mut search = Search { map, x, bounds, point, base, values };
    let odds = 1 + (0..m).map(|i| pattern.row(i).len()).filter(|&len| len < n).max().unwrap_or(0);
    // If that takes more tests than there are variables, each variable moves alone.
    let tests = n.min(TESTS_PER_ENTRY * odds);
    let mut movers: Vec<usize> = memory::with_capacity(n)?;
    for test in 0..tests {
        movers.clear();
        movers.extend(
            (0..n).filter(|&j| if tests == n { j == test } else { is_drawn(test, j, odds) }),
        );
        if let Some(worst) = search.find_missing(&pattern, &movers)? {
            return Ok(worst.in_matrix(name, &Shape::Sparse(pattern)));
        }
    }
    let message = format!("the {name} comes from differences, and its pattern lacks no entry");
    Ok(Check { message, ..Check::default() })
}

/// Whether variable `j` moves in this test, which it does in one of `odds`.
fn is_drawn(test: usize, j: usize, odds: usize) -> bool {
    let mut hasher = DefaultHasher::new();
    hasher.write_u128((test as u128) << u64::BITS | j as u128);
    hasher.finish().is_multiple_of(odds as u64)
}

impl Search<'_> {
    /// Evaluates the map with the `movers` moved, and says whether it is defined there.
    fn evaluate(&mut self, movers: &[usize], size: StepSize) -> Result<bool> {
        self.point.copy_from_slice(self.x);
        movers.iter().for_each(|&j| self.point[j] += step_within(size, j, self.x[j], self.bounds));
        match self.map.evaluate(&self.point, &mut self.values) {
            Err(error) if error.is_undefined() => Ok(false),
            other => other.map(|()| true),
        }
    }

    fn has_changed(&self, row: usize) -> bool {
        (self.values[row] - self.base[row]).abs() > VALUE_ROUNDING * self.base[row].abs()
    }

    /// A missing entry in the columns of the `movers`, in a row that lists none of them.
    fn find_missing(&mut self, pattern: &Csr, movers: &[usize]) -> Result<Option<Worst>> {
        for size in STEP_SIZES {
            if self.evaluate(movers, size)? {
                let is_watched = |i: usize| {
                    pattern.columns[pattern.row(i)].iter().all(|&j| self.point[j] == self.x[j])
                };
                let row = (0..self.base.len()).find(|&i| self.has_changed(i) && is_watched(i));
                return row.map_or(Ok(None), |row| self.bisect(row, movers, size));
            }
        }
        Ok(None)
    }

    /// The entry of the one among the `movers` that has changed this `row`.
    fn bisect(
        &mut self,
        row: usize,
        mut movers: &[usize],
        size: StepSize,
    ) -> Result<Option<Worst>> {
        // A value that changes when nothing moves is random, and says nothing of the pattern.
        if !self.evaluate(&[], size)? || self.has_changed(row) {
            return Ok(None);
        }
        while movers.len() > 1 {
            let (first, second) = movers.split_at(movers.len() / 2);
            movers =
                if self.evaluate(first, size)? && self.has_changed(row) { first } else { second };
        }
        let is_found = self.evaluate(movers, size)? && self.has_changed(row);
        Ok(movers.first().filter(|_| is_found).map(|&index| {
            let estimated =
                (self.values[row] - self.base[row]) / (self.point[index] - self.x[index]);
            Worst { error: 1.0, row, index, claimed: 0.0, estimated }
        }))
    }
}
