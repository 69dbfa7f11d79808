//! A Jacobian by finite differences, which never evaluates the map outside the bounds.

use super::grouping::{group_columns, separate_columns};
use super::lengths::Lengths;
use crate::error::{Error, Result};
use crate::kernels::real::clip;
use crate::matrix::{Columns, Csr, Format};
use crate::memory;

/// The shares of a variable's size at which the errors of truncation and of rounding are equal: the
/// square root of ε for a forward difference, and its cube root for a central one.
const FORWARD_SHARE: f64 = 1.5e-8;
const CENTRAL_SHARE: f64 = 6e-6;
/// A move is lost in rounding if no value changes by this share of itself. Such a change still has
/// four digits. The error that it leaves in a gradient can gain far less than the gain test notices.
const LOST: f64 = 1e-12;
/// A move that was lengthened is shortened again once a value changes by this share.
const PLAIN: f64 = 1e-7;
/// The factor on moves that leave the domain of the map in both directions.
const RETREAT: f64 = 1e-2;
/// The most tries for one group. They span all the lengths between an underflow and an ordinary move.
const MOST_TRIES: usize = 8;

/// Where a difference evaluates the map.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stencil {
    /// Whether it takes two moves and is of second order, or takes one.
    pub is_central: bool,
    /// The factor on the usual length of the moves.
    pub stretch: f64,
}

impl Stencil {
    /// One move of the usual length.
    pub const FORWARD: Self = Self { is_central: false, stretch: 1.0 };
    /// Two moves of the usual length.
    pub const CENTRAL: Self = Self { is_central: true, stretch: 1.0 };

    fn moves(self) -> usize {
        1 + usize::from(self.is_central)
    }

    fn share(self) -> f64 {
        if self.is_central { CENTRAL_SHARE } else { FORWARD_SHARE }
    }

    /// The relative error that rounding leaves in a derivative.
    pub fn noise(self) -> f64 {
        f64::EPSILON / (self.share() * self.stretch.min(1.0))
    }
}

/// One attempt at a group of columns.
#[derive(Clone, Copy)]
struct Attempt {
    /// Whether the moves go to one side only, and if so, whether that is upwards where there is room.
    side: Option<bool>,
    /// The factor on their lengths.
    factor: f64,
}

/// The values that a variable at `x` takes in a difference of this `length`, within its bounds. A
/// central difference that meets a bound takes two moves to the other side, and keeps its order.
fn nodes(
    x: f64,
    length: f64,
    (lower, upper): (f64, f64),
    moves: usize,
    side: Option<bool>,
) -> [f64; 2] {
    let (lower, upper) = (lower.max(f64::MIN), upper.min(f64::MAX));
    if moves == 2 && side.is_none() && lower <= x - length && x + length <= upper {
        return [x + length, x - length];
    }
    let (reach, above, below) = (moves as f64 * length, upper - x, x - lower);
    let goes_up = match side.unwrap_or(true) {
        true => above >= reach || above >= below,
        false => !(below >= reach || below >= above),
    };
    let step = if goes_up { reach.min(above) } else { -reach.min(below) } / moves as f64;
    [1.0, 2.0].map(|multiple| clip(x + multiple * step, (lower, upper)))
}

/// The slope at 0 of the line, or the parabola, through 0 and the `changes` at the `steps`.
fn slope([a, b]: [f64; 2], [change_a, change_b]: [f64; 2], is_central: bool) -> f64 {
    match is_central && a != 0.0 && b != 0.0 && a != b {
        true => (b * (change_a / a) - a * (change_b / b)) / (b - a),
        false if a != 0.0 => change_a / a,
        false if is_central && b != 0.0 => change_b / b,
        // The bounds leave the variable no room, so its slope does not matter.
        false => 0.0,
    }
}

/// Computes Jacobians by differences.
pub struct Differences {
    /// The present stencil.
    pub stencil: Stencil,
    /// The lengths of the moves.
    pub lengths: Lengths,
    /// Each row has columns that move together.
    groups: Csr,
    /// Where a sparse Jacobian keeps each column. A dense one is kept by columns.
    columns: Option<Columns>,
    /// The point that was evaluated last, and the values there. NaN stands for no point.
    base_x: Vec<f64>,
    base: Vec<f64>,
    point: Vec<f64>,
    /// The values after each of the two moves.
    moved: [Vec<f64>; 2],
    /// The steps that each variable took in its last difference.
    steps: Vec<[f64; 2]>,
}

impl Differences {
    /// For a Jacobian of `m` rows and `n` columns, with this format.
    pub fn new([m, n]: [usize; 2], format: &Format) -> Result<Self> {
        let columns = format.pattern().map(|pattern| Columns::new(pattern)).transpose()?;
        let groups = match (format.pattern(), &columns) {
            (Some(pattern), Some(columns)) => group_columns(pattern, columns)?,
            _ => separate_columns(n)?,
        };
        Ok(Self {
            stencil: Stencil::CENTRAL,
            lengths: Lengths::new(n)?,
            groups,
            columns,
            base_x: memory::collect(std::iter::repeat_n(f64::NAN, n))?,
            base: memory::zeros(m)?,
            point: memory::zeros(n)?,
            moved: [memory::zeros(m)?, memory::zeros(m)?],
            steps: memory::zeros(n)?,
        })
    }

    /// The evaluations that one Jacobian takes, if no move has to be repeated.
    pub fn cost(&self) -> u64 {
        (self.groups.height() * self.stencil.moves()) as u64
    }

    /// Notes the values at `x`, which a Jacobian there starts from.
    pub fn note_values(&mut self, x: &[f64], values: &[f64]) {
        self.base_x.copy_from_slice(x);
        self.base.copy_from_slice(values);
    }

    /// Forgets them, since the user's data may have changed.
    pub fn forget_values(&mut self) {
        self.base_x.fill(f64::NAN);
    }

    /// The norm of the error in the last Jacobian that comes from an error of 1 in a value.
    pub fn amplification(&self) -> f64 {
        let moved = self.steps.iter().filter(|steps| steps[0] != 0.0);
        moved.map(|steps| steps[0].powi(-2)).sum::<f64>().sqrt()
    }

    /// Writes the Jacobian at `x`. Moves that fail are repeated with at most `spare` more evaluations.
    pub fn jacobian(
        &mut self,
        x: &[f64],
        mut spare: u64,
        entries: &mut [f64],
        mut evaluate: impl FnMut(&[f64], &mut [f64]) -> Result<()>,
    ) -> Result<()> {
        if self.base_x != x {
            self.forget_values();
            evaluate(x, &mut self.base)?;
            self.base_x.copy_from_slice(x);
        }
        self.lengths.arrive(x);
        self.point.copy_from_slice(x);
        for group in 0..self.groups.height() {
            self.difference(group, &mut spare, entries, &mut evaluate)?;
        }
        Ok(())
    }

    /// Writes the columns of one group.
    fn difference(
        &mut self,
        group: usize,
        spare: &mut u64,
        entries: &mut [f64],
        evaluate: &mut impl FnMut(&[f64], &mut [f64]) -> Result<()>,
    ) -> Result<()> {
        let (mut attempt, cost) =
            (Attempt { side: None, factor: self.stencil.stretch }, self.stencil.moves() as u64);
        let mut outcome: Result<(), Option<Error>> = Err(None);
        for _ in 0..MOST_TRIES {
            match self.move_group(group, attempt, evaluate) {
                Ok(()) if self.write_columns(group, entries) => outcome = Ok(()),
                Ok(()) => return Ok(()),
                Err(error) if !error.is_undefined() => return Err(error),
                // A longer move has left the domain, so the last one must do.
                Err(_) if outcome.is_ok() => break,
                Err(error) => {
                    outcome = Err(Some(error));
                    attempt = match attempt.side {
                        None => Attempt { side: Some(false), ..attempt },
                        Some(false) if self.stencil.is_central => {
                            Attempt { side: Some(true), ..attempt }
                        }
                        _ => Attempt { side: None, factor: RETREAT * attempt.factor },
                    };
                }
            }
            let Some(left) = spare.checked_sub(cost) else { break };
            *spare = left;
        }
        outcome.or_else(|error| error.map_or(Ok(()), Err))
    }

    /// Evaluates the map with the variables of a group moved.
    fn move_group(
        &mut self,
        group: usize,
        attempt: Attempt,
        evaluate: &mut impl FnMut(&[f64], &mut [f64]) -> Result<()>,
    ) -> Result<()> {
        let Self { stencil, lengths, groups, base_x: x, point, moved, steps, .. } = self;
        let members = &groups.columns[groups.row(group)];
        let outcome = (0..stencil.moves()).try_for_each(|k| {
            for &j in members {
                let length = attempt.factor * lengths.of(j, x[j], stencil.share());
                point[j] = nodes(x[j], length, lengths.bounds(j), stencil.moves(), attempt.side)[k];
                steps[j][k] = point[j] - x[j];
            }
            let has_moved = members.iter().any(|&j| steps[j][k] != 0.0);
            if has_moved { evaluate(point, &mut moved[k]) } else { Ok(()) }
        });
        members.iter().for_each(|&j| point[j] = x[j]);
        outcome
    }

    /// Writes the columns of a group that has been moved, and says whether any move was lost in rounding
    /// and has been lengthened.
    fn write_columns(&mut self, group: usize, entries: &mut [f64]) -> bool {
        let Self { stencil, lengths, groups, columns, base_x: x, base, moved, steps, .. } = self;
        let (m, mut is_repeated) = (base.len(), false);
        for &j in &groups.columns[groups.row(group)] {
            // The largest change of a value, as a share of that value.
            let (mut effect, mut rows) = (0.0f64, 0);
            let mut write = |(i, position): (usize, usize)| {
                let second = if stencil.is_central { moved[1][i] - base[i] } else { 0.0 };
                let changes = [moved[0][i] - base[i], second];
                entries[position] = slope(steps[j], changes, stencil.is_central);
                effect = effect.max(changes[0].abs().max(changes[1].abs()) / base[i].abs());
                rows += 1;
            };
            match columns {
                Some(columns) => columns.of(j).for_each(&mut write),
                None => (0..m).for_each(|i| write((i, i + j * m))),
            }
            if effect < LOST && rows > 0 {
                is_repeated |=
                    lengths.lengthen(j, lengths.of(j, x[j], stencil.share()), effect == 0.0);
            } else if effect > PLAIN {
                lengths.shorten(j);
            }
        }
        is_repeated
    }
}
