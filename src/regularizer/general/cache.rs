//! Remembers the value of h at a point, since each value may be a callback or an SVD.

use super::selection::Selection;
use crate::error::Result;
use crate::memory;

/// A point in the operator's variables, and the operator's value there once it is known.
#[derive(Default)]
pub struct CachedPoint {
    /// The point.
    pub point: Vec<f64>,
    /// The value.
    pub value: Option<f64>,
}

impl CachedPoint {
    /// For `len` selected variables.
    pub fn new(len: usize) -> Result<Self> {
        Ok(Self { point: memory::zeros(len)?, value: None })
    }

    /// Moves to the solver's `x`, where the value is not known.
    pub fn move_to(&mut self, selection: &Selection, x: &[f64]) {
        selection.gather(x, &mut self.point);
        self.value = None;
    }

    /// Whether the value is known, and is that at the solver's `x`.
    pub fn has_value_at(&self, selection: &Selection, x: &[f64]) -> bool {
        let mut entries = self.point.iter().zip(selection.iter());
        self.value.is_some() && entries.all(|(&entry, (i, scale))| entry == scale * x[i])
    }
}
