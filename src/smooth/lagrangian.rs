//! The augmented Lagrangian, as the smooth function that AL's inner solves minimize.

use super::constraints::Constraints;
use super::interface::{Calls, SecondOrder, Smooth};
use crate::error::Result;
use crate::kernels::Executor;

/// f plus the terms of the constraints.
pub struct Lagrangian<'s, 'a> {
    /// f.
    pub objective: &'s mut dyn Smooth,
    /// c, y and μ.
    pub constraints: &'s mut Constraints<'a>,
}

impl Smooth for Lagrangian<'_, '_> {
    fn value(&mut self, executor: &Executor, x: &[f64], gradient: &mut [f64]) -> Result<f64> {
        let objective = self.objective.value(executor, x, gradient)?;
        self.constraints.augment(x, objective)
    }

    fn gradient(&mut self, executor: &Executor, x: &[f64], gradient: &mut [f64]) -> Result<()> {
        self.objective.gradient(executor, x, gradient)?;
        self.constraints.add_transposed(executor, x, gradient)
    }

    fn accept(&mut self) {
        self.constraints.accept();
    }

    /// The curvature of c itself is left out, as in a Gauss-Newton model.
    fn product(
        &mut self,
        executor: &Executor,
        order: SecondOrder,
        x: &[f64],
        v: &[f64],
        out: &mut [f64],
    ) -> Result<()> {
        self.objective.product(executor, order, x, v, out)?;
        self.constraints.prepare_product(x, v)?;
        self.constraints.add_transposed(executor, x, out)
    }

    fn calls(&self) -> Calls {
        Calls { constraints: self.constraints.evaluations(), ..self.objective.calls() }
    }
}
