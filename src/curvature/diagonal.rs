//! Whether any one variable could still lower the objective, found with a few probes at any size.
//!
//! Variable i alone can gain rᵢ²/2Hᵢᵢ, which depends on no unit. A probe moves all variables at once,
//! by δ, and changes the gradient by y. Then |yᵢ/δᵢ| stands for Hᵢᵢ, unless the other moves drown
//! this one. For that case Hᵢᵢ ≥ yᵢ²/δᵀy holds in any units, by the Cauchy-Schwarz inequality.
//! Variables that are shown to gain nothing drop out, and the next probe moves only the others.

use super::prober::{Base, GainTest, GainTolerance, Probe, Prober};
use crate::error::Result;
use crate::kernels::vector::scattered;

/// The first move of each variable, as a share of its magnitude. It is far longer than any move
/// that counts as nothing, so that a kink of f does not pass for a high curvature.
const RELATIVE_LENGTH: f64 = 1e-5;
/// A curvature is trusted up to this many times the length over which it was measured.
const EXTRAPOLATION: f64 = 100.0;
/// A move is drowned when |δᵢyᵢ| is this many times below the mean. Less would send many variables
/// to a second probe by chance. More would eat into the margin of the goal.
const DROWNED: f64 = 1e4;
/// The most that a move is lengthened from one probe to the next.
const LONGEST_STRETCH: f64 = 1e4;
/// All variables together may gain this many times what one may.
const TOTAL_ALLOWANCE: f64 = 100.0;
/// f curves down if δᵀy is negative by this share of Σ|δᵢyᵢ|.
const CLEARLY_CONCAVE: f64 = 0.1;
/// Enough for variables whose units differ by more than the range of double precision.
const MOST_PROBES: usize = 8;

/// Whether no variable gains more than the goal, unless by a move that is within the goal.
pub fn test_by_variable(
    prober: &mut Prober,
    goal: GainTolerance,
    may_be_saddle: bool,
) -> Result<GainTest> {
    let (executor, base, typical) = (prober.executor, prober.base, prober.typical_size()?);
    let [mut open, mut total] =
        executor.sums(base.x.len(), &mut *prober.point, |slab, point| {
            point.iter_mut().zip(slab.range()).fold([0.0; 2], |[open, total], (point, i)| {
                let gain;
                (*point, gain) = first_move(&base, i, goal, typical);
                [open + f64::from(*point != base.x[i]), total + gain]
            })
        })?;
    let (mut is_proportional, mut first_product) = (true, None);
    for _ in 0..MOST_PROBES {
        if open == 0.0 {
            break;
        }
        match prober.evaluate()? {
            Probe::Made(_) => {}
            Probe::Undefined => {
                prober.retreat();
                is_proportional = false;
                continue;
            }
            Probe::Forbidden => return Ok(GainTest::Gain),
        }
        let (point, gradient) = (&*prober.point, &*prober.gradient);
        let [signed, size] = executor.sums(point.len(), (), |slab, ()| {
            let products =
                slab.range().map(|i| (point[i] - base.x[i]) * (gradient[i] - base.gradient[i]));
            products
                .fold([0.0; 2], |[signed, size], product| [signed + product, size + product.abs()])
        })?;
        if first_product.is_none() && may_be_saddle && signed < -CLEARLY_CONCAVE * size {
            return Ok(GainTest::Saddle);
        }
        let effect = *first_product.get_or_insert(size / open)
            / base.relative_length(RELATIVE_LENGTH).powi(2);
        let reading = Reading {
            base,
            goal,
            gradient,
            effect,
            mean_product: size / open,
            is_concave: signed < 0.0,
            is_proportional,
        };
        let [left, stretched, gain] =
            executor.sums(point.len(), &mut *prober.point, |slab, point| {
                let mut totals = [0.0; 3];
                for (point, i) in
                    point.iter_mut().zip(slab.range()).filter(|(point, i)| **point != base.x[*i])
                {
                    let next = match reading.gain(i, *point - base.x[i]) {
                        Some(gain) => {
                            totals[2] += gain;
                            base.x[i]
                        }
                        None => reading.stretch(i, *point),
                    };
                    totals[0] += f64::from(next != base.x[i]);
                    totals[1] +=
                        f64::from((next - base.x[i]).abs() > 2.0 * (*point - base.x[i]).abs());
                    *point = next;
                }
                totals
            })?;
        if left == open && stretched == 0.0 {
            return Ok(GainTest::Gain);
        }
        is_proportional &= stretched == 0.0;
        (open, total) = (left, total + gain);
    }
    Ok(if open == 0.0 && total <= TOTAL_ALLOWANCE * goal.gain {
        GainTest::Nothing
    } else {
        GainTest::Gain
    })
}

/// Where the first probe has variable `i`. If a bound leaves it too little room to
/// matter, it stays, and the second number is the most that it can gain.
fn first_move(base: &Base, i: usize, goal: GainTolerance, typical: f64) -> (f64, f64) {
    let (x, slope, (lower, upper)) = (base.x[i], base.slope(i), base.bounds.at(i));
    if slope == 0.0 && (x == 0.0 || !base.is_free(i)) {
        return (x, 0.0);
    }
    let share = base.relative_length(RELATIVE_LENGTH) * scattered(i).abs();
    let length =
        if x != 0.0 { share * x.abs() } else { (share * typical).min(goal.gain / slope.abs()) };
    let length = length.max(GainTolerance::VANISHED);
    let room = if slope > 0.0 { x - lower } else { upper - x };
    if room <= length && slope.abs() * room <= goal.gain {
        return (x, slope.abs() * room);
    }
    (base.moved(i, length.copysign(scattered(i))), 0.0)
}

/// The result of one probe.
struct Reading<'r> {
    base: Base<'r>,
    goal: GainTolerance,
    gradient: &'r [f64],
    /// The mean of |δᵢyᵢ| over the variables that moved.
    mean_product: f64,
    /// The mean of Hᵢᵢxᵢ², from the first probe.
    effect: f64,
    /// Whether δᵀy is negative.
    is_concave: bool,
    /// Whether the moves still have their first lengths.
    is_proportional: bool,
}

impl Reading<'_> {
    /// What variable `i`, which moved by `step`, can gain, if that is shown to be within the goal.
    fn gain(&self, i: usize, step: f64) -> Option<f64> {
        let (base, length) = (&self.base, step.abs());
        let (slope, change) = (base.slope(i).abs(), self.gradient[i] - base.gradient[i]);
        // A slope that steepens downhill is no sign of a minimum nearby.
        let change = if self.is_concave && change * step < 0.0 { 0.0 } else { change.abs() };
        let own = base.h_curvature(i);
        let curvature = change / length + own;
        // A move of all the variables that is within the goal would change the slope by itself.
        if self.is_proportional
            && slope * base.relative_length(RELATIVE_LENGTH) <= change * self.goal.step
        {
            return Some(0.0);
        }
        if slope > EXTRAPOLATION * curvature * length {
            return None;
        }
        let audible = (DROWNED * change * length / self.mean_product).min(1.0);
        let least = audible * change / length + own;
        let distance = slope / least;
        if slope == 0.0
            || distance.is_finite()
                && self.goal.excuses(base, i, distance, (self.effect / least).sqrt())
        {
            return Some(0.0);
        }
        let gain = 0.5 * slope * distance;
        (gain <= self.goal.gain).then_some(gain)
    }

    /// Where the next probe has variable `i`: nearer to where its slope would vanish, but not beyond
    /// where that slope has gained the goal.
    fn stretch(&self, i: usize, point: f64) -> f64 {
        let (x, slope) = (self.base.x[i], self.base.slope(i).abs());
        let (step, change) = (point - x, (self.gradient[i] - self.base.gradient[i]).abs());
        let farthest = (self.goal.gain / slope).max(self.goal.step * self.base.sizes.of(i));
        let factor = (slope / change).min(LONGEST_STRETCH).min(farthest / step.abs());
        if factor > 1.0 { self.base.moved(i, factor * step) } else { point }
    }
}
