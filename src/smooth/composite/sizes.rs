//! Measures the rows of a map, so that penalties and tolerances need not depend on their units.

use super::term::{Composite, Role, by_row};
use crate::error::Result;
use crate::kernels::vector::pseudorandom;
use crate::memory;

/// The products with pseudorandom vectors that estimate the norms of the rows. They are then right
/// within a small factor, which is all that a scale needs. With no more variables than this, they
/// are exact.
const SAMPLES: usize = 4;
/// A norm must change by this factor to be noted, so that the penalties do not follow every step.
const LEAST_CHANGE: f64 = 4.0;
/// A constraint that holds at the start counts as flat there if a move as long as x, and at least
/// of length 1, would change it by less than this share. A ball is flat near its centre, where its
/// slope would give a penalty that is far too steep for its rim.
const FLAT: f64 = 1e-4;

/// One entry for each penalty, which is the root mean square over the rows that share it.
pub struct RowSizes {
    /// The norm of the row of J, as last noted. It is 0 until the first is, and never after that.
    pub slopes: Vec<f64>,
    /// The largest of those in this solve.
    pub steepest: Vec<f64>,
    /// The size of the numbers that are summed in the row: about |cᵢ| + ‖Jᵢ∘x‖.
    pub terms: Vec<f64>,
    /// The largest of those in this solve.
    pub largest: Vec<f64>,
    /// The violation that counts as none.
    pub tolerances: Vec<f64>,
    /// The norm of the row at the last measurement, which may be 0.
    measured: Vec<f64>,
}

impl RowSizes {
    /// For `count` penalties.
    pub fn new(count: usize) -> Result<Self> {
        let zeros = || memory::zeros(count);
        Ok(Self {
            slopes: zeros()?,
            steepest: zeros()?,
            terms: zeros()?,
            largest: zeros()?,
            tolerances: zeros()?,
            measured: zeros()?,
        })
    }

    /// Forgets the last solve.
    pub fn clear(&mut self) {
        for entries in
            [&mut self.slopes, &mut self.steepest, &mut self.largest, &mut self.tolerances]
        {
            entries.fill(0.0);
        }
    }
}

impl Composite<'_> {
    /// Measures the rows at the iterate `x`. `direction` is room for a vector of the variables.
    pub fn measure_rows(&mut self, x: &[f64], direction: &mut [f64]) -> Result<()> {
        let (n, count) = (x.len(), self.rows_per_penalty());
        let samples = if count > 1 { 1 } else { SAMPLES.min(n) };
        let is_exact = samples == n;
        let Self { map, sizes: RowSizes { terms, measured, .. }, scratch: [product, _], .. } = self;
        for (norms, by_x) in [(measured, false), (terms, true)] {
            norms.fill(0.0);
            for k in 0..samples {
                for (j, entry) in direction.iter_mut().enumerate() {
                    let weight = if is_exact { f64::from(j == k) } else { pseudorandom(k * n + j) };
                    *entry = if by_x { weight * x[j] } else { weight };
                }
                map.apply(x, direction, product)?;
                let share = if is_exact { 1.0 } else { 1.0 / samples as f64 } / count as f64;
                for (norm, rows) in norms.iter_mut().zip(product.chunks(count)) {
                    *norm += share * rows.iter().map(|entry| entry * entry).sum::<f64>();
                }
            }
            norms.iter_mut().for_each(|norm| *norm = norm.min(f64::MAX).sqrt());
        }
        self.add_values();
        Ok(())
    }

    /// Notes the norms that were measured, and keeps each penalty the same for the row over its norm. A
    /// row that has never had a norm is taken to change by its own size over this `length`.
    pub fn note_slopes(&mut self, length: f64, follow: bool) {
        let RowSizes { slopes, steepest, terms, measured, .. } = &mut self.sizes;
        for (k, (slope, &new)) in slopes.iter_mut().zip(&*measured).enumerate() {
            let ratio = *slope / new;
            if *slope == 0.0 {
                let mean = terms[k] / length.max(1.0);
                let holds = self.role == Role::Constraints && self.slack[k] == 0.0;
                let is_flat = holds && new > 0.0 && new < FLAT * mean;
                let guesses = [if is_flat { mean } else { new }, terms[k] / length, 1.0];
                *slope =
                    guesses.into_iter().find(|guess| (guess * guess).is_normal()).unwrap_or(1.0);
            } else if (new * new).is_normal() && ratio.max(ratio.recip()) > LEAST_CHANGE {
                self.penalties[k] *= if follow { ratio * ratio } else { 1.0 };
                *slope = new;
            }
            steepest[k] = steepest[k].max(*slope);
        }
    }

    /// Raises each of the `sizes` to about the norm of its column of J, with each row over its
    /// largest norm.
    pub fn measure_columns(
        &mut self,
        x: &[f64],
        sizes: &mut [f64],
        product: &mut [f64],
    ) -> Result<()> {
        let (slopes, [weights, _]) = (by_row(&self.sizes.steepest), &mut self.scratch);
        weights
            .iter_mut()
            .enumerate()
            .for_each(|(i, entry)| *entry = pseudorandom(i) / slopes.at(i));
        self.map.apply_transposed(x, weights, product)?;
        sizes.iter_mut().zip(&*product).for_each(|(size, entry)| *size = size.max(entry.abs()));
        Ok(())
    }

    /// Writes Jᵀy at `x`, with a pseudorandom factor on each yᵢ, so that the rows do not cancel. Those of
    /// constraints are left to cancel, since multipliers that diverge must not excuse a slope.
    pub fn measure_pulls(&mut self, x: &[f64], product: &mut [f64]) -> Result<()> {
        let [weights, _] = &mut self.scratch;
        for (i, (entry, &y)) in weights.iter_mut().zip(&self.multipliers).enumerate() {
            *entry = if self.role == Role::Constraints { y } else { pseudorandom(i) * y };
        }
        self.map.apply_transposed(x, weights, product)
    }

    /// Estimates the mean squared norm of the rows at `x`, from one product of Jᵀ with pseudorandom
    /// numbers.
    pub fn mean_squared_gradient(&mut self, x: &[f64], product: &mut [f64]) -> Result<f64> {
        let [weights, _] = &mut self.scratch;
        weights.iter_mut().enumerate().for_each(|(i, entry)| *entry = pseudorandom(i));
        self.map.apply_transposed(x, weights, product)?;
        let squared = |v: &[f64]| v.iter().map(|entry| entry * entry).sum::<f64>();
        Ok(squared(product) / squared(weights))
    }

    /// As [`Self::measure_rows`], where `row(i)` gives the columns and the entries of row i of J.
    pub fn measure_given_rows<R: Iterator<Item = (usize, f64)>>(
        &mut self,
        x: &[f64],
        row: impl Fn(usize) -> R,
    ) {
        let count = self.rows_per_penalty();
        for k in 0..self.penalties.len() {
            let entries = (k * count..(k + 1) * count).flat_map(&row);
            let squares = entries
                .fold([0.0; 2], |sums, (j, a)| [sums[0] + a * a, sums[1] + (a * x[j]).powi(2)]);
            [self.sizes.measured[k], self.sizes.terms[k]] =
                squares.map(|sum| (sum.min(f64::MAX) / count as f64).sqrt());
        }
        self.add_values();
    }

    /// Σ|yᵢ| times the size of row i, which is the size of the term's part in the Lagrangian.
    pub fn effect(&self) -> f64 {
        let effects =
            self.by_penalty(&self.multipliers).zip(&self.sizes.terms).map(|(y, size)| y * size);
        effects.sum::<f64>() * self.rows_per_penalty() as f64
    }

    /// Adds |c| to the sizes of the rows.
    fn add_values(&mut self) {
        for (k, value) in self.by_penalty(&self.values).enumerate() {
            self.sizes.terms[k] += value;
            self.sizes.largest[k] = self.sizes.largest[k].max(self.sizes.terms[k]);
        }
    }

    /// Whether the iterate meets the constraints to `factor` times their tolerances.
    pub fn holds(&self, factor: f64) -> bool {
        self.excesses()
            .zip(&self.sizes.tolerances)
            .all(|(excess, &most)| excess.abs() <= factor * most)
    }
}
