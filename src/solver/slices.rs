//! The solver's calls, on plain slices.

use super::Solver;
use super::check::Check;
use super::map::Map;
use crate::callback::CallbackResult;
use crate::error::Result;
use crate::kernels::Reduction;
use crate::matrix::Storage;
use crate::methods::Report;
use crate::regularizer::operator::ProxKind;
use crate::smooth::{Function, UserHessian};
use ndarray::{aview_mut1, aview1};
use std::ops::ControlFlow;

/// Lower and upper limits. A missing side is infinite.
type Limits<'v> = (Option<&'v [f64]>, Option<&'v [f64]>);

/// The calls of a [`Solver`] that take arrays or callbacks, with plain slices in place of `ndarray`.
/// [`Solver::slices`] gives it, and nothing is copied that the solver would not copy.
///
/// Its callbacks return a [`CallbackResult`], so they can use `?` on errors of their own. So do those
/// of [`MatrixFreeMap`](crate::MatrixFreeMap) and [`CustomRegularizer`](crate::CustomRegularizer),
/// which give a map and an h on slices.
///
/// ```
/// let mut solver = regopt::Solver::new(2)?;
/// solver.slices().set_objective_combined(|x, gradient| {
///     gradient.copy_from_slice(&[x[0] - 3.0, x[1] + 1.0]);
///     Ok(0.5 * (gradient[0].powi(2) + gradient[1].powi(2)))
/// });
/// solver.slices().set_bounds(Some(&[0.0, 0.0]), None)?;
/// let mut x = vec![1.0, 1.0];
/// solver.slices().solve(&mut x)?;
/// assert!((x[0] - 3.0).abs() < 1e-6 && x[1] == 0.0);
/// # Ok::<(), regopt::Error>(())
/// ```
#[derive(Debug)]
pub struct Slices<'s, 'a>(&'s mut Solver<'a>);

impl<'a> Solver<'a> {
    /// This solver, with plain slices for its arrays and in its callbacks. The two forms can be mixed.
    #[must_use]
    pub fn slices(&mut self) -> Slices<'_, 'a> {
        Slices(self)
    }
}

impl<'s, 'a> Slices<'s, 'a> {
    /// As [`Solver::set_objective`]: `value(x)`, and `gradient(x, out)`.
    pub fn set_objective(
        &mut self,
        value: impl FnMut(&[f64]) -> CallbackResult<f64> + 'a,
        gradient: impl FnMut(&[f64], &mut [f64]) -> CallbackResult + 'a,
    ) {
        self.0.replace_function(Function::Separate(Box::new(value), Box::new(gradient)));
    }

    /// As [`Solver::set_objective_combined`]: `both(x, gradient)` returns the value.
    pub fn set_objective_combined(
        &mut self,
        both: impl FnMut(&[f64], &mut [f64]) -> CallbackResult<f64> + 'a,
    ) {
        self.0.replace_function(Function::Combined(Box::new(both)));
    }

    /// As [`Solver::set_hessian_product`]: `product(x, v, out)`.
    pub fn set_hessian_product(
        &mut self,
        product: impl FnMut(&[f64], &[f64], &mut [f64]) -> CallbackResult + 'a,
    ) {
        self.0.objective.set_hessian(Some(UserHessian::by_products(Box::new(product))));
    }

    /// As [`Solver::set_hessian_matrix`]: `hessian(x, entries)`.
    pub fn set_hessian_matrix(
        &mut self,
        storage: Storage,
        hessian: impl FnMut(&[f64], &mut [f64]) -> CallbackResult + 'a,
    ) -> Result<()> {
        let hessian = UserHessian::as_matrix(self.0.n, storage, Box::new(hessian))?;
        self.0.objective.set_hessian(Some(hessian));
        Ok(())
    }

    /// As [`Solver::set_objective_by_differences`].
    pub fn set_objective_by_differences(
        &mut self,
        value: impl FnMut(&[f64]) -> CallbackResult<f64> + 'a,
    ) -> Result<()> {
        self.0.replace_function(Function::by_differences(self.0.n, Box::new(value))?);
        Ok(())
    }

    /// As [`Solver::set_prox_model`]: `value(x)`, `model(x, z)`, and `prox(x, q, nu, limits, z)`, whose
    /// last four arguments are those of [`CustomRegularizer::prox`](crate::CustomRegularizer::prox).
    pub fn set_prox_model(
        &mut self,
        kind: ProxKind,
        value: impl FnMut(&[f64]) -> CallbackResult<f64> + 'a,
        model: impl FnMut(&[f64], &[f64]) -> CallbackResult<f64> + 'a,
        prox: impl FnMut(&[f64], &[f64], f64, Option<(&[f64], &[f64])>, &mut [f64]) -> CallbackResult
        + 'a,
    ) -> Result<()> {
        self.0.replace_prox_model(kind, Box::new(value), Box::new(model), Box::new(prox))
    }

    /// As [`Solver::set_iteration_callback`]: `observer(x, gradient, report)`. Any
    /// [`Signal`](crate::Signal) aborts.
    pub fn set_iteration_callback(
        &mut self,
        observer: impl FnMut(&[f64], &[f64], &Report) -> CallbackResult<ControlFlow<()>> + 'a,
    ) {
        self.0.hooks.set_observer(Box::new(observer));
    }

    /// As [`Solver::set_log_callback`], for a `log` that can fail with an error of its own.
    pub fn set_log_callback(&mut self, log: impl FnMut(&str) -> CallbackResult + 'a) {
        self.0.hooks.set_log(Box::new(log));
    }

    /// As [`Solver::set_reduction`].
    pub fn set_reduction(
        &mut self,
        rank: usize,
        reduce: impl FnMut(&mut [f64], Reduction) -> CallbackResult + 'static,
    ) {
        self.0.replace_reduction(rank, reduce);
    }

    /// As [`Solver::set_bounds`].
    pub fn set_bounds(&mut self, lower: Option<&[f64]>, upper: Option<&[f64]>) -> Result<()> {
        self.0.set_bounds(lower.map(aview1), upper.map(aview1))
    }

    /// As [`Solver::set_scale`].
    pub fn set_scale(&mut self, typical: Option<&[f64]>) -> Result<()> {
        self.0.set_scale(typical.map(aview1))
    }

    /// As [`Solver::set_weights`].
    pub fn set_weights(&mut self, weights: Option<&[f64]>) -> Result<()> {
        self.0.set_weights(weights.map(aview1))
    }

    /// As [`Solver::set_constraints`].
    pub fn set_constraints(
        &mut self,
        c: Map<'a>,
        lower: Option<&[f64]>,
        upper: Option<&[f64]>,
    ) -> Result<()> {
        self.0.set_constraints(c, lower.map(aview1), upper.map(aview1))
    }

    /// As [`Solver::composite_multipliers`].
    pub fn composite_multipliers(self, index: usize) -> Result<&'s [f64]> {
        self.0.multipliers_of_composite(index)
    }

    /// As [`Solver::set_composite_multipliers`].
    pub fn set_composite_multipliers(
        &mut self,
        index: usize,
        multipliers: Option<&[f64]>,
    ) -> Result<()> {
        self.0.set_composite_multipliers(index, multipliers.map(aview1))
    }

    /// As [`Solver::set_multipliers`].
    pub fn set_multipliers(&mut self, multipliers: Option<&[f64]>) -> Result<()> {
        self.0.set_multipliers(multipliers.map(aview1))
    }

    /// As [`Solver::solve`].
    pub fn solve(&mut self, x: &mut [f64]) -> Result<Report> {
        self.0.solve(aview_mut1(x))
    }

    /// As [`Solver::gradient`].
    pub fn gradient(self) -> Option<&'s [f64]> {
        self.0.gradient()?.to_slice()
    }

    /// As [`Solver::multipliers`].
    pub fn multipliers(self) -> Option<&'s [f64]> {
        self.0.multipliers()?.to_slice()
    }

    /// As [`Solver::check_derivatives`].
    pub fn check_derivatives(&mut self, x: &[f64]) -> Result<Check> {
        self.0.check_derivatives(aview1(x))
    }

    /// As [`Solver::check_prox`].
    pub fn check_prox(&mut self, x: &[f64]) -> Result<Check> {
        self.0.check_prox(aview1(x))
    }

    /// As [`Solver::prox`].
    pub fn prox(&mut self, q: &[f64], nu: f64, limits: Limits, z: &mut [f64]) -> Result<()> {
        self.0.prox(aview1(q), nu, views(limits), aview_mut1(z))
    }

    /// As [`Solver::prox_diagonal`].
    pub fn prox_diagonal(
        &mut self,
        x: &[f64],
        g: &[f64],
        d: &[f64],
        limits: Limits,
        z: &mut [f64],
    ) -> Result<()> {
        self.0.prox_diagonal(aview1(x), aview1(g), aview1(d), views(limits), aview_mut1(z))
    }

    /// As [`Solver::prox_ball`].
    pub fn prox_ball(
        &mut self,
        q: &[f64],
        nu: f64,
        (center, radius): (&[f64], f64),
        limits: Limits,
        z: &mut [f64],
    ) -> Result<()> {
        self.0.prox_ball(aview1(q), nu, (aview1(center), radius), views(limits), aview_mut1(z))
    }
}

fn views((lower, upper): Limits<'_>) -> super::prox::Limits<'_> {
    (lower.map(aview1), upper.map(aview1))
}
