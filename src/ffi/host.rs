//! What changes on a thread when control passes between the host program and the library.

use super::float_environment::FloatEnvironment;
use crate::panics;
use std::cell::Cell;

/// The state in which the host called the library, and which it gets back.
#[derive(Clone, Copy)]
struct HostState {
    float_environment: FloatEnvironment,
    was_muted: bool,
}

impl HostState {
    /// Gives the thread the library's state, and returns the host's.
    fn suspend() -> Self {
        let float_environment = FloatEnvironment::replace_with_default();
        Self { float_environment, was_muted: panics::set_muted(true) }
    }

    fn resume(self) {
        panics::set_muted(self.was_muted);
        self.float_environment.restore();
    }
}

/// Where the host's state is kept while the library runs.
#[derive(Default)]
pub struct Host(Cell<Option<HostState>>);

impl Host {
    /// Runs the library's `work`, which must not unwind, for a call from the host.
    pub fn serve<T>(&self, work: impl FnOnce() -> T) -> T {
        // A callback may call a getter, and the outer call's state must outlast that.
        let outer = self.0.replace(Some(HostState::suspend()));
        let result = call_apart(work);
        if let Some(state) = self.0.replace(outer) {
            state.resume();
        }
        result
    }

    /// Runs one of the host's callbacks. What that changes in the host's state stays changed.
    pub fn call_back<T>(&self, callback: impl FnOnce() -> T) -> T {
        let Some(state) = self.0.get() else { return callback() };
        state.resume();
        let result = call_apart(callback);
        self.0.set(Some(HostState::suspend()));
        result
    }
}

/// The compiler takes arithmetic to have no side effects, and could move what it inlines to the
/// wrong side of a switch.
#[inline(never)]
fn call_apart<T>(work: impl FnOnce() -> T) -> T {
    work()
}
