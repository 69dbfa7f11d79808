//! The safe API: a problem, its options and its results.

mod arrays;
mod blocks;
mod builtin;
mod check;
mod complexity;
mod composites;
mod custom;
mod hooks;
mod map;
mod matrices;
pub mod options;
mod plan;
mod problem;
mod prox;
mod scope;
mod slices;
mod solve;
mod term;
mod thread;

pub use arrays::MAX_VARIABLES;
pub use blocks::Term;
pub use builtin::{Groups, Regularizer};
pub use check::Check;
pub use complexity::{ComplexityBound, ComplexityConstants};
pub(crate) use composites::no_constraints;
pub use custom::CustomRegularizer;
pub use hooks::Iterate;
pub use map::Map;
pub use problem::ProxRequest;
pub use slices::Slices;
pub use thread::{Pending, SolverThread};

use crate::error::Result;
use crate::kernels::Executor;
use crate::methods::{Report, Start};
use crate::regularizer::Bounds;
use crate::smooth::{Composite, Objective, SecondOrder};
use arrays::check_size;
use options::{Config, Options, ProblemTraits, Value};
use std::fmt;

/// A problem, with the options, the work space and the results of its solves.
///
/// Callbacks may borrow for `'a`. They are called on the caller's thread, one at a time.
/// Arrays are views of `ndarray`; [`Self::slices`] has the same calls for plain slices. Since callbacks
/// need not be `Send`, a solver stays on its thread; [`SolverThread`] gives it one of its own.
pub struct Solver<'a> {
    n: usize,
    /// The variables on all ranks, as of the last solve.
    global_n: usize,
    executor: Executor,
    objective: Objective<'a>,
    term: term::Terms<'a>,
    bounds: Bounds,
    /// The typical magnitudes of the variables, if the user gave them.
    typical: Option<Vec<f64>>,
    /// The constraints, the terms that were added, and the total variation of an image, in that order.
    composites: Vec<Composite<'a>>,
    options: Options,
    hooks: hooks::Hooks<'a>,
    workspace: Option<solve::Workspace>,
    /// The most that the next solve can keep of the last.
    next_start: Start,
    matrices: matrices::Matrices,
    report: Report,
}

impl fmt::Debug for Solver<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let mut fields = formatter.debug_struct("Solver");
        fields.field("variables", &self.n);
        match self.term.builtin() {
            Some(builtin) => fields.field("regularizer", builtin),
            None => fields.field("regularizer", &format_args!("custom")),
        };
        fields
            .field("constraints", &self.constraints().map_or(0, |c| c.map.len))
            .field("options", &self.options)
            .field("status", &self.report.status)
            .finish_non_exhaustive()
    }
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
            term: term::Terms::default(),
            bounds: Bounds::default(),
            typical: None,
            composites: Vec::new(),
            options: Options::default(),
            hooks: hooks::Hooks::default(),
            workspace: None,
            next_start: Start::Cold,
            matrices: matrices::Matrices::default(),
            report: Report::default(),
        })
    }

    /// The number of variables on this rank.
    pub fn variables(&self) -> usize {
        self.n
    }

    /// Sets every option that `options` has set, and keeps the others as they are. If one is out of
    /// its range, none is set.
    pub fn set_options(&mut self, options: &Options) -> Result<()> {
        self.options.merge(options)
    }

    /// The options that have been set, typed or by name. The getters give the values in force.
    pub fn options(&self) -> &Options {
        &self.options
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
        let (objective, penalty) = (&self.objective, self.term.penalty());
        let has_kinks = penalty.is_some_and(|penalty| penalty.has_kink());
        let can_factor_jacobian = penalty.is_some()
            && matrices::is_worth_factoring(objective, SecondOrder::GaussNewton, self.n, has_kinks);
        let has_only_residual = objective.has(SecondOrder::GaussNewton)
            && objective.function().is_none()
            && !objective.has(SecondOrder::Exact);
        let is_suited = match penalty {
            // With products alone and many variables, L-BFGS needs fewer once there are kinks or bounds.
            Some(_) => can_factor_jacobian || !has_kinks && !self.bounds.exist(),
            // Steps by a prox take many products, which a matrix gives without a callback.
            None => matrices::has_jacobian_matrix(objective, self.n) && !self.term.has_model(),
        };
        self.options.resolve(&ProblemTraits {
            suits_gauss_newton: has_only_residual && is_suited && !self.executor.is_distributed(),
            can_factor_jacobian,
            n: self.global_n,
            has_hessian: self.objective.has(SecondOrder::Exact),
            has_constraints: self.constraints().is_some(),
            has_composites: self.has_composites(),
            has_image: self.term.image().is_some(),
            is_separable: self.term.acts_by_variable(),
            has_costly_prox: self.term.is_costly(),
            is_distributed: self.executor.is_distributed(),
        })
    }

    /// Notes a change to the problem, after which a solve can start warm but not resume.
    fn changed(&mut self) {
        self.next_start = self.next_start.max(Start::Warm);
    }
}
