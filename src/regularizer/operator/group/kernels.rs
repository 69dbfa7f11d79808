//! The vectorized loops over one group. Each leaves to scalar code what it cannot do accurately.

use super::boxed::Shrinkage;
use crate::kernels::Values;
use crate::kernels::real::{Real, soft_threshold};
use crate::kernels::simd::{splat, sweep, with_simd};
use crate::regularizer::BoundsView;
use crate::regularizer::operator::numerics::{LEAST_SAFE_SQUARES, norm};
use pulp::{Arch, Simd};

#[inline(always)]
fn is_safe(squares: f64) -> bool {
    (LEAST_SAFE_SQUARES..f64::INFINITY).contains(&squares)
}

/// Writes q, soft-thresholded by ν·l1·weight. An entry that points to a limit of 0 becomes 0, as it
/// would for any factor, so a group with signs for bounds needs no search.
pub fn threshold(
    arch: Arch,
    q: &[f64],
    (nu, l1, weights): (Values, f64, Values),
    limits: BoundsView,
    z: &mut [f64],
) {
    with_simd!(arch, |simd| {
        let (zero, l1) = (splat(simd, 0.0), splat(simd, l1));
        sweep!(simd, z.len(), |at| {
            let (q, threshold) =
                (at.load(q), at.load_or(nu, 0.0) * (l1 * at.load_or(weights, 0.0)));
            let p = soft_threshold(q - threshold, q + threshold);
            let p = at.load_or(limits.lower, 0.0).if_zero(p.larger(zero), p);
            at.store(z, at.load_or(limits.upper, 0.0).if_zero(p.smaller(zero), p));
        });
    });
}

/// ‖z‖².
#[inline(always)]
pub fn squares<S: Simd>(simd: S, z: &[f64]) -> f64 {
    let mut sum = splat(simd, 0.0);
    sweep!(simd, z.len(), |at| sum = at.load(z).mul_add(at.load(z), sum));
    sum.sum()
}

#[inline(always)]
fn is_zero<S: Simd>(simd: S, z: &[f64], other: &[f64]) -> bool {
    let mut sum = splat(simd, 0.0);
    sweep!(simd, z.len(), |at| sum = sum + (at.load(z).abs() + at.load(other).abs()));
    sum.sum() == 0.0
}

/// ‖z‖.
#[inline(always)]
pub fn length<S: Simd>(simd: S, z: &[f64]) -> f64 {
    match squares(simd, z) {
        squares if is_safe(squares) => squares.sqrt(),
        _ if is_zero(simd, z, z) => 0.0,
        _ => norm(z.iter().copied()),
    }
}

/// ‖from‖ − ‖to‖, as (from − to)ᵀ(from + to)/(‖from‖ + ‖to‖).
#[inline(always)]
pub fn norm_decrease<S: Simd>(simd: S, from: &[f64], to: &[f64]) -> f64 {
    if is_zero(simd, from, to) {
        return 0.0;
    }
    let (total, mut sum) = (splat(simd, length(simd, from) + length(simd, to)), splat(simd, 0.0));
    sweep!(simd, from.len(), |at| {
        let (from, to) = (at.load(from), at.load(to));
        sum = (from - to).mul_add((from + to) / total, sum);
    });
    sum.sum()
}

/// The factor θ for which clip(θ·`target`) is the prox, where ‖target‖² is `squares`.
#[inline(always)]
pub fn factor<S: Simd>(
    simd: S,
    target: &[f64],
    squares: f64,
    threshold: f64,
    limits: BoundsView,
) -> f64 {
    let free = match threshold * threshold {
        square if squares <= square && is_safe(square) => Some(0.0),
        _ if is_safe(squares) => Some((1.0 - threshold / squares.sqrt()).max(0.0)),
        _ => None,
    };
    match free {
        Some(free) if limits.is_open() || fits(simd, free, target, limits) => free,
        _ => Shrinkage { target, limits, threshold }.factor(),
    }
}

/// Whether `factor` times `target` is within the limits.
#[inline(always)]
fn fits<S: Simd>(simd: S, factor: f64, target: &[f64], limits: BoundsView) -> bool {
    let mut excess = splat(simd, 0.0);
    sweep!(simd, target.len(), |at| {
        let z = splat(simd, factor) * at.load(target);
        let sides = (at.load_or(limits.lower, 0.0), at.load_or(limits.upper, 0.0));
        excess = excess + (z - z.clip(sides)).abs();
    });
    excess.sum() == 0.0
}

/// z = clip(`factor`·z), with +0.0 for zeros.
#[inline(always)]
pub fn scale<S: Simd>(simd: S, factor: f64, limits: BoundsView, z: &mut [f64]) {
    sweep!(simd, z.len(), |at| {
        let sides = (at.load_or(limits.lower, 0.0), at.load_or(limits.upper, 0.0));
        let scaled = (splat(simd, factor) * at.load(z)).clip(sides);
        at.store(z, scaled + splat(simd, 0.0));
    });
}
