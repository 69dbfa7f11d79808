//! Checks every derivative that the user has given.

use super::Check;
use super::differences::{Differentiable, compare};
use super::maps::check_map;
use crate::error::{Error, Result};
use crate::kernels::Executor;
use crate::map::{AnyMap, Domain, Stencil};
use crate::matrix::Shape;
use crate::memory;
use crate::regularizer::BoundsView;
use crate::smooth::{Form, Objective, Role, SecondOrder, Smooth};
use crate::solver::Solver;
use ndarray::{ArrayView1, aview1};

/// The factor on the error that was measured in a gradient by differences. It is one sample, and a
/// difference of gradients combines three.
const NOISE_MARGIN: f64 = 16.0;

/// A function of x and its gradient at the point of the check.
pub struct Gradient<F> {
    pub value: F,
    pub gradient: Vec<f64>,
}

impl<F: FnMut(&[f64]) -> Result<f64>> Differentiable for Gradient<F> {
    fn outputs(&self) -> usize {
        1
    }

    fn value(&mut self, x: &[f64], out: &mut [f64]) -> Result<()> {
        (self.value)(x).map(|value| out[0] = value)
    }

    fn derivative(&mut self, _: &[f64], v: &[f64], out: &mut [f64]) -> Result<()> {
        out[0] = aview1(&self.gradient).dot(&aview1(v));
        Ok(())
    }
}

/// The gradient of f as a map, whose derivative the Hessian is.
struct Hessian<'s, 'a> {
    executor: &'s Executor,
    objective: &'s mut Objective<'a>,
    n: usize,
    /// The error of a gradient that comes from differences.
    noise: f64,
}

impl Differentiable for Hessian<'_, '_> {
    fn noise(&self) -> f64 {
        self.noise
    }

    fn outputs(&self) -> usize {
        self.n
    }

    fn value(&mut self, x: &[f64], out: &mut [f64]) -> Result<()> {
        self.objective.value(self.executor, x, out)?;
        self.objective.gradient(self.executor, x, out)
    }

    fn derivative(&mut self, x: &[f64], v: &[f64], out: &mut [f64]) -> Result<()> {
        self.objective.product(self.executor, SecondOrder::Exact, x, v, out)
    }
}

/// The largest error in the gradient at `x`, which is 0 unless that comes from differences.
fn gradient_noise(executor: &Executor, objective: &mut Objective, x: &[f64]) -> Result<f64> {
    if objective.stencil().is_none() {
        return Ok(0.0);
    }
    let mut scratch = memory::zeros(x.len())?;
    objective.set_stencil(Stencil::Checked);
    objective.value(executor, x, &mut scratch)?;
    objective.gradient(executor, x, &mut scratch)?;
    objective.write_gradient_error(&mut scratch);
    Ok(NOISE_MARGIN * executor.norm_inf(&scratch)?)
}

/// Checks the Hessian, if there is one.
fn check_hessian(
    executor: &Executor,
    objective: &mut Objective,
    x: &[f64],
    bounds: BoundsView,
) -> Result<Option<Check>> {
    let Some((name, shape)) = objective.hessian().map(|hessian| (hessian.name(), hessian.shape()))
    else {
        return Ok(None);
    };
    let (n, noise) = (x.len(), gradient_noise(executor, objective, x)?);
    let worst = compare(&mut Hessian { executor, objective, n, noise }, x, bounds)?;
    let Some(shape) = shape else { return Ok(Some(worst.in_product(name, n))) };
    let mut check = worst.in_matrix(name, &shape);
    if worst.is_wrong() && matches!(shape, Shape::Dense(_)) {
        let matrix = objective.derivative(SecondOrder::Exact, x)?.matrix;
        let (entry, mirror) =
            (matrix.entry(worst.row, worst.index), matrix.entry(worst.index, worst.row));
        if (entry - mirror).abs() > Check::TOLERANCE * entry.abs().max(mirror.abs()) {
            check.message += &format!(
                "; its mirror image is {mirror:.6e}, so the matrix is not symmetric: a dense Hessian \
                 needs both triangles"
            );
        }
    }
    Ok(Some(check))
}

impl Solver<'_> {
    /// Compares the gradient, the Hessian, and the Jacobians of the residual, the constraints, the
    /// composite terms and the exact penalty, whichever are set and in whichever form, with
    /// differences at `x`. It also finds entries that are missing from a pattern, if they are not 0
    /// at `x`. No callback sees a point outside the bounds. A variable whose bounds are equal is
    /// not checked.
    pub fn check_derivatives(&mut self, x: ArrayView1<f64>) -> Result<Check> {
        let x = self.point_to_check(x)?;
        let latest_form = self.latest_form();
        let (executor, objective, bounds) =
            (&self.executor, &mut self.objective, self.bounds.view());
        let form = latest_form.ok_or_else(|| {
            Error::MissingCallback(
                "there is nothing to check, since no objective callback is set".into(),
            )
        })?;
        let mut worst = Check::default();
        let domain = Domain { bounds, typical: self.typical.as_deref() };
        objective.begin(form, domain, u64::MAX, false);
        if form == Form::Function && objective.stencil().is_none() {
            let (mut gradient, mut scratch) = (memory::zeros(self.n)?, memory::zeros(self.n)?);
            objective.value(executor, &x, &mut gradient)?;
            objective.gradient(executor, &x, &mut gradient)?;
            let value = |x: &[f64]| objective.value(executor, x, &mut scratch);
            let entry = compare(&mut Gradient { value, gradient }, &x, bounds)?;
            worst.keep_worse(entry.in_product("gradient", 1));
        }
        // A wrong gradient would make a right Hessian look wrong.
        if worst.passed()
            && let Some(check) = check_hessian(executor, objective, &x, bounds)?
        {
            worst.keep_worse(check);
        }
        let residual = objective.residual_mut().map(|map| map as &mut dyn AnyMap);
        if let Some(check) = residual.map(|map| check_map(map, &x, domain)).transpose()?.flatten() {
            // So would a wrong Jacobian, if the gradient comes from it.
            if form == Form::LeastSquares && !check.passed() {
                worst = Check::default();
            }
            worst.keep_worse(check);
        }
        let given = self.composites.iter_mut().filter(|term| term.role != Role::Image);
        for map in given.map(|term| &mut term.map as &mut dyn AnyMap).chain(self.term.map()) {
            check_map(map, &x, domain)?.into_iter().for_each(|check| worst.keep_worse(check));
        }
        if worst.message.is_empty() {
            worst.message =
                "there is nothing to check, since every derivative comes from differences".into();
        }
        Ok(worst)
    }
}
