//! How a Newton step in the small space is shortened after it has failed.

/// The two ways.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LineSearch {
    /// By a fixed factor.
    Backtracking,
    /// Towards the nearest kink, which crosses a flat direction in a few tries.
    TowardsKinks,
}

/// Where a Newton step leaves the piece on which R is linear, as shares of that step.
#[derive(Clone, Copy)]
pub struct Kinks {
    /// Where the first free variable meets 0 or a limit.
    first: f64,
    /// Where the last does, or 1.
    last: f64,
}

/// The factor on a share that has failed. A smaller one needs fewer tries, and takes shorter steps.
const BACKTRACK: f64 = 0.4;
/// The share of the first kink is raised by this factor, so that rounding leaves its variable inactive.
const JUST_PAST: f64 = 1.0 + 1e-9;
/// Variables that come free make kinks too, which are not known. They are sought down to this part of
/// the first known one.
const BELOW_KINK: f64 = 0.01;
/// No kink counts as nearer than this share, so that a search on a logarithmic scale ends.
const NEAREST_KINK: f64 = 1e-30;

impl Kinks {
    /// From the two shares. `last` is 0 if no variable meets a kink.
    pub fn new(first: f64, last: f64) -> Self {
        Self { first: first.clamp(NEAREST_KINK, 1.0), last: if last > 0.0 { last } else { 1.0 } }
    }

    /// The next share to try after `length` has failed.
    pub fn shorten(self, length: f64) -> Option<f64> {
        let first = self.first * JUST_PAST;
        if length <= first {
            return Some(BACKTRACK * length).filter(|&shorter| shorter > BELOW_KINK * first);
        }
        // Along a flat direction the first kink may be ten orders of magnitude nearer. So after two
        // failures, each try goes 3/8 of the way there on a logarithmic scale.
        let root = (first / length).sqrt();
        let factor = if length < BACKTRACK { (root * root.sqrt()).sqrt() } else { 1.0 };
        Some((length * factor.min(BACKTRACK)).min(self.last).max(first))
    }
}

/// Without knowledge of the kinks, no share below this is tried.
const SHORTEST: f64 = 1e-4;

/// The next share to try after `length` has failed, without knowledge of the kinks.
pub fn backtrack(length: f64) -> Option<f64> {
    Some(BACKTRACK * length).filter(|&shorter| shorter >= SHORTEST)
}
