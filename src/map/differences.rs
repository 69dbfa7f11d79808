//! A Jacobian by finite differences, which never evaluates the map outside the bounds.

use super::grouping::{group_columns, separate_columns};
use super::ladder::Ladder;
use super::lengths::{Domain, Lengths};
use super::moves::{Evaluate, Moves};
use super::stencil::{Side, Stencil};
use crate::error::Result;
use crate::matrix::{Columns, Csr, Format};
use crate::memory;

/// The factor on moves that leave the domain of the map in both directions.
const RETREAT: f64 = 1e-2;
/// The most tries for one group. They let a move grow by 10³⁶, or retreat by 10⁻⁴.
const MOST_TRIES: usize = 10;

/// Computes Jacobians by differences.
pub struct Differences {
    /// The stencil of the next Jacobian.
    stencil: Stencil,
    /// The lengths of the moves.
    pub lengths: Lengths,
    /// The error of each entry, as the last stencil that measures errors found it.
    pub errors: Vec<f64>,
    /// Whether those errors can be believed.
    pub is_trusted: bool,
    /// Whether they belong to the last Jacobian, as they do when a solve has ended by itself.
    are_errors_current: bool,
    /// Each row has columns that move together.
    groups: Csr,
    moves: Moves,
    ladders: Vec<Ladder>,
    /// The evaluations that the present Jacobian may take beyond its cost.
    spare: u64,
}

/// The side to try after the map was not defined on this one.
fn next_side(side: Side, stencil: Stencil) -> Option<Side> {
    match side {
        Side::Any => Some(Side::Down),
        Side::Down if stencil != Stencil::Forward => Some(Side::Up),
        Side::Down | Side::Up => None,
    }
}

/// Takes the evaluations for one more try from `spare`, if it has them.
fn afford(spare: &mut u64, stencil: Stencil) -> bool {
    spare.checked_sub(stencil.moves() as u64).inspect(|&left| *spare = left).is_some()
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
            stencil: Stencil::Forward,
            lengths: Lengths::new(n)?,
            errors: memory::zeros(format.len())?,
            is_trusted: false,
            are_errors_current: false,
            groups,
            moves: Moves::new([m, n], columns)?,
            ladders: memory::collect(std::iter::repeat_n(Ladder::default(), n))?,
            spare: 0,
        })
    }

    /// Starts a solve. It goes on with central differences only if it resumes one that was cut short, or
    /// that had to search for its lengths.
    pub fn begin(&mut self, domain: Domain, is_resumed: bool) {
        self.lengths.begin(domain, is_resumed);
        let was_cut_short = is_resumed && !self.are_errors_current;
        if !(was_cut_short || self.lengths.is_tuned()) {
            self.stencil = Stencil::Forward;
        }
    }

    /// The stencil of the next Jacobian.
    pub fn stencil(&self) -> Stencil {
        self.stencil
    }

    /// Replaces it.
    pub fn set_stencil(&mut self, stencil: Stencil) {
        self.lengths.reconsider(self.stencil == Stencil::Forward);
        self.stencil = stencil;
    }

    /// The evaluations that one Jacobian takes, if no move has to be repeated.
    pub fn cost(&self) -> u64 {
        (self.groups.height() * self.stencil.moves()) as u64
    }

    /// Notes the values at `x`, which a Jacobian there starts from.
    pub fn note_values(&mut self, x: &[f64], values: &[f64]) {
        self.moves.x.copy_from_slice(x);
        self.moves.base.copy_from_slice(values);
    }

    /// Forgets them, since the user's data may have changed, and any check that was still to come.
    pub fn forget(&mut self) {
        self.moves.x.fill(f64::NAN);
        self.end_check();
    }

    fn end_check(&mut self) {
        if self.stencil.has_errors() {
            self.stencil = Stencil::Central;
        }
    }

    /// Writes the Jacobian at `x`. Searches and repeated moves take at most `spare` more evaluations.
    pub fn jacobian(
        &mut self,
        x: &[f64],
        spare: u64,
        entries: &mut [f64],
        evaluate: Evaluate,
    ) -> Result<()> {
        self.moves.start_from(x, evaluate)?;
        self.lengths.arrive(x, &self.moves.base);
        (self.spare, self.is_trusted, self.are_errors_current) =
            (spare, true, self.stencil.has_errors());
        let outcome = (0..self.groups.height()).try_for_each(|group| {
            if self.stencil == Stencil::Tuned {
                self.tune(group, evaluate)?;
            }
            self.difference(group, entries, evaluate)
        });
        self.end_check();
        outcome
    }

    /// Writes the columns of one group. Moves that are lost in rounding, or that leave the domain of the
    /// map, are repeated.
    fn difference(&mut self, group: usize, entries: &mut [f64], evaluate: Evaluate) -> Result<()> {
        let (stencil, mut side, mut factor) = (self.stencil, Side::Any, 1.0);
        // Whether the columns are trusted, once they have been written.
        let (mut written, mut refusal) = (None, None);
        for _ in 0..MOST_TRIES {
            let Self { groups, moves, lengths, .. } = self;
            let members = &groups.columns[groups.row(group)];
            let reach = |j, x| (factor * lengths.of(j, x, stencil), lengths.bounds(j));
            match moves.make(members, (stencil, side), reach, evaluate) {
                Ok(()) => {
                    let (is_trusted, is_repeated) = self.write_columns(group, entries);
                    written = Some(is_trusted);
                    if !is_repeated {
                        break;
                    }
                }
                Err(error) if !error.is_undefined() => return Err(error),
                Err(error) => {
                    refusal = Some(error);
                    match next_side(side, stencil) {
                        Some(next) => side = next,
                        None if written.is_none() => (side, factor) = (Side::Any, RETREAT * factor),
                        // A longer move has left the domain, so the last one must do.
                        None => {
                            members.iter().for_each(|&j| lengths.give_up(j));
                            break;
                        }
                    }
                }
            }
            if !afford(&mut self.spare, stencil) {
                written = written.map(|_| false);
                break;
            }
        }
        self.is_trusted &= written == Some(true);
        refusal.filter(|_| written.is_none()).map_or(Ok(()), Err)
    }

    /// Writes the columns of a group that has been moved. Says whether their errors can be believed, and
    /// whether a move has changed its length and is to be repeated.
    fn write_columns(&mut self, group: usize, entries: &mut [f64]) -> (bool, bool) {
        let Self { stencil, lengths, groups, moves, errors, .. } = self;
        let (mut is_trusted, mut is_repeated, has_errors) = (true, false, stencil.has_errors());
        for &j in &groups.columns[groups.row(group)] {
            let write = |position: usize, slope, error| {
                entries[position] = slope;
                if has_errors {
                    errors[position] = error;
                }
            };
            if let Some(response) = moves.read(j, *stencil, write) {
                is_trusted &= lengths.is_trusted(j, &response);
                is_repeated |= lengths.adapt(j, moves.x[j], *stencil, &response);
            }
        }
        (is_trusted, is_repeated)
    }

    /// Searches for the best length for each variable of a group.
    fn tune(&mut self, group: usize, evaluate: Evaluate) -> Result<()> {
        let Self { stencil, lengths, groups, moves, ladders, spare, .. } = self;
        let (members, mut side) = (&groups.columns[groups.row(group)], Some(Side::Any));
        members.iter().for_each(|&j| ladders[j] = lengths.ladder(j, moves.x[j]));
        while let Some(present) = side
            && members.iter().any(|&j| ladders[j].length > 0.0)
        {
            if !afford(spare, *stencil) {
                return Ok(());
            }
            let reach = |j: usize, _| (ladders[j].length, lengths.bounds(j));
            match moves.make(members, (*stencil, present), reach, evaluate) {
                Err(error) if error.is_undefined() => side = next_side(present, *stencil),
                Err(error) => return Err(error),
                Ok(()) => {
                    for &j in members {
                        match moves.read(j, *stencil, |_, _, _| ()) {
                            Some(response) => ladders[j].climb(&response),
                            None => ladders[j].length = 0.0,
                        }
                    }
                }
            }
        }
        members.iter().for_each(|&j| lengths.tune(j, ladders[j].best));
        Ok(())
    }
}
