//! What the loop keeps between iterations and between solves.

use super::control::StepControl;
use super::differences::{Comparison, Tunings};
use super::evaluator::StepEvaluator;
use super::growth::Growth;
use super::progress::Progress;
use crate::error::Result;
use crate::methods::layout::Layout;
use crate::methods::points::Points;
use crate::subproblem::Subsolver;

/// What a resumed solve needs, besides the points and the model.
#[derive(Clone, Copy, Default)]
pub(super) struct SolveState {
    /// The iterations since the start, those of the solves that this one resumes included.
    pub iterations: u64,
    /// Those whose step was accepted.
    pub successes: u64,
    /// Whether the monitor has seen this iteration.
    pub is_observed: bool,
    /// Whether the gain test has found nothing left to gain at the iterate.
    pub has_nothing_to_gain: bool,
    /// The subsolver's last absolute tolerance.
    pub inner_tolerance: f64,
    /// The searches for the lengths of finite differences.
    pub tunings: Tunings,
    pub control: StepControl,
    pub evaluator: StepEvaluator,
    pub progress: Progress,
    pub growth: Growth,
}

/// All that one loop writes to.
pub struct Workspace {
    /// Which method it is for.
    pub layout: Layout,
    /// The iterate and the trial point.
    pub points: Points,
    /// Whether the last solve got as far as an iterate with known values.
    pub has_point: bool,
    pub(super) subsolver: Box<dyn Subsolver>,
    pub(super) state: SolveState,
    pub(super) comparison: Comparison,
}

impl Workspace {
    /// For this layout, with its subsolver.
    pub fn new(layout: Layout, subsolver: Box<dyn Subsolver>) -> Result<Self> {
        let (points, state) = (Points::new(layout.n)?, SolveState::default());
        Ok(Self {
            layout,
            points,
            has_point: false,
            subsolver,
            state,
            comparison: Comparison::default(),
        })
    }

    /// Lets `work` run other solves here, and then restores the iterate and the state, but not the
    /// model. The iterate and its gradient wait in `parking`, which has two vectors of their size.
    pub fn lend<T>(
        &mut self,
        parking: &mut [Vec<f64>; 2],
        work: impl FnOnce(&mut Self, &[f64]) -> T,
    ) -> T {
        let exchange = |points: &mut Points, [x, gradient]: &mut [Vec<f64>; 2]| {
            std::mem::swap(&mut points.x, x);
            std::mem::swap(&mut points.gradient, gradient);
        };
        let kept = (self.state, self.points.objective, self.has_point);
        exchange(&mut self.points, parking);
        let outcome = work(self, &parking[0]);
        exchange(&mut self.points, parking);
        (self.state, self.points.objective, self.has_point) = kept;
        outcome
    }
}
