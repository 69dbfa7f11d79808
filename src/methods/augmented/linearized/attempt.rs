//! One attempt, which is a run of steps: what it has done so far, and when it has failed.

/// An attempt fails after so many steps, and so many more for each variable, or once x has grown by this
/// factor and is not feasible.
const FEWEST_STEPS: usize = 100;
const STEPS_PER_VARIABLE: usize = 10;
const MOST_GROWTH: f64 = 1e15;
/// After so many steps in a row that raised the violation, this growth is enough. The steps are then
/// following an f that has no minimum outside the constraints.
const MOST_STRAYING: usize = 5;
const STRAYING_GROWTH: f64 = 1e3;
/// It also fails after so many steps in a row that were cut to less than this share, as they are where
/// the linearized terms can barely be met.
const MOST_CUT_STEPS: usize = 5;
const DEEP_CUT: f64 = 1e-3;
/// And it fails after so many idle steps.
const MOST_IDLE_STEPS: usize = 10;

/// A step that was taken.
pub struct TakenStep {
    /// The length of the subproblem's step, and the share of it that the line search has taken.
    pub length: f64,
    pub share: f64,
    /// Whether it has raised the violation.
    pub has_strayed: bool,
    /// Whether it had nothing to gain, though the terms were not met.
    pub is_idle: bool,
}

/// The state of an attempt.
#[derive(Default)]
pub struct Attempt {
    /// The length that it has started with, and that of its last step.
    pub first_length: f64,
    pub last_length: f64,
    /// Whether no step is left to take only to meet the terms more closely.
    pub is_polished: bool,
    /// Its steps that were idle.
    pub idle_steps: usize,
    /// The last steps that all strayed, and the last that were all cut deeply.
    straying_steps: usize,
    cut_steps: usize,
}

impl Attempt {
    /// One whose steps may have about this `length`.
    pub fn new(length: f64, is_polished: bool) -> Self {
        Self { first_length: length, last_length: length, is_polished, ..Self::default() }
    }

    /// Counts a step.
    pub fn note(&mut self, step: &TakenStep) {
        self.last_length = step.share * step.length;
        self.straying_steps = if step.has_strayed { self.straying_steps + 1 } else { 0 };
        self.cut_steps = if step.share < DEEP_CUT { self.cut_steps + 1 } else { 0 };
        self.idle_steps += usize::from(step.is_idle);
    }

    /// The size that x may reach without being feasible.
    pub fn largest_size(&self) -> f64 {
        self.first_length
            * if self.straying_steps < MOST_STRAYING { MOST_GROWTH } else { STRAYING_GROWTH }
    }

    /// Whether so many `steps` are too many for `n` variables, or too many of them were of no use.
    pub fn has_stalled(&self, steps: usize, n: usize) -> bool {
        steps > FEWEST_STEPS + STEPS_PER_VARIABLE * n
            || self.cut_steps == MOST_CUT_STEPS
            || self.idle_steps == MOST_IDLE_STEPS
    }
}
