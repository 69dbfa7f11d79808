//! Checks every derivative that the user has given.

use super::Check;
use super::differences::{Differentiable, compare};
use crate::error::{Error, Result};
use crate::kernels::Executor;
use crate::kernels::vector::pseudorandom;
use crate::map::{Domain, VectorMap};
use crate::memory;
use crate::regularizer::BoundsView;
use crate::smooth::{Form, Objective, SecondOrder, Smooth};
use crate::solver::Solver;
use ndarray::{ArrayView1, aview1};

/// A function of x and its gradient at the point of the check.
struct Gradient<F> {
    name: &'static str,
    value: F,
    gradient: Vec<f64>,
}

impl<F: FnMut(&[f64]) -> Result<f64>> Differentiable for Gradient<F> {
    fn name(&self) -> &'static str {
        self.name
    }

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

/// The gradient of f as a map, whose derivative the Hessian products give.
struct Hessian<'s, 'a> {
    executor: &'s Executor,
    objective: &'s mut Objective<'a>,
    n: usize,
}

impl Differentiable for Hessian<'_, '_> {
    fn name(&self) -> &'static str {
        "Hessian product"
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

impl Differentiable for VectorMap<'_> {
    fn name(&self) -> &'static str {
        self.product_name(false)
    }

    fn outputs(&self) -> usize {
        self.len
    }

    fn value(&mut self, x: &[f64], out: &mut [f64]) -> Result<()> {
        self.evaluate(x, out)
    }

    fn derivative(&mut self, x: &[f64], v: &[f64], out: &mut [f64]) -> Result<()> {
        self.apply(x, v, out)
    }
}

/// Checks J·v, and Jᵀw as the gradient of wᵀ·map(x).
fn check_map(map: &mut VectorMap, x: &[f64], bounds: BoundsView) -> Result<Check> {
    let mut worst = compare(map, x, bounds)?;
    let w = memory::collect((0..map.len).map(pseudorandom))?;
    let (mut values, mut gradient, name) =
        (memory::zeros(map.len)?, memory::zeros(x.len())?, map.product_name(true));
    map.apply_transposed(x, &w, &mut gradient)?;
    let value = |x: &[f64]| map.evaluate(x, &mut values).map(|()| aview1(&values).dot(&aview1(&w)));
    worst.keep_worse(compare(&mut Gradient { name, value, gradient }, x, bounds)?);
    Ok(worst)
}

impl Solver<'_> {
    /// Compares the gradient, the Hessian products and the Jacobian products of the residual and the
    /// constraints, whichever are set, with differences at `x`. No callback sees a point outside
    /// the bounds. A variable whose bounds are equal is not checked.
    pub fn check_derivatives(&mut self, x: ArrayView1<f64>) -> Result<Check> {
        let x = self.point_to_check(x)?;
        let (executor, objective, bounds) =
            (&self.executor, &mut self.objective, self.bounds.view());
        let form = objective.latest_form().ok_or_else(|| {
            Error::MissingCallback(
                "there is nothing to check, since no objective callback is set".into(),
            )
        })?;
        let mut worst = Check::default();
        let domain = Domain { bounds, typical: self.typical.as_deref() };
        objective.begin(form, domain, u64::MAX, false);
        if form == Form::Function {
            let (mut gradient, mut scratch) = (memory::zeros(self.n)?, memory::zeros(self.n)?);
            objective.value(executor, &x, &mut gradient)?;
            objective.gradient(executor, &x, &mut gradient)?;
            let value = |x: &[f64]| objective.value(executor, x, &mut scratch);
            worst.keep_worse(compare(
                &mut Gradient { name: "gradient", value, gradient },
                &x,
                bounds,
            )?);
        }
        // A wrong gradient would make a right Hessian look wrong.
        if objective.has(SecondOrder::Exact) && worst.passed() {
            worst.keep_worse(compare(&mut Hessian { executor, objective, n: self.n }, &x, bounds)?);
        }
        if let Some(residual) = objective.residual_mut() {
            worst.keep_worse(check_map(residual, &x, bounds)?);
        }
        if let Some(constraints) = &mut self.constraints {
            worst.keep_worse(check_map(&mut constraints.map, &x, bounds)?);
        }
        Ok(worst)
    }
}
