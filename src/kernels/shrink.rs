//! The proxes of the separable penalties over a box, fused with the sums that describe the step.
//!
//! These closed forms need a positive curvature. `Penalty::minimize` takes any penalty and any
//! curvature, one variable at a time.

use super::real::{Real, empty_interval, soft_threshold};
use super::simd::{Lanes, splat, sweep, with_simd};
use super::slab::{BLOCK, blocks};
use super::values::Values;
use pulp::{Arch, Simd};

/// Minimize gᵀs + ½Σdᵢsᵢ² + ½·damping·‖z − center‖² + Σ weightᵢ·penalty(zᵢ) in z = from + s, over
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
    pub damping: f64,
}

/// The sums that describe a step s. They leave the damping out.
#[derive(Clone, Copy, Default)]
pub struct StepTotals {
    /// gᵀs.
    pub slope: f64,
    /// The penalty at `from`, less that at z.
    pub h_decrease: f64,
    /// Σdᵢsᵢ².
    pub curvature: f64,
    /// ‖s‖₂².
    pub squared_norm: f64,
    /// ‖s‖∞.
    pub norm_inf: f64,
}

impl StepTotals {
    /// The totals in the order of the fields: four sums, then one maximum, as the executor takes them.
    pub fn to_array(self) -> [f64; 5] {
        [self.slope, self.h_decrease, self.curvature, self.squared_norm, self.norm_inf]
    }

    /// Takes in the totals of other variables.
    pub fn include(&mut self, more: Self) {
        self.slope += more.slope;
        self.h_decrease += more.h_decrease;
        self.curvature += more.curvature;
        self.squared_norm += more.squared_norm;
        self.norm_inf = self.norm_inf.larger(more.norm_inf);
    }
}

/// A penalty that has a vectorized prox for a positive d.
#[derive(Clone, Copy)]
pub enum Shrink<'a> {
    /// l1·|t| + l2·t²/2.
    Elastic(f64, f64),
    /// λ where t ≠ 0.
    L0(f64),
    /// λ√|t|.
    Root(f64),
    /// MCP or SCAD.
    Taper {
        /// The slope at 0, before it is divided by the variable's scale.
        lambda: f64,
        /// The scale of each variable.
        scales: Values<'a>,
        /// Where the slope starts to fall, as a multiple of the slope at 0.
        knee: f64,
        /// Where it reaches 0, likewise.
        end: f64,
    },
}

/// Solves the problem, for a positive d + damping. Without `TOTALS` it sums only gᵀs.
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
        let is_unbounded = matches!(uniform, [.., Same(f64::NEG_INFINITY), Same(f64::INFINITY)]);
        let uniform_problem = |d: f64, weight: f64| BoxProblem {
            diagonal: Same(d),
            weights: Same(weight),
            center: None,
            ..*problem
        };
        let totals = match (shrink, problem.center, uniform) {
            (Shrink::Elastic(l1, 0.0), None, [Same(d), Same(weight), ..]) if is_unbounded => {
                solve::<_, false>(simd, Shrink::Elastic(l1, 0.0), uniform_problem(d, weight), z)
            }
            (Shrink::L0(lambda), None, [Same(d), Same(weight), ..]) if is_unbounded => {
                solve::<_, false>(simd, Shrink::L0(lambda), uniform_problem(d, weight), z)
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
            (Shrink::L0(lambda), ..) => solve::<_, true>(simd, Shrink::L0(lambda), *problem, z),
            (Shrink::Root(lambda), ..) => solve::<_, true>(simd, Shrink::Root(lambda), *problem, z),
            (Shrink::Taper { lambda, scales, knee, end }, ..) => {
                solve::<_, true>(simd, Shrink::Taper { lambda, scales, knee, end }, *problem, z)
            }
        };
        if TOTALS { totals } else { StepTotals { slope: totals.slope, ..StepTotals::default() } }
    })
}

/// The loop of [`minimize`]. Without `BOUNDED` it ignores the bounds, but not the radius.
#[inline(always)]
fn solve<S: Simd, const BOUNDED: bool>(
    simd: S,
    shrink: Shrink,
    problem: BoxProblem,
    z: &mut [f64],
) -> StepTotals {
    let (from, gradient) = (&problem.from[..z.len()], &problem.gradient[..z.len()]);
    let (scale, shift) = (splat(simd, problem.scale), splat(simd, problem.shift));
    let (radius, damping) = (splat(simd, problem.radius), splat(simd, problem.damping));
    let [mut slope, mut h_decrease, mut curvature, mut squared_norm, mut norm_inf] =
        [splat(simd, 0.0); 5];
    sweep!(simd, z.len(), |at| {
        at.prefetch(from);
        at.prefetch(gradient);
        at.prefetch(z);
        let (x, g) = (at.load(from), at.load(gradient));
        let d = at.load_or(problem.diagonal, 1.0).mul_add(scale, shift);
        let (center, damped_slope) = match problem.center {
            Some(center) => (at.load(center), damping.mul_add(x - at.load(center), g)),
            None => (x, g),
        };
        let (mut lower, mut upper) = (center - radius, center + radius);
        if BOUNDED {
            lower = lower.larger(at.load_or(problem.lower, 0.0));
            upper = upper.smaller(at.load_or(problem.upper, 0.0));
        }
        let weight = at.load_or(problem.weights, 0.0);
        let entry = Entry { x, g: damped_slope, d: d + damping, weight, limits: (lower, upper) };
        let (to, decrease) = match shrink {
            Shrink::Elastic(l1, l2) => entry.elastic_prox(l1, l2),
            Shrink::L0(lambda) => entry.l0_prox(lambda),
            Shrink::Root(lambda) => entry.root_prox(lambda),
            Shrink::Taper { lambda, scales, knee, end } => {
                entry.taper_prox(splat(simd, lambda) / at.load_or(scales, 1.0), knee, end)
            }
        };
        at.store(z, to);
        let step = to - x;
        slope = g.mul_add(step, slope);
        h_decrease = h_decrease + decrease;
        curvature = (d * step).mul_add(step, curvature);
        squared_norm = step.mul_add(step, squared_norm);
        norm_inf = norm_inf.larger(step.abs());
    });
    // With one d for all, the compiler drops this sum from the loop, which then fits in the registers.
    let curvature = match problem.diagonal {
        Values::Same(entry) => (entry * problem.scale + problem.shift) * squared_norm.sum(),
        Values::Each(_) => curvature.sum(),
    };
    StepTotals {
        slope: slope.sum(),
        h_decrease: h_decrease.sum(),
        curvature,
        squared_norm: squared_norm.sum(),
        norm_inf: norm_inf.largest(),
    }
}

/// In each lane: minimize g(z − x) + d(z − x)²/2 + weight·penalty(z) within the limits, for d > 0.
#[derive(Clone, Copy)]
pub(super) struct Entry<S: Simd> {
    pub x: Lanes<S>,
    pub g: Lanes<S>,
    pub d: Lanes<S>,
    pub weight: Lanes<S>,
    pub limits: (Lanes<S>, Lanes<S>),
}

impl<S: Simd> Entry<S> {
    /// The minimizer for l1·|z| + ridge·z²/2, and by how much the penalty is lower there than at x.
    #[inline(always)]
    fn elastic_prox(self, l1: f64, ridge: f64) -> (Lanes<S>, Lanes<S>) {
        let Self { x, g, d, weight, limits } = self;
        let (zero, half, one) = (x.constant(0.0), x.constant(0.5), x.constant(1.0));
        let (l1, l2) = (weight * x.constant(l1), weight * x.constant(ridge));
        let nu = one / if ridge == 0.0 { d } else { d + l2 };
        // Where the ridge exceeds d, its gradient l2·x would cancel or overflow, so x is multiplied
        // by d/(d + l2) instead.
        let (start, g) = match ridge {
            0.0 => (x, g),
            _ => (d.if_less(l2, x * (d * nu), x), d.if_less(l2, g, l2.mul_add(x, g))),
        };
        // g ± l1 is formed first, so that its sign decides exactly whether x moves.
        let if_positive = (g + l1).mul_add(zero - nu, start);
        let if_negative = (g - l1).mul_add(zero - nu, start);
        let z = soft_threshold(if_positive, if_negative).clip(limits);
        let decrease = l1 * (x.abs() - z.abs());
        (z, if ridge == 0.0 { decrease } else { (half * l2 * (x - z)).mul_add(x + z, decrease) })
    }

    /// The same for λ where z ≠ 0: hard thresholding. Clipping the free prox would be wrong, so the
    /// quadratic's minimizer within the limits is compared with zero.
    #[inline(always)]
    fn l0_prox(self, lambda: f64) -> (Lanes<S>, Lanes<S>) {
        let Self { x, g, d, weight, limits } = self;
        let (zero, half, one) = (x.constant(0.0), x.constant(0.5), x.constant(1.0));
        let cost = weight * x.constant(lambda);
        let nonzero = g.mul_add(zero - one / d, x).clip(limits);
        // The quadratic at `nonzero`, less the quadratic at zero.
        let excess = nonzero * (half * d).mul_add(nonzero - (x + x), g);
        let zero_if_allowed = zero.clip(limits).if_zero(zero, nonzero);
        let z = (zero - cost).if_less(excess, zero_if_allowed, nonzero);
        (z, z.if_zero(cost, zero) - x.if_zero(cost, zero))
    }
}

/// What the derivative of a prox depends on in its penalty.
#[derive(Clone, Copy)]
pub struct PenaltyShape {
    /// Whether the slope jumps at zero.
    pub has_kink: bool,
    /// The second derivative elsewhere, which is not negative.
    pub ridge: f64,
}

/// Writes the inactive weight of each variable of the minimizer `z`. It is 1 on a limit or a kink,
/// and elsewhere the share of the variable's curvature that comes from the shift and the ridge.
pub fn write_inactive_weights(
    arch: Arch,
    PenaltyShape { has_kink, ridge }: PenaltyShape,
    problem: &BoxProblem,
    z: &[f64],
    inactive_weights: &mut [f32],
) {
    let center = problem.center.unwrap_or(problem.from);
    let mut shares = [0.0; BLOCK];
    with_simd!(arch, |simd| {
        let (zero, one) = (splat(simd, 0.0), splat(simd, 1.0));
        let (radius, kink) = (splat(simd, problem.radius), splat(simd, f64::from(has_kink)));
        for part in blocks(z.len()) {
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
                let share = (center - radius).larger(at.load_or(lower, 0.0)).if_less(z, share, one);
                let share =
                    z.if_less((center + radius).smaller(at.load_or(upper, 0.0)), share, one);
                at.store(&mut shares, share);
            });
            for (inactive_weight, share) in inactive_weights[part].iter_mut().zip(&shares) {
                *inactive_weight = *share as f32;
            }
        }
    });
}

/// Whether the bounds leave each of `len` variables a finite value.
pub fn are_in_order(arch: Arch, len: usize, lower: Values, upper: Values) -> bool {
    let is_uniform = matches!((lower, upper), (Values::Same(_), Values::Same(_)));
    with_simd!(arch, |simd| {
        let mut faults = splat(simd, 0.0);
        sweep!(simd, if is_uniform { 1 } else { len }, |at| {
            faults = faults + empty_interval(at.load_or(lower, 0.0), at.load_or(upper, 0.0));
        });
        faults.sum() == 0.0
    })
}
