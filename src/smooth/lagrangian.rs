//! The augmented Lagrangian, as the smooth function that AL's inner solves minimize.

use super::constraints::Constraints;
use super::interface::{Calls, SecondOrder, Smooth};
use crate::error::Result;
use crate::kernels::{Executor, Values};
use crate::map::Stencil;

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
        self.objective.accept();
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

    fn stencil(&self) -> Option<Stencil> {
        self.objective.stencil().or(self.constraints.map.stencil())
    }

    fn set_scales(&mut self, scales: Values) {
        self.objective.set_scales(scales);
        self.constraints.map.set_scales(scales);
    }

    fn set_stencil(&mut self, stencil: Stencil) {
        self.objective.set_stencil(stencil);
        self.constraints.map.set_stencil(stencil);
    }

    fn write_gradient_error(&self, error: &mut [f64]) -> bool {
        self.objective.write_gradient_error(error) & self.constraints.add_error(error)
    }

    fn calls(&self) -> Calls {
        let (of_f, of_c) = (self.objective.calls(), self.constraints.map.calls);
        Calls { constraints: of_c.values, jacobians: of_f.jacobians + of_c.jacobians, ..of_f }
    }
}
