//! Compares a derivative with one-sided differences that stay within the bounds.

use super::Check;
use crate::error::Result;
use crate::kernels::vector::pseudorandom;
use crate::memory;
use crate::regularizer::BoundsView;
use std::ops::Range;

/// With more variables than this, they are moved in blocks, and the worst block is searched again.
const MOST_BLOCKS: usize = 500;

/// Step sizes, as multiples of max(1, |x|) and of |x|. Each block keeps the one that agrees best.
const STEPS: [(f64, f64); 6] =
    [(1e-5, 0.0), (-1e-5, 0.0), (1e-12, 1e-5), (1e-7, 0.0), (-1e-7, 0.0), (1e-3, 0.0)];

/// A map from the variables to `len` numbers, and a claim about its derivative at a point.
pub trait Claim {
    /// What messages call the derivative.
    fn name(&self) -> &'static str;
    /// The number of values.
    fn outputs(&self) -> usize;
    /// The values at `x`.
    fn value(&mut self, x: &[f64], out: &mut [f64]) -> Result<()>;
    /// The claimed derivative at the point `x` along `v`.
    fn derivative(&mut self, x: &[f64], v: &[f64], out: &mut [f64]) -> Result<()>;
}

/// The worst entry of one comparison.
#[derive(Clone, Copy, Default)]
struct Miss {
    error: f64,
    row: usize,
    claimed: f64,
    estimated: f64,
}

struct Search<'s> {
    claim: &'s mut dyn Claim,
    x: &'s [f64],
    bounds: BoundsView<'s>,
    moved: Vec<f64>,
    step: Vec<f64>,
    /// The values at x, x + v and x + 2v, and the claimed derivative.
    values: [Vec<f64>; 4],
}

/// The worst entry of the claimed derivative at `x`.
pub fn compare(claim: &mut dyn Claim, x: &[f64], bounds: BoundsView) -> Result<Check> {
    let zeros = || memory::zeros(claim.outputs());
    let mut values = [zeros()?, zeros()?, zeros()?, zeros()?];
    claim.value(x, &mut values[0])?;
    let (moved, step) = (memory::collect(x.iter().copied())?, memory::zeros(x.len())?);
    let mut search = Search { claim, x, bounds, moved, step, values };
    let (mut range, mut miss) = search.worst_block(0..x.len())?;
    while range.len() > 1 {
        (range, miss) = search.worst_block(range)?;
    }
    let (Miss { error, row, claimed, estimated }, index, name) =
        (miss, range.start, search.claim.name());
    let entry = if search.claim.outputs() > 1 {
        format!("row {row} and index {index}")
    } else {
        format!("index {index}")
    };
    let message = format!(
        "the worst entry is at {entry} of the {name}: the callback gives {claimed:.6e} and differences \
         give {estimated:.6e}, a relative error of {error:.1e}"
    );
    Ok(Check { error, index, message })
}

impl Search<'_> {
    fn worst_block(&mut self, range: Range<usize>) -> Result<(Range<usize>, Miss)> {
        let size = range.len().div_ceil(MOST_BLOCKS).max(1);
        let mut worst: Option<(Range<usize>, Miss)> = None;
        for start in range.clone().step_by(size) {
            let block = start..range.end.min(start + size);
            let miss = self.best_of_steps(&block)?;
            if worst.as_ref().is_none_or(|(_, worst)| miss.error > worst.error) {
                worst = Some((block, miss));
            }
        }
        Ok(worst.unwrap_or_default())
    }

    fn best_of_steps(&mut self, block: &Range<usize>) -> Result<Miss> {
        let (mut best, mut refusal) = (None::<Miss>, None);
        for size in STEPS {
            let attempt = self.difference(block, size);
            self.moved[block.clone()].copy_from_slice(&self.x[block.clone()]);
            self.step[block.clone()].fill(0.0);
            match attempt {
                Ok(Some(miss)) if best.is_none_or(|best| miss.error < best.error) => {
                    best = Some(miss)
                }
                Err(error) if error.is_undefined() => refusal = Some(error),
                other => drop(other?),
            }
            if best.is_some_and(|best| best.error <= 1e-2 * Check::TOLERANCE) {
                break;
            }
        }
        refusal.filter(|_| best.is_none()).map_or(Ok(best.unwrap_or_default()), Err)
    }

    /// One comparison. `None` if rounding or curvature hides too much for it to say anything.
    fn difference(
        &mut self,
        block: &Range<usize>,
        (absolute, relative): (f64, f64),
    ) -> Result<Option<Miss>> {
        for i in block.clone() {
            let (x, (lower, upper)) = (self.x[i], self.bounds.at(i));
            let wanted = (absolute * x.abs().max(1.0) + relative * x.abs()) * pseudorandom(i).abs();
            let fit = |step: f64| step.max(0.49 * (lower - x)).min(0.49 * (upper - x));
            let step =
                if fit(wanted).abs() >= fit(-wanted).abs() { fit(wanted) } else { fit(-wanted) };
            self.step[i] = (x + step) - x;
        }
        for times in [1, 2] {
            for i in block.clone() {
                self.moved[i] = self.bounds.project(i, self.x[i] + times as f64 * self.step[i]);
            }
            self.claim.value(&self.moved, &mut self.values[times])?;
        }
        self.claim.derivative(self.x, &self.step, &mut self.values[3])?;
        let [at, once, twice, claimed] = &self.values;
        let largest =
            |values: &[f64]| values.iter().fold(0.0f64, |most, value| most.max(value.abs()));
        let (rounding, faint) = (64.0 * f64::EPSILON * largest(at), 1e-8 * largest(claimed));
        let (mut worst, mut most_slack, mut most_size) = (Miss::default(), 0.0f64, 0.0f64);
        for row in 0..at.len() {
            let (first, bend) =
                (once[row] - at[row], (twice[row] - once[row]) - (once[row] - at[row]));
            let (estimated, slack) = (first - 0.5 * bend, rounding + faint + 0.5 * bend.abs());
            let size = estimated.abs().max(claimed[row].abs());
            let error = ((claimed[row] - estimated).abs() - slack).max(0.0) / size;
            (most_slack, most_size) = (most_slack.max(slack), most_size.max(size));
            if error > worst.error || row == 0 {
                let unit = if self.step[block.start] == 0.0 { 1.0 } else { self.step[block.start] };
                worst = Miss {
                    error: error.max(0.0),
                    row,
                    claimed: claimed[row] / unit,
                    estimated: estimated / unit,
                };
            }
        }
        let is_telling = most_slack <= 1e-3 * most_size || worst.error > 0.5 || most_size == 0.0;
        Ok(is_telling.then_some(worst))
    }
}
