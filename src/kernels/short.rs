//! Loops over vectors that are often very short, as in a fit with three parameters.
//!
//! A SIMD kernel takes longer to start, and to mask its last register, than such a loop takes in all.

use super::simd::best_arch;
use super::vector;

/// The longest vector that gets a plain loop. On NIST's fits, of 2 to 9 parameters, the plain loops
/// here and in the dense factors and products save about a tenth of the time.
pub const MOST_SHORT: usize = 12;

/// aᵀb.
#[inline]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    if a.len() > MOST_SHORT {
        return vector::dot_product(best_arch(), a, b);
    }
    a.iter().zip(b).fold(0.0, |sum, (a, b)| sum + a * b)
}

/// y += factor·x.
#[inline]
pub fn add_multiple(factor: f64, x: &[f64], y: &mut [f64]) {
    if x.len() > MOST_SHORT {
        return vector::add_multiple(best_arch(), factor, x, y);
    }
    y.iter_mut().zip(x).for_each(|(y, x)| *y += factor * x);
}
