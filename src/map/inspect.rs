//! What the derivative checker asks of a map, wherever that is kept.

use super::lengths::Domain;
use super::vector_map::{MapNames, VectorMap};
use crate::error::Result;
use crate::matrix::Shape;

/// A [`VectorMap`] without the lifetime of its callbacks, which a regularizer's interface cannot name.
/// Each method is the map's own.
#[allow(missing_docs, reason = "the map documents them")]
pub trait AnyMap {
    fn outputs(&self) -> usize;
    fn names(&self) -> MapNames;
    fn shape(&self) -> Option<Shape>;
    fn uses_differences(&self) -> bool;
    /// Forgets all earlier calls, and keeps differences in this domain.
    fn start_afresh(&mut self, domain: Domain);
    fn evaluate(&mut self, x: &[f64], out: &mut [f64]) -> Result<()>;
    fn apply(&mut self, x: &[f64], v: &[f64], out: &mut [f64]) -> Result<()>;
    fn apply_transposed(&mut self, x: &[f64], w: &[f64], out: &mut [f64]) -> Result<()>;
}

impl AnyMap for VectorMap<'_> {
    fn outputs(&self) -> usize {
        self.len
    }

    fn names(&self) -> MapNames {
        self.names
    }

    fn shape(&self) -> Option<Shape> {
        VectorMap::shape(self)
    }

    fn uses_differences(&self) -> bool {
        VectorMap::uses_differences(self)
    }

    fn start_afresh(&mut self, domain: Domain) {
        self.begin(domain, u64::MAX, false);
    }

    fn evaluate(&mut self, x: &[f64], out: &mut [f64]) -> Result<()> {
        VectorMap::evaluate(self, x, out)
    }

    fn apply(&mut self, x: &[f64], v: &[f64], out: &mut [f64]) -> Result<()> {
        VectorMap::apply(self, x, v, out)
    }

    fn apply_transposed(&mut self, x: &[f64], w: &[f64], out: &mut [f64]) -> Result<()> {
        VectorMap::apply_transposed(self, x, w, out)
    }
}
