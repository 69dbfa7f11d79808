//! f as the user gives it: by values and gradients, by values alone, or as ½‖r(x)‖².

use super::hessian::UserHessian;
use super::interface::{Calls, Derivative, Residuals, SecondOrder, Smooth};
use crate::callback::{CallbackResult, ValueFn, VectorFn, answer, finite_value};
use crate::error::{Error, Result};
use crate::kernels::{Executor, Values, simd::best_arch, vector::dot_product};
use crate::map::{Domain, MapForm, MapNames, Stencil, VectorMap};
use crate::matrix::OwnedStorage;
use crate::memory;

/// (x, gradient) ↦ f(x).
pub type CombinedFn<'a> = Box<dyn FnMut(&[f64], &mut [f64]) -> CallbackResult<f64> + 'a>;

/// Callbacks for f and its gradient.
pub enum Function<'a> {
    /// One for each.
    Separate(ValueFn<'a>, VectorFn<'a>),
    /// One for both.
    Combined(CombinedFn<'a>),
    /// One for f, as a map with one value whose Jacobian comes from differences.
    Differenced(Box<VectorMap<'a>>),
}

impl<'a> Function<'a> {
    /// f in `n` variables, with a gradient by differences.
    pub fn by_differences(n: usize, mut value: ValueFn<'a>) -> Result<Self> {
        let (name, gradient) = ("objective", "differenced gradient");
        let names = MapNames { value: name, jprod: gradient, jtprod: gradient, jacobian: gradient };
        let values =
            Box::new(move |x: &[f64], out: &mut [f64]| value(x).map(|value| out[0] = value));
        let form = MapForm::Differences(values, OwnedStorage::Dense { is_by_rows: false });
        Ok(Self::Differenced(Box::new(VectorMap::new([1, n], names, form)?)))
    }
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
    /// r at the last point evaluated, at the iterate, and at the iterate before it.
    trial: Vec<f64>,
    current: Vec<f64>,
    previous: Vec<f64>,
    scratch: Vec<f64>,
}

/// The user's callbacks for f.
#[derive(Default)]
pub struct Objective<'a> {
    function: Option<Function<'a>>,
    residual: Option<Residual<'a>>,
    hessian: Option<UserHessian<'a>>,
    /// The form that was set last.
    latest: Option<Form>,
    /// Whether this solve evaluates the residual, and not the function.
    is_least_squares: bool,
    /// How often a residual or a Hessian has been set.
    generation: u64,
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
        let zeros = || memory::zeros(map.len);
        let (trial, current, previous, scratch) = (zeros()?, zeros()?, zeros()?, zeros()?);
        self.residual = Some(Residual { map, trial, current, previous, scratch });
        (self.latest, self.generation) = (Some(Form::LeastSquares), self.generation + 1);
        Ok(())
    }

    /// Removes the residual, which leaves the function if there is one.
    pub fn clear_residual(&mut self) {
        (self.residual, self.latest) = (None, self.function.as_ref().map(|_| Form::Function));
    }

    /// Replaces or removes the Hessian.
    pub fn set_hessian(&mut self, hessian: Option<UserHessian<'a>>) {
        (self.hessian, self.generation) = (hessian, self.generation + 1);
    }

    /// A number that changes whenever the residual or the Hessian is replaced.
    pub fn generation(&self) -> u64 {
        self.generation
    }

    /// The form that was set last.
    pub fn latest_form(&self) -> Option<Form> {
        self.latest
    }

    /// The function.
    pub fn function(&self) -> Option<&Function<'a>> {
        self.function.as_ref()
    }

    /// Whether products of this kind are available.
    pub fn has(&self, order: SecondOrder) -> bool {
        match order {
            SecondOrder::Exact => self.hessian.is_some(),
            SecondOrder::GaussNewton => self.residual.is_some(),
        }
    }

    /// The residual's callbacks.
    pub fn residual(&self) -> Option<&VectorMap<'a>> {
        self.residual.as_ref().map(|residual| &residual.map)
    }

    /// The same, to be called.
    pub fn residual_mut(&mut self) -> Option<&mut VectorMap<'a>> {
        self.residual.as_mut().map(|residual| &mut residual.map)
    }

    /// The Hessian's callback.
    pub fn hessian(&self) -> Option<&UserHessian<'a>> {
        self.hessian.as_ref()
    }

    /// Whether the gradient of this `form` comes from differences.
    pub fn uses_differences(&self, form: Form) -> bool {
        match form {
            Form::LeastSquares => self.residual().is_some_and(VectorMap::uses_differences),
            Form::Function => matches!(self.function, Some(Function::Differenced(_))),
        }
    }

    /// The map that this solve evaluates, if it evaluates one.
    fn map(&self) -> Option<&VectorMap<'a>> {
        match &self.function {
            _ if self.is_least_squares => self.residual(),
            Some(Function::Differenced(map)) => Some(map),
            _ => None,
        }
    }

    fn map_mut(&mut self) -> Option<&mut VectorMap<'a>> {
        match (&mut self.function, &mut self.residual) {
            (_, Some(residual)) if self.is_least_squares => Some(&mut residual.map),
            (Some(Function::Differenced(map)), _) => Some(map),
            _ => None,
        }
    }

    /// Chooses the form of a solve, and starts counting.
    pub fn begin(&mut self, form: Form, domain: Domain, max_eval: u64, is_resumed: bool) {
        (self.is_least_squares, self.calls) = (form == Form::LeastSquares, Calls::default());
        self.hessian.iter_mut().for_each(UserHessian::begin);
        self.map_mut().into_iter().for_each(|map| map.begin(domain, max_eval, is_resumed));
    }

    /// f(x) as this rank has it. The `local_` methods leave agreement between ranks to the caller.
    fn local_value(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64> {
        self.calls.values += 1;
        let value = match (&mut self.function, &mut self.residual) {
            (_, Some(Residual { map, trial, .. })) if self.is_least_squares => {
                map.evaluate(x, trial)?;
                0.5 * dot_product(best_arch(), trial, trial)
            }
            (Some(Function::Separate(value, _)), _) => answer("objective", value(x))?,
            (Some(Function::Combined(both)), _) => {
                self.calls.gradients += 1;
                answer("objective", both(x, gradient))?
            }
            (Some(Function::Differenced(map)), _) => {
                let mut value = [0.0];
                map.evaluate(x, &mut value).map(|()| value[0])?
            }
            // Composite terms need no f beside them.
            (None, _) => {
                gradient.fill(0.0);
                0.0
            }
        };
        finite_value("objective", value)
    }

    fn local_gradient(
        &mut self,
        executor: &Executor,
        x: &[f64],
        gradient: &mut [f64],
    ) -> Result<()> {
        let is_separate =
            self.is_least_squares || !matches!(self.function, Some(Function::Combined(_)));
        self.calls.gradients += u64::from(is_separate);
        match (&mut self.function, &mut self.residual) {
            (_, Some(Residual { map, trial, .. })) if self.is_least_squares => {
                return map.apply_transposed(x, trial, gradient);
            }
            (Some(Function::Differenced(map)), _) => {
                return map.apply_transposed(x, &[1.0], gradient);
            }
            (Some(Function::Separate(_, compute)), _) => answer("gradient", compute(x, gradient))?,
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
            let hessian = self.hessian.as_mut().ok_or_else(|| missing("Hessian product"))?;
            hessian.product(x, v, out)?;
            return executor.check_finite(hessian.name(), out);
        }
        let Residual { map, scratch, .. } =
            self.residual.as_mut().ok_or_else(|| missing("residual"))?;
        let count = u64::from(map.has_products());
        self.calls.jacobian_products += count;
        map.apply(x, v, scratch)?;
        self.calls.jacobian_products += count;
        map.apply_transposed(x, scratch, out)
    }
}

impl Smooth for Objective<'_> {
    fn value(&mut self, executor: &Executor, x: &[f64], gradient: &mut [f64]) -> Result<f64> {
        executor.agree_on(self.local_value(x, gradient))
    }

    fn gradient(&mut self, executor: &Executor, x: &[f64], gradient: &mut [f64]) -> Result<()> {
        executor.agree(self.local_gradient(executor, x, gradient))
    }

    fn accept(&mut self) {
        if let Some(residual) = self.residual.as_mut().filter(|_| self.is_least_squares) {
            std::mem::swap(&mut residual.previous, &mut residual.current);
            std::mem::swap(&mut residual.current, &mut residual.trial);
        }
        self.map_mut().into_iter().for_each(VectorMap::accept);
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

    fn derivative(&mut self, order: SecondOrder, x: &[f64]) -> Result<Derivative<'_>> {
        let scales = Values::Same(1.0);
        if order == SecondOrder::Exact {
            let (matrix, version) =
                self.hessian.as_mut().ok_or_else(|| missing("Hessian"))?.matrix(x)?;
            return Ok(Derivative { matrix, version, scales, residuals: None });
        }
        let Residual { map, trial, current, previous, .. } =
            self.residual.as_mut().ok_or_else(|| missing("residual"))?;
        let (matrix, version) = map.jacobian(x)?;
        Ok(Derivative {
            matrix,
            version,
            scales,
            residuals: Some(Residuals { trial, current, previous }),
        })
    }

    fn set_scales(&mut self, scales: Values) {
        self.map_mut().into_iter().for_each(|map| map.set_scales(scales));
    }

    fn stencil(&self) -> Option<Stencil> {
        self.map()?.stencil()
    }

    fn set_stencil(&mut self, stencil: Stencil) {
        self.map_mut().into_iter().for_each(|map| map.set_stencil(stencil));
    }

    fn write_gradient_error(&self, error: &mut [f64]) -> bool {
        error.fill(0.0);
        let residual = self.residual.as_ref().filter(|_| self.is_least_squares);
        let weights = residual.map_or(&[1.0][..], |residual| &residual.trial);
        self.map().is_none_or(|map| map.add_error(weights, error))
    }

    fn calls(&self) -> Calls {
        let [hessian_products, hessians] = self.hessian.as_ref().map_or([0; 2], UserHessian::calls);
        let calls = Calls { hessian_products, hessians, ..self.calls };
        let Some(map) = self.map() else { return calls };
        Calls {
            values: map.calls.values,
            values_per_gradient: map.jacobian_cost(),
            jacobians: if self.is_least_squares { map.calls.jacobians } else { 0 },
            jacobian_products: calls.jacobian_products + map.calls.forming_products,
            ..calls
        }
    }
}
