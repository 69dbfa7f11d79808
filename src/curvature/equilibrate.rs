//! Finds the scales of many variables by equilibrating the Hessian with a few random probes.
//!
//! A probe moves each variable by ±δᵢ and changes the gradient by y. The product |δᵢyᵢ| depends on no
//! unit, and the δᵢ are good scales when all those products are alike: the rows of the scaled
//! Hessian then have equal norms. Each probe corrects the δᵢ for the next. *Coarse* probes correct in
//! full, until the corrections are no larger than chance makes them. *Fine* probes then average out
//! the random signs.

use super::base_point::BasePoint;
use super::prober::{Probe, Prober};
use super::spread::Spread;
use crate::error::Result;
use crate::kernels::vector::pseudorandom;

/// The first moves, as a share of the variables' typical size. Shorter ones would leave less room to
/// shrink above rounding, and longer ones would not be local for a small variable.
const RELATIVE_LENGTH: f64 = 1e-6;
/// The least move, as a share of the variable. Rounding leaves it about four digits.
const SHORTEST: f64 = 1e-12;
/// A product grows as δᵢ² if the Hessian is diagonal, and as δᵢ if it is dense. A correction by this
/// power of it leaves a third of the error in either case.
const POWER: f64 = 2.0 / 3.0;
/// A move grows to at most this share of the variable, or of the distance over which its slope
/// doubles. Beyond that, a flat stretch of f would pass for a large unit.
const LONGEST: f64 = 1e-3;
/// This share of its slope is added to |yᵢ|, which gives a variable without curvature a scale too.
/// It is about √ε: above the gradient's rounding, and too small to hide a real curvature.
const SLOPE_SHARE: f64 = 1e-8;
/// The largest correction by one probe. Less would take more probes for very unlike units, and more
/// would let one bad measurement do more harm.
const MOST_CORRECTION: f64 = 1e8;

/// Random signs alone spread the corrections by about 1.1 octaves. The coarse probes end once the
/// standard deviation is below this. Less would chase chance, and more would leave scales rough.
const EVEN_DEVIATION: f64 = 1.6;
/// They also need every correction within this many octaves of the mean. Upwards, the limit adds what
/// chance gives among so many variables.
const EVEN_OUTLIER: f64 = 4.0;
/// yᵢ is often tiny by chance, and never huge. So unless it is beyond chance, a rise of δᵢ is at most
/// this many standard deviations of the corrections. Less would slow the true rises.
const MOST_RISE: f64 = 1.5;
/// A rise by this factor is always allowed, so that chance cannot only shorten the moves.
const FREE_RISE: f64 = 2.0;

/// The most coarse probes. Each costs a gradient, and six leave 1/729 of the first error in octaves.
const MOST_COARSE_PROBES: usize = 6;
/// The fine probes. Four about halve the error that chance causes; halving it again would take sixteen.
const FINE_PROBES: usize = 4;
/// In their average, the coarse probes together count as this many. It is below 1 since their result
/// still has some of the first error.
const COARSE_WORTH: f64 = 0.5;
/// The root mean square of a normal variable, over its geometric mean.
const RMS_OVER_TYPICAL: f64 = 1.89;

/// Each variable has this many pseudorandom numbers of its own, which is more than there are probes.
const NUMBERS_PER_VARIABLE: usize = 64;
/// Each rank starts this far along the pseudorandom numbers, so that ranks do not move alike.
const NUMBERS_PER_RANK: usize = 1 << 24;

/// Leaves the binary logarithm of each variable's scale in the prober's gradient, and gives the
/// curvature that a variable of scale 1 has. `None` if the scales are unknown, or good as they are.
/// Unless the need `is_pressing`, they are good if they are not [`Spread::is_badly_scaled`].
pub fn equilibrate(prober: &mut Prober, is_pressing: bool) -> Result<Option<f64>> {
    let mut moves = place_first_probe(prober)?;
    let (mut last_target, mut fine_probes) = (None, 0);
    for probe in 1..=MOST_COARSE_PROBES + FINE_PROBES {
        match prober.evaluate()? {
            Probe::Made(_) => {}
            Probe::Undefined => {
                prober.retreat();
                continue;
            }
            Probe::OutOfBudget => return Ok(None),
        }
        let (is_first, products) = (last_target.is_none(), moves.products(prober)?);
        if is_first && !is_pressing && !products.is_badly_scaled(1.0) {
            return Ok(None);
        }
        let target = products.typical() * RMS_OVER_TYPICAL;
        let corrections = moves.corrections(prober, target)?;
        let is_even = is_within_chance(&corrections);
        if is_first && is_even {
            return Ok(None);
        }
        fine_probes += usize::from(fine_probes > 0 || is_even || probe > MOST_COARSE_PROBES);
        let share = if fine_probes == 0 { 1.0 } else { 1.0 / (fine_probes as f64 + COARSE_WORTH) };
        moves = moves.place_next_probe(prober, Aim { target, share }, &corrections);
        last_target = Some(target);
        if fine_probes == FINE_PROBES {
            break;
        }
    }
    let Some(target) = last_target else { return Ok(None) };
    let typical = moves.write_scales(prober)?;
    Ok(Some(target / typical / typical).filter(|curvature| curvature.is_normal()))
}

/// Sets the point of the first probe, where all δᵢ are equal.
fn place_first_probe<'p>(prober: &mut Prober<'p>) -> Result<Moves<'p>> {
    let (executor, base) = (prober.executor, prober.base);
    let length = base.relative_length(RELATIVE_LENGTH) * prober.typical_size()?;
    let moves = Moves { base, seed: executor.rank().wrapping_mul(NUMBERS_PER_RANK) };
    executor.each(base.x.len(), &mut *prober.point, |slab, point| {
        point.iter_mut().zip(slab.range()).for_each(|(point, i)| *point = moves.place(i, length));
    });
    Ok(moves)
}

/// The largest rise, in octaves, that chance is likely to cause among this many corrections.
fn rise_by_chance(corrections: &Spread) -> f64 {
    EVEN_OUTLIER + POWER * f64::from((corrections.count as u64).max(1).ilog2())
}

/// Whether the random signs alone could explain the corrections.
fn is_within_chance(corrections: &Spread) -> bool {
    corrections.deviation <= EVEN_DEVIATION
        && corrections.below <= EVEN_OUTLIER
        && corrections.above <= rise_by_chance(corrections)
}

/// What a correction aims at.
#[derive(Clone, Copy)]
struct Aim {
    /// The value that every |δᵢyᵢ| should have.
    target: f64,
    /// This probe's share in a mean square with the earlier ones.
    share: f64,
}

/// The moves of one probe. Each is δᵢ times a pseudorandom number near ±1: with exactly ±1, the
/// entries of a difference stencil could cancel. The δᵢ are not stored, but read from the point.
#[derive(Clone, Copy)]
struct Moves<'m> {
    base: BasePoint<'m>,
    /// Selects those numbers.
    seed: usize,
}

impl Moves<'_> {
    /// The spread of |δᵢyᵢ| for the probe that was just made.
    fn products(&self, prober: &Prober) -> Result<Spread> {
        let (point, gradient) = (&*prober.point, &*prober.gradient);
        Spread::of(prober.executor, point.len(), |i| self.product(i, point[i], gradient[i]))
    }

    /// The spread of the full corrections, over the variables that moved.
    fn corrections(&self, prober: &Prober, target: f64) -> Result<Spread> {
        let (point, gradient, aim) =
            (&*prober.point, &*prober.gradient, Aim { target, share: 1.0 });
        Spread::of(prober.executor, point.len(), |i| {
            if point[i] == self.base.x[i] {
                0.0
            } else {
                self.correction(i, point[i], gradient[i], aim)
            }
        })
    }

    /// Corrects each δᵢ, and sets the point of the next probe, whose moves it gives.
    fn place_next_probe(self, prober: &mut Prober, aim: Aim, corrections: &Spread) -> Self {
        let most_rise = libm::exp2(MOST_RISE * corrections.deviation).max(FREE_RISE);
        let by_chance = libm::exp2(rise_by_chance(corrections));
        let (next, gradient) = (Self { seed: self.seed + 1, ..self }, &*prober.gradient);
        prober.executor.each(gradient.len(), &mut *prober.point, |slab, point| {
            for (point, i) in point.iter_mut().zip(slab.range()) {
                let factor = self.correction(i, *point, gradient[i], aim);
                let factor = if factor > by_chance { factor } else { factor.min(most_rise) };
                *point = next.place(i, factor * self.length(i, *point));
            }
        });
        next
    }

    /// Writes log₂(δᵢ/δ) to the prober's gradient, where δ is the typical δᵢ, and gives δ.
    fn write_scales(&self, prober: &mut Prober) -> Result<f64> {
        let (executor, point) = (prober.executor, &*prober.point);
        let typical = Spread::of(executor, point.len(), |i| self.length(i, point[i]))?.typical();
        executor.each(point.len(), &mut *prober.gradient, |slab, logarithms| {
            for (logarithm, i) in logarithms.iter_mut().zip(slab.range()) {
                let scale = self.length(i, point[i]) / typical;
                *logarithm = if scale.is_normal() { libm::log2(scale) } else { 0.0 };
            }
        });
        Ok(typical)
    }

    /// The factor of δᵢ. It maps ±[½, 1) to ±[⅞, 1⅛).
    fn jitter(&self, i: usize) -> f64 {
        let number = pseudorandom(i.wrapping_mul(NUMBERS_PER_VARIABLE).wrapping_add(self.seed));
        0.5 * number + 0.625f64.copysign(number)
    }

    /// Variable `i` at the probe, for δᵢ = `length`.
    fn place(&self, i: usize, length: f64) -> f64 {
        let length = length.max(SHORTEST * self.base.x[i].abs()).max(f64::MIN_POSITIVE);
        self.base.moved(i, self.jitter(i) * length)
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

    /// The factor on δᵢ that brings its product to the target, for the same probe.
    fn correction(&self, i: usize, point: f64, gradient: f64, Aim { target, share }: Aim) -> f64 {
        let (base, excess) = (&self.base, self.product(i, point, gradient) / target);
        if excess == 0.0 {
            return 1.0;
        }
        let factor = libm::pow(1.0 - share + share * excess * excess, -0.5 * POWER);
        let (length, change) = (self.length(i, point), (gradient - base.gradient[i]).abs());
        let most_growth = LONGEST * (base.x[i].abs() / length).max(base.gradient[i].abs() / change);
        factor.min(most_growth.max(FREE_RISE)).clamp(1.0 / MOST_CORRECTION, MOST_CORRECTION)
    }
}
