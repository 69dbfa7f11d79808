//! A map, as a caller describes it for any of its roles.

use super::arrays::check_size;
use crate::callback::{ClosureMap, MatrixFreeMap, VectorMap};
use crate::error::Result;
use crate::signal::Outcome;
use ndarray::{ArrayView1, ArrayViewMut1, aview_mut1, aview1};
use std::fmt;

type In<'v> = ArrayView1<'v, f64>;
type Out<'v> = ArrayViewMut1<'v, f64>;

/// A map from the variables to some numbers, with its Jacobian J. It can serve as a residual, as the
/// constraints, or in an exact penalty.
pub struct Map<'a>(VectorMap<'a>);

impl<'a> Map<'a> {
    /// `value(x, out)` writes `len` numbers, `jprod(x, v, out)` writes J(x)·v, and
    /// `jtprod(x, w, out)` writes J(x)ᵀ·w.
    pub fn new(
        len: usize,
        mut value: impl FnMut(In, Out) -> Outcome + 'a,
        mut jprod: impl FnMut(In, In, Out) -> Outcome + 'a,
        mut jtprod: impl FnMut(In, In, Out) -> Outcome + 'a,
    ) -> Self {
        Self::matrix_free(ClosureMap {
            len,
            value: Box::new(move |x, out| Ok(value(aview1(x), aview_mut1(out))?)),
            jprod: Box::new(move |x, v, out| Ok(jprod(aview1(x), aview1(v), aview_mut1(out))?)),
            jtprod: Box::new(move |x, w, out| Ok(jtprod(aview1(x), aview1(w), aview_mut1(out))?)),
        })
    }

    /// As [`Self::new`], for three functions that share state, work on slices and can fail with
    /// errors of their own. [`MatrixFreeMap`] has an example.
    pub fn matrix_free(map: impl MatrixFreeMap + 'a) -> Self {
        Self(VectorMap::new([""; 3], map))
    }

    /// The map in a role, in which messages call its three functions by these `names`.
    pub(super) fn named(mut self, names: [&'static str; 3]) -> Result<VectorMap<'a>> {
        check_size("m, the number of residuals or constraints,", self.0.len, 1)?;
        self.0.names = names;
        Ok(self.0)
    }
}

impl fmt::Debug for Map<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_struct("Map").field("outputs", &self.0.len).finish_non_exhaustive()
    }
}
