//! How far a difference moves each variable.
//!
//! A move is a fixed share of the variable's size. A variable near 0 has no size of its own, and borrows
//! one from the scales. A move whose effect is lost in rounding is lengthened, and stays so.
//! A length that a search has found overrules all of that.

use super::ladder::Ladder;
use super::response::Response;
use super::stencil::Stencil;
use crate::error::Result;
use crate::kernels::Values;
use crate::memory;
use crate::regularizer::BoundsView;

/// A variable on its way to 0 keeps this share of its past size, or of the size at which it would have
/// the effect of the largest variable. More adds truncation error, and less rounding error.
const BORROWED_SIZE: f64 = 1e-2;
/// A move is never lengthened beyond this share of the largest variable, or of 1.
const LONGEST: f64 = 0.1;
/// A variable that has always been 0 may be in any units, and its move may be this many times longer.
const UNKNOWN_UNITS: f64 = 1e9;
/// A move is at least this share of its variable, so that its nodes are distinct.
const SHORTEST: f64 = 32.0 * f64::EPSILON;
/// A search starts no lower than this share of the present length.
const SEARCH_DEPTH: f64 = 1e-10;
/// A move is lost in rounding if no value changes by this share of itself. Such a change still has
/// four digits. The error that it leaves in a gradient can gain far less than the gain test notices.
const LOST: f64 = 1e-12;
/// A move that was lengthened is shortened again once a value changes by this share.
const PLAIN: f64 = 1e-7;
/// By this factor, which even for a fourth power cannot leave it lost again.
const SHORTENING: f64 = 10.0;
/// The factor on a length from a search that has come to change nothing. It is near the best already.
const REGROWTH: f64 = 4.0;
/// A lengthened move has left a flat region if a value changes by this share, which is above the grain
/// of single precision, and it does so on one side only or very far away.
const WALL: f64 = 1e-5;
/// The factor on a move that was lost in rounding. A larger one needs fewer tries, and overshoots more.
const LENGTHENING: f64 = 100.0;
/// A move that changed nothing at all says nothing of how far off it is, and grows faster.
const BLIND_LENGTHENING: f64 = 1e4;

/// What a solve knows of the variables.
#[derive(Clone, Copy)]
pub struct Domain<'d> {
    /// The bounds, which no move leaves.
    pub bounds: BoundsView<'d>,
    /// The typical magnitudes that the user gave.
    pub typical: Option<&'d [f64]>,
}

/// What the moves of a variable have shown.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Influence {
    Unknown,
    /// A move has changed a value.
    Seen,
    /// The map is flat around the variable, so that longer moves are of no use.
    Flat,
}

/// What is known of one variable.
#[derive(Clone, Copy)]
struct Variable {
    lower: f64,
    upper: f64,
    /// The magnitude that the user gave, or 0.
    typical: f64,
    /// The scale that the loop runs with.
    scale: f64,
    /// The largest magnitude that it has had.
    largest: f64,
    /// The shortest move that rounding is known not to swallow.
    least_move: f64,
    /// The length that a search has found for central moves, or 0.
    tuned: f64,
    /// Whether there has been a search.
    is_searched: bool,
    influence: Influence,
}

const UNKNOWN: Variable = Variable {
    lower: f64::NEG_INFINITY,
    upper: f64::INFINITY,
    typical: 0.0,
    scale: 1.0,
    largest: 0.0,
    least_move: 0.0,
    tuned: 0.0,
    is_searched: false,
    influence: Influence::Unknown,
};

/// The lengths of the moves.
pub struct Lengths {
    variables: Vec<Variable>,
    /// The largest variable in the loop's scales, and the longest move, at the present point.
    scaled_size: f64,
    longest: f64,
    /// The size of the values at the start of the solve.
    first_level: Option<f64>,
}

impl Lengths {
    /// For `n` variables.
    pub fn new(n: usize) -> Result<Self> {
        let variables = memory::collect(std::iter::repeat_n(UNKNOWN, n))?;
        Ok(Self { variables, scaled_size: 0.0, longest: 0.0, first_level: None })
    }

    /// Starts a solve. Unless it `is_resumed`, what was learned of the variables is forgotten.
    pub fn begin(&mut self, domain: Domain, is_resumed: bool) {
        self.first_level = self.first_level.filter(|_| is_resumed);
        for (j, variable) in self.variables.iter_mut().enumerate() {
            let ((lower, upper), typical) =
                (domain.bounds.at(j), Values::or(domain.typical, 0.0).at(j));
            *variable =
                Variable { lower, upper, typical, ..if is_resumed { *variable } else { UNKNOWN } };
        }
    }

    /// Takes the scales that the loop runs with.
    pub fn set_scales(&mut self, scales: Values) {
        self.variables
            .iter_mut()
            .enumerate()
            .for_each(|(j, variable)| variable.scale = scales.at(j));
    }

    /// Gets ready for moves from `x`, where the map has these `values`.
    pub fn arrive(&mut self, x: &[f64], values: &[f64]) {
        let level = || values.iter().fold(0.0, |most, value| value.abs().max(most));
        self.first_level.get_or_insert_with(level);
        let (mut scaled_size, mut size) = (0.0f64, 1.0f64);
        for (variable, x) in self.variables.iter_mut().zip(x) {
            variable.largest = variable.largest.max(x.abs());
            scaled_size = scaled_size.max(x.abs() / variable.scale);
            size = size.max(x.abs()).max(variable.typical);
        }
        (self.scaled_size, self.longest) = (scaled_size, LONGEST * size);
    }

    /// The bounds of variable `j`.
    pub fn bounds(&self, j: usize) -> (f64, f64) {
        (self.variables[j].lower, self.variables[j].upper)
    }

    /// Whether a search has found the length of any move.
    pub fn is_tuned(&self) -> bool {
        self.variables.iter().any(|variable| variable.tuned > 0.0)
    }

    /// The length of a move of variable `j`, whose value is `x`.
    pub fn of(&self, j: usize, x: f64, stencil: Stencil) -> f64 {
        let Variable { typical, scale, largest, least_move, tuned, .. } = self.variables[j];
        let borrowed = match scale * self.scaled_size {
            _ if typical > 0.0 => typical,
            0.0 => scale,
            alike if largest > 0.0 => BORROWED_SIZE * alike.min(largest),
            alike => BORROWED_SIZE * alike,
        };
        let usual = (stencil.share() * x.abs().max(borrowed)).max(least_move);
        if tuned > 0.0 { tuned } else { usual }.max(shortest(x))
    }

    fn longest(&self, j: usize) -> f64 {
        let Variable { lower, upper, typical, largest, .. } = self.variables[j];
        let has_no_size = largest == 0.0 && typical == 0.0;
        (self.longest * if has_no_size { UNKNOWN_UNITS } else { 1.0 }).min(upper - lower)
    }

    /// Learns from the response to a move of variable `j` at `x`, and says whether to repeat the move.
    pub fn adapt(&mut self, j: usize, x: f64, stencil: Stencil, response: &Response) -> bool {
        let (length, longest, effect) = (self.of(j, x, stencil), self.longest(j), response.effect);
        let (variable, is_forward) = (&mut self.variables[j], stencil == Stencil::Forward);
        if variable.tuned > 0.0 {
            // Only a check lengthens it, since a probe may lie on a plateau beside the iterate.
            let is_lost = effect == 0.0 && stencil.has_errors() && length < longest;
            variable.tuned *= if is_lost { REGROWTH } else { 1.0 };
            return is_lost;
        }
        let is_wall =
            effect > WALL && (length > self.longest || !is_forward && response.is_lopsided());
        if is_wall && variable.least_move == length {
            (variable.least_move, variable.influence) = (0.0, Influence::Flat);
            return true;
        }
        if effect >= LOST {
            variable.influence = Influence::Seen;
            variable.least_move /= if effect > PLAIN { SHORTENING } else { 1.0 };
            return false;
        }
        // A forward move also changes nothing where the slope vanishes, and a longer one is then worse.
        if variable.influence == Influence::Flat
            || is_forward && variable.influence == Influence::Seen
        {
            return false;
        }
        if length < longest {
            let factor = if effect == 0.0 { BLIND_LENGTHENING } else { LENGTHENING };
            variable.least_move = (factor * length).min(longest);
        } else if effect == 0.0 {
            self.give_up(j);
        }
        length < longest
    }

    /// Stops lengthening the move of variable `j`.
    pub fn give_up(&mut self, j: usize) {
        let variable = &mut self.variables[j];
        if std::mem::take(&mut variable.least_move) > 0.0 {
            variable.influence = Influence::Flat;
        }
    }

    /// Lets every move be lengthened again. With `is_afresh`, each first returns to its usual length.
    pub fn reconsider(&mut self, is_afresh: bool) {
        for variable in &mut self.variables {
            variable.influence = Influence::Unknown;
            variable.least_move = if is_afresh { 0.0 } else { variable.least_move };
        }
    }

    /// Whether the error in the response of variable `j` can be believed. A length that a search found
    /// may since have become too short to show anything.
    pub fn is_trusted(&self, j: usize, response: &Response) -> bool {
        let Variable { tuned, is_searched, .. } = self.variables[j];
        let is_stale = tuned > 0.0 && response.effect == 0.0;
        !is_stale && response.is_trusted(self.first_level.unwrap_or(0.0), is_searched)
    }

    /// A search for the best length for variable `j`, whose value is `x`.
    pub fn ladder(&self, j: usize, x: f64) -> Ladder {
        Ladder::new(
            (SEARCH_DEPTH * self.of(j, x, Stencil::Central)).max(shortest(x)),
            self.longest(j),
        )
    }

    /// Takes the result of that search, which is 0 if it found none.
    pub fn tune(&mut self, j: usize, length: f64) {
        (self.variables[j].tuned, self.variables[j].is_searched) = (length, true);
    }
}

fn shortest(x: f64) -> f64 {
    (SHORTEST * x.abs()).max(f64::MIN_POSITIVE)
}
