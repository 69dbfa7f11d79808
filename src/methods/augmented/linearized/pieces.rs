//! The nonsmooth functions of the subproblem: h with the bounds, and then each g.

use crate::clock::Clock;
use crate::error::Result;
use crate::kernels::Executor;
use crate::methods::task::Task;
use crate::regularizer::{BoundsView, Nonsmooth};
use crate::smooth::Composite;
use std::ops::Range;

/// The functions, and the means of the solve.
pub struct Pieces<'p, 'a> {
    /// Runs vector loops.
    pub executor: &'p Executor,
    pub clock: &'p Clock,
    pub h: Nonsmooth<'p>,
    pub bounds: BoundsView<'p>,
    pub terms: &'p mut [Composite<'a>],
}

impl<'p, 'a> Pieces<'p, 'a> {
    /// Those of a problem.
    pub fn of(task: &'p mut Task, terms: &'p mut [Composite<'a>]) -> Self {
        let Task { executor, clock, bounds, .. } = *task;
        Self { executor, clock, h: task.h.reborrow(), bounds, terms }
    }

    /// Calls `work` with the rows, the function and the bounds of each, beginning with h on `n` rows.
    pub fn each(
        &mut self,
        n: usize,
        mut work: impl FnMut(Range<usize>, Nonsmooth, BoundsView) -> Result<()>,
    ) -> Result<()> {
        work(0..n, self.h.reborrow(), self.bounds)?;
        let mut start = n;
        self.terms.iter_mut().try_for_each(|term| {
            let (rows, (g, bounds)) = (start..start + term.map.len, term.outer.parts());
            start = rows.end;
            work(rows, g, bounds)
        })
    }
}
