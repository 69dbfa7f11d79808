//! What the loop keeps between iterations and between solves.

use super::growth::Growth;
use super::restraint::Restraint;
use super::run::Run;
use super::score::Record;
use super::{Layout, Monitor, Report, Settings, Status};
use crate::clock::Clock;
use crate::error::Result;
use crate::hessian::Model;
use crate::kernels::Team;
use crate::memory;
use crate::regularizer::{Ball, Regularizer, Sides};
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
    /// Who does the work.
    pub team: &'t Team,
    /// f.
    pub smooth: &'t mut dyn Smooth,
    /// h.
    pub h: &'t mut dyn Regularizer,
    /// The bounds.
    pub sides: Sides<'t>,
    /// If the task is another loop's subproblem, the part of that loop's region that is not in
    /// `sides`. Then h stands for the model ψ, and counts from 0 at the start.
    pub fence: Option<Ball<'t>>,
    /// The time limit.
    pub clock: &'t Clock,
    /// The options.
    pub settings: &'t Settings,
    /// Who watches.
    pub monitor: &'t mut dyn Monitor,
}

/// A point, and the gradient there.
pub(super) struct Point {
    pub x: Vec<f64>,
    pub gradient: Vec<f64>,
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
    pub restraint: Restraint,
    pub record: Record,
    pub growth: Growth,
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
}

impl Engine {
    /// Allocates all that solves with this layout need.
    pub fn new(layout: Layout) -> Result<Self> {
        let point =
            || Ok(Point { x: memory::zeros(layout.n)?, gradient: memory::zeros(layout.n)? });
        let (current, trial) = (point()?, point()?);
        let (model, subsolver) = (layout.build_model()?, layout.build_subsolver()?);
        Ok(Self {
            layout,
            has_point: false,
            current,
            trial,
            model,
            subsolver,
            course: Course::default(),
        })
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
        task: Task,
        x: &[f64],
        start: Start,
        report: &mut Report,
    ) -> Result<Status> {
        *report = Report::default();
        self.has_point = false;
        Run::new(self, task, report).solve(x, start)
    }
}
