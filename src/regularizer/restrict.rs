//! The prox within a trust region that the prox itself cannot take: an ℓ2 ball, or any ball if the
//! prox ignores boxes.
//!
//! The quadratic is damped by μ‖z − center‖²/2, where μ acts as the multiplier of the ball. For a
//! convex h and the ℓ2 norm, the μ that puts the step on the sphere gives the exact minimizer.
//! Otherwise any μ that brings the step inside will do: from the center, that is a shorter ν.

use super::bracket::Bracket;
use super::interface::Regularizer;
use super::operator::ProxKind;
use super::quadratic::Quadratic;
use super::region::{Ball, Norm, Region};
use super::step::Step;
use crate::error::Result;
use crate::kernels::{Executor, Values};

/// When the search for μ ends. Each try costs one prox.
struct Accuracy {
    /// The step may end this share of the radius short of the boundary.
    tolerance: f64,
    most_tries: usize,
}

/// For the exact minimizer. The tolerance is a round value some thousand times the rounding error of
/// a length, and the tries would let bisection alone reach it.
const EXACT: Accuracy = Accuracy { tolerance: 1e-12, most_tries: 80 };
/// Where any step inside will do. A smaller tolerance buys a longer step with more proxes. Both are
/// round values.
const ROUGH: Accuracy = Accuracy { tolerance: 0.2, most_tries: 40 };
/// The sides of an ℓ∞ ball are rounded, so a step that was clipped to them may exceed the radius by
/// this share. A round value, far above rounding and too small to matter to the trust region.
const BOX_ROUNDING: f64 = 1e-9;

/// Minimizes the quadratic plus ψ over the region. The metric must be positive unless the region is
/// a box that the prox honours.
pub fn minimize(
    executor: &Executor,
    h: &mut dyn Regularizer,
    quadratic: &Quadratic,
    region: &Region,
    z: &mut [f64],
) -> Result<Step> {
    let (ball, traits) = (region.ball, h.traits());
    let is_box = ball.norm == Norm::Infinity;
    if ball.radius.is_infinite() || is_box && traits.kind != ProxKind::Plain {
        return h.minimize_in_box(executor, quadratic, region, z)?.all_reduce(executor);
    }
    let is_exact = traits.convex && !is_box;
    let mut damped = DampedProx { executor, h, quadratic, region, is_exact };
    let (step, distance) = damped.solve(1.0, z)?;
    if distance <= 1.0 || is_box && distance <= 1.0 + BOX_ROUNDING {
        return Ok(step);
    }
    if let Some(step) = damped.search(distance, z)? {
        return Ok(step);
    }
    executor.copy(quadratic.from, z);
    Ok(Step::default())
}

/// The prox as a function of its damping.
struct DampedProx<'d> {
    executor: &'d Executor,
    h: &'d mut dyn Regularizer,
    quadratic: &'d Quadratic<'d>,
    region: &'d Region<'d>,
    /// Whether a step on the boundary is the minimizer over the region.
    is_exact: bool,
}

impl DampedProx<'_> {
    /// The step with the damping that leaves this `share` of ν, and its distance from the center
    /// in units of the radius.
    fn solve(&mut self, share: f64, z: &mut [f64]) -> Result<(Step, f64)> {
        let (executor, ball, metric) = (self.executor, self.region.ball, self.quadratic.metric);
        let damping = (metric.scale + metric.shift) * (1.0 - share) / share;
        let damped = Quadratic { damping, ..*self.quadratic };
        // Clipping to a box around an ℓ2 ball would hide how far outside the step is.
        let radius = if ball.norm == Norm::Infinity { ball.radius } else { f64::INFINITY };
        let region = Region { ball: Ball { radius, ..ball }, ..*self.region };
        let step = self.h.minimize_in_box(executor, &damped, &region, z)?.all_reduce(executor)?;
        let distance = match (ball.center, ball.norm) {
            (None, norm) => step.length(norm),
            (Some(center), Norm::Infinity) => executor.distance_inf(z, Values::Each(center))?,
            (Some(center), Norm::Euclidean) => {
                executor.slope_and_squared_norm(z, center, z)?[1].sqrt()
            }
        };
        let step = Step { damping: if self.is_exact { 0.0 } else { damping }, ..step };
        Ok((step, distance / ball.radius))
    }

    /// A step inside the ball and near its boundary, given the distance of the undamped one.
    /// `None` if no damping that was tried brings the step inside.
    fn search(&mut self, undamped_distance: f64, z: &mut [f64]) -> Result<Option<Step>> {
        let Accuracy { tolerance, most_tries } = if self.is_exact { EXACT } else { ROUGH };
        let mut bracket = Bracket::new(undamped_distance, tolerance);
        for _ in 0..most_tries {
            let share = bracket.next_share();
            let (step, distance) = self.solve(share, z)?;
            if (1.0 - tolerance..=1.0).contains(&distance) {
                return Ok(Some(step));
            }
            bracket.narrow(share, distance);
            if bracket.is_closed() {
                break;
            }
        }
        // A nonconvex prox can jump across the boundary. The longest step inside then serves.
        let Some(share) = bracket.inside_share() else { return Ok(None) };
        let (step, distance) = self.solve(share, z)?;
        Ok((distance <= 1.0).then_some(step))
    }
}
