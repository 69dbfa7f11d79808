//! Checks of the arrays and numbers that a caller passes.

use crate::error::{Error, Result};
use crate::memory;
use ndarray::{ArrayView1, ArrayViewMut1};
use std::borrow::Cow;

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
pub fn optional<'v>(
    name: &str,
    view: Option<ArrayView1<'v, f64>>,
    len: usize,
) -> Result<Option<Cow<'v, [f64]>>> {
    view.map(|view| entries(name, view, len)).transpose()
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

/// Fails, naming the first culprit, unless all entries pass `test`, which `rule` puts in words.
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

/// Fails unless a number is finite and `holds`, which `rule` puts in words.
pub fn check_number(name: &str, value: f64, rule: &str, holds: bool) -> Result<()> {
    if value.is_finite() && holds {
        return Ok(());
    }
    Err(Error::InvalidArgument(format!("{name} must be finite and {rule}, but it is {value}")))
}

/// Fails unless a number can be a weight.
pub fn check_weight(name: &str, value: f64) -> Result<()> {
    check_number(name, value, "at least 0", value >= 0.0)
}

/// Fails unless a number is finite and positive.
pub fn check_positive(name: &str, value: f64) -> Result<()> {
    check_number(name, value, "positive", value > 0.0)
}
