//! A whole solve: the loop, run in scaled variables and again whenever the scales change.

use super::algorithm::{
    self, Entry, Exit, NoSafeguards, Parts, Recorder, Safeguards, Solve, Workspace,
};
use super::assemble;
use super::layout::{Layout, MatrixSource};
use super::points::{self, Points};
use super::report::{Report, Status};
use super::safeguards::DefaultSafeguards;
use super::scales::Scales;
use super::stopping::CertifiedTest;
use super::task::{Start, Task};
use crate::error::Result;
use crate::kernels::Values;

/// The work space and the memory of one method. Between solves, its points are in the user's units.
pub struct Engine {
    workspace: Workspace,
    stopping_test: CertifiedTest,
    safeguards: Option<DefaultSafeguards>,
    scales: Scales,
}

impl Engine {
    /// Allocates all that solves with this layout need.
    pub fn new(layout: Layout, source: MatrixSource) -> Result<Self> {
        let safeguards = || DefaultSafeguards::new(&layout);
        Ok(Self {
            workspace: assemble::workspace(layout, source)?,
            stopping_test: CertifiedTest::with_scales(&layout)?,
            safeguards: layout.rules.has_safeguards.then(safeguards).transpose()?,
            scales: Scales::new(layout.n)?,
        })
    }

    /// Its parts.
    pub fn layout(&self) -> &Layout {
        &self.workspace.layout
    }

    /// The last accepted point and its gradient, if the last solve got that far.
    pub fn point(&self) -> Option<(&[f64], &[f64])> {
        let Points { x, gradient, .. } = &self.workspace.points;
        self.workspace.has_point.then_some((x, gradient))
    }

    /// Solves from `x`. The report is kept current, so it describes [`Self::point`] after an error too.
    pub fn solve(
        &mut self,
        mut task: Task,
        x: &[f64],
        start: Start,
        report: &mut Report,
    ) -> Result<Status> {
        (*report, self.workspace.has_point) = (Report::default(), false);
        let outcome = self.solve_in_scales(&mut task, x, start, report);
        if let Values::Each(scales) = self.scales.values() {
            let Points { x, gradient, .. } = &mut self.workspace.points;
            points::rescale(x, gradient, |i| scales[i].recip());
        }
        task.h.set_scales(None);
        outcome
    }

    fn solve_in_scales(
        &mut self,
        task: &mut Task,
        x: &[f64],
        start: Start,
        report: &mut Report,
    ) -> Result<Status> {
        let recorder = &mut Recorder::starting_now(task);
        let mut entry = Entry::Start(x, self.set_first_scales(task, x, start)?);
        loop {
            let safeguards: &mut dyn Safeguards = match &mut self.safeguards {
                Some(safeguards) => safeguards,
                None => &mut NoSafeguards,
            };
            let parts = Parts::of_whole_problem(&mut self.stopping_test, recorder);
            let exit = self.scales.apply(task, |task, scales| {
                let solve = Solve::new(&mut self.workspace, task, scales, report, parts);
                algorithm::run(solve, safeguards, entry)
            })?;
            match exit {
                Exit::End(status) => return Ok(status),
                Exit::Rescale => self.rescale(task)?,
            }
            entry = Entry::Rescaled;
        }
    }

    /// Sets the scales that a solve starts with, and says how much else it can keep.
    fn set_first_scales(&mut self, task: &mut Task, x: &[f64], start: Start) -> Result<Start> {
        let (points, scales) = (&mut self.workspace.points, &mut self.scales);
        let change = &mut points.scratch;
        if start == Start::Cold {
            scales.reset();
        }
        match (task.typical, scales.values()) {
            (Some(typical), kept) => {
                for (i, entry) in change.iter_mut().enumerate() {
                    *entry = libm::log2(typical.at(i)) - libm::log2(kept.at(i));
                }
            }
            // Scales that are kept must still suit h, which may have changed.
            (None, Values::Each(_)) => change.fill(0.0),
            (None, Values::Same(_)) => return Ok(start),
        }
        let has_changed = scales.adjust(task, x, change)?.is_some();
        points::rescale(&mut points.x, &mut points.gradient, |i| scales.values().at(i));
        Ok(if has_changed { Start::Cold } else { start })
    }

    /// Changes the scales as the safeguards have asked.
    fn rescale(&mut self, task: &mut Task) -> Result<()> {
        let Points { x, gradient, trial: unscaled, scratch: change, .. } =
            &mut self.workspace.points;
        task.executor.multiply(self.scales.values(), x, unscaled);
        let Some(common) = self.scales.adjust(task, unscaled, change)? else { return Ok(()) };
        points::rescale(x, gradient, |i| change[i]);
        self.safeguards
            .as_mut()
            .map_or(Ok(()), |safeguards| safeguards.follow_scales(task.executor, x, change, common))
    }
}
