//! Why no step makes progress, from two probes in the direction of steepest descent.

use super::prober::{Probe, Prober};
use crate::error::Result;

/// The lengths of the probes, as shares of the size of x. A smooth gradient changes a thousand
/// times less over the second.
const LENGTHS: [f64; 2] = [1e-4, 1e-7];
/// A point near 0 has this share of the size that the solve has seen.
const PAST_SIZE: f64 = 1e-3;
/// Two numbers that should be equal, or one far below the other, are not if they differ by this share.
const CLEAR_SHARE: f64 = 0.1;
/// A change of f below this share of f may be rounding.
const ROUNDING: f64 = 1e-13;

/// The likely cause of a stall.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Cause {
    /// None of the others.
    #[default]
    Unknown,
    /// f is not defined just downhill.
    Undefined,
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
    let (mut changes, mut mismatches) = ([0.0; 2], 0);
    for (share, change) in LENGTHS.into_iter().zip(&mut changes) {
        executor.each(n, &mut *prober.point, |slab, point| {
            for (point, i) in point.iter_mut().zip(slab.range()) {
                *point =
                    base.bounds.project(i, base.x[i] - share * size * (base.slope(i) / steepest));
            }
        });
        let value = match prober.evaluate()? {
            Probe::Made(value) => value,
            Probe::Undefined if share == LENGTHS[1] && steepest.is_normal() => {
                return Ok(Cause::Undefined);
            }
            Probe::Undefined => continue,
            Probe::Forbidden => return Ok(Cause::Unknown),
        };
        let [first, _] = executor.along(base.gradient, base.x, prober.point)?;
        let [last, _] = executor.along(prober.gradient, base.x, prober.point)?;
        *change = (last - first).abs() / share;
        let error = (value - base.value - 0.5 * (first + last)).abs();
        let allowed = CLEAR_SHARE * first.abs().max(last.abs()) + ROUNDING * base.value.abs();
        mismatches += usize::from(error > allowed);
    }
    Ok(match changes {
        [long, short]
            if long > 0.0
                && short > CLEAR_SHARE * long
                && short > CLEAR_SHARE * steepest * size =>
        {
            Cause::Nonsmooth
        }
        _ if mismatches > 0 => Cause::WrongGradient,
        _ => Cause::Rounding,
    })
}
