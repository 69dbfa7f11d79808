//! Finds the multiplier of the one constraint that a projection must meet.

/// Newton steps in a row before every other step becomes a bisection. A simplex takes fewer, and only
/// caps on its entries can make Newton's method crawl. A round value.
const NEWTON_STEPS: usize = 24;
/// Enough for those bisections alone to reach adjacent doubles.
const MOST_STEPS: usize = NEWTON_STEPS + 2 * 64;
/// The roundings that a sum may have: a few for each square root of its terms, and as many as for this
/// many more. A start with more error is projected. More would let a start be so far outside the set
/// that no point inside it is as low.
const ROUNDINGS_PER_ROOT: f64 = 4.0;
const LEAST_ROOT: f64 = 8.0;
/// A projection aims at this share of that error, so that its result is well inside the set.
const AIM: f64 = 0.25;

/// The relative error in the size of a point of `len` entries that still counts as in the set.
pub fn rounding(len: usize) -> f64 {
    ROUNDINGS_PER_ROOT * (LEAST_ROOT + (len as f64).sqrt()) * f64::EPSILON
}

/// The decrease that a set reports between two of its points, whose sizes differ by this `share` of
/// its own. If that is rounding error, it is `price`, the multiplier times the difference. That
/// cancels what the same error adds to the slope of f, which near a solution would hide the true
/// decrease.
pub fn price_of_rounding(len: usize, share: f64, price: f64) -> f64 {
    if share.abs() <= 2.0 * rounding(len) && price.is_finite() { price } else { 0.0 }
}

/// The size of the point for one multiplier. It falls as the multiplier rises.
pub struct Sample {
    /// That size over the one wanted, less 1.
    pub excess: f64,
    /// Newton's step in the multiplier.
    pub step: f64,
}

/// How a search has ended. The last sample was taken at the multiplier that it holds.
#[derive(Clone, Copy)]
pub enum Found {
    /// The size is right to rounding.
    Root,
    /// The root is nearer to this multiplier than its last digit can tell.
    Near(f64),
    /// No multiplier gives the size.
    Nothing,
}

/// A number's place among the doubles.
fn ordinal(number: f64) -> i64 {
    let place = number.abs().to_bits() as i64;
    if number < 0.0 { -place } else { place }
}

/// The double that is halfway between two others by that count, so that 64 halvings reach any scale.
fn halfway(low: f64, high: f64) -> f64 {
    let middle = (ordinal(low) >> 1) + (ordinal(high) >> 1);
    f64::from_bits(middle.unsigned_abs()).copysign(middle as f64)
}

/// Newton's method within a bracket, from `start` and above `lowest`, for a point of `len` entries.
pub fn search(len: usize, start: f64, lowest: f64, mut sample: impl FnMut(f64) -> Sample) -> Found {
    let (mut low, mut high) = (lowest, f64::INFINITY);
    let mut multiplier = if start > lowest && start.is_finite() { start } else { lowest.max(0.0) };
    for count in 0.. {
        let Sample { excess, step } = sample(multiplier);
        if excess.abs() <= AIM * rounding(len) {
            return Found::Root;
        }
        *(if excess < 0.0 { &mut high } else { &mut low }) = multiplier;
        let newton = multiplier + step;
        if newton == multiplier && step != 0.0 {
            return Found::Near(multiplier);
        }
        let is_trusted = (count < NEWTON_STEPS || count % 2 == 0) && low < newton && newton < high;
        let next = if is_trusted { newton } else { halfway(low, high) };
        if next <= low || next >= high || count == MOST_STEPS {
            break;
        }
        multiplier = next;
    }
    if (high - low).is_finite() { Found::Near(multiplier) } else { Found::Nothing }
}
