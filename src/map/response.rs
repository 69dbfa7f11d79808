//! How the values of a map respond to the moves of one variable, and what that says of their length.

use super::stencil::{Fit, MOST_MOVES};

/// Moves resolve the map if a parabola misses the values by at most this share of their change. A
/// feature that is narrower than the moves, and noise that swamps them, give a share near 1.
const RESOLVED: f64 = 0.02;
/// A miss below this share of the values hides nothing that the gain test would notice.
const HARMLESS: f64 = 1e-11;
/// Nor does one below this share of their change, which rounding leaves where the values themselves are 0.
const EXACT: f64 = 1e-9;
/// Changes that grow by this factor from the inner moves to the outer grow faster than a line does. They
/// come from a power such as x⁴, which no parabola fits on any scale.
const STEEP: f64 = 2.5;

/// Each number is the largest over the rows of one column.
#[derive(Clone, Copy, Default)]
pub struct Response {
    /// The length of the first move.
    pub length: f64,
    /// The change of a value in the first two moves, as a share of that value.
    pub effect: f64,
    /// The size of the change after each move.
    changes: [f64; MOST_MOVES],
    /// The size of a value.
    level: f64,
    /// The sizes of the slope and the bend together, and of the error with that of rounding.
    signal: f64,
    pub error: f64,
}

impl Response {
    /// Of no rows yet, to a first move by `step`.
    pub fn new(step: f64) -> Self {
        Self { length: step.abs(), ..Self::default() }
    }

    /// Adds a row, and gives the error of its slope.
    #[inline]
    pub fn add(&mut self, value: f64, changes: [f64; MOST_MOVES], fit: Fit) -> f64 {
        let rounding =
            if self.length > 0.0 { f64::EPSILON * value.abs() / self.length } else { 0.0 };
        let error = fit.error.abs() + rounding;
        self.effect = self.effect.max(changes[0].abs().max(changes[1].abs()) / value.abs());
        self.changes
            .iter_mut()
            .zip(changes)
            .for_each(|(most, change)| *most = most.max(change.abs()));
        self.level = self.level.max(value.abs());
        self.signal = self.signal.max(fit.slope.abs() + fit.bend.abs());
        self.error = self.error.max(error);
        error.copysign(fit.error)
    }

    /// Whether just one of the first two moves changed nothing at all.
    pub fn is_lopsided(&self) -> bool {
        (self.changes[0] == 0.0) != (self.changes[1] == 0.0)
    }

    /// Whether the values change, and lie on a parabola.
    pub fn is_resolved(&self) -> bool {
        self.signal > 0.0 && self.error <= RESOLVED * self.signal
    }

    /// Whether a parabola misses the values by too little to hide a gain.
    pub fn is_harmless(&self) -> bool {
        self.error * self.length <= HARMLESS * self.level
    }

    /// Whether the measured error can be believed. Moves that step over a feature see a wrong gradient,
    /// and too small an error. So a miss must be harmless beside the values, or beside those at the start,
    /// of size `first_level`. A larger one is believed only once a search has found no feature.
    pub fn is_trusted(&self, first_level: f64, is_searched: bool) -> bool {
        let [first, second, third, fourth] = self.changes;
        let (inner, miss) = (first.max(second), self.error * self.length);
        let is_steep = inner > 0.0 && third.max(fourth) >= STEEP * inner;
        self.is_harmless()
            || self.error <= EXACT * self.signal
            || self.is_resolved() && miss <= HARMLESS * first_level
            || is_searched && (self.is_resolved() || is_steep)
    }
}
