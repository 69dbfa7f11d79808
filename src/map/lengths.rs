//! How far a difference moves each variable.
//!
//! A move is a fixed share of the variable's size. A variable near 0 has no size of its own, and borrows
//! one from the scales. A move whose effect is lost in rounding is lengthened, and stays so.

use crate::error::Result;
use crate::kernels::Values;
use crate::memory;
use crate::regularizer::BoundsView;

/// A variable on its way to 0 keeps this share of its past size, or of the size at which it would have
/// the effect of the largest variable. More adds truncation error, and less rounding error.
const BORROWED_SIZE: f64 = 1e-2;
/// A move is never lengthened beyond this share of the largest variable, or of 1.
const LONGEST: f64 = 0.1;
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
}

const UNKNOWN: Variable = Variable {
    lower: f64::NEG_INFINITY,
    upper: f64::INFINITY,
    typical: 0.0,
    scale: 1.0,
    largest: 0.0,
    least_move: 0.0,
};

/// The lengths of the moves.
pub struct Lengths {
    variables: Vec<Variable>,
    /// The largest variable in the loop's scales, and the longest move, at the present point.
    scaled_size: f64,
    longest: f64,
}

impl Lengths {
    /// For `n` variables.
    pub fn new(n: usize) -> Result<Self> {
        let variables = memory::collect(std::iter::repeat_n(UNKNOWN, n))?;
        Ok(Self { variables, scaled_size: 0.0, longest: 0.0 })
    }

    /// Starts a solve. Unless it `is_resumed`, what was learned of the variables is forgotten.
    pub fn begin(&mut self, domain: Domain, is_resumed: bool) {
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

    /// Gets ready for moves from `x`.
    pub fn arrive(&mut self, x: &[f64]) {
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

    /// The length of a move of variable `j`, whose value is `x`, by the `share` of its size.
    pub fn of(&self, j: usize, x: f64, share: f64) -> f64 {
        let Variable { typical, scale, largest, least_move, .. } = self.variables[j];
        let borrowed = match scale * self.scaled_size {
            _ if typical > 0.0 => typical,
            0.0 => scale,
            alike if largest > 0.0 => BORROWED_SIZE * alike.min(largest),
            alike => BORROWED_SIZE * alike,
        };
        (share * x.abs().max(borrowed)).max(least_move).max(f64::MIN_POSITIVE)
    }

    /// Notes that a move of this `length` was lost in rounding, and says whether a longer one is allowed.
    pub fn lengthen(&mut self, j: usize, length: f64, has_changed_nothing: bool) -> bool {
        let factor = if has_changed_nothing { BLIND_LENGTHENING } else { LENGTHENING };
        let (lower, upper) = self.bounds(j);
        let longest = self.longest.min(upper - lower);
        self.variables[j].least_move = (factor * length).min(longest);
        length < longest
    }

    /// Notes that a lengthened move had an effect far above rounding, so that the next may be shorter.
    pub fn shorten(&mut self, j: usize) {
        self.variables[j].least_move /= LENGTHENING;
    }
}
