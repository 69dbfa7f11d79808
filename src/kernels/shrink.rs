//! The proxes of the most used penalties over a box, fused with the sums that describe the step.

use super::Values;
use super::simd::{Lanes, splat, sweep, with_simd};
use pulp::{Arch, Simd};

/// Minimize gᵀs + ½Σdᵢsᵢ² + ½·pull·‖z − center‖² + Σ weightᵢ·penalty(zᵢ) in z = from + s, over
/// the bounds and ‖z − center‖∞ ≤ radius, where d = scale·diagonal + shift.
#[derive(Clone, Copy)]
#[allow(missing_docs, reason = "the formula above defines the fields")]
pub struct BoxProblem<'a> {
    pub from: &'a [f64],
    pub gradient: &'a [f64],
    pub diagonal: Values<'a>,
    pub scale: f64,
    pub shift: f64,
    pub weights: Values<'a>,
    pub lower: Values<'a>,
    pub upper: Values<'a>,
    /// `None` stands for `from`.
    pub center: Option<&'a [f64]>,
    pub radius: f64,
    pub pull: f64,
}

/// gᵀs, the penalty's decrease, Σdᵢsᵢ², ‖s‖₂² and ‖s‖∞.
pub type StepTotals = [f64; 5];

/// A penalty that has a vectorized prox for a positive d.
#[derive(Clone, Copy)]
pub enum Shrink {
    /// l1·|t| + l2·t²/2.
    Elastic(f64, f64),
    /// λ where t ≠ 0.
    Count(f64),
}

/// Solves the problem, for a positive d + pull. Without `TOTALS` it sums only gᵀs.
pub fn minimize<const TOTALS: bool>(
    arch: Arch,
    shrink: Shrink,
    problem: &BoxProblem,
    z: &mut [f64],
) -> StepTotals {
    use Values::Same;
    // Each arm gets its own copy of the loop, without the loads and tests that it does not need.
    with_simd!(arch, |simd| {
        let uniform = [problem.diagonal, problem.weights, problem.lower, problem.upper];
        let is_open = matches!(uniform, [.., Same(f64::NEG_INFINITY), Same(f64::INFINITY)]);
        let plain = |d: f64, weight: f64| BoxProblem {
            diagonal: Same(d),
            weights: Same(weight),
            center: None,
            ..*problem
        };
        let totals = match (shrink, problem.center, uniform) {
            (Shrink::Elastic(l1, 0.0), None, [Same(d), Same(weight), ..]) if is_open => {
                solve::<_, false>(simd, Shrink::Elastic(l1, 0.0), plain(d, weight), z)
            }
            (Shrink::Count(lambda), None, [Same(d), Same(weight), ..]) if is_open => {
                solve::<_, false>(simd, Shrink::Count(lambda), plain(d, weight), z)
            }
            (Shrink::Elastic(l1, 0.0), None, _) => solve::<_, true>(
                simd,
                Shrink::Elastic(l1, 0.0),
                BoxProblem { center: None, ..*problem },
                z,
            ),
            (Shrink::Elastic(l1, l2), ..) => {
                solve::<_, true>(simd, Shrink::Elastic(l1, l2), *problem, z)
            }
            (Shrink::Count(lambda), ..) => {
                solve::<_, true>(simd, Shrink::Count(lambda), *problem, z)
            }
        };
        if TOTALS { totals } else { [totals[0], 0.0, 0.0, 0.0, 0.0] }
    })
}

#[inline(always)]
fn solve<S: Simd, const BOUNDED: bool>(
    simd: S,
    shrink: Shrink,
    problem: BoxProblem,
    z: &mut [f64],
) -> StepTotals {
    let (from, gradient) = (&problem.from[..z.len()], &problem.gradient[..z.len()]);
    let (scale, shift) = (splat(simd, problem.scale), splat(simd, problem.shift));
    let (radius, pull) = (splat(simd, problem.radius), splat(simd, problem.pull));
    let [mut slope, mut h_decrease, mut curved, mut squared, mut norm_inf] = [splat(simd, 0.0); 5];
    sweep!(simd, z.len(), |at| {
        at.prefetch(from);
        at.prefetch(gradient);
        at.prefetch(z);
        let (x, g) = (at.load(from), at.load(gradient));
        let d = at.load_or(problem.diagonal, 1.0).mul_add(scale, shift);
        let (center, pulled) = match problem.center {
            Some(center) => (at.load(center), pull.mul_add(x - at.load(center), g)),
            None => (x, g),
        };
        let (mut lower, mut upper) = (center - radius, center + radius);
        if BOUNDED {
            lower = lower.max(at.load_or(problem.lower, 0.0));
            upper = upper.min(at.load_or(problem.upper, 0.0));
        }
        let weight = at.load_or(problem.weights, 0.0);
        let (to, gain) = entry(simd, shrink, weight, [x, pulled, d + pull], [lower, upper]);
        at.store(z, to);
        let step = to - x;
        slope = g.mul_add(step, slope);
        h_decrease = h_decrease + gain;
        curved = (d * step).mul_add(step, curved);
        squared = step.mul_add(step, squared);
        norm_inf = norm_inf.max(step.abs());
    });
    // With one d for all, the loop has a sum less, and its registers suffice.
    let curved = match problem.diagonal {
        Values::Same(entry) => (entry * problem.scale + problem.shift) * squared.sum(),
        Values::Each(_) => curved.sum(),
    };
    [slope.sum(), h_decrease.sum(), curved, squared.sum(), norm_inf.largest()]
}

/// The minimizer, and by how much the penalty is lower there than at x.
#[inline(always)]
fn entry<S: Simd>(
    simd: S,
    shrink: Shrink,
    weight: Lanes<S>,
    [x, g, d]: [Lanes<S>; 3],
    [lower, upper]: [Lanes<S>; 2],
) -> (Lanes<S>, Lanes<S>) {
    let (zero, half, one) = (splat(simd, 0.0), splat(simd, 0.5), splat(simd, 1.0));
    match shrink {
        Shrink::Elastic(l1, ridge) => {
            let (l1, l2) = (weight * splat(simd, l1), weight * splat(simd, ridge));
            // g ± λ comes first, so that its sign decides exactly whether x moves.
            let length = one / if ridge == 0.0 { d } else { d + l2 };
            // A heavy ridge shrinks x by a factor, since its gradient would cancel or overflow.
            let (base, g) = match ridge {
                0.0 => (x, g),
                _ => (d.if_less(l2, x * (d * length), x), d.if_less(l2, g, l2.mul_add(x, g))),
            };
            let (right, left) =
                ((g + l1).mul_add(zero - length, base), (g - l1).mul_add(zero - length, base));
            let z = right.max(left.min(zero)).max(lower).min(upper);
            let gain = l1 * (x.abs() - z.abs());
            (z, if ridge == 0.0 { gain } else { (half * l2 * (x - z)).mul_add(x + z, gain) })
        }
        Shrink::Count(lambda) => {
            let price = weight * splat(simd, lambda);
            let free = g.mul_add(zero - one / d, x).max(lower).min(upper);
            // How much lower the quadratic is at zero than at `free`.
            let gain = free * (half * d).mul_add(free - (x + x), g);
            let nearest_zero = zero.max(lower).min(upper);
            let z = (zero - price).if_less(gain, nearest_zero.if_zero(zero, free), free);
            (z, z.if_zero(price, zero) - x.if_zero(price, zero))
        }
    }
}

/// Σ weightᵢ·[|xᵢ|, xᵢ², 1 where xᵢ ≠ 0].
pub fn magnitudes(arch: Arch, weights: Values, x: &[f64]) -> [f64; 3] {
    with_simd!(arch, |simd| {
        let zero = splat(simd, 0.0);
        let [mut sizes, mut squares, mut count] = [zero; 3];
        sweep!(simd, x.len(), |at| {
            let (weight, size) = (at.load_or(weights, 0.0), at.load(x).abs());
            // A plain addition has a shorter latency than a fused one.
            (sizes, squares) = (sizes + weight * size, squares + weight * size * size);
            count = count + zero.if_less(size, weight, zero);
        });
        [sizes.sum(), squares.sum(), count.sum()]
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

/// For the minimizer `z`: 1 where a limit or the penalty's kink at zero holds a variable, and
/// elsewhere the share of its curvature that comes from the shift and the penalty's `ridge`.
pub fn hold(
    arch: Arch,
    (has_kink, ridge): (bool, f64),
    problem: &BoxProblem,
    z: &[f64],
    held: &mut [f32],
) {
    let center = problem.center.unwrap_or(problem.from);
    let mut shares = [0.0; super::BLOCK];
    with_simd!(arch, |simd| {
        let (zero, one) = (splat(simd, 0.0), splat(simd, 1.0));
        let (radius, kink) = (splat(simd, problem.radius), splat(simd, f64::from(has_kink)));
        for part in super::blocks(z.len()) {
            let (z, center) = (&z[part.clone()], &center[part.clone()]);
            let [weights, diagonal, lower, upper] =
                [problem.weights, problem.diagonal, problem.lower, problem.upper]
                    .map(|values| values.part(part.clone()));
            sweep!(simd, z.len(), |at| {
                let (z, center, weight) = (at.load(z), at.load(center), at.load_or(weights, 0.0));
                let extra = weight.mul_add(splat(simd, ridge), splat(simd, problem.shift));
                let whole = at.load_or(diagonal, 1.0).mul_add(splat(simd, problem.scale), extra);
                let share = extra / whole;
                let share = zero.if_less(z.abs(), share, zero.if_less(weight * kink, one, share));
                let share = (center - radius).max(at.load_or(lower, 0.0)).if_less(z, share, one);
                let share = z.if_less((center + radius).min(at.load_or(upper, 0.0)), share, one);
                at.store(&mut shares, share);
            });
            for (held, share) in held[part].iter_mut().zip(&shares) {
                *held = *share as f32;
            }
        }
    });
}

/// Whether the bounds leave each of `len` variables a finite value.
pub fn are_in_order(arch: Arch, len: usize, lower: Values, upper: Values) -> bool {
    let is_uniform = matches!((lower, upper), (Values::Same(_), Values::Same(_)));
    with_simd!(arch, |simd| {
        let (zero, one, infinity) =
            (splat(simd, 0.0), splat(simd, 1.0), splat(simd, f64::INFINITY));
        let mut faults = zero;
        sweep!(simd, if is_uniform { 1 } else { len }, |at| {
            let (lower, upper) = (at.load_or(lower, 0.0), at.load_or(upper, 0.0));
            // NaN fails the last two tests.
            let fault = upper.if_less(lower, one, zero);
            let fault = (zero - infinity).if_less(upper, fault, one);
            faults = faults + lower.if_less(infinity, fault, one);
        });
        faults.sum() == 0.0
    })
}
