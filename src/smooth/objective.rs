//! f as the user gives it: by values and gradients, or as ½‖r(x)‖².

use super::interface::{Calls, SecondOrder, Smooth};
use crate::callback::{Outcome, ProductFn, ValueFn, VectorFn, VectorMap, answer, finite_value};
use crate::error::{Error, Result};
use crate::kernels::{Executor, simd::best_arch, vector::dot_product};
use crate::memory;

/// (x, gradient) ↦ f(x).
pub type CombinedFn<'a> = Box<dyn FnMut(&[f64], &mut [f64]) -> Outcome<f64> + 'a>;

/// Callbacks for f and its gradient.
pub enum Function<'a> {
    /// One for each.
    Separate(ValueFn<'a>, VectorFn<'a>),
    /// One for both.
    Combined(CombinedFn<'a>),
}

/// Which callbacks give f.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// A [`Function`].
    Function,
    /// A residual.
    LeastSquares,
}

struct Residual<'a> {
    map: VectorMap<'a>,
    /// r at the last point evaluated. Products use it as scratch.
    values: Vec<f64>,
}

/// The user's callbacks for f.
#[derive(Default)]
pub struct Objective<'a> {
    function: Option<Function<'a>>,
    residual: Option<Residual<'a>>,
    hessian: Option<ProductFn<'a>>,
    /// The form that was set last.
    latest: Option<Form>,
    /// Whether this solve evaluates the residual, and not the function.
    least_squares: bool,
    calls: Calls,
}

fn missing(what: &str) -> Error {
    Error::MissingCallback(format!("no {what} callback is set"))
}

impl<'a> Objective<'a> {
    /// Replaces the function.
    pub fn set_function(&mut self, function: Function<'a>) {
        (self.function, self.latest) = (Some(function), Some(Form::Function));
    }

    /// Replaces the residual.
    pub fn set_residual(&mut self, map: VectorMap<'a>) -> Result<()> {
        self.residual = Some(Residual { values: memory::zeros(map.len)?, map });
        self.latest = Some(Form::LeastSquares);
        Ok(())
    }

    /// Removes the residual, which leaves the function if there is one.
    pub fn clear_residual(&mut self) {
        (self.residual, self.latest) = (None, self.function.as_ref().map(|_| Form::Function));
    }

    /// Replaces or removes the Hessian.
    pub fn set_hessian(&mut self, product: Option<ProductFn<'a>>) {
        self.hessian = product;
    }

    /// The form that was set last.
    pub fn latest_form(&self) -> Option<Form> {
        self.latest
    }

    /// Whether products of this kind are available.
    pub fn has(&self, order: SecondOrder) -> bool {
        match order {
            SecondOrder::Exact => self.hessian.is_some(),
            SecondOrder::GaussNewton => self.residual.is_some(),
        }
    }

    /// The residual's callbacks.
    pub fn residual(&mut self) -> Option<&mut VectorMap<'a>> {
        self.residual.as_mut().map(|residual| &mut residual.map)
    }

    /// Chooses the form of a solve, and starts counting.
    pub fn begin(&mut self, form: Form) {
        (self.least_squares, self.calls) = (form == Form::LeastSquares, Calls::default());
    }

    /// f(x) as this rank has it. The `local_` methods leave agreement between ranks to the caller.
    fn local_value(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64> {
        self.calls.values += 1;
        let value = match (&mut self.function, &mut self.residual) {
            (_, Some(Residual { map, values })) if self.least_squares => {
                map.evaluate(x, values)?;
                0.5 * dot_product(best_arch(), values, values)
            }
            (Some(Function::Separate(value, _)), _) => answer("objective", value(x))?,
            (Some(Function::Combined(both)), _) => {
                self.calls.gradients += 1;
                answer("objective", both(x, gradient))?
            }
            (None, _) => return Err(missing("objective")),
        };
        finite_value("objective", value)
    }

    fn local_gradient(
        &mut self,
        executor: &Executor,
        x: &[f64],
        gradient: &mut [f64],
    ) -> Result<()> {
        match (&mut self.function, &mut self.residual) {
            (_, Some(Residual { map, values })) if self.least_squares => {
                self.calls.gradients += 1;
                return map.apply_transposed(x, values, gradient);
            }
            (Some(Function::Separate(_, compute)), _) => {
                self.calls.gradients += 1;
                answer("gradient", compute(x, gradient))?;
            }
            _ => {}
        }
        executor.check_finite("gradient", gradient)
    }

    fn local_product(
        &mut self,
        executor: &Executor,
        order: SecondOrder,
        x: &[f64],
        v: &[f64],
        out: &mut [f64],
    ) -> Result<()> {
        if order == SecondOrder::Exact {
            let product = self.hessian.as_mut().ok_or_else(|| missing("Hessian product"))?;
            self.calls.hessian_products += 1;
            answer("Hessian product", product(x, v, out))?;
            return executor.check_finite("Hessian product", out);
        }
        let Residual { map, values } = self.residual.as_mut().ok_or_else(|| missing("residual"))?;
        self.calls.jacobian_products += 1;
        map.apply(x, v, values)?;
        self.calls.jacobian_products += 1;
        map.apply_transposed(x, values, out)
    }
}

impl Smooth for Objective<'_> {
    fn value(&mut self, executor: &Executor, x: &[f64], gradient: &mut [f64]) -> Result<f64> {
        executor.agree_on(self.local_value(x, gradient))
    }

    fn gradient(&mut self, executor: &Executor, x: &[f64], gradient: &mut [f64]) -> Result<()> {
        executor.agree(self.local_gradient(executor, x, gradient))
    }

    fn product(
        &mut self,
        executor: &Executor,
        order: SecondOrder,
        x: &[f64],
        v: &[f64],
        out: &mut [f64],
    ) -> Result<()> {
        executor.agree(self.local_product(executor, order, x, v, out))
    }

    fn calls(&self) -> Calls {
        self.calls
    }
}
