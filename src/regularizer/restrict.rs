//! Keeps a prox inside a ball that it knows nothing of.
//!
//! A pull towards the center is the multiplier of the ball. For a convex h and the ℓ2 norm, the pull
//! that puts the step on the sphere gives the exact minimizer. Otherwise any pull that brings the
//! step inside will do: from the center, that is a shorter ν.

use super::operator::ProxKind;
use super::{Ball, Norm, Quadratic, Region, Regularizer, Step};
use crate::error::Result;
use crate::kernels::{Executor, Values};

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
        return h.minimize_in_box(executor, quadratic, region, z)?.across(executor);
    }
    let exact = traits.convex && !is_box;
    let open = Region { ball: Ball { radius: f64::INFINITY, ..ball }, ..*region };
    let center = ball.center.unwrap_or(quadratic.from);
    let stiffness = quadratic.metric.scale + quadratic.metric.shift;
    // The share of the full step length that is kept.
    let mut attempt = |share: f64, z: &mut [f64]| -> Result<(Step, f64)> {
        let pull = stiffness * (1.0 - share) / share;
        let pulled = Quadratic { pull, ..*quadratic };
        let step = h.minimize_in_box(executor, &pulled, if is_box { region } else { &open }, z)?;
        let step = Step { pull: if exact { 0.0 } else { pull }, ..step.across(executor)? };
        let distance = match (ball.center, ball.norm) {
            (None, norm) => step.length(norm),
            (Some(_), Norm::Infinity) => executor.distance_inf(z, Values::Each(center))?,
            (Some(_), Norm::Euclidean) => executor.along(z, center, z)?[1].sqrt(),
        };
        Ok((step, distance / ball.radius))
    };
    let (step, reach) = attempt(1.0, z)?;
    // The ends of the ball are rounded, so a step that was clipped to them may be a little long.
    if reach <= 1.0 || is_box && reach <= 1.0 + 1e-9 {
        return Ok(step);
    }
    let mut search = Bracket::new(reach, if exact { 1e-12 } else { 0.2 });
    for _ in 0..if exact { 80 } else { 40 } {
        let share = search.next();
        let (step, reach) = attempt(share, z)?;
        if search.accepts(share, reach) {
            return Ok(step);
        }
        if search.is_closed() {
            break;
        }
    }
    if search.inside.0 > 0.0 {
        let (step, reach) = attempt(search.inside.0, z)?;
        if reach <= 1.0 {
            return Ok(step);
        }
    }
    executor.copy(quadratic.from, z);
    Ok(Step::default())
}

/// Regula falsi for the share at which the distance, over the radius, is just under 1.
struct Bracket {
    /// A share and its miss of the target, below and above.
    inside: (f64, f64),
    outside: (f64, f64),
    tolerance: f64,
    /// How many times running the outer end moved; negative for the inner end.
    streak: i32,
}

impl Bracket {
    fn new(reach: f64, tolerance: f64) -> Self {
        let target = 1.0 - 0.5 * tolerance;
        Self { inside: (0.0, -target), outside: (1.0, reach - target), tolerance, streak: 0 }
    }

    fn next(&self) -> f64 {
        let ((low, below), (high, above)) = (self.inside, self.outside);
        let secant = low + (high - low) * below / (below - above);
        if self.streak.abs() < 4 && secant > low && secant < high {
            secant
        } else if low > 0.0 {
            (low * high).sqrt()
        } else {
            high * 1e-3
        }
    }

    fn accepts(&mut self, share: f64, reach: f64) -> bool {
        let miss = reach - (1.0 - 0.5 * self.tolerance);
        let side = if reach <= 1.0 { -1 } else { 1 };
        let (moved, stuck) = match side {
            -1 => (&mut self.inside, &mut self.outside),
            _ => (&mut self.outside, &mut self.inside),
        };
        *moved = (share, miss);
        self.streak = if self.streak * side > 0 { self.streak + side } else { side };
        if self.streak.abs() > 1 {
            stuck.1 *= 0.5;
        }
        reach <= 1.0 && reach >= 1.0 - self.tolerance
    }

    fn is_closed(&self) -> bool {
        self.outside.0 - self.inside.0 <= 0.1 * self.tolerance * self.outside.0
    }
}
