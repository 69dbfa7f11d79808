//! The user's functions, and what their answers mean.

use crate::error::{Error, Result};

/// A callback's way out of computing its result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Signal {
    /// The function is not defined at this point. At a trial point, the step is rejected.
    Reject,
    /// Ends the solve with [`Error::Aborted`], which carries this code.
    Abort(i32),
}

impl Signal {
    /// The error for a callback that has no point to refuse, so that any signal aborts.
    pub(crate) fn into_abort(self, callback: &'static str) -> Error {
        Error::Aborted { callback, code: if let Self::Abort(code) = self { code } else { 1 } }
    }
}

/// What a callback returns.
pub type Outcome<T = ()> = std::result::Result<T, Signal>;

/// x ↦ a number.
pub type ValueFn<'a> = Box<dyn FnMut(&[f64]) -> Outcome<f64> + 'a>;
/// (x, out).
pub type VectorFn<'a> = Box<dyn FnMut(&[f64], &mut [f64]) -> Outcome + 'a>;
/// (x, v, out).
pub type ProductFn<'a> = Box<dyn FnMut(&[f64], &[f64], &mut [f64]) -> Outcome + 'a>;

/// Turns a signal into an error. The loop catches [`Error::Refused`] at trial points.
pub fn answer<T>(callback: &'static str, outcome: Outcome<T>) -> Result<T> {
    outcome.map_err(|signal| match signal {
        Signal::Reject => Error::Refused { callback },
        Signal::Abort(code) => Error::Aborted { callback, code },
    })
}

/// Checks a callback's number. The loop catches [`Error::NotFinite`] at trial points.
pub fn finite_value(callback: &'static str, value: f64) -> Result<f64> {
    if value.is_finite() {
        Ok(value)
    } else {
        Err(Error::NotFinite { callback, index: None, value })
    }
}

/// Checks a callback's vector, as [`finite_value`] does a number.
pub fn finite_vector(callback: &'static str, values: &[f64]) -> Result<()> {
    if values.iter().fold(true, |all, value| all & value.is_finite()) {
        return Ok(());
    }
    let index = values.iter().position(|value| !value.is_finite());
    Err(Error::NotFinite { callback, index, value: index.map_or(f64::NAN, |i| values[i]) })
}

/// A map from the variables to `len` numbers, with products by its Jacobian J.
pub struct VectorMap<'a> {
    /// The number of values.
    pub len: usize,
    /// What messages call the three callbacks.
    pub names: [&'static str; 3],
    /// The values.
    pub value: VectorFn<'a>,
    /// J v.
    pub jprod: ProductFn<'a>,
    /// Jᵀ w.
    pub jtprod: ProductFn<'a>,
}

impl VectorMap<'_> {
    /// The values at `x`, all finite.
    pub fn evaluate(&mut self, x: &[f64], out: &mut [f64]) -> Result<()> {
        answer(self.names[0], (self.value)(x, out))?;
        finite_vector(self.names[0], out)
    }

    /// J(x) v, all finite.
    pub fn apply(&mut self, x: &[f64], v: &[f64], out: &mut [f64]) -> Result<()> {
        answer(self.names[1], (self.jprod)(x, v, out))?;
        finite_vector(self.names[1], out)
    }

    /// J(x)ᵀ w, all finite.
    pub fn apply_transposed(&mut self, x: &[f64], w: &[f64], out: &mut [f64]) -> Result<()> {
        answer(self.names[2], (self.jtprod)(x, w, out))?;
        finite_vector(self.names[2], out)
    }
}
