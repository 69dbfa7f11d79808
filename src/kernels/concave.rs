//! The proxes of ℓ½, MCP and SCAD over a box, a register at a time, for a positive curvature.
//!
//! The minimizer within the limits is the clipped image of a local minimizer without them. That is 0,
//! or the stationary point of one smooth piece, so all of those are computed and compared.

use super::real::Real;
use super::shrink::Entry;
use super::simd::Lanes;
use pulp::Simd;

/// With λ√|z|, zero is the minimizer while |g|³ < (3/2)³·dλ². That is exact, and this is (3/2)³.
pub const HALF_THRESHOLD_CUBED: f64 = 3.375;
/// Newton's step polishes a root only where this share of the quadratic's curvature is left. With
/// less, the division would magnify rounding more than the step removes it. A round value.
pub const LEAST_CURVATURE: f64 = 1e-4;
/// The root e of 4e³ + 6e² = w² is about w times this polynomial in w, to 0.2% for w in [0, 1]. The
/// first two terms are those of its series, and the third makes it exact at 1.
const ROOT_GUESS: [f64; 3] = [0.408_248, -0.055_556, 0.013_333];
/// Newton's steps from that guess. Each doubles its digits, and the polish gives the last ones.
const ROOT_STEPS: usize = 2;

/// A penalty in each lane.
trait Shape<S: Simd>: Copy {
    /// Its value at `from` less that at `to`, without cancellation.
    fn decrease(self, from: Lanes<S>, to: Lanes<S>) -> Lanes<S>;
}

/// λ√|t|.
#[derive(Clone, Copy)]
struct Root<S: Simd>(Lanes<S>);

impl<S: Simd> Shape<S> for Root<S> {
    #[inline(always)]
    fn decrease(self, from: Lanes<S>, to: Lanes<S>) -> Lanes<S> {
        let (from, to, zero) = (from.abs(), to.abs(), from.constant(0.0));
        (from - to).if_zero(zero, self.0 * ((from - to) / (from.sqrt() + to.sqrt())))
    }
}

/// MCP or SCAD: the slope is λ up to `knee`, and then falls with the curvature −`bend` to 0 at `end`.
#[derive(Clone, Copy)]
struct Taper<S: Simd> {
    lambda: Lanes<S>,
    knee: Lanes<S>,
    end: Lanes<S>,
    bend: Lanes<S>,
}

impl<S: Simd> Shape<S> for Taper<S> {
    #[inline(always)]
    fn decrease(self, from: Lanes<S>, to: Lanes<S>) -> Lanes<S> {
        let (Self { lambda, knee, end, bend }, from, to) = (self, from.abs(), to.abs());
        let straight = lambda * (from.smaller(knee) - to.smaller(knee));
        let (from, to) = (from.clip((knee, end)), to.clip((knee, end)));
        straight + (from - to) * (end.constant(0.5) * ((end - from) + (end - to)) * bend)
    }
}

/// `size` with the sign of `sign`.
#[inline(always)]
fn signed<S: Simd>(size: Lanes<S>, sign: Lanes<S>) -> Lanes<S> {
    let zero = size.constant(0.0);
    sign.if_less(zero, zero - size, size)
}

impl<S: Simd> Entry<S> {
    /// The minimizer for λ√|z|, and by how much the penalty is lower there than at x.
    #[inline(always)]
    pub(super) fn root_prox(self, lambda: f64) -> (Lanes<S>, Lanes<S>) {
        let Self { x, g, d, weight, .. } = self;
        let (zero, one, shape) = (x.constant(0.0), x.constant(1.0), Root(x.constant(lambda)));
        let (strength, slope) = (weight * shape.0, g.abs());
        let holding = x.constant(HALF_THRESHOLD_CUBED) * d * strength * strength;
        if self.all_stay_at_zero((slope * slope * slope).if_less(holding, zero, one)) {
            return (zero, zero);
        }
        // With z = (4/3)·center·(½ + e)², the stationary point solves 4e³ + 6e² = `room`.
        let center = x - g / d;
        let pull = x.constant(0.75 * 3f64.sqrt()) * (strength / d / center.abs());
        let room = (one - pull / center.abs().sqrt()).larger(x.constant(f64::MIN_POSITIVE));
        let w = room.sqrt();
        let guess = x.constant(ROOT_GUESS[2]).mul_add(w, x.constant(ROOT_GUESS[1]));
        let mut e = w * guess.mul_add(w, x.constant(ROOT_GUESS[0]));
        for _ in 0..ROOT_STEPS {
            let miss = e * e * x.constant(4.0).mul_add(e, x.constant(6.0)) - room;
            e = e - miss / (x.constant(12.0) * e * (e + one));
        }
        let root = e + x.constant(0.5);
        let z = center * (root * root * x.constant(4.0 / 3.0));
        let outward = x.constant(0.5) * strength / z.abs().sqrt();
        let curvature = d - x.constant(0.5) * outward / z.abs();
        let polished = z - (g + signed(outward, z) + d * (z - x)) / curvature;
        let z = (x.constant(LEAST_CURVATURE) * d).if_less(curvature, polished, z);
        self.best_of(shape, [strength.if_zero(center, z), zero])
    }

    /// The same for a penalty whose slope is λ up to `knee`·λ, and falls evenly to 0 at `end`·λ.
    #[inline(always)]
    pub(super) fn taper_prox(self, lambda: Lanes<S>, knee: f64, end: f64) -> (Lanes<S>, Lanes<S>) {
        let Self { x, g, d, weight, .. } = self;
        let (zero, one, bend) = (x.constant(0.0), x.constant(1.0), x.constant(1.0 / (end - knee)));
        let (knee, end) = (x.constant(knee) * lambda, x.constant(end) * lambda);
        // The penalty is nowhere below the MCP with the same end, for which this test suffices.
        let strength = weight * lambda;
        let may_jump = (g * g).if_less(d * strength * end, zero, one);
        if self.all_stay_at_zero(strength.if_less(g.abs(), one, may_jump)) {
            return (zero, zero);
        }
        let center = x - g / d;
        let straight = x - (g + signed(strength, center)) / d;
        let bent = x - (g + weight * (bend * (signed(end, center) - x))) / (d - weight * bend);
        self.best_of(Taper { lambda, knee, end, bend }, [center, straight, bent, zero])
    }

    /// Whether x is 0 and may stay there in every lane, and `may_leave` is 0. Most of a sparse x does.
    #[inline(always)]
    fn all_stay_at_zero(self, may_leave: Lanes<S>) -> bool {
        (may_leave + self.x.abs() + self.x.clip(self.limits).abs()).sum() == 0.0
    }

    /// The best of x and the `candidates`, once clipped. Differences in value are formed directly, so
    /// that no rounding hides them, and x wins a tie.
    #[inline(always)]
    fn best_of<const K: usize>(
        self,
        shape: impl Shape<S>,
        candidates: [Lanes<S>; K],
    ) -> (Lanes<S>, Lanes<S>) {
        let Self { x, g, d, weight, limits } = self;
        let (half, mut best) = (x.constant(0.5), x.clip(limits));
        for candidate in candidates {
            let z = candidate.clip(limits);
            let z = z.abs().if_less(x.constant(f64::INFINITY), z, best);
            let mean_slope = g + d * (half * (z - x) + half * (best - x));
            best = ((z - best) * mean_slope).if_less(weight * shape.decrease(best, z), z, best);
        }
        // Adding +0.0 turns −0.0 into +0.0 and changes nothing else.
        (best + x.constant(0.0), weight * shape.decrease(x, best))
    }
}
