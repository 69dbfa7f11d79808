//! How far some numbers are apart, in octaves: factors of two.

use crate::error::Result;
use crate::kernels::{Executor, Reduction};

const BIAS: i16 = 1023;
const FRACTION_BITS: u32 = 52;

/// Among variables that are scaled alike, slopes have a standard deviation of 1.6 octaves by chance.
/// Units from 1/30 to 30 raise that to this, and put the steepest this far above the mean.
const WIDE_DEVIATION: f64 = 3.0;
const WIDE_TOP: f64 = 7.0;
/// So few slopes cannot have a tail.
const FEW: f64 = 10.0;
/// A single slope this far above the mean, as from one raw column, slows all other variables.
const LONE_TOP: f64 = 12.0;

/// ⌊log₂|value|⌋, read from the bits. That of 0 is below all others.
#[inline(always)]
pub fn exponent(value: f64) -> i16 {
    (value.abs().to_bits() >> FRACTION_BITS) as i16 - BIAS
}

/// The least positive number with this [`exponent`], or 0 for that of 0.
#[inline(always)]
pub fn power_of_two(exponent: i16) -> f64 {
    f64::from_bits(((exponent + BIAS) as u64) << FRACTION_BITS)
}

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
            // The team's maxima must not be negative.
            let [high, low] = [BIAS + high, BIAS - low].map(f64::from);
            totals.copy_from_slice(&[count as f64, sum as f64, squares as f64, high, low]);
        });
        executor.across(&mut totals[..3], Reduction::Sum)?;
        executor.across(&mut totals[3..], Reduction::Max)?;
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
    pub fn is_lopsided(&self, power: f64) -> bool {
        let is_wide = self.deviation > power * WIDE_DEVIATION;
        is_wide && (self.count <= FEW || self.above > power * WIDE_TOP)
            || self.above > power * LONE_TOP
    }

    /// The geometric mean of the magnitudes, to within a factor of two.
    pub fn typical(&self) -> f64 {
        power_of_two((self.mean + 0.5).round() as i16)
    }
}
