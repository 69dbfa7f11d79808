//! Compares a derivative with one-sided differences that stay within the bounds.

use super::Check;
use crate::error::Result;
use crate::kernels::vector::pseudorandom;
use crate::matrix::Shape;
use crate::memory;
use crate::regularizer::BoundsView;
use std::ops::Range;

/// With more variables than this, they are moved in blocks, and the worst block is searched again.
/// More blocks cost more calls; in a larger block, right entries can hide a wrong one.
const MOST_BLOCKS: usize = 500;

/// A step of `absolute`·max(1, |x|) + `relative`·|x|.
#[derive(Clone, Copy)]
pub struct StepSize {
    absolute: f64,
    relative: f64,
}

/// The steps, in the order in which they are tried. Each block keeps the one that agrees best. Both
/// signs are there since f may be undefined, or have a kink, on one side.
pub const STEP_SIZES: [StepSize; 6] = [
    // About the cube root of the rounding unit, which balances the errors of a second-order difference.
    StepSize { absolute: 1e-5, relative: 0.0 },
    StepSize { absolute: -1e-5, relative: 0.0 },
    // For variables far below 1.
    StepSize { absolute: 1e-12, relative: 1e-5 },
    // For strong curvature.
    StepSize { absolute: 1e-7, relative: 0.0 },
    StepSize { absolute: -1e-7, relative: 0.0 },
    // For values whose rounding hides a small change.
    StepSize { absolute: 1e-3, relative: 0.0 },
];

/// An error this far below the tolerance spares the remaining steps.
const CLEAR_AGREEMENT: f64 = 1e-2 * Check::TOLERANCE;

/// The share of the way to a bound that a step may go. It is under half, since two steps are taken.
const SHARE_TO_BOUND: f64 = 0.49;

/// The relative rounding error that is allowed for in the values. More forgives longer sums, and hides
/// a mistake in a small derivative.
pub const VALUE_ROUNDING: f64 = 64.0 * f64::EPSILON;

/// A discrepancy below this share of the largest entry of the derivative is forgiven, so that the
/// rounding in an entry near 0 is not taken for a large relative error.
const NEGLIGIBLE_SHARE: f64 = 1e-8;

/// A comparison counts if its uncertainty is at most this share of the derivative. With more, a step
/// that can see no mistake would be the one that agrees best.
const MOST_UNCERTAINTY: f64 = 1e-3;

/// A relative error above this, beyond the uncertainty, counts however large that uncertainty is.
const GROSS_ERROR: f64 = 0.5;

/// A map from the variables to some numbers, with the derivative that the user claims for it.
pub trait Differentiable {
    /// The error in each value beyond its rounding.
    fn noise(&self) -> f64 {
        0.0
    }
    /// The number of values.
    fn outputs(&self) -> usize;
    /// The values at `x`.
    fn value(&mut self, x: &[f64], out: &mut [f64]) -> Result<()>;
    /// The claimed derivative at the point `x` along `v`.
    fn derivative(&mut self, x: &[f64], v: &[f64], out: &mut [f64]) -> Result<()>;
}

/// The worst entry of one comparison.
#[derive(Clone, Copy, Default)]
struct Discrepancy {
    error: f64,
    row: usize,
    claimed: f64,
    estimated: f64,
}

/// The worst entry of a derivative.
#[derive(Clone, Copy)]
pub struct Worst {
    /// Its relative error.
    pub error: f64,
    /// Its row.
    pub row: usize,
    /// Its column, which is a variable.
    pub index: usize,
    /// What the callback gives.
    pub claimed: f64,
    /// What differences give.
    pub estimated: f64,
}

impl Worst {
    /// Whether it counts as a mistake.
    pub fn is_wrong(&self) -> bool {
        self.error > Check::TOLERANCE
    }

    fn at(&self, entry: &str, name: &str) -> Check {
        let Self { error, index, claimed, estimated, .. } = *self;
        let message = format!(
            "the worst entry is at {entry} of the {name}: the callback gives {claimed:.6e} and differences \
             give {estimated:.6e}, a relative error of {error:.1e}"
        );
        Check { error, index, message }
    }

    /// Describes it for the gradient or the product of this `name`, which has so many `outputs`.
    pub fn in_product(&self, name: &str, outputs: usize) -> Check {
        match outputs {
            1 => self.at(&format!("index {}", self.index), name),
            _ => self.at(&format!("row {} and index {}", self.row, self.index), name),
        }
    }

    /// Describes it for the matrix of this `name` and `shape`.
    pub fn in_matrix(&self, name: &str, shape: &Shape) -> Check {
        let Self { error, row, index, estimated, .. } = *self;
        match shape {
            Shape::Sparse(pattern) if self.is_wrong() && pattern.position(row, index).is_none() => {
                let message = format!(
                    "the entry at row {row} and column {index} of the {name} is missing from its \
                     pattern: differences give {estimated:.6e}"
                );
                Check { error, index, message }
            }
            _ => self.at(&format!("row {row} and column {index}"), name),
        }
    }
}

struct Search<'s> {
    function: &'s mut dyn Differentiable,
    x: &'s [f64],
    bounds: BoundsView<'s>,
    moved: Vec<f64>,
    step: Vec<f64>,
    /// The values at x, x + v and x + 2v, and the claimed derivative.
    values: [Vec<f64>; 4],
}

/// The worst entry of the claimed derivative at `x`.
pub fn compare(function: &mut dyn Differentiable, x: &[f64], bounds: BoundsView) -> Result<Worst> {
    let zeros = || memory::zeros(function.outputs());
    let mut values = [zeros()?, zeros()?, zeros()?, zeros()?];
    function.value(x, &mut values[0])?;
    let (moved, step) = (memory::collect(x.iter().copied())?, memory::zeros(x.len())?);
    let mut search = Search { function, x, bounds, moved, step, values };
    let (mut range, mut discrepancy) = search.worst_block(0..x.len())?;
    while range.len() > 1 {
        (range, discrepancy) = search.worst_block(range)?;
    }
    let Discrepancy { error, row, claimed, estimated } = discrepancy;
    Ok(Worst { error, row, index: range.start, claimed, estimated })
}

/// A step of variable `i` at `x` that can be taken twice within the bounds.
pub fn step_within(size: StepSize, i: usize, x: f64, bounds: BoundsView) -> f64 {
    let (lower, upper) = bounds.at(i);
    let wanted =
        (size.absolute * x.abs().max(1.0) + size.relative * x.abs()) * pseudorandom(i).abs();
    let fit = |step: f64| step.max(SHARE_TO_BOUND * (lower - x)).min(SHARE_TO_BOUND * (upper - x));
    let step = if fit(wanted).abs() >= fit(-wanted).abs() { fit(wanted) } else { fit(-wanted) };
    (x + step) - x
}

impl Search<'_> {
    fn worst_block(&mut self, range: Range<usize>) -> Result<(Range<usize>, Discrepancy)> {
        let size = range.len().div_ceil(MOST_BLOCKS).max(1);
        let mut worst: Option<(Range<usize>, Discrepancy)> = None;
        for start in range.clone().step_by(size) {
            let block = start..range.end.min(start + size);
            let discrepancy = self.best_of_steps(&block)?;
            if worst.as_ref().is_none_or(|(_, worst)| discrepancy.error > worst.error) {
                worst = Some((block, discrepancy));
            }
        }
        Ok(worst.unwrap_or_default())
    }

    fn best_of_steps(&mut self, block: &Range<usize>) -> Result<Discrepancy> {
        let (mut best, mut refusal) = (None::<Discrepancy>, None);
        for size in STEP_SIZES {
            let attempt = self.difference(block, size);
            self.moved[block.clone()].copy_from_slice(&self.x[block.clone()]);
            self.step[block.clone()].fill(0.0);
            match attempt {
                Ok(Some(discrepancy)) if best.is_none_or(|best| discrepancy.error < best.error) => {
                    best = Some(discrepancy)
                }
                Err(error) if error.is_undefined() => refusal = Some(error),
                other => drop(other?),
            }
            if best.is_some_and(|best| best.error <= CLEAR_AGREEMENT) {
                break;
            }
        }
        refusal.filter(|_| best.is_none()).map_or(Ok(best.unwrap_or_default()), Err)
    }

    /// One comparison. `None` if rounding or curvature hides too much for it to say anything.
    fn difference(&mut self, block: &Range<usize>, size: StepSize) -> Result<Option<Discrepancy>> {
        for i in block.clone() {
            self.step[i] = step_within(size, i, self.x[i], self.bounds);
        }
        for times in [1, 2] {
            for i in block.clone() {
                self.moved[i] = self.bounds.project(i, self.x[i] + times as f64 * self.step[i]);
            }
            self.function.value(&self.moved, &mut self.values[times])?;
        }
        self.function.derivative(self.x, &self.step, &mut self.values[3])?;
        let [at, once, twice, claimed] = &self.values;
        let largest =
            |values: &[f64]| values.iter().fold(0.0f64, |most, value| most.max(value.abs()));
        let (rounding, negligible) = (
            VALUE_ROUNDING * largest(at) + self.function.noise(),
            NEGLIGIBLE_SHARE * largest(claimed),
        );
        let (mut worst, mut most_uncertainty, mut most_size) =
            (Discrepancy::default(), 0.0f64, 0.0f64);
        for row in 0..at.len() {
            // The first and second differences give the derivative to second order.
            let (first, second) =
                (once[row] - at[row], (twice[row] - once[row]) - (once[row] - at[row]));
            let (estimated, uncertainty) =
                (first - 0.5 * second, rounding + negligible + 0.5 * second.abs());
            let size = estimated.abs().max(claimed[row].abs());
            let error = ((claimed[row] - estimated).abs() - uncertainty).max(0.0) / size;
            (most_uncertainty, most_size) =
                (most_uncertainty.max(uncertainty), most_size.max(size));
            if error > worst.error || row == 0 {
                let unit = if self.step[block.start] == 0.0 { 1.0 } else { self.step[block.start] };
                worst = Discrepancy {
                    error: error.max(0.0),
                    row,
                    claimed: claimed[row] / unit,
                    estimated: estimated / unit,
                };
            }
        }
        let is_conclusive = most_uncertainty <= MOST_UNCERTAINTY * most_size
            || worst.error > GROSS_ERROR
            || most_size == 0.0;
        Ok(is_conclusive.then_some(worst))
    }
}
