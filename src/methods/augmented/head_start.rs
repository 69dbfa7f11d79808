//! The inner iterations that come before the linearized steps, where those are costly.

use super::linearized::{Linearized, Plan};
use super::outer::OuterLoop;
use crate::error::Result;

/// The count of those iterations. Some may come before the steps are even built, since the analysis of a
/// large pattern is costly too. The others follow from what it finds.
#[derive(Default)]
pub struct HeadStart {
    /// The iterations that are left in this stage.
    left: u64,
    is_first_stage: bool,
    /// The plan, until the steps have been built.
    unbuilt: Option<Plan>,
}

impl HeadStart {
    /// For steps that are still to be built from this plan, if there is one.
    pub fn new(unbuilt: Option<Plan>) -> Self {
        Self { unbuilt, ..Self::default() }
    }

    /// Starts a solve, in which steps that have a model need not wait.
    pub fn begin(&mut self, plan: Option<Plan>, steps: Option<&Linearized>) {
        let waiting = plan.filter(|_| !steps.is_some_and(Linearized::has_model));
        (self.left, self.is_first_stage) =
            (waiting.map_or(0, |plan| plan.delay()), waiting.is_some());
    }

    /// The most iterations that the next inner solve may take.
    pub fn limit(&self) -> u64 {
        if self.left > 0 { self.left } else { u64::MAX }
    }

    /// Notes so many inner iterations.
    pub fn count(&mut self, iterations: u64) {
        self.left = self.left.saturating_sub(iterations);
    }
}

impl OuterLoop<'_, '_, '_> {
    /// Whether the linearized steps may be taken now. Builds them when that is due.
    pub fn is_head_start_over(&mut self) -> Result<bool> {
        let (head_start, steps) = (&mut self.saved.head_start, &mut self.saved.linearized);
        if head_start.left == 0 && std::mem::take(&mut head_start.is_first_stage) {
            if let Some(plan) = head_start.unbuilt.take() {
                *steps = plan.build(self.terms)?;
                steps.iter_mut().for_each(|steps| steps.begin(true));
            }
            head_start.left = steps.as_ref().map_or(0, Linearized::head_start);
        }
        Ok(head_start.left == 0)
    }
}
