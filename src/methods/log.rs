//! The iteration table.

use super::report::{Monitor, Report};
use crate::error::Result;
use crate::kernels::Executor;
use std::fmt::{self, Write};

/// A number like `-5.3e+00`. NaN leaves the cell blank.
#[derive(Clone, Copy)]
pub struct Cell {
    value: f64,
    decimals: usize,
}

impl Cell {
    /// With enough digits to watch an objective settle.
    pub fn precise(value: f64) -> Self {
        Self { value, decimals: 5 }
    }

    /// With two digits, for a number of which only the size matters.
    pub fn rough(value: f64) -> Self {
        Self { value, decimals: 1 }
    }

    fn width(self) -> usize {
        /// Two spaces, a sign, a digit, a point, and an exponent like `e+00`.
        const BESIDES_DECIMALS: usize = 9;
        self.decimals + BESIDES_DECIMALS
    }
}

/// Room for the text of one number, so that printing it allocates nothing.
#[derive(Default)]
struct Text {
    bytes: [u8; 32],
    len: usize,
}

impl Write for Text {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.bytes
            .get_mut(self.len..self.len + text.len())
            .ok_or(fmt::Error)?
            .copy_from_slice(text.as_bytes());
        self.len += text.len();
        Ok(())
    }
}

impl fmt::Display for Cell {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let (mut text, width) = (Text::default(), self.width());
        if !self.value.is_nan() {
            write!(text, "{:.*e}", self.decimals, self.value)?;
        }
        let text = std::str::from_utf8(&text.bytes[..text.len]).map_err(|_| fmt::Error)?;
        let Some((mantissa, exponent)) = text.split_once('e') else {
            return write!(formatter, "{text:>width$}");
        };
        let exponent: i32 = exponent.parse().map_err(|_| fmt::Error)?;
        let width = width - if exponent.abs() < 100 { 4 } else { 5 };
        write!(formatter, "{mantissa:>width$}e{exponent:+03}")
    }
}

/// One line of the table.
pub struct Line<'l> {
    /// The outer iteration.
    pub outer: u64,
    /// The inner iterations that it took, or `None` for a blank.
    pub inner: Option<u64>,
    /// Titles and numbers.
    pub cells: &'l [(&'l str, Cell)],
}

impl Line<'_> {
    /// Logs the line from the first rank, below the titles if it is the first.
    pub fn log(&self, executor: &Executor, monitor: &mut dyn Monitor) -> Result<()> {
        if self.outer == 0 {
            log_text(executor, monitor, format_args!("{self:#}"))?;
        }
        log_text(executor, monitor, format_args!("{self}"))
    }
}

/// Logs from the first rank.
pub fn log_text(
    executor: &Executor,
    monitor: &mut dyn Monitor,
    line: fmt::Arguments,
) -> Result<()> {
    executor.agree(if executor.rank() == 0 { monitor.log(line) } else { Ok(()) })
}

/// Logs why a solve ended.
pub fn log_status(executor: &Executor, monitor: &mut dyn Monitor, report: &Report) -> Result<()> {
    log_text(executor, monitor, format_args!("{}: {}", report.status, report.explanation()))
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
        match (self.outer, self.inner) {
            (outer, Some(inner)) => write!(formatter, "{outer:>6}{inner:>7}")?,
            (outer, None) => write!(formatter, "{outer:>6}{:>7}", "")?,
        }
        self.cells.iter().try_for_each(|(_, cell)| write!(formatter, "{cell}"))
    }
}
