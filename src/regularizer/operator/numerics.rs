//! Serial vector arithmetic that the operators share, summed in the order of the entries.

use crate::regularizer::BoundsView;

/// A sum of squares above this has lost nothing to underflow, and a smaller one is summed again with
/// scaling. A round value, more than 1/ε times the least normal number.
pub const LEAST_SAFE_SQUARES: f64 = 1e-280;

/// The Euclidean norm, also where the squares overflow or underflow.
pub fn norm(values: impl Iterator<Item = f64> + Clone) -> f64 {
    let squares = values.clone().fold(0.0, |sum, value| sum + value * value);
    if (LEAST_SAFE_SQUARES..f64::INFINITY).contains(&squares) || squares.is_nan() {
        return squares.sqrt();
    }
    let largest = values.clone().fold(0.0, |largest, value| value.abs().max(largest));
    if largest == 0.0 || largest.is_infinite() {
        return largest;
    }
    largest * values.map(|value| (value / largest).powi(2)).sum::<f64>().sqrt()
}

/// The inner product.
pub fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(a, b)| a * b).sum()
}

/// Adds `factor` times `direction` to `target`.
pub fn add_multiple(target: &mut [f64], factor: f64, direction: &[f64]) {
    target.iter_mut().zip(direction).for_each(|(entry, along)| *entry += factor * along);
}

/// The nearest number to `value` within the limits of entry `index`. A zero is +0.0.
#[inline]
pub fn clip_entry(value: f64, limits: BoundsView, index: usize) -> f64 {
    limits.project(index, value) + 0.0
}
