//! The weighted sums from which the values of the ℓ1, elastic-net, ℓ0 and ℓ½ penalties follow.

use super::real::Real;
use super::simd::{splat, sweep, with_simd};
use super::values::Values;
use pulp::Arch;

/// Weighted sums over the entries of x.
pub struct Magnitudes {
    /// Σ weightᵢ·|xᵢ|.
    pub sizes: f64,
    /// Σ weightᵢ·xᵢ².
    pub squares: f64,
    /// Σ weightᵢ where xᵢ ≠ 0.
    pub nonzeros: f64,
}

/// All three sums, in one pass.
pub fn magnitudes(arch: Arch, weights: Values, x: &[f64]) -> Magnitudes {
    with_simd!(arch, |simd| {
        let zero = splat(simd, 0.0);
        let [mut sizes, mut squares, mut count] = [zero; 3];
        sweep!(simd, x.len(), |at| {
            let (weight, size) = (at.load_or(weights, 0.0), at.load(x).abs());
            // A plain addition has a shorter latency than a fused one.
            (sizes, squares) = (sizes + weight * size, squares + weight * size * size);
            count = count + zero.if_less(size, weight, zero);
        });
        Magnitudes { sizes: sizes.sum(), squares: squares.sum(), nonzeros: count.sum() }
    })
}

/// Σ weightᵢ·√|xᵢ|.
pub fn roots(arch: Arch, weights: Values, x: &[f64]) -> f64 {
    with_simd!(arch, |simd| {
        let mut sum = splat(simd, 0.0);
        sweep!(simd, x.len(), |at| {
            sum = at.load_or(weights, 0.0).mul_add(at.load(x).abs().sqrt(), sum);
        });
        sum.sum()
    })
}

/// Σ weightᵢ·(p(fromᵢ) − p(toᵢ)) for p(t) = l1·|t| + l2·t²/2, without cancellation.
pub fn elastic_decrease(
    arch: Arch,
    (l1, l2): (f64, f64),
    weights: Values,
    from: &[f64],
    to: &[f64],
) -> f64 {
    with_simd!(arch, |simd| {
        let (l1, half_l2, mut sum) = (splat(simd, l1), splat(simd, 0.5 * l2), splat(simd, 0.0));
        sweep!(simd, from.len(), |at| {
            let (from, to) = (at.load(from).abs(), at.load(to).abs());
            let mean_slope = half_l2.mul_add(from, half_l2.mul_add(to, l1));
            sum = sum + at.load_or(weights, 0.0) * ((from - to) * mean_slope);
        });
        sum.sum()
    })
}
