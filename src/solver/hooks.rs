//! The callbacks that watch a solve.

use super::Solver;
use crate::callback::CallbackResult;
use crate::error::Result;
use crate::methods::{Monitor, Report};
use crate::signal::Outcome;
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

/// (x, gradient, report).
type ObserveFn<'a> =
    Box<dyn FnMut(&[f64], &[f64], &Report) -> CallbackResult<ControlFlow<()>> + 'a>;
type LogFn<'a> = Box<dyn FnMut(&str) -> CallbackResult + 'a>;

/// Longer than any line of the table, so that logging allocates nothing.
const LINE_CAPACITY: usize = 512;

#[derive(Default)]
pub struct Hooks<'a> {
    observer: Option<ObserveFn<'a>>,
    log: Option<(LogFn<'a>, String)>,
}

impl<'a> Hooks<'a> {
    pub fn set_observer(&mut self, observer: ObserveFn<'a>) {
        self.observer = Some(observer);
    }

    pub fn set_log(&mut self, log: LogFn<'a>) {
        self.log = Some((log, String::with_capacity(LINE_CAPACITY)));
    }
}

impl Monitor for Hooks<'_> {
    fn observe(&mut self, report: &Report, x: &[f64], gradient: &[f64]) -> Result<bool> {
        let Some(observer) = &mut self.observer else { return Ok(false) };
        let flow = observer(x, gradient, report).map_err(|error| error.into_abort("iteration"))?;
        Ok(flow.is_break())
    }

    fn log(&mut self, line: fmt::Arguments) -> Result<()> {
        let Some((log, text)) = &mut self.log else {
            // A closed standard output is no reason to stop a solve.
            let _ = writeln!(std::io::stdout(), "{line}");
            return Ok(());
        };
        text.clear();
        let _ = text.write_fmt(line);
        log(text.trim_end()).map_err(|error| error.into_abort("log"))
    }
}

impl<'a> Solver<'a> {
    /// Sets a callback that sees the start and the point after each iteration.
    /// `Break` ends the solve with [`Status::User`](crate::Status::User).
    pub fn set_iteration_callback(
        &mut self,
        mut observer: impl FnMut(Iterate) -> ControlFlow<()> + 'a,
    ) {
        self.hooks.set_observer(Box::new(move |x, gradient, report| {
            Ok(observer(Iterate { x: aview1(x), gradient: aview1(gradient), report }))
        }));
    }

    /// Removes the iteration callback.
    pub fn clear_iteration_callback(&mut self) {
        self.hooks.observer = None;
    }

    /// Sends the lines that option `verbose` asks for to `log`, and not to standard output.
    pub fn set_log_callback(&mut self, mut log: impl FnMut(&str) -> Outcome + 'a) {
        self.hooks.set_log(Box::new(move |line| Ok(log(line)?)));
    }

    /// Sends those lines to standard output again.
    pub fn clear_log_callback(&mut self) {
        self.hooks.log = None;
    }
}
