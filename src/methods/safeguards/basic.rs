//! The safeguards that need no probes and keep no state, for solves that serve another.

use super::escape::escape;
use crate::error::Result;
use crate::methods::algorithm::{Cauchy, Flow, Safeguards, Solve, Stall};

/// Starts the model afresh when a step rounds to nothing, and may [`escape`].
pub struct BasicSafeguards {
    /// Whether a stationary point of a nonconvex h is left for a lower one, where that can be found.
    pub escapes: bool,
}

impl Safeguards for BasicSafeguards {
    fn escape(&mut self, solve: &mut Solve, cauchy: &Cauchy) -> Result<bool> {
        Ok(self.escapes && escape(solve, cauchy)?)
    }

    fn recover(&mut self, solve: &mut Solve, stall: Stall) -> Result<Option<Flow>> {
        if !(stall == Stall::ZeroStep && solve.allow_restart(false)) {
            return Ok(None);
        }
        solve.count_iteration();
        solve.restart_model(None, None)?;
        Ok(Some(Flow::Next))
    }
}
