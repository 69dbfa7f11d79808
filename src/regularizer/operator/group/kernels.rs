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
    let [mut before, mut after, mut fall] = [splat(simd, 0.0); 3];
    sweep!(simd, from.len(), |at| {
        let (from, to) = (at.load(from), at.load(to));
        (before, after) = (from.mul_add(from, before), to.mul_add(to, after));
        fall = (from - to).mul_add(from + to, fall);
    });
    match (before + after).sum() {
        // The fall may be 1/ε times smaller than the squares, and must not underflow either.
        squares if is_safe(squares * f64::EPSILON) && is_safe(4.0 * squares) => {
            fall.sum() / (before.sum().sqrt() + after.sum().sqrt())
        }
        _ if is_zero(simd, from, to) => 0.0,
        _ => {
            let total = norm(from.iter().copied()) + norm(to.iter().copied());
            from.iter().zip(to).map(|(from, to)| (from - to) * ((from + to) / total)).sum()
        }
    }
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

/// Writes z/`length` with zeros where z is on a limit, and gives the sum of the squares that are
/// left out.
#[inline(always)]
pub fn write_free_direction<S: Simd>(
    simd: S,
    z: &[f64],
    length: f64,
    limits: BoundsView,
    out: &mut [f64],
) -> f64 {
    let [zero, mut held] = [splat(simd, 0.0); 2];
    sweep!(simd, z.len(), |at| {
        let (z, u) = (at.load(z), at.load(z) / splat(simd, length));
        let free = at.load_or(limits.lower, 0.0).if_less(
            z,
            z.if_less(at.load_or(limits.upper, 0.0), u, zero),
            zero,
        );
        at.store(out, free);
        held = (u - free).mul_add(u - free, held);
    });
    held.sum()
}

/// Writes `slope`, with zeros where z is on a limit, or on the kink of l1·weight·|z|.
#[inline(always)]
pub fn write_slopes<S: Simd>(
    simd: S,
    z: &[f64],
    slope: f64,
    (l1, weights): (f64, Values),
    limits: BoundsView,
    out: &mut [f64],
) {
    let (zero, slope) = (splat(simd, 0.0), splat(simd, slope));
    sweep!(simd, z.len(), |at| {
        let (z, kink) = (at.load(z), splat(simd, l1) * at.load_or(weights, 0.0));
        let slope = z.if_zero(kink.if_zero(slope, zero), slope);
        let slope = at.load_or(limits.lower, 0.0).if_less(z, slope, zero);
        at.store(out, z.if_less(at.load_or(limits.upper, 0.0), slope, zero));
    });
}
