//! Diagnoses why no step makes progress, from two probes in the direction of steepest descent.

use super::prober::{Probe, Prober};
use crate::error::Result;

/// The lengths of the two probes, as shares of the size of x. Over the short one, a smooth gradient
/// changes a thousand times less, while a jump stays the same. Both are well above rounding.
const LONG_PROBE: f64 = 1e-4;
const SHORT_PROBE: f64 = 1e-7;
/// The size of x counts as at least this share of its largest so far. Less would let the probes of a
/// point near 0 vanish, and more would make them too long after a distant start.
const PAST_SIZE: f64 = 1e-3;
/// A discrepancy counts once it is this share of what it is compared with. Less would blame a correct
/// gradient for the change of curvature, and more would miss real faults.
const CLEAR_SHARE: f64 = 0.1;
/// A change of f below this share of f may be rounding. It allows for some hundred units of ε.
const ROUNDING: f64 = 1e-13;

/// The likely cause of a stall.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Cause {
    /// None of the others.
    #[default]
    Unknown,
    /// f is not defined just downhill.
    Undefined,
    /// The gradient comes from differences, whose error could hide a gain.
    Differences,
    /// The gradient jumps.
    Nonsmooth,
    /// f has an error far above that of double precision.
    Noise,
    /// f does not change as its gradient says.
    WrongGradient,
    /// f is smooth and agrees with its gradient.
    Rounding,
}

/// Finds the cause.
pub fn diagnose(prober: &mut Prober) -> Result<Cause> {
    let (executor, base, n) = (prober.executor, prober.base, prober.base.x.len());
    if base.noise > 0.0 {
        return Ok(Cause::Noise);
    }
    let [steepest] = executor.maxima(n, (), |slab, ()| {
        [slab.range().map(|i| base.slope(i).abs()).fold(0.0, f64::max)]
    })?;
    let size = executor.norm_inf(base.x)?.max(PAST_SIZE * base.sizes.largest);
    let size = if size > 0.0 { size } else { 1.0 };
    let (mut slope_changes, mut has_mismatch) = ([0.0; 2], false);
    for (share, slope_change) in [LONG_PROBE, SHORT_PROBE].into_iter().zip(&mut slope_changes) {
        executor.each(n, &mut *prober.point, |slab, point| {
            for (point, i) in point.iter_mut().zip(slab.range()) {
                *point =
                    base.bounds.project(i, base.x[i] - share * size * (base.slope(i) / steepest));
            }
        });
        let value = match prober.evaluate()? {
            Probe::Made(value) => value,
            Probe::Undefined if share == SHORT_PROBE && steepest.is_normal() => {
                return Ok(Cause::Undefined);
            }
            Probe::Undefined => continue,
            Probe::OutOfBudget => return Ok(Cause::Unknown),
        };
        let [first, _] = executor.slope_and_squared_norm(base.gradient, base.x, prober.point)?;
        let [last, _] = executor.slope_and_squared_norm(prober.gradient, base.x, prober.point)?;
        *slope_change = (last - first).abs() / share;
        // The trapezoidal rule on the two slopes should give the change of f.
        let error = (value - base.value - 0.5 * (first + last)).abs();
        let allowed = CLEAR_SHARE * first.abs().max(last.abs()) + ROUNDING * base.value.abs();
        has_mismatch |= error > allowed;
    }
    let [long, short] = slope_changes;
    let has_jump =
        long > 0.0 && short > CLEAR_SHARE * long && short > CLEAR_SHARE * steepest * size;
    Ok(if has_jump {
        Cause::Nonsmooth
    } else if has_mismatch {
        Cause::WrongGradient
    } else {
        Cause::Rounding
    })
}
