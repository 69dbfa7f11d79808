//! The iteration table.

use super::Monitor;
use super::run::Run;
use super::score::Score;
use super::{Report, Status};
use crate::error::Result;
use crate::kernels::Executor;
use crate::regularizer::Step;
use std::fmt::{self, Write};

/// A column of numbers like `-5.3e+00`, with this many decimals. NaN leaves it blank.
#[derive(Clone, Copy)]
pub struct Cell(pub f64, pub usize);

impl Cell {
    fn width(self) -> usize {
        self.1 + 9
    }
}

/// Room for the text of one number, so that printing it allocates nothing.
struct Text([u8; 32], usize);

impl Write for Text {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.0
            .get_mut(self.1..self.1 + text.len())
            .ok_or(fmt::Error)?
            .copy_from_slice(text.as_bytes());
        self.1 += text.len();
        Ok(())
    }
}

impl fmt::Display for Cell {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let (mut text, width) = (Text([0; 32], 0), self.width());
        if !self.0.is_nan() {
            write!(text, "{:.*e}", self.1, self.0)?;
        }
        let text = std::str::from_utf8(&text.0[..text.1]).map_err(|_| fmt::Error)?;
        let Some((mantissa, exponent)) = text.split_once('e') else {
            return write!(formatter, "{text:>width$}");
        };
        let exponent: i32 = exponent.parse().map_err(|_| fmt::Error)?;
        let width = width - if exponent.abs() < 100 { 4 } else { 5 };
        write!(formatter, "{mantissa:>width$}e{exponent:+03}")
    }
}

/// The cells of a line, after its two counts.
pub struct Line<'l> {
    /// Outer and inner iterations.
    pub counts: (u64, Option<u64>),
    /// Titles and numbers.
    pub cells: &'l [(&'l str, Cell)],
}

impl Line<'_> {
    /// Logs the line from the first rank, below the titles if it is the first.
    pub fn log(&self, executor: &Executor, monitor: &mut dyn Monitor) -> Result<()> {
        if self.counts.0 == 0 {
            say(executor, monitor, format_args!("{self:#}"))?;
        }
        say(executor, monitor, format_args!("{self}"))
    }
}

/// Logs from the first rank.
pub fn say(executor: &Executor, monitor: &mut dyn Monitor, line: fmt::Arguments) -> Result<()> {
    executor.agree(if executor.rank() == 0 { monitor.log(line) } else { Ok(()) })
}

/// Logs why a solve ended.
pub fn say_end(executor: &Executor, monitor: &mut dyn Monitor, report: &Report) -> Result<()> {
    say(executor, monitor, format_args!("{}: {}", report.status, report.explanation()))
}

/// The alternate form gives the titles.
impl fmt::Display for Line<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        if formatter.alternate() {
            write!(formatter, "{:>6}{:>7}", "outer", "inner")?;
            return self
                .cells
                .iter()
                .try_for_each(|(title, cell)| write!(formatter, "{title:>0$}", cell.width()));
        }
        match self.counts {
            (outer, Some(inner)) => write!(formatter, "{outer:>6}{inner:>7}")?,
            (outer, None) => write!(formatter, "{outer:>6}{:>7}", "")?,
        }
        self.cells.iter().try_for_each(|(_, cell)| write!(formatter, "{cell}"))
    }
}

impl Run<'_, '_> {
    /// Logs the iterate and the step that was tried from it, if `verbose` asks for this iteration.
    pub(super) fn log_iteration(&mut self, step: &Step, score: &Score) -> Result<()> {
        if self.report.iterations.checked_rem(self.task.settings.verbose) != Some(0) {
            return Ok(());
        }
        let inner = self.report.inner_iterations - self.inner_iterations_before;
        self.log_line(
            Some(inner),
            [score.predicted.sqrt(), score.ratio, step.length(self.task.settings.region)],
        )
    }

    pub(super) fn log_end(&mut self, status: Status) -> Result<()> {
        if self.task.settings.verbose == 0 {
            return Ok(());
        }
        self.log_line(None, [f64::NAN; 3])?;
        say_end(self.task.executor, self.task.monitor, &Report { status, ..*self.report })
    }

    fn log_line(
        &mut self,
        inner: Option<u64>,
        [root_decrease, ratio, length]: [f64; 3],
    ) -> Result<()> {
        let (report, task) = (&*self.report, &mut self.task);
        let restraint = match self.engine.layout.uses_sigma {
            true => ("sigma", Cell(report.current_sigma, 1)),
            false => ("radius", Cell(report.current_radius, 1)),
        };
        let (x, scales) = (&self.engine.current.x, self.scales.each);
        let [size] = task.executor.maxima(x.len(), (), |slab, ()| {
            [slab.range().map(|i| (scales.at(i) * x[i]).abs()).fold(0.0, f64::max)]
        })?;
        let cells = [
            ("f(x)", Cell(report.smooth_objective, 5)),
            ("h(x)", Cell(report.nonsmooth_objective, 5)),
            ("measure", Cell(report.stationarity, 1)),
            ("sqrt(dm)", Cell(root_decrease, 1)),
            ("rho", Cell(ratio, 1)),
            restraint,
            ("|x|", Cell(size, 1)),
            ("|s|", Cell(length, 1)),
            ("|B|", Cell(report.hessian_norm, 1)),
        ];
        Line { counts: (report.iterations, inner), cells: &cells }.log(task.executor, task.monitor)
    }
}
