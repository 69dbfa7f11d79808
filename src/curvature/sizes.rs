//! The largest magnitude that each variable has had. A variable whose solution is 0 has no other
//! magnitude for a relative tolerance to refer to.

use super::octaves::{exponent, power_of_two};
use crate::error::Result;
use crate::kernels::Executor;
use crate::memory;

/// Those magnitudes, to within a factor of two.
pub struct Sizes {
    exponents: Vec<i16>,
    /// The largest of them, over all ranks.
    pub largest: f64,
}

impl Sizes {
    /// For `n` variables.
    pub fn new(n: usize) -> Result<Self> {
        Ok(Self { exponents: memory::zeros(n)?, largest: 0.0 })
    }

    /// Forgets all points.
    pub fn reset(&mut self) {
        self.exponents.fill(exponent(0.0));
        self.largest = 0.0;
    }

    /// Takes a point into account.
    pub fn note(&mut self, executor: &Executor, x: &[f64]) -> Result<()> {
        [self.largest] = executor.maxima(x.len(), &mut self.exponents[..], |slab, exponents| {
            let mut largest = exponent(0.0);
            for (known, &x) in exponents.iter_mut().zip(slab.of(x)) {
                *known = exponent(x).max(*known);
                largest = largest.max(*known);
            }
            [power_of_two(largest)]
        })?;
        Ok(())
    }

    /// Follows a change of variables that divides each by its factor, a power of two.
    pub fn rescale(&mut self, factors: &[f64]) {
        for (known, &factor) in self.exponents.iter_mut().zip(factors) {
            *known = exponent(power_of_two(*known) / factor);
        }
    }

    /// The magnitude of variable `i`.
    #[inline]
    pub fn of(&self, i: usize) -> f64 {
        power_of_two(self.exponents[i])
    }
}
