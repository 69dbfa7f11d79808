//! Moves the variables of one group together, and reads each column from the values that result.

use super::response::Response;
use super::stencil::{Fit, MOST_MOVES, Side, Stencil};
use crate::error::Result;
use crate::matrix::Columns;
use crate::memory;

/// Writes the values of a map at a point.
pub type Evaluate<'e> = &'e mut dyn FnMut(&[f64], &mut [f64]) -> Result<()>;

/// The values at a point, and after each move from it.
pub struct Moves {
    /// The point that was evaluated last. NaN stands for none.
    pub x: Vec<f64>,
    /// The values there.
    pub base: Vec<f64>,
    /// Where a sparse Jacobian keeps each column. A dense one is kept by columns.
    columns: Option<Columns>,
    /// `x`, but for the variables that are being moved.
    point: Vec<f64>,
    /// The values that each variable takes in its moves.
    nodes: Vec<[f64; MOST_MOVES]>,
    moved: [Vec<f64>; MOST_MOVES],
}

impl Moves {
    /// For `m` values of `n` variables.
    pub fn new([m, n]: [usize; 2], columns: Option<Columns>) -> Result<Self> {
        let values = || memory::zeros(m);
        Ok(Self {
            x: memory::collect(std::iter::repeat_n(f64::NAN, n))?,
            base: values()?,
            columns,
            point: memory::zeros(n)?,
            nodes: memory::zeros(n)?,
            moved: [values()?, values()?, values()?, values()?],
        })
    }

    /// Gets ready for moves from `x`.
    pub fn start_from(&mut self, x: &[f64], evaluate: Evaluate) -> Result<()> {
        if self.x != x {
            self.x.fill(f64::NAN);
            evaluate(x, &mut self.base)?;
            self.x.copy_from_slice(x);
        }
        self.point.copy_from_slice(x);
        Ok(())
    }

    /// Evaluates the map after each move of the `members`. `reach` gives the length of a variable's move,
    /// from its index and its value, and its bounds.
    pub fn make(
        &mut self,
        members: &[usize],
        (stencil, side): (Stencil, Side),
        reach: impl Fn(usize, f64) -> (f64, (f64, f64)),
        evaluate: Evaluate,
    ) -> Result<()> {
        let Self { x, point, nodes, moved, .. } = self;
        for &j in members {
            let (length, bounds) = reach(j, x[j]);
            nodes[j] = stencil.nodes(x[j], length, bounds, side);
        }
        let outcome = (0..stencil.moves()).try_for_each(|k| {
            members.iter().for_each(|&j| point[j] = nodes[j][k]);
            let has_moved = members.iter().any(|&j| point[j] != x[j]);
            if has_moved { evaluate(point, &mut moved[k]) } else { Ok(()) }
        });
        members.iter().for_each(|&j| point[j] = x[j]);
        outcome
    }

    /// Gives `write` the position, the slope and the error of each entry of column `j`, which has just
    /// been moved. `None` if the column has no entries, or its variable no room.
    pub fn read(
        &self,
        j: usize,
        stencil: Stencil,
        mut write: impl FnMut(usize, f64, f64),
    ) -> Option<Response> {
        let (m, count) = (self.base.len(), stencil.moves());
        let steps = self.nodes[j].map(|node| node - self.x[j]);
        let first = steps[..count].iter().copied().find(|&step| step != 0.0);
        let (mut response, mut has_rows) = (Response::new(first.unwrap_or(0.0)), false);
        let mut read = |(i, position): (usize, usize)| {
            let is_made = |k: usize| k < count && steps[k] != 0.0;
            let changes =
                std::array::from_fn(
                    |k| if is_made(k) { self.moved[k][i] - self.base[i] } else { 0.0 },
                );
            let fit = Fit::new(&steps[..count], &changes[..count]);
            write(position, fit.slope, response.add(self.base[i], changes, fit));
            has_rows = true;
        };
        match &self.columns {
            Some(columns) => columns.of(j).for_each(&mut read),
            None => (0..m).for_each(|i| read((i, i + j * m))),
        }
        (has_rows && first.is_some()).then_some(response)
    }
}
