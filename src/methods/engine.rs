//! What the loop keeps between iterations and between solves.

use super::continuation::Detour;
use super::growth::Growth;
use super::leap::Leaps;
use super::noise::Noise;
use super::probes::Probes;
use super::restraint::Restraint;
use super::review::{Finding, Reviews};
use super::run::{Entry, Exit, Run};
use super::scales::{MOST_RESERVED, Scales, View};
use super::score::Record;
use super::stop::Looks;
use super::{Layout, Monitor, Preset, Report, Settings, Status};
use crate::clock::Clock;
use crate::error::Result;
use crate::hessian::Model;
use crate::kernels::{Executor, Values};
use crate::memory;
use crate::regularizer::{Ball, BoundsView, Regularizer};
use crate::smooth::Smooth;
use crate::subproblem::Subsolver;

/// How much of the last solve the next one keeps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Start {
    /// All, if the point and the values there are those that it ended with. Otherwise as `Warm`.
    Resume,
    /// The model, and the radius or weight.
    Warm,
    /// Nothing.
    Cold,
}

/// One problem for the loop.
pub struct Task<'t> {
    /// Runs vector loops on the threads, and sums across ranks.
    pub executor: &'t Executor,
    /// f.
    pub smooth: &'t mut dyn Smooth,
    /// h.
    pub h: crate::regularizer::Nonsmooth<'t>,
    /// The bounds.
    pub bounds: BoundsView<'t>,
    /// If the task is another loop's subproblem, the part of that loop's region that is not in
    /// `bounds`. Then h stands for the model ψ, and counts from 0 at the start.
    pub fence: Option<Ball<'t>>,
    /// The time limit.
    pub clock: &'t Clock,
    /// The options.
    pub settings: &'t Settings,
    /// Who watches.
    pub monitor: &'t mut dyn Monitor,
    /// The typical magnitudes of the variables, if the user gave them.
    pub typical: Option<Values<'t>>,
}

impl Task<'_> {
    /// The same task, for a shorter time.
    pub(super) fn reborrow(&mut self) -> Task<'_> {
        Task { smooth: self.smooth, h: self.h.reborrow(), monitor: self.monitor, ..*self }
    }
}

/// A point, and the gradient there.
#[derive(Default)]
pub(super) struct Point {
    pub x: Vec<f64>,
    pub gradient: Vec<f64>,
}

impl Point {
    fn new(n: usize) -> Result<Self> {
        Ok(Self { x: memory::zeros(n)?, gradient: memory::zeros(n)? })
    }

    /// Changes to variables that are divided by `factor(i)`.
    fn rescale(&mut self, factor: impl Fn(usize) -> f64) {
        for (i, (x, gradient)) in self.x.iter_mut().zip(&mut self.gradient).enumerate() {
            (*x, *gradient) = (*x / factor(i), *gradient * factor(i));
        }
    }
}

/// What a resumed solve needs, besides the point and the model.
#[derive(Clone, Copy, Default)]
pub(super) struct Course {
    /// f and h at the iterate.
    pub values: (f64, f64),
    pub iterations: u64,
    pub successes: u64,
    /// The measure that `rtol` is relative to.
    pub first_measure: f64,
    /// An objective below this counts as unbounded.
    pub floor: f64,
    /// The subsolver's last absolute tolerance.
    pub inner_tolerance: f64,
    /// Whether the monitor has seen this iteration.
    pub is_observed: bool,
    pub restraint: Restraint,
    pub record: Record,
    pub growth: Growth,
    pub noise: Noise,
    pub looks: Looks,
    pub leaps: Leaps,
    pub reviews: Reviews,
}

/// The work space and the memory of one method.
pub struct Engine {
    /// Its parts.
    pub layout: Layout,
    /// Whether the last solve got as far as a point with known values.
    pub has_point: bool,
    pub(super) current: Point,
    pub(super) trial: Point,
    pub(super) model: Model,
    pub(super) subsolver: Box<dyn Subsolver>,
    pub(super) course: Course,
    /// Only the default rules make probes, and not in a subproblem.
    pub(super) probes: Option<Probes>,
    /// For an h that is not separable, room for its least subgradient.
    pub(super) residual: Vec<f64>,
    pub(super) detour: Detour,
    /// During a solve, the vectors here are in scaled variables, and the scales are taken out.
    scales: Option<Scales>,
    /// The counts of proxes and of reductions when the solve began.
    pub(super) first_counts: (u64, u64),
}

impl Engine {
    /// Allocates all that solves with this layout need.
    pub fn new(layout: Layout) -> Result<Self> {
        let mut engine = Self::for_subproblems(layout)?;
        if layout.preset == Preset::Default {
            engine.probes = Some(Probes::new(layout.n, layout.is_distributed)?);
            if layout.n <= MOST_RESERVED {
                engine.reserve_detour()?;
            }
        }
        engine.residual = memory::zeros(if layout.h.separable { 0 } else { layout.n })?;
        engine.scales = Some(Scales::new(layout.n)?);
        Ok(engine)
    }

    /// An engine for [`Self::solve_subproblem`] alone.
    pub(super) fn for_subproblems(layout: Layout) -> Result<Self> {
        let (current, trial) = (Point::new(layout.n)?, Point::new(layout.n)?);
        let (model, subsolver) = (layout.build_model()?, layout.build_subsolver()?);
        Ok(Self {
            layout,
            has_point: false,
            current,
            trial,
            model,
            subsolver,
            course: Course::default(),
            probes: None,
            residual: Vec::new(),
            detour: Detour::default(),
            scales: None,
            first_counts: (0, 0),
        })
    }

    /// Allocates the vectors that continuation needs, unless they are there.
    pub(super) fn reserve_detour(&mut self) -> Result<()> {
        if self.detour.start.len() < self.layout.n {
            self.detour = Detour {
                iterate: Point::new(self.layout.n)?,
                start: memory::zeros(self.layout.n)?,
            };
        }
        Ok(())
    }

    /// The last accepted point.
    pub fn x(&self) -> &[f64] {
        &self.current.x
    }

    /// The gradient there.
    pub fn gradient(&self) -> &[f64] {
        &self.current.gradient
    }

    /// Solves from `x`. The report is kept current, so that it describes [`Self::x`] after an error too.
    pub fn solve(
        &mut self,
        mut task: Task,
        x: &[f64],
        start: Start,
        report: &mut Report,
    ) -> Result<Status> {
        self.prepare(&task, report);
        let Some(mut scales) = self.scales.take() else { return Ok(Status::Unknown) };
        let outcome = self.solve_in_scales(&mut task, &mut scales, (x, start), report);
        if let Values::Each(scales) = scales.values() {
            self.current.rescale(|i| scales[i].recip());
        }
        task.h.set_scales(None);
        self.scales = Some(scales);
        outcome
    }

    /// As [`Self::solve`], in the variables of the task as they are.
    pub(super) fn solve_subproblem(
        &mut self,
        task: Task,
        x: &[f64],
        start: Start,
        report: &mut Report,
    ) -> Result<()> {
        self.prepare(&task, report);
        Run::new(self, task, View::ONES, report).solve(Entry::Start(x, start)).map(drop)
    }

    fn prepare(&mut self, task: &Task, report: &mut Report) {
        (*report, self.has_point) = (Report::default(), false);
        self.first_counts = (task.h.prox_count(), task.executor.reductions());
    }

    /// Runs the loop, and changes the scales whenever it asks for that.
    fn solve_in_scales(
        &mut self,
        task: &mut Task,
        scales: &mut Scales,
        (x, start): (&[f64], Start),
        report: &mut Report,
    ) -> Result<Status> {
        let mut entry = Entry::Start(x, self.first_scales(task, scales, x, start)?);
        loop {
            match scales
                .apply(task, |task, scales| Run::new(self, task, scales, report).solve(entry))?
            {
                Exit::End(status) => return Ok(status),
                Exit::Rescale(finding) => entry = self.rescale(task, scales, finding)?,
            }
        }
    }

    /// Sets the scales that a solve starts with, and says how much else it can keep.
    fn first_scales(
        &mut self,
        task: &mut Task,
        scales: &mut Scales,
        x: &[f64],
        start: Start,
    ) -> Result<Start> {
        let change = &mut self.trial.gradient;
        if start == Start::Cold {
            scales.reset();
        }
        match (task.typical, scales.values()) {
            (Some(typical), kept) => {
                change.iter_mut().enumerate().for_each(|(i, entry)| {
                    *entry = libm::log2(typical.at(i)) - libm::log2(kept.at(i))
                });
            }
            // Scales that are kept must still suit h, which may have changed.
            (None, Values::Each(_)) => change.fill(0.0),
            (None, Values::Same(_)) => return Ok(start),
        }
        let has_changed = scales.adjust(task, x, change)?.is_some();
        self.current.rescale(|i| scales.values().at(i));
        Ok(if has_changed { Start::Cold } else { start })
    }

    /// Changes to the scales that a review has found.
    fn rescale(
        &mut self,
        task: &mut Task,
        scales: &mut Scales,
        finding: Finding,
    ) -> Result<Entry<'static>> {
        let factors = &mut self.trial.gradient;
        self.trial
            .x
            .iter_mut()
            .enumerate()
            .for_each(|(i, x)| *x = scales.values().at(i) * self.current.x[i]);
        let Some(common) = scales.adjust(task, &self.trial.x, factors)? else {
            return Ok(Entry::Continue(Finding { has_scales: false, ..finding }));
        };
        self.current.rescale(|i| factors[i]);
        if let Some(probes) = &mut self.probes {
            probes.sizes.rescale(factors);
            probes.sizes.note(task.executor, &self.current.x)?;
            if let Some(hessian) = &mut probes.hessian {
                hessian.forget();
                hessian.model().rescale(factors);
            }
        }
        let curvature = finding
            .curvature
            .map(|curvature| curvature * common * common)
            .filter(|c| c.is_normal());
        Ok(Entry::Continue(Finding { curvature, ..finding }))
    }
}
