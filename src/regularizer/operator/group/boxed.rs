//! The prox of one group over any box and at any magnitude, for the groups that the kernel cannot take.

use crate::regularizer::BoundsView;
use crate::regularizer::operator::numerics::{clip_entry, norm};

/// Newton steps in a row before every other step becomes a bisection. Fewer would slow the usual
/// case, and more the rare one where Newton's method crawls. A round value.
const NEWTON_STEPS: usize = 16;
/// Enough for those bisections alone to reach adjacent doubles.
const MAX_STEPS: usize = NEWTON_STEPS + 160;

/// The prox of one group. With p the soft-thresholded `target` and τ the `threshold`, it is
/// z(θ) = clip(θp) for the factor θ = ‖z‖/(‖z‖ + τ) in [0, 1].
#[allow(missing_docs, reason = "the formula above defines the fields")]
pub struct Shrinkage<'a> {
    pub target: &'a [f64],
    pub limits: BoundsView<'a>,
    pub threshold: f64,
}

impl Shrinkage<'_> {
    /// θ.
    pub fn factor(&self) -> f64 {
        if self.threshold == 0.0 {
            return 1.0;
        }
        let length = norm(self.target.iter().copied());
        let free = if length <= self.threshold { 0.0 } else { 1.0 - self.threshold / length };
        if self.limits.is_open() || self.entries(free).all(|(_, clipped)| !clipped) {
            free
        } else if self.vanishes() {
            0.0
        } else {
            self.find_root(if free > 0.0 { free } else { 1.0 })
        }
    }

    /// The entries of z(θ), and whether each was clipped.
    fn entries(&self, factor: f64) -> impl Iterator<Item = (f64, bool)> + Clone {
        (0..self.target.len()).map(move |i| {
            let scaled = factor * self.target[i];
            let z = clip_entry(scaled, self.limits, i);
            (z, z != scaled)
        })
    }

    /// Whether 0 is feasible and the part of p that points into the box is within the threshold.
    fn vanishes(&self) -> bool {
        let inward =
            (0..self.target.len()).filter(|&i| clip_entry(self.target[i], self.limits, i) != 0.0);
        self.entries(0.0).all(|(_, clipped)| !clipped)
            && norm(inward.map(|i| self.target[i])) <= self.threshold
    }

    /// The decreasing function 1 − θ − τθ/‖z(θ)‖ and its Newton iterate. The function is linear
    /// while no entry, or every entry, is clipped.
    fn residual_and_newton(&self, factor: f64) -> (f64, f64) {
        let part =
            |clipped| norm(self.entries(factor).filter(move |e| e.1 == clipped).map(|e| e.0));
        let (moving, at_limit) = (part(false), part(true));
        let length = libm::hypot(moving, at_limit);
        let ratio = self.threshold / length;
        let numerator = 1.0 - ratio * factor * (moving / length).powi(2);
        (1.0 - factor - ratio * factor, numerator / (1.0 + ratio * (at_limit / length).powi(2)))
    }

    /// Newton's method within a bracket. The root may be tiny, so bisection is geometric.
    fn find_root(&self, mut factor: f64) -> f64 {
        let (mut low, mut high) = (0.0, 1.0);
        for step in 0..MAX_STEPS {
            let (residual, newton) = self.residual_and_newton(factor);
            if residual.abs() <= f64::EPSILON || (newton - factor).abs() <= f64::EPSILON * factor {
                break;
            }
            *(if residual > 0.0 { &mut low } else { &mut high }) = factor;
            let trusted = step < NEWTON_STEPS || step % 2 == 0;
            let next = if trusted && low < newton && newton <= high && newton != factor {
                newton
            } else if low == 0.0 {
                high * high.min(0.5)
            } else {
                low.sqrt() * high.sqrt()
            };
            if next <= low || high - low <= 2.0 * f64::EPSILON * high {
                break;
            }
            factor = next;
        }
        factor
    }
}
