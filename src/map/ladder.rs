//! The search for the length of move at which one variable's differences have the least error.
//!
//! It climbs from a few roundings of the variable. The error falls while noise dominates, and rises
//! once truncation does. Coming from below, it finds a narrow feature before it could step over one.

use super::response::Response;

/// The factor between two lengths. The best then has at most a few times the least possible error.
const RUNG: f64 = 8.0;
/// The climb ends when the error has risen this often in a row. One rise may be the onset of noise,
/// which the shortest moves can miss.
const MOST_RISES: u8 = 2;

/// The state of one search.
#[derive(Clone, Copy, Default)]
pub struct Ladder {
    /// The length to try next, or 0 once the search has ended.
    pub length: f64,
    /// The best length so far, or 0.
    pub best: f64,
    longest: f64,
    /// The largest error in a value so far. One sample of noise can be small by chance, and longer moves
    /// never have less.
    value_error: f64,
    last_error: f64,
    rises: u8,
}

impl Ladder {
    /// A search between these lengths.
    pub fn new(shortest: f64, longest: f64) -> Self {
        Self { length: shortest, longest, last_error: f64::INFINITY, ..Self::default() }
    }

    /// Takes the response to the present length, and goes on to the next.
    pub fn climb(&mut self, response: &Response) {
        self.value_error = self.value_error.max(response.error * response.length);
        let error = self.value_error / response.length;
        let has_fallen = error <= self.last_error;
        let is_usable = response.is_resolved() || response.effect > 0.0 && response.is_harmless();
        if is_usable && (has_fallen || self.best == 0.0) {
            self.best = self.length;
        }
        (self.last_error, self.rises) =
            (error, if has_fallen { 0 } else { self.rises.saturating_add(1) });
        self.length *= RUNG;
        if self.best > 0.0 && self.rises >= MOST_RISES || self.length > self.longest {
            self.length = 0.0;
        }
    }
}
