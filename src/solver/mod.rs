//! The safe API: a problem, its options and its results.

mod arrays;
mod builtin;
mod check;
mod complexity;
mod hooks;
pub mod options;
mod plan;
mod problem;
mod prox;
mod solve;
mod term;

pub use builtin::{Groups, Regularizer};
pub use check::Check;
pub use complexity::{ComplexityBound, ComplexityConstants};
pub use hooks::Iterate;
pub(crate) use problem::no_constraints;
pub use problem::{Map, ProxRequest};

use crate::error::{Error, Result};
use crate::kernels::Executor;
use crate::methods::{Report, Start};
use crate::regularizer::Bounds;
use crate::smooth::{Constraints, Objective};
use options::{Config, Options, Value};

/// The most variables on one rank, and the most residuals or constraints.
pub const MAX_VARIABLES: usize = i32::MAX as usize;

/// A problem, with the options, the work space and the results of its solves.
///
/// Callbacks may borrow for `'a`. They are called on the caller's thread, one at a time.
pub struct Solver<'a> {
    n: usize,
    /// The variables on all ranks, as of the last solve.
    global_n: usize,
    executor: Executor,
    objective: Objective<'a>,
    term: term::Term<'a>,
    bounds: Bounds,
    /// The typical magnitudes of the variables, if the user gave them.
    typical: Option<Vec<f64>>,
    constraints: Option<Constraints<'a>>,
    first_multipliers: Option<Vec<f64>>,
    options: Options,
    hooks: hooks::Hooks<'a>,
    workspace: Option<solve::Workspace>,
    /// The most that the next solve can keep of the last.
    next_start: Start,
    report: Report,
}

fn check_size(what: &str, len: usize, least: usize) -> Result<()> {
    if (least..=MAX_VARIABLES).contains(&len) {
        return Ok(());
    }
    Err(Error::InvalidSize(format!(
        "{what} must be from {least} to {MAX_VARIABLES}, but it is {len}"
    )))
}

impl Solver<'_> {
    /// A problem in `n` variables, with h = 0 and no bounds.
    pub fn new(n: usize) -> Result<Self> {
        check_size("n, the number of variables,", n, 1)?;
        Self::for_rank(n)
    }

    /// As [`Self::new`], for one rank's share of the variables, which may be none.
    /// Call [`Self::set_reduction`] before solving.
    pub fn for_rank(n: usize) -> Result<Self> {
        check_size("n, the number of variables,", n, 0)?;
        Ok(Self {
            n,
            global_n: n,
            executor: Executor::default(),
            objective: Objective::default(),
            term: term::Term::default(),
            bounds: Bounds::default(),
            typical: None,
            constraints: None,
            first_multipliers: None,
            options: Options::default(),
            hooks: hooks::Hooks::default(),
            workspace: None,
            next_start: Start::Cold,
            report: Report::default(),
        })
    }

    /// The number of variables on this rank.
    pub fn variables(&self) -> usize {
        self.n
    }

    /// Sets a real option.
    pub fn set_real(&mut self, name: &str, value: f64) -> Result<()> {
        self.options.set(name, Value::Real(value))
    }

    /// Sets an integer option.
    pub fn set_int(&mut self, name: &str, value: i64) -> Result<()> {
        self.options.set(name, Value::Int(value))
    }

    /// Sets a string option.
    pub fn set_string(&mut self, name: &str, value: &str) -> Result<()> {
        self.options.set(name, Value::Text(value))
    }

    /// Returns one option, or all, to the preset's default.
    pub fn reset_option(&mut self, name: Option<&str>) -> Result<()> {
        self.options.reset(name)
    }

    /// A real result, or the value in force of a real option.
    pub fn get_real(&self, name: &str) -> Result<f64> {
        options::get_real(&self.report, || self.config(), name)
    }

    /// An integer result, or the value in force of an integer option.
    pub fn get_int(&self, name: &str) -> Result<i64> {
        options::get_int(&self.report, || self.config(), name)
    }

    /// The value in force of a string option.
    pub fn get_string(&self, name: &str) -> Result<&'static str> {
        options::get_string(self.config(), name)
    }

    /// The results of the last solve, also if it ended with an error.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// The options in force.
    pub(crate) fn config(&self) -> Config {
        self.options.resolve(&plan::Facts::of(self))
    }

    /// Notes a change to the problem, after which a solve can start warm but not resume.
    fn changed(&mut self) {
        self.next_start = self.next_start.max(Start::Warm);
    }
}
