//! The reasons to end a solve that has not found a solution.

use crate::error::Result;
use crate::kernels::Reduction;
use crate::methods::context::Context;
use crate::methods::report::Status;

/// The reasons that the context does not show.
pub struct Limits {
    /// Whether the iteration callback asked to stop, or how it failed.
    pub user: Result<bool>,
    /// Whether the objective seems to fall without limit.
    pub is_unbounded: bool,
    /// Whether steps have made no progress for long.
    pub has_stalled: bool,
}

impl Limits {
    /// The weightiest reason that holds on any rank. One reduction serves for all of them.
    pub fn reached(self, Context { task, report, .. }: &Context) -> Result<Option<Status>> {
        let reasons = [
            (Status::User, self.user != Ok(false)),
            (Status::Unbounded, self.is_unbounded),
            (Status::MaxIter, report.iterations >= task.settings.max_iter),
            (Status::MaxTime, task.clock.is_up_here()),
            (Status::MaxEval, task.is_out_of_evaluations()),
            (Status::SmallStep, self.has_stalled),
        ];
        let mut flags = reasons.map(|(_, holds)| f64::from(holds));
        task.executor.all_reduce(&mut flags, Reduction::Max)?;
        let status = flags.iter().position(|&flag| flag > 0.0).map(|first| reasons[first].0);
        if status == Some(Status::User) {
            task.executor.agree(self.user.map(drop))?;
        }
        Ok(status)
    }
}
