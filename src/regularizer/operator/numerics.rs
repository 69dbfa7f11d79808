//! Small pieces of arithmetic that the operators share.

use super::Limits;

/// The Euclidean norm, also where the squares overflow or underflow.
pub fn norm(values: impl Iterator<Item = f64> + Clone) -> f64 {
    let squares = values.clone().fold(0.0, |sum, value| sum + value * value);
    if (1e-280..f64::INFINITY).contains(&squares) || squares.is_nan() {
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
pub fn clip(value: f64, limits: Option<Limits>, index: usize) -> f64 {
    let clipped = match limits {
        Some((lower, _)) if value < lower[index] => lower[index],
        Some((_, upper)) if value > upper[index] => upper[index],
        _ => value,
    };
    clipped + 0.0
}
