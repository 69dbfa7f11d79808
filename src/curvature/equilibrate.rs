//! Finds the scales of many variables from a few probes.
//!
//! A probe moves each variable by ±δᵢ and changes the gradient by y. The product |δᵢyᵢ| depends on no
//! unit, and the δᵢ are good scales when all those products are alike: the rows of the scaled
//! Hessian then have equal norms. Each probe corrects the δᵢ for the next.

use super::Spread;
use super::prober::{Base, Probe, Prober};
use crate::error::Result;
use crate::kernels::vector::scattered;

/// The first moves, as a share of the variables' typical size.
const RELATIVE_LENGTH: f64 = 1e-6;
/// The least move, as a share of the variable, that rounding leaves accurate.
const SHORTEST: f64 = 1e-12;
/// A product grows as δᵢ² if the Hessian is diagonal, and as δᵢ if it is dense. A correction by this
/// power of it leaves a third of the error in either case.
const POWER: f64 = 2.0 / 3.0;
/// A move grows to at most this share of the variable, or of the distance over which its slope
/// changes by itself. Beyond that, a flat stretch of f would pass for a large unit.
const REACH: f64 = 1e-3;
/// This share of its slope is added to |yᵢ|, which gives a variable without curvature a scale too.
const SLOPE_SHARE: f64 = 1e-8;
/// The largest correction by one probe.
const MOST_CORRECTION: f64 = 1e8;

/// Random moves alone spread the corrections by about 1.1 octaves. Scales count as found below
/// these limits on their standard deviation, and on the largest cut. The largest rise may be that
/// many octaves more than chance gives among so many variables.
const EVEN_DEVIATION: f64 = 1.6;
const EVEN_OUTLIER: f64 = 4.0;
/// yᵢ is often tiny by chance, and never huge. So unless it is beyond chance, a rise is at most this
/// many standard deviations of the corrections.
const MOST_RISE: f64 = 1.5;
/// A rise by this factor is always allowed, so that chance cannot only shorten the moves.
const FREE_RISE: f64 = 2.0;

/// The most probes that correct in full, and then those that only average out the random signs.
const MOST_COARSE_PROBES: usize = 6;
const FINE_PROBES: usize = 4;
/// In that average, the coarse probes together count as this many.
const COARSE_WORTH: f64 = 0.5;
/// The root mean square of a normal variable, over its geometric mean.
const RMS_OVER_TYPICAL: f64 = 1.89;

/// Leaves the binary logarithm of each variable's scale in the prober's gradient, and gives the
/// curvature that a variable of scale 1 has. `None` if the scales are unknown, or good as they are.
/// Unless the need `is_pressing`, they are good if they are not [`Spread::is_lopsided`].
pub fn equilibrate(prober: &mut Prober, is_pressing: bool) -> Result<Option<f64>> {
    let (executor, base, n) = (prober.executor, prober.base, prober.base.x.len());
    let first = base.relative_length(RELATIVE_LENGTH) * prober.typical_size()?;
    let mut moves = Moves { base, pattern: executor.rank().wrapping_mul(1 << 24) };
    executor.each(n, &mut *prober.point, |slab, point| {
        point.iter_mut().zip(slab.range()).for_each(|(point, i)| *point = moves.place(i, first));
    });
    let (mut level, mut fine) = (None, 0);
    for probe in 1..=MOST_COARSE_PROBES + FINE_PROBES {
        match prober.evaluate()? {
            Probe::Made(_) => {}
            Probe::Undefined => {
                prober.retreat();
                continue;
            }
            Probe::Forbidden => return Ok(None),
        }
        let (point, gradient) = (&*prober.point, &*prober.gradient);
        let products = Spread::of(executor, n, |i| moves.product(i, point[i], gradient[i]))?;
        let target = products.typical() * RMS_OVER_TYPICAL;
        if level.is_none() && !is_pressing && !products.is_lopsided(1.0) {
            return Ok(None);
        }
        let corrections = Spread::of(executor, n, |i| {
            if point[i] == base.x[i] {
                0.0
            } else {
                moves.correction(i, (point[i], gradient[i]), target, 1.0)
            }
        })?;
        let chance = EVEN_OUTLIER + POWER * f64::from((corrections.count as u64).max(1).ilog2());
        let is_even = corrections.deviation <= EVEN_DEVIATION
            && corrections.below <= EVEN_OUTLIER
            && corrections.above <= chance;
        if is_even && level.is_none() {
            return Ok(None);
        }
        fine += usize::from(fine > 0 || is_even || probe > MOST_COARSE_PROBES);
        let weight = if fine == 0 { 1.0 } else { 1.0 / (fine as f64 + COARSE_WORTH) };
        let (most_rise, by_chance) =
            (libm::exp2(MOST_RISE * corrections.deviation), libm::exp2(chance));
        let next = Moves { pattern: moves.pattern + 1, ..moves };
        executor.each(n, &mut *prober.point, |slab, point| {
            for (point, i) in point.iter_mut().zip(slab.range()) {
                let factor = moves.correction(i, (*point, gradient[i]), target, weight);
                let factor =
                    if factor > by_chance { factor } else { factor.min(most_rise.max(FREE_RISE)) };
                *point = next.place(i, factor * moves.length(i, *point));
            }
        });
        (level, moves) = (Some(target), next);
        if fine == FINE_PROBES {
            break;
        }
    }
    let (Some(level), point) = (level, &*prober.point) else { return Ok(None) };
    let typical = Spread::of(executor, n, |i| moves.length(i, point[i]))?.typical();
    executor.each(n, &mut *prober.gradient, |slab, logarithms| {
        for (logarithm, i) in logarithms.iter_mut().zip(slab.range()) {
            let scale = moves.length(i, point[i]) / typical;
            *logarithm = if scale.is_normal() { libm::log2(scale) } else { 0.0 };
        }
    });
    Ok(Some(level / typical / typical).filter(|curvature| curvature.is_normal()))
}

/// The moves of one probe. Each is δᵢ times a number near ±1, so that no stencil cancels them.
#[derive(Clone, Copy)]
struct Moves<'m> {
    base: Base<'m>,
    /// Selects those numbers.
    pattern: usize,
}

impl Moves<'_> {
    fn jitter(&self, i: usize) -> f64 {
        let number = scattered(i.wrapping_mul(64).wrapping_add(self.pattern));
        0.5 * number + 0.625f64.copysign(number)
    }

    /// Where the probe has variable `i`, for δᵢ = `length`.
    fn place(&self, i: usize, length: f64) -> f64 {
        self.base.moved(
            i,
            self.jitter(i) * length.max(SHORTEST * self.base.x[i].abs()).max(f64::MIN_POSITIVE),
        )
    }

    /// δᵢ, for a probe that has variable `i` at `point`.
    fn length(&self, i: usize, point: f64) -> f64 {
        ((point - self.base.x[i]) / self.jitter(i)).abs()
    }

    /// |δᵢyᵢ|, for a probe that has this value and this gradient in variable `i`.
    fn product(&self, i: usize, point: f64, gradient: f64) -> f64 {
        let slope = self.base.gradient[i];
        self.length(i, point) * ((gradient - slope).abs() + SLOPE_SHARE * slope.abs())
    }

    /// The factor on δᵢ that brings its product to `target`, where this probe has `weight` in a mean
    /// square with the earlier ones.
    fn correction(&self, i: usize, (point, gradient): (f64, f64), target: f64, weight: f64) -> f64 {
        let (base, excess) = (&self.base, self.product(i, point, gradient) / target);
        if excess == 0.0 {
            return 1.0;
        }
        let factor = libm::pow(1.0 - weight + weight * excess * excess, -0.5 * POWER);
        let (length, change) = (self.length(i, point), (gradient - base.gradient[i]).abs());
        let reach = REACH * (base.x[i].abs() / length).max(base.gradient[i].abs() / change);
        factor.min(reach.max(FREE_RISE)).clamp(1.0 / MOST_CORRECTION, MOST_CORRECTION)
    }
}
