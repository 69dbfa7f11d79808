//! The callbacks that watch a solve.

use super::Solver;
use crate::callback::Outcome;
use crate::error::Result;
use crate::methods::{Monitor, Report};
use ndarray::{ArrayView1, aview1};
use std::fmt::{self, Write as _};
use std::io::Write as _;
use std::ops::ControlFlow;

/// An accepted point.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Iterate<'v> {
    /// The point.
    pub x: ArrayView1<'v, f64>,
    /// The gradient of f there; with constraints, of the Lagrangian.
    pub gradient: ArrayView1<'v, f64>,
    /// The results so far.
    pub report: &'v Report,
}

type ObserveFn<'a> = Box<dyn FnMut(Iterate) -> Outcome<bool> + 'a>;
type LogFn<'a> = Box<dyn FnMut(&str) -> Outcome + 'a>;

/// Longer than any line of the table, so that logging allocates nothing.
const LINE: usize = 512;

#[derive(Default)]
pub struct Hooks<'a> {
    observer: Option<ObserveFn<'a>>,
    log: Option<(LogFn<'a>, String)>,
}

impl Monitor for Hooks<'_> {
    fn observe(&mut self, report: &Report, x: &[f64], gradient: &[f64]) -> Result<bool> {
        let iterate = Iterate { x: aview1(x), gradient: aview1(gradient), report };
        let stops = self.observer.as_mut().map_or(Ok(false), |observer| observer(iterate));
        stops.map_err(|signal| signal.into_abort("iteration"))
    }

    fn log(&mut self, line: fmt::Arguments) -> Result<()> {
        let Some((log, text)) = &mut self.log else {
            // A closed standard output is no reason to stop a solve.
            let _ = writeln!(std::io::stdout(), "{line}");
            return Ok(());
        };
        text.clear();
        let _ = text.write_fmt(line);
        log(text.trim_end()).map_err(|signal| signal.into_abort("log"))
    }
}

impl<'a> Solver<'a> {
    /// Sets a callback that sees the start and the point after each iteration.
    /// `Break` ends the solve with [`Status::User`](crate::Status::User).
    pub fn set_iteration_callback(
        &mut self,
        mut observer: impl FnMut(Iterate) -> ControlFlow<()> + 'a,
    ) {
        self.set_observer(move |iterate| Ok(observer(iterate).is_break()));
    }

    /// As [`Self::set_iteration_callback`], for a callback that can abort as well as stop.
    pub(crate) fn set_observer(&mut self, observer: impl FnMut(Iterate) -> Outcome<bool> + 'a) {
        self.hooks.observer = Some(Box::new(observer));
    }

    /// Removes the iteration callback.
    pub fn clear_iteration_callback(&mut self) {
        self.hooks.observer = None;
    }

    /// Sends the lines that option `verbose` asks for to `log`, and not to standard output.
    pub fn set_log_callback(&mut self, log: impl FnMut(&str) -> Outcome + 'a) {
        self.hooks.log = Some((Box::new(log), String::with_capacity(LINE)));
    }

    /// Sends those lines to standard output again.
    pub fn clear_log_callback(&mut self) {
        self.hooks.log = None;
    }
}
