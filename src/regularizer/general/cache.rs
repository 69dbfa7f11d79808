//! Remembers the value of h at two points, since each value may be a callback or an SVD.

use crate::error::Result;
use crate::memory;

/// A point in the operator's variables, and the operator's value there once it is known.
#[derive(Default)]
struct CachedPoint {
    point: Vec<f64>,
    value: Option<f64>,
}

impl CachedPoint {
    fn value_at(&self, point: &[f64]) -> Option<f64> {
        // Bytes compare many times faster than numbers.
        let bytes = bytemuck::cast_slice::<f64, u8>;
        self.value.filter(|_| bytes(&self.point) == bytes(point))
    }

    fn store(&mut self, point: &[f64], value: f64) {
        self.point.copy_from_slice(point);
        self.value = Some(value);
    }
}

/// The values where the last step started, and at the last other point.
#[derive(Default)]
pub struct ValueCache {
    start: CachedPoint,
    other: CachedPoint,
}

impl ValueCache {
    /// For `len` selected variables.
    pub fn new(len: usize) -> Result<Self> {
        let empty = || memory::zeros(len).map(|point| CachedPoint { point, value: None });
        Ok(Self { start: empty()?, other: empty()? })
    }

    /// Drops both values.
    pub fn forget(&mut self) {
        (self.start.value, self.other.value) = (None, None);
    }

    /// The value at the `start` of a step, by `evaluate` if need be. A step usually starts where the
    /// last one started or ended.
    pub fn at_start(
        &mut self,
        start: &[f64],
        evaluate: impl FnOnce() -> Result<f64>,
    ) -> Result<f64> {
        if let Some(value) = self.start.value_at(start) {
            return Ok(value);
        }
        if let Some(value) = self.other.value_at(start) {
            std::mem::swap(&mut self.start, &mut self.other);
            return Ok(value);
        }
        evaluate().inspect(|&value| self.start.store(start, value))
    }

    /// The value at any `point`, by `evaluate` if need be.
    pub fn at(&mut self, point: &[f64], evaluate: impl FnOnce() -> Result<f64>) -> Result<f64> {
        match self.other.value_at(point).or_else(|| self.start.value_at(point)) {
            Some(value) => Ok(value),
            None => evaluate().inspect(|&value| self.other.store(point, value)),
        }
    }
}
