//! The gain test for each variable alone, with a few probes for any number of variables.
//!
//! Variable i alone can gain rᵢ²/2Hᵢᵢ, which depends on no unit. A probe moves all variables at once,
//! by δ, and changes the gradient by y. Then |yᵢ/δᵢ| estimates Hᵢᵢ, unless yᵢ comes mostly from the
//! other variables' moves. For that case Hᵢᵢ ≥ yᵢ²/δᵀy holds in any units, by the Cauchy-Schwarz
//! inequality. A variable is *undecided* until its gain is shown to be negligible. Each probe moves
//! only the undecided ones, so they are those at which its point differs from the iterate.

use super::base_point::BasePoint;
use super::gain::{GainTest, GainTolerance};
use super::prober::{Probe, Prober};
use crate::error::Result;
use crate::kernels::Executor;
use crate::kernels::vector::pseudorandom;

/// The first move of each variable, as a share of its magnitude. It is far longer than a negligible
/// move, so that a kink of f does not pass for a high curvature, and short enough to be local.
pub(super) const RELATIVE_LENGTH: f64 = 1e-5;
/// A curvature is trusted up to this many times the length over which it was measured. Less would
/// take more probes, and more could miss that f flattens out.
const EXTRAPOLATION: f64 = 100.0;
/// |yᵢ/δᵢ| is trusted in full until |δᵢyᵢ| is this many times below the mean. Less would send many
/// variables to a second probe by chance, and more would let a larger gain pass unseen.
const DOMINATED: f64 = 1e4;
/// The most that a move is lengthened from one probe to the next. Less would take more probes to
/// reach a variable's scale, and more could overshoot it.
const MOST_GROWTH: f64 = 1e4;
/// A move that grows by at most this factor counts as unchanged, since it would show little more.
const LEAST_GROWTH: f64 = 2.0;
/// All variables together may gain this many times what one may. Less would tighten the test as n
/// grows, and more would let many small gains add up to a real one.
const TOTAL_ALLOWANCE: f64 = 100.0;
/// The curvature counts as negative if δᵀy is negative by this share of Σ|δᵢyᵢ|. Less would take
/// cancellation in the sum for a saddle, and more would miss saddles.
const CLEARLY_CONCAVE: f64 = 0.1;
/// The most probes of one test. With [`MOST_GROWTH`] they lengthen a move by up to 10²⁸. More would
/// only add to the cost of a test that fails.
const MOST_PROBES: usize = 8;

/// Tests whether the gain or the move of each variable alone is within the tolerance.
pub fn test_by_variable(
    prober: &mut Prober,
    tolerance: GainTolerance,
    may_be_saddle: bool,
) -> Result<GainTest> {
    let [mut undecided, mut total_gain] = place_first_probe(prober, tolerance)?;
    let (mut has_first_lengths, mut first_product) = (true, None);
    for _ in 0..MOST_PROBES {
        if undecided == 0.0 {
            break;
        }
        match prober.evaluate()? {
            Probe::Made(_) => {}
            Probe::Undefined => {
                prober.retreat();
                has_first_lengths = false;
                continue;
            }
            Probe::OutOfBudget => return Ok(GainTest::Failed),
        }
        let [signed, unsigned] = secant_products(prober)?;
        if first_product.is_none() && may_be_saddle && signed < -CLEARLY_CONCAVE * unsigned {
            return Ok(GainTest::Saddle);
        }
        let mean_product = unsigned / undecided;
        let first_length = prober.base.relative_length(RELATIVE_LENGTH);
        let measurement = Measurement {
            base: prober.base,
            tolerance,
            gradient: prober.gradient,
            mean_product,
            mean_effect: *first_product.get_or_insert(mean_product) / first_length.powi(2),
            is_concave: signed < 0.0,
            has_first_lengths,
        };
        let progress = measurement.place_next_probe(prober.executor, prober.point)?;
        if progress.undecided == undecided && progress.lengthened == 0.0 {
            break;
        }
        has_first_lengths &= progress.lengthened == 0.0;
        (undecided, total_gain) = (progress.undecided, total_gain + progress.gain);
    }
    let passes = total_gain <= TOTAL_ALLOWANCE * tolerance.gain
        && (undecided == 0.0 || is_rest_flat(prober)?);
    Ok(if passes { GainTest::Passed } else { GainTest::Failed })
}

/// Whether the slope of each undecided variable is only the rounding error of the pulls that cancel in
/// it. Where the objective is flat, as between two medians, no curvature can show that, and a solve that
/// followed such a slope would never end.
fn is_rest_flat(prober: &mut Prober) -> Result<bool> {
    let base = prober.base;
    Ok(prober.slope_errors()?.is_some()
        && (0..base.x.len())
            .all(|i| prober.point[i] == base.x[i] || base.slope(i).abs() <= prober.gradient[i]))
}

/// Sets the point of the first probe. Gives the number of variables that it moves, and the most that
/// the others can gain.
fn place_first_probe(prober: &mut Prober, tolerance: GainTolerance) -> Result<[f64; 2]> {
    let (base, typical) = (prober.base, prober.typical_size()?);
    prober.executor.sums(base.x.len(), &mut *prober.point, |slab, point| {
        let (mut moved, mut total_gain) = (0.0, 0.0);
        for (point, i) in point.iter_mut().zip(slab.range()) {
            let gain;
            (*point, gain) = first_move(&base, i, tolerance, typical);
            moved += f64::from(*point != base.x[i]);
            total_gain += gain;
        }
        [moved, total_gain]
    })
}

/// Variable `i` at the first probe. If it is so near the bound downhill that its gain is within the
/// tolerance, it stays, and the second number is the most that it can gain.
fn first_move(base: &BasePoint, i: usize, tolerance: GainTolerance, typical: f64) -> (f64, f64) {
    let (x, slope, (lower, upper)) = (base.x[i], base.slope(i), base.bounds.at(i));
    if slope == 0.0 && (x == 0.0 || !base.is_free(i)) {
        return (x, 0.0);
    }
    let share = base.relative_length(RELATIVE_LENGTH) * pseudorandom(i).abs();
    let length = if x != 0.0 {
        share * x.abs()
    } else {
        (share * typical).min(tolerance.gain / slope.abs())
    };
    let length = length.max(GainTolerance::SHORTEST_MOVE);
    let room = if slope > 0.0 { x - lower } else { upper - x };
    if room <= length && slope.abs() * room <= tolerance.gain {
        return (x, slope.abs() * room);
    }
    (base.moved(i, length.copysign(pseudorandom(i))), 0.0)
}

/// Σδᵢyᵢ and Σ|δᵢyᵢ| for the probe that was just made.
fn secant_products(prober: &Prober) -> Result<[f64; 2]> {
    let (base, point, gradient) = (prober.base, &*prober.point, &*prober.gradient);
    prober.executor.sums(point.len(), (), |slab, ()| {
        let products =
            slab.range().map(|i| (point[i] - base.x[i]) * (gradient[i] - base.gradient[i]));
        products.fold([0.0; 2], |[signed, unsigned], product| {
            [signed + product, unsigned + product.abs()]
        })
    })
}

/// What one probe has settled, over all ranks.
struct Progress {
    /// How many variables are still undecided.
    undecided: f64,
    /// How many of those the next probe moves farther, by over [`LEAST_GROWTH`].
    lengthened: f64,
    /// What the variables that were decided can gain together.
    gain: f64,
}

/// The result of one probe.
struct Measurement<'m> {
    base: BasePoint<'m>,
    tolerance: GainTolerance,
    /// The gradient at the probe.
    gradient: &'m [f64],
    /// The mean of |δᵢyᵢ| over the variables that moved.
    mean_product: f64,
    /// The mean of Hᵢᵢxᵢ², which is a variable's effect on f, from the first probe.
    mean_effect: f64,
    /// Whether δᵀy is negative.
    is_concave: bool,
    /// Whether the moves are still about [`RELATIVE_LENGTH`] of their variables.
    has_first_lengths: bool,
}

impl Measurement<'_> {
    /// Turns this probe's `point` into the next: decided variables return to the iterate, and the
    /// others move farther if that can help.
    fn place_next_probe(&self, executor: &Executor, point: &mut [f64]) -> Result<Progress> {
        let [undecided, lengthened, gain] = executor.sums(point.len(), point, |slab, point| {
            let (mut undecided, mut lengthened, mut total_gain) = (0.0, 0.0, 0.0);
            for (point, i) in point.iter_mut().zip(slab.range()) {
                let (x, last) = (self.base.x[i], *point);
                if last == x {
                    continue;
                }
                if let Some(gain) = self.negligible_gain(i, last - x) {
                    total_gain += gain;
                    *point = x;
                } else {
                    *point = self.lengthen(i, last);
                    undecided += f64::from(*point != x);
                    lengthened += f64::from((*point - x).abs() > LEAST_GROWTH * (last - x).abs());
                }
            }
            [undecided, lengthened, total_gain]
        })?;
        Ok(Progress { undecided, lengthened, gain })
    }

    /// What variable `i`, which moved by `step`, can gain, if that is shown to be within the tolerance.
    /// A gain by a negligible move counts as 0.
    fn negligible_gain(&self, i: usize, step: f64) -> Option<f64> {
        let (base, length) = (&self.base, step.abs());
        let (slope, change) = (base.slope(i).abs(), self.gradient[i] - base.gradient[i]);
        // Negative curvature does not limit the gain, so it counts as none.
        let change = if self.is_concave && change * step < 0.0 { 0.0 } else { change.abs() };
        let h_curvature = base.h_curvature(i);
        let curvature = change / length + h_curvature;
        // The slope is so small that a negligible move of all the variables could cancel it.
        if self.has_first_lengths
            && slope * base.relative_length(RELATIVE_LENGTH) <= change * self.tolerance.step
        {
            return Some(0.0);
        }
        if slope > EXTRAPOLATION * curvature * length {
            let (reach, is_ignored) = (base.reach(i), self.gradient[i] == 0.0);
            return Some(slope * reach)
                .filter(|&gain| is_ignored && reach > 0.0 && gain <= self.tolerance.gain);
        }
        // Where the other moves dominate yᵢ, this tends to a multiple of the Cauchy-Schwarz bound.
        let trust = (DOMINATED * change * length / self.mean_product).min(1.0);
        let least_curvature = trust * change / length + h_curvature;
        let distance = slope / least_curvature;
        if slope == 0.0
            || distance.is_finite()
                && self.tolerance.is_negligible_move(
                    base,
                    i,
                    distance,
                    (self.mean_effect / least_curvature).sqrt(),
                )
        {
            return Some(0.0);
        }
        let gain = 0.5 * slope * distance;
        (gain <= self.tolerance.gain).then_some(gain)
    }

    /// Variable `i` at the next probe. Its move grows towards the distance at which its slope would
    /// vanish, but no farther than a negligible gain or move reaches, since that is all to be shown.
    fn lengthen(&self, i: usize, point: f64) -> f64 {
        let (x, slope) = (self.base.x[i], self.base.slope(i).abs());
        let (step, change) = (point - x, (self.gradient[i] - self.base.gradient[i]).abs());
        let farthest =
            (self.tolerance.gain / slope).max(self.tolerance.step * self.base.sizes.of(i));
        let factor = (slope / change).min(MOST_GROWTH).min(farthest / step.abs());
        if factor > 1.0 { self.base.moved(i, factor * step) } else { point }
    }
}
