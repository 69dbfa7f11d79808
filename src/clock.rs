//! The time limit of a solve.

use crate::error::Result;
use crate::kernels::Executor;
use std::time::Instant;

/// Time since the start of a solve, against its limit.
pub struct Clock {
    start: Instant,
    limit: f64,
    any_rank_has_limit: bool,
}

impl Clock {
    /// Starts now. `limit` is this rank's, in seconds, and may be infinite. If no rank has a limit,
    /// [`Self::is_up`] needs no reduction.
    pub fn start(limit: f64, any_rank_has_limit: bool) -> Self {
        Self { start: Instant::now(), limit, any_rank_has_limit }
    }

    /// Seconds since the start.
    pub fn seconds(&self) -> f64 {
        self.start.elapsed().as_secs_f64()
    }

    /// Whether this rank's time is up.
    pub fn is_up_here(&self) -> bool {
        self.limit.is_finite() && self.seconds() >= self.limit
    }

    /// Whether any rank's time is up.
    pub fn is_up(&self, executor: &Executor) -> Result<bool> {
        Ok(self.any_rank_has_limit && executor.on_any_rank(self.is_up_here())?)
    }

    /// Whether any rank's time is up, or its `evaluations` have reached its `max_eval`.
    pub fn is_out_of_budget(
        &self,
        executor: &Executor,
        evaluations: u64,
        max_eval: u64,
    ) -> Result<bool> {
        executor.on_any_rank(evaluations >= max_eval || self.is_up_here())
    }
}
