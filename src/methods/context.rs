//! What the loop lends to one of its parts for one call.

use super::points::Points;
use super::report::Report;
use super::task::Task;
use crate::kernels::Values;

/// The scales that a loop runs with. The user's variable is the loop's times its scale.
#[derive(Clone, Copy)]
pub struct ScaleView<'v> {
    /// The scale of each variable.
    pub each: Values<'v>,
    /// The smallest, over all ranks.
    pub least: f64,
}

impl ScaleView<'_> {
    /// The user's units.
    pub const ONES: Self = ScaleView { each: Values::Same(1.0), least: 1.0 };

    /// Whether the loop's variables differ from the user's.
    pub fn is_active(self) -> bool {
        matches!(self.each, Values::Each(_))
    }
}

/// The problem, the points and the results so far. It has no part's own state.
pub struct Context<'c, 't> {
    /// The problem.
    pub task: &'c mut Task<'t>,
    /// The iterate and the trial point.
    pub points: &'c mut Points,
    /// The results so far.
    pub report: &'c mut Report,
    /// The scales of the variables.
    pub scales: ScaleView<'c>,
}
