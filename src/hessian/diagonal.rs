//! Diagonal quasi-Newton models.

use super::interface::{EvaluationPoint, Hessian, Secant};
use crate::error::Result;
use crate::kernels::{Executor, Values};
use crate::memory;

/// How a step changes the diagonal d.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DiagonalUpdate {
    /// B = 0 throughout.
    Zero,
    /// d = sᵀy/sᵀs.
    Spectral,
    /// The least change that gives sᵀBs = sᵀy.
    Psb,
    /// As `Psb`, after lowering every entry by the value that all started from. That would drive the entries of
    /// variables that hardly move to −∞, so one that falls to 0 becomes sᵀy/sᵀs.
    Andrei,
}

/// A diagonal matrix that may be indefinite.
pub struct Diagonal {
    update: DiagonalUpdate,
    /// Whether the model uses |d|, as a method without a region must.
    absolute: bool,
    /// The value that all entries started from, or the one entry of a multiple of I.
    scalar: f64,
    entries: Vec<f64>,
    magnitudes: Vec<f64>,
    norm: f64,
    positive: bool,
}

impl Diagonal {
    /// A model for `n` variables.
    pub fn new(n: usize, update: DiagonalUpdate, absolute: bool) -> Result<Self> {
        let len = if Self::varies(update) { n } else { 0 };
        let (entries, magnitudes) =
            (memory::zeros(len)?, memory::zeros(if absolute { len } else { 0 })?);
        Ok(Self { update, absolute, scalar: 0.0, entries, magnitudes, norm: 0.0, positive: false })
    }

    fn varies(update: DiagonalUpdate) -> bool {
        matches!(update, DiagonalUpdate::Psb | DiagonalUpdate::Andrei)
    }

    fn update_entries(&mut self, executor: &Executor, secant: &Secant) -> Result<()> {
        // Steps are scaled to length 1, since their fourth powers would underflow.
        let unit = 1.0 / executor.distance_inf(secant.x, Values::Each(secant.old_x))?;
        let step = |i: usize| (secant.x[i] - secant.old_x[i]) * unit;
        let drop = if self.update == DiagonalUpdate::Andrei { self.scalar } else { 0.0 };
        let entries = &self.entries;
        let [gap, fourth, curvature, squared] = executor.sums(entries.len(), (), |slab, ()| {
            slab.range().fold([0.0; 4], |sums, i| {
                let (s, y) = (step(i), (secant.gradient[i] - secant.old_gradient[i]) * unit);
                let terms = [s * (y - (entries[i] - drop) * s), (s * s) * (s * s), s * y, s * s];
                std::array::from_fn(|k| sums[k] + terms[k])
            })
        })?;
        let factor = gap / fourth;
        if !factor.is_finite() {
            return Ok(());
        }
        let [norm, not_positive] =
            executor.maxima(entries.len(), &mut self.entries[..], |slab, entries| {
                entries.iter_mut().zip(slab.range()).fold([0.0f64; 2], |[norm, flag], (d, i)| {
                    *d += factor * step(i) * step(i) - drop;
                    if *d <= 0.0 && (drop > 0.0 || curvature > 0.0) {
                        *d = curvature / squared;
                    }
                    let flat = *d == 0.0 || *d < 0.0 && !self.absolute;
                    [norm.max(d.abs()), flag.max(f64::from(flat))]
                })
            })?;
        (self.norm, self.positive) = (norm, not_positive == 0.0);
        self.magnitudes.iter_mut().zip(&self.entries).for_each(|(size, d)| *size = d.abs());
        Ok(())
    }

    fn values(&self) -> Values<'_> {
        match (Self::varies(self.update), self.absolute) {
            (false, _) => Values::Same(self.scalar),
            (true, false) => Values::Each(&self.entries),
            (true, true) => Values::Each(&self.magnitudes),
        }
    }
}

impl Hessian for Diagonal {
    fn reset(&mut self, scale: f64) {
        self.scalar = if self.update == DiagonalUpdate::Zero { 0.0 } else { scale };
        (self.norm, self.positive) = (self.scalar.abs(), self.scalar > 0.0);
        self.entries.fill(scale);
        self.magnitudes.fill(scale);
    }

    fn update(&mut self, executor: &Executor, secant: &Secant) -> Result<()> {
        if self.update != DiagonalUpdate::Spectral {
            return if Self::varies(self.update) {
                self.update_entries(executor, secant)
            } else {
                Ok(())
            };
        }
        let [curvature, squared] =
            executor.secant(secant.old_x, secant.x, secant.old_gradient, secant.gradient)?;
        let ratio = curvature / squared;
        if ratio.is_finite() {
            self.reset(if self.absolute { ratio.abs() } else { ratio });
        }
        Ok(())
    }

    fn product(&mut self, at: &mut EvaluationPoint, v: &[f64], out: &mut [f64]) -> Result<()> {
        at.executor.multiply(self.values(), v, out);
        Ok(())
    }

    fn norm_bound(&self) -> Option<f64> {
        Some(self.norm)
    }

    fn diagonal(&self) -> Option<(Values<'_>, bool)> {
        Some((self.values(), self.positive))
    }
}
