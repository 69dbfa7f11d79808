//! Regula falsi, in its Illinois form, for the share of ν at which a step is just inside its ball.
//!
//! Distances are in units of the radius. The constants are round values that affect the number of
//! proxes, and not whether the step is inside.

/// Once the same end has moved this many times running, bisection replaces the secant. Fewer would
/// give up on a secant that is converging, and more would crawl where the prox jumps.
const MOST_SECANTS: i32 = 4;
/// While no share is known to be inside, bisection multiplies the share by this. A smaller factor
/// finds the inside sooner, and leaves a wider bracket.
const FIRST_CUT: f64 = 1e-3;
/// The search ends when the bracket's relative width is this share of the tolerance. A continuous
/// prox has mostly met the tolerance by then, so further tries would be spent on a jump.
const CLOSED_WIDTH: f64 = 0.1;

/// One end of the bracket.
#[derive(Clone, Copy)]
struct End {
    share: f64,
    /// The distance at that share, less the target.
    miss: f64,
}

/// A share whose step is inside the ball, and a larger one whose step is outside.
pub struct Bracket {
    inside: End,
    outside: End,
    tolerance: f64,
    /// The middle of the distances that are accepted.
    target: f64,
    /// How many times running the outer end moved; negative for the inner end.
    streak: i32,
}

impl Bracket {
    /// Between the shares 0 and 1, where the distance is `full_distance`.
    pub fn new(full_distance: f64, tolerance: f64) -> Self {
        let target = 1.0 - 0.5 * tolerance;
        let inside = End { share: 0.0, miss: -target };
        let outside = End { share: 1.0, miss: full_distance - target };
        Self { inside, outside, tolerance, target, streak: 0 }
    }

    /// The share to try next. It may be tiny, so bisection is geometric.
    pub fn next_share(&self) -> f64 {
        let (low, high) = (self.inside.share, self.outside.share);
        let secant = low + (high - low) * self.inside.miss / (self.inside.miss - self.outside.miss);
        if self.streak.abs() < MOST_SECANTS && secant > low && secant < high {
            secant
        } else if low > 0.0 {
            (low * high).sqrt()
        } else {
            high * FIRST_CUT
        }
    }

    /// Moves one end to `share`, whose step has this `distance`.
    pub fn narrow(&mut self, share: f64, distance: f64) {
        let (side, moved, other) = if distance <= 1.0 {
            (-1, &mut self.inside, &mut self.outside)
        } else {
            (1, &mut self.outside, &mut self.inside)
        };
        *moved = End { share, miss: distance - self.target };
        self.streak = if self.streak * side > 0 { self.streak + side } else { side };
        // The Illinois rule, which keeps one end from staying for ever.
        if self.streak.abs() > 1 {
            other.miss *= 0.5;
        }
    }

    /// Whether the ends are too close to be worth another try.
    pub fn is_closed(&self) -> bool {
        self.outside.share - self.inside.share <= CLOSED_WIDTH * self.tolerance * self.outside.share
    }

    /// The largest share that was tried and gave a step inside.
    pub fn inside_share(&self) -> Option<f64> {
        Some(self.inside.share).filter(|&share| share > 0.0)
    }
}
