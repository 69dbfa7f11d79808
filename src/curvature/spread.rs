//! How widely some magnitudes are spread, in octaves. It tells whether the variables need scales.

use super::octaves::{BIAS, exponent, power_of_two};
use crate::error::Result;
use crate::kernels::{Executor, Reduction};

/// Among variables that are scaled alike, slopes have a standard deviation of 1.6 octaves by chance.
/// Units from 1/30 to 30, which the models still make up for, raise that to this.
const WIDE_DEVIATION: f64 = 3.0;
/// Those units put the steepest slope this many octaves above the mean.
const WIDE_TOP: f64 = 7.0;
/// Up to this many slopes, a wide deviation is enough: they are too few to have a tail of weak ones.
const FEW: f64 = 10.0;
/// A single slope this many octaves above the mean, as from one column that was not standardized,
/// slows all other variables. A lower limit would spend probes on outliers that come by chance.
const LONE_TOP: f64 = 12.0;

/// Statistics of the binary logarithms of some magnitudes, over all ranks. Zeros do not count.
#[derive(Clone, Copy, Debug)]
pub struct Spread {
    /// How many there are.
    pub count: f64,
    /// The mean.
    pub mean: f64,
    /// The standard deviation.
    pub deviation: f64,
    /// How far the largest is above the mean.
    pub above: f64,
    /// How far the smallest is below the mean.
    pub below: f64,
}

impl Spread {
    /// The spread of `value(i)`, for each i below `len`.
    pub fn of(
        executor: &Executor,
        len: usize,
        value: impl Fn(usize) -> f64 + Sync,
    ) -> Result<Self> {
        let mut totals = [0.0; 5];
        executor.local(len, (), &mut totals, 2, |slab, (), totals| {
            let (mut count, mut sum, mut squares, mut high, mut low) =
                (0i64, 0i64, 0i64, -BIAS, BIAS);
            for octave in
                slab.range().map(|i| exponent(value(i))).filter(|octave| octave.abs() < BIAS)
            {
                (count, sum, squares) =
                    (count + 1, sum + i64::from(octave), squares + i64::from(octave).pow(2));
                (high, low) = (high.max(octave), low.min(octave));
            }
            // The executor's maxima must not be negative.
            let [high, low] = [BIAS + high, BIAS - low].map(f64::from);
            totals.copy_from_slice(&[count as f64, sum as f64, squares as f64, high, low]);
        });
        executor.all_reduce(&mut totals[..3], Reduction::Sum)?;
        executor.all_reduce(&mut totals[3..], Reduction::Max)?;
        let ([count, sum, squares, high, low], bias) = (totals, f64::from(BIAS));
        if count == 0.0 {
            return Ok(Self { count, mean: 0.0, deviation: 0.0, above: 0.0, below: 0.0 });
        }
        let mean = sum / count;
        let deviation = (squares / count - mean * mean).max(0.0).sqrt();
        Ok(Self { count, mean, deviation, above: high - bias - mean, below: mean - (bias - low) })
    }

    /// Whether slopes, or their products if `power` is 2, differ by more than a model makes up for.
    ///
    /// A tail of weak ones does not count. Rare features give that, and a sparse solution ignores them.
    pub fn is_badly_scaled(&self, power: f64) -> bool {
        let is_wide = self.deviation > power * WIDE_DEVIATION;
        is_wide && (self.count <= FEW || self.above > power * WIDE_TOP)
            || self.above > power * LONE_TOP
    }

    /// The geometric mean of the magnitudes, to within a factor of two.
    pub fn typical(&self) -> f64 {
        power_of_two((self.mean + 0.5).round() as i16)
    }
}
