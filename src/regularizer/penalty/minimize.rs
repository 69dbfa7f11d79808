//! The global minimizer of a quadratic plus a penalty over an interval.
//!
//! Every penalty is differentiable away from 0, so the minimizer is 0, an end of the interval, or
//! the stationary point of a convex piece. All of these are compared.

use super::function::Penalty;
use crate::kernels::concave::{HALF_THRESHOLD_CUBED, LEAST_CURVATURE};
use crate::kernels::real::{clip, soft_threshold};

impl Penalty {
    /// The global minimizer over `lo` ≤ z ≤ `hi` of g(z − x) + d(z − x)²/2 + `weight`·value(z).
    ///
    /// `weight` is at least 0 and `d` has any sign. The interval need not contain 0 or `x`. Zeros
    /// and ends of the interval come out exactly, a zero as +0.0, and `x` wins a tie. An infinite
    /// end is no candidate, so a problem that is unbounded below has a finite, arbitrary answer.
    #[inline]
    pub fn minimize(&self, weight: f64, x: f64, g: f64, d: f64, lo: f64, hi: f64) -> f64 {
        let problem = Problem { penalty: *self, weight, x, g, d, lo, hi };
        let z = if x == 0.0 && lo <= 0.0 && hi >= 0.0 && problem.stays_at_zero() {
            0.0
        } else {
            problem.solve()
        };
        // Adding +0.0 turns −0.0 into +0.0 and changes nothing else.
        z + 0.0
    }
}

/// The arguments of [`Penalty::minimize`].
struct Problem {
    penalty: Penalty,
    weight: f64,
    x: f64,
    g: f64,
    d: f64,
    lo: f64,
    hi: f64,
}

impl Problem {
    /// For x = 0, a sufficient test that |g| ≤ dz/2 + weight·value(z)/z for every z > 0.
    /// Products are compared strictly, so the test fails when both overflow or both underflow.
    #[inline]
    fn stays_at_zero(&self) -> bool {
        let (weight, d, slope) = (self.weight, self.d, self.g.abs());
        match self.penalty {
            Penalty::Elastic { l1, .. } => d >= 0.0 && slope <= weight * l1,
            Penalty::L0 { lambda } => slope * slope < 2.0 * d * (weight * lambda),
            Penalty::LHalf { lambda } => {
                slope * slope * slope
                    < HALF_THRESHOLD_CUBED * d * (weight * lambda) * (weight * lambda)
            }
            // SCAD is nowhere below the MCP with γ = a.
            Penalty::Mcp { lambda, gamma } | Penalty::Scad { lambda, a: gamma } => {
                slope <= weight * lambda && slope * slope < d * (weight * lambda) * (gamma * lambda)
            }
        }
    }

    #[inline]
    fn solve(&self) -> f64 {
        match self.penalty {
            Penalty::Elastic { l1, l2 } if self.d + self.weight * l2 > 0.0 => {
                let if_positive = self.stationary_point(l1, l2);
                self.clip(soft_threshold(if_positive, self.stationary_point(-l1, l2)))
            }
            _ => self.best_candidate(),
        }
    }

    #[inline]
    fn clip(&self, z: f64) -> f64 {
        clip(z, (self.lo, self.hi))
    }

    /// The stationary point if the penalty's derivative were `intercept` + `curvature`·z.
    #[inline]
    fn stationary_point(&self, intercept: f64, curvature: f64) -> f64 {
        let slope = self.g + self.weight * (intercept + curvature * self.x);
        self.x - slope / (self.d + self.weight * curvature)
    }

    fn best_candidate(&self) -> f64 {
        let mut best = self.clip(self.x);
        if self.d > 0.0 {
            best = self.best_stationary_point(best);
        }
        [0.0, self.lo, self.hi].into_iter().fold(best, |best, z| self.better(best, z))
    }

    /// The best of `best` and the stationary points of the convex pieces, for d > 0.
    fn best_stationary_point(&self, best: f64) -> f64 {
        let center = self.x - self.g / self.d;
        if self.weight == 0.0 || self.penalty.is_convex() {
            return self.better(best, center);
        }
        // The penalty grows with |z|, so they all lie between 0 and the quadratic's center.
        let piece = |best: f64, intercept: f64, curvature: f64| {
            if self.d + self.weight * curvature > 0.0 {
                self.better(best, self.stationary_point(intercept.copysign(center), curvature))
            } else {
                best
            }
        };
        match self.penalty {
            Penalty::Elastic { .. } | Penalty::L0 { .. } => self.better(best, center),
            Penalty::LHalf { lambda } => {
                self.root_minimizer(lambda, center).map_or(best, |z| self.better(best, z))
            }
            Penalty::Mcp { lambda, gamma } => {
                piece(self.better(best, center), lambda, -1.0 / gamma)
            }
            Penalty::Scad { lambda, a } => {
                let best = piece(self.better(best, center), lambda, 0.0);
                piece(best, a * lambda / (a - 1.0), -1.0 / (a - 1.0))
            }
        }
    }

    /// The nonzero local minimizer with λ√|z|, if there is one: u = √|z| is the largest root of
    /// u³ − |center|·u + weight·λ/(2d).
    fn root_minimizer(&self, lambda: f64, center: f64) -> Option<f64> {
        let size = center.abs();
        let cosine = 0.75 * 3f64.sqrt() * (self.weight * lambda / self.d / size) / size.sqrt();
        (cosine <= 1.0).then(|| {
            let factor = libm::cos(libm::acos(-cosine) / 3.0);
            self.polish(center * (factor * factor / 0.75))
        })
    }

    /// One Newton step from `z` ≠ 0, unless the stationary point is nearly a double root.
    fn polish(&self, z: f64) -> f64 {
        let slope = self.g + self.weight * self.penalty.slopes(z).1 + self.d * (z - self.x);
        let curvature = self.d + self.weight * self.penalty.curvature(z);
        if curvature > LEAST_CURVATURE * self.d { z - slope / curvature } else { z }
    }

    /// The clipped `candidate` if it is strictly better than `best`. Their difference in value is
    /// formed directly, so neither their size nor their distance from x hides it.
    #[inline]
    fn better(&self, best: f64, candidate: f64) -> f64 {
        let z = self.clip(candidate);
        if z == best || !z.is_finite() {
            return best;
        }
        let mean_slope = self.g + self.d * (0.5 * (z - self.x) + 0.5 * (best - self.x));
        let improves = (z - best) * mean_slope < self.weight * self.penalty.decrease(best, z);
        if improves { z } else { best }
    }
}
