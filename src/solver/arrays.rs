//! Checks of the arrays and numbers that a caller passes.

use crate::error::{Error, Result};
use crate::memory;
use crate::regularizer::{Bounds, BoundsView};
use ndarray::{ArrayView1, ArrayViewMut1};
use std::borrow::Cow;

/// The most variables on one rank, and the most residuals or constraints.
pub const MAX_VARIABLES: usize = i32::MAX as usize;

/// Fails unless a number of variables, residuals or constraints is from `least` to the limit.
pub fn check_size(what: &str, len: usize, least: usize) -> Result<()> {
    if (least..=MAX_VARIABLES).contains(&len) {
        return Ok(());
    }
    Err(Error::InvalidSize(format!(
        "{what} must be from {least} to {MAX_VARIABLES}, but it is {len}"
    )))
}

/// Fails unless an array has `expected` entries.
pub fn check_len(name: &str, len: usize, expected: usize) -> Result<()> {
    if len == expected {
        return Ok(());
    }
    Err(Error::InvalidArgument(format!("{name} must have {expected} entries, but it has {len}")))
}

/// The `len` entries of a view, copied only if they are not adjacent.
pub fn entries<'v>(name: &str, view: ArrayView1<'v, f64>, len: usize) -> Result<Cow<'v, [f64]>> {
    check_len(name, view.len(), len)?;
    match view.to_slice() {
        Some(slice) => Ok(Cow::Borrowed(slice)),
        None => memory::collect(view.iter().copied()).map(Cow::Owned),
    }
}

/// [`entries`] of a view that may be missing.
fn optional<'v>(
    name: &str,
    view: Option<ArrayView1<'v, f64>>,
    len: usize,
) -> Result<Option<Cow<'v, [f64]>>> {
    view.map(|view| entries(name, view, len)).transpose()
}

/// A copy of a view that may be missing, once its entries have passed `check`.
pub fn checked_copy(
    name: &str,
    view: Option<ArrayView1<f64>>,
    len: usize,
    check: fn(&str, &[f64]) -> Result<()>,
) -> Result<Option<Vec<f64>>> {
    let Some(given) = optional(name, view, len)? else { return Ok(None) };
    check(name, &given)?;
    memory::collect(given.iter().copied()).map(Some)
}

/// A caller's lower and upper limits, of the right length. [`BoundsView::check`] checks their values.
pub struct Limits<'v> {
    len: usize,
    lower: Option<Cow<'v, [f64]>>,
    upper: Option<Cow<'v, [f64]>>,
}

impl<'v> Limits<'v> {
    /// A missing side is infinite.
    pub fn new<'l: 'v, 'u: 'v>(
        lower: Option<ArrayView1<'l, f64>>,
        upper: Option<ArrayView1<'u, f64>>,
        len: usize,
    ) -> Result<Self> {
        Ok(Self {
            len,
            lower: optional("lower", lower, len)?,
            upper: optional("upper", upper, len)?,
        })
    }

    pub fn view(&self) -> BoundsView<'_> {
        BoundsView::new(self.lower.as_deref(), self.upper.as_deref())
    }

    /// Checks and copies them, as bounds on what messages call `subject`.
    pub fn to_bounds(&self, subject: &str) -> Result<Bounds> {
        Bounds::new(subject, self.len, self.lower.as_deref(), self.upper.as_deref())
    }
}

/// Lets `fill` write the `len` entries of a view.
pub fn write(
    name: &str,
    mut view: ArrayViewMut1<f64>,
    len: usize,
    fill: impl FnOnce(&mut [f64]) -> Result<()>,
) -> Result<()> {
    check_len(name, view.len(), len)?;
    if let Some(slice) = view.as_slice_mut() {
        return fill(slice);
    }
    let mut copy = memory::zeros(len)?;
    fill(&mut copy)?;
    view.assign(&ndarray::aview1(&copy));
    Ok(())
}

/// Fails, naming the first bad entry, unless all entries pass `test`, which `rule` puts in words.
pub fn check_all(name: &str, values: &[f64], rule: &str, test: impl Fn(f64) -> bool) -> Result<()> {
    match values.iter().position(|&value| !test(value)) {
        None => Ok(()),
        Some(i) => Err(Error::InvalidArgument(format!(
            "{name} must be {rule}, but it is {} at index {i}",
            values[i]
        ))),
    }
}

/// Fails unless all entries are finite.
pub fn check_finite(name: &str, values: &[f64]) -> Result<()> {
    check_all(name, values, "finite", f64::is_finite)
}

/// Fails unless all entries can be weights.
pub fn check_weights(name: &str, values: &[f64]) -> Result<()> {
    check_all(name, values, "finite and at least 0", |value| value.is_finite() && value >= 0.0)
}

/// Fails unless all entries can be typical magnitudes.
pub fn check_magnitudes(name: &str, values: &[f64]) -> Result<()> {
    check_all(name, values, "finite and positive", |value| value.is_finite() && value > 0.0)
}

/// Fails unless a number is finite and `holds`, which `rule` puts in words.
pub fn check_number(name: &str, value: f64, rule: &str, holds: bool) -> Result<()> {
    if value.is_finite() && holds {
        return Ok(());
    }
    Err(Error::InvalidArgument(format!("{name} must be finite and {rule}, but it is {value}")))
}

/// Fails unless a number is finite and at least 0.
pub fn check_nonnegative(name: &str, value: f64) -> Result<()> {
    check_number(name, value, "at least 0", value >= 0.0)
}

/// Fails unless a number is finite and positive.
pub fn check_positive(name: &str, value: f64) -> Result<()> {
    check_number(name, value, "positive", value > 0.0)
}
