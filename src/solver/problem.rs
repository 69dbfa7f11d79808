//! The setters that define the problem.

use super::Solver;
use super::arrays::{self, Limits, check_magnitudes, check_nonnegative, check_weights};
use super::builtin::Regularizer;
use super::map::{Map, map_names};
use super::term::Custom;
use crate::callback::{CallbackResult, ValueFn};
use crate::error::{Error, Result};
use crate::kernels::Reduction;
use crate::matrix::Storage;
use crate::memory;
use crate::methods::Start;
use crate::regularizer::Block;
use crate::regularizer::operator::ProxKind;
use crate::regularizer::operator::exact_penalty::ExactPenalty;
use crate::regularizer::user::{JacobianFn, ModelFn, ProxFn, UserOperator};
use crate::signal::Outcome;
use crate::smooth::{Function, UserHessian};
use ndarray::{ArrayView1, ArrayViewMut1, aview_mut1, aview1};

type In<'v> = ArrayView1<'v, f64>;
type Out<'v> = ArrayViewMut1<'v, f64>;

fn value_fn<'a>(mut value: impl FnMut(In) -> Outcome<f64> + 'a) -> ValueFn<'a> {
    Box::new(move |x| Ok(value(aview1(x))?))
}

fn prox_fn<'a>(mut prox: impl FnMut(In, ProxRequest, Out) -> Outcome + 'a) -> ProxFn<'a> {
    Box::new(move |x, q, nu, limits, z| {
        Ok(prox(aview1(x), ProxRequest::new(q, nu, limits), aview_mut1(z))?)
    })
}

/// Asks for the z that minimizes ‖z − q‖²/(2ν) + h(z).
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ProxRequest<'v> {
    /// q.
    pub q: In<'v>,
    /// ν.
    pub nu: f64,
    /// The lower and upper limits on z, if and only if the prox is [`ProxKind::Boxed`].
    pub limits: Option<(In<'v>, In<'v>)>,
}

impl<'v> ProxRequest<'v> {
    fn new(q: &'v [f64], nu: f64, limits: Option<(&'v [f64], &'v [f64])>) -> Self {
        Self {
            q: aview1(q),
            nu,
            limits: limits.map(|(lower, upper)| (aview1(lower), aview1(upper))),
        }
    }
}

impl<'a> Solver<'a> {
    /// Sets f by its value and its gradient. A gradient is asked for right after the value at the
    /// same x.
    pub fn set_objective(
        &mut self,
        value: impl FnMut(In) -> Outcome<f64> + 'a,
        mut gradient: impl FnMut(In, Out) -> Outcome + 'a,
    ) {
        self.replace_function(Function::Separate(
            value_fn(value),
            Box::new(move |x, g| Ok(gradient(aview1(x), aview_mut1(g))?)),
        ));
    }

    /// Sets f by one callback that writes the gradient and returns the value.
    pub fn set_objective_combined(&mut self, mut both: impl FnMut(In, Out) -> Outcome<f64> + 'a) {
        self.replace_function(Function::Combined(Box::new(move |x, g| {
            Ok(both(aview1(x), aview_mut1(g))?)
        })));
    }

    /// Sets f by its value alone. The gradient comes from differences, which stay within the bounds and
    /// count as evaluations.
    ///
    /// ```
    /// use regopt::{Solver, Status, ndarray::array};
    ///
    /// let mut solver = Solver::new(2)?;
    /// solver.set_objective_by_differences(|x| Ok((x[0] - 3.0).cosh() + (x[1] + x[0]).powi(2)))?;
    /// let mut x = array![0.0, 0.0];
    /// assert_eq!(solver.solve(x.view_mut())?.status, Status::FirstOrder);
    /// assert!((x[0] - 3.0).abs() < 1e-5 && (x[1] + 3.0).abs() < 1e-5);
    /// # Ok::<(), regopt::Error>(())
    /// ```
    pub fn set_objective_by_differences(
        &mut self,
        value: impl FnMut(In) -> Outcome<f64> + 'a,
    ) -> Result<()> {
        self.slices().set_objective_by_differences(value_fn(value))
    }

    pub(super) fn replace_function(&mut self, function: Function<'a>) {
        self.objective.set_function(function);
        self.changed();
    }

    /// Sets `product(x, v, out)`, which writes B·v for a symmetric B. B may change between iterations.
    pub fn set_hessian_product(&mut self, mut product: impl FnMut(In, In, Out) -> Outcome + 'a) {
        self.objective.set_hessian(Some(UserHessian::by_products(Box::new(move |x, v, out| {
            Ok(product(aview1(x), aview1(v), aview_mut1(out))?)
        }))));
    }

    /// Sets the Hessian of f as a matrix, in place of products. `hessian(x, entries)` is called once at
    /// each accepted point, and writes to entries that come as zeros. A dense storage has all n² of
    /// them. A sparse one has one triangle, since each entry stands for its mirror image too.
    ///
    /// ```
    /// use regopt::{Solver, Storage, ndarray::array};
    ///
    /// let mut solver = Solver::new(1)?;
    /// solver.set_objective(|x| Ok(x[0].exp() - 2.0 * x[0]), |x, mut g| Ok(g[0] = x[0].exp() - 2.0));
    /// solver.set_hessian_matrix(Storage::ByRows, |x, mut entries| Ok(entries[0] = x[0].exp()))?;
    /// let mut x = array![0.0];
    /// let report = solver.solve(x.view_mut())?;
    /// assert!((x[0] - 2f64.ln()).abs() < 1e-6 && report.hessian_evals <= report.iterations + 1);
    /// # Ok::<(), regopt::Error>(())
    /// ```
    pub fn set_hessian_matrix(
        &mut self,
        storage: Storage,
        mut hessian: impl FnMut(In, Out) -> Outcome + 'a,
    ) -> Result<()> {
        self.slices()
            .set_hessian_matrix(storage, move |x, out| Ok(hessian(aview1(x), aview_mut1(out))?))
    }

    /// Removes the Hessian, whether it is products or a matrix.
    pub fn clear_hessian_product(&mut self) {
        self.objective.set_hessian(None);
    }

    /// Sets f = ½‖r(x)‖².
    pub fn set_residual(&mut self, residual: Map<'a>) -> Result<()> {
        self.changed();
        self.objective.set_residual(residual.in_role(self.n, map_names!("residual"))?)
    }

    /// Removes the residual. Until then, methods `lm` and `lmtr` use it even after another
    /// objective is set.
    pub fn clear_residual(&mut self) {
        self.objective.clear_residual();
        self.changed();
    }

    /// Sets the bounds. A missing side, or an infinite entry, is no bound.
    pub fn set_bounds(&mut self, lower: Option<In>, upper: Option<In>) -> Result<()> {
        self.bounds = Limits::new(lower, upper, self.n)?.to_bounds("variable")?;
        self.changed();
        Ok(())
    }

    /// Sets the typical magnitude of each variable, so that the solver need not find its scale.
    /// They are rounded to powers of two. `None` lets it find them again. Callbacks and results stay
    /// in the caller's units.
    pub fn set_scale(&mut self, typical: Option<In>) -> Result<()> {
        let typical = arrays::checked_copy("the scale", typical, self.n, check_magnitudes)?;
        if typical != self.typical {
            self.typical = typical;
            self.next_start = Start::Cold;
        }
        Ok(())
    }

    /// Replaces h with a built-in one.
    pub fn set_regularizer(&mut self, regularizer: Regularizer) -> Result<()> {
        regularizer.check(self.n)?;
        self.term.set_builtin(regularizer);
        self.changed();
        Ok(())
    }

    /// Replaces h with the caller's own. Both callbacks see the selected variables only.
    /// The value may be +∞ outside the domain of h.
    pub fn set_prox(
        &mut self,
        kind: ProxKind,
        value: impl FnMut(In) -> Outcome<f64> + 'a,
        mut prox: impl FnMut(ProxRequest, Out) -> Outcome + 'a,
    ) {
        let prox = prox_fn(move |_, request, z| prox(request, z));
        self.replace_prox(UserOperator::new(kind, value_fn(value), prox, None), None);
    }

    /// Adds to the caller's own prox `product(request, z, v, out)`, which writes the product of v with
    /// a generalized Jacobian of the prox. That is the derivative with respect to q, at the request
    /// whose answer is z. Steps then take fewer proxes. The next h that is set has none.
    pub fn set_prox_jacobian(
        &mut self,
        mut product: impl FnMut(ProxRequest, In, In, Out) -> Outcome + 'a,
    ) -> Result<()> {
        self.replace_prox_jacobian(Some(Box::new(move |q, nu, limits, z, v, out| {
            Ok(product(ProxRequest::new(q, nu, limits), aview1(z), aview1(v), aview_mut1(out))?)
        })))
    }

    pub(crate) fn replace_prox_jacobian(&mut self, product: Option<JacobianFn<'a>>) -> Result<()> {
        self.term.set_jacobian(product)?;
        self.changed();
        Ok(())
    }

    pub(super) fn replace_prox(
        &mut self,
        operator: UserOperator<'a>,
        jacobian: Option<JacobianFn<'a>>,
    ) {
        let mut block = Block::new(Box::new(operator));
        block.jacobian = jacobian;
        self.term.set_custom(Custom::Prox, block);
        self.changed();
    }

    /// As [`Self::set_prox`], for an h whose steps use a model at the iterate x.
    /// `model(x, z)` is ψ(z − x; x), and `prox(x, request, z)` is its prox in z.
    pub fn set_prox_model(
        &mut self,
        kind: ProxKind,
        value: impl FnMut(In) -> Outcome<f64> + 'a,
        mut model: impl FnMut(In, In) -> Outcome<f64> + 'a,
        prox: impl FnMut(In, ProxRequest, Out) -> Outcome + 'a,
    ) -> Result<()> {
        let model: ModelFn = Box::new(move |x, z| Ok(model(aview1(x), aview1(z))?));
        self.replace_prox_model(kind, value_fn(value), model, prox_fn(prox))
    }

    pub(super) fn replace_prox_model(
        &mut self,
        kind: ProxKind,
        value: ValueFn<'a>,
        model: ModelFn<'a>,
        prox: ProxFn<'a>,
    ) -> Result<()> {
        self.replace_prox(UserOperator::new(kind, value, prox, Some(model)), None);
        Ok(())
    }

    /// Replaces h with λ‖c(x)‖₂, whose model is λ‖c(x) + J(x)s‖₂.
    pub fn set_exact_penalty(&mut self, lambda: f64, c: Map<'a>) -> Result<()> {
        check_nonnegative("lambda", lambda)?;
        let map = c.in_role(self.n, map_names!("exact penalty"))?;
        if map.uses_differences() {
            return Err(Error::Unsupported(
                "the exact penalty takes no differences, since a claim could not allow for their error; \
                 give its Jacobian, or make the map the constraints of method \"al\""
                    .into(),
            ));
        }
        self.term.set_custom(
            Custom::ExactPenalty,
            Block::new(Box::new(ExactPenalty::new(self.n, lambda, map)?)),
        );
        self.changed();
        Ok(())
    }

    /// Makes this and every later h act on these variables only, in this order. `None` is all.
    pub fn set_selected(&mut self, indices: Option<&[usize]>) -> Result<()> {
        let selected = indices
            .map(|indices| checked_indices("the selected index", self.n, indices))
            .transpose()?;
        self.term.set_selected(selected);
        self.changed();
        Ok(())
    }

    /// Sets the weight wᵢ of each of the n variables in this and every later h. `None` is all ones.
    pub fn set_weights(&mut self, weights: Option<In>) -> Result<()> {
        self.term.set_weights(arrays::checked_copy("the weights", weights, self.n, check_weights)?);
        self.changed();
        Ok(())
    }

    /// Makes this solver one rank of a distributed solve. `reduce` replaces each number with its sum
    /// or its maximum over all ranks, and gives every rank the same bits. Rank 0 logs.
    pub fn set_reduction(
        &mut self,
        rank: usize,
        mut reduce: impl FnMut(Out, Reduction) -> Outcome + 'static,
    ) {
        self.replace_reduction(rank, move |values, reduction| {
            Ok(reduce(aview_mut1(values), reduction)?)
        });
    }

    pub(super) fn replace_reduction(
        &mut self,
        rank: usize,
        reduce: impl FnMut(&mut [f64], Reduction) -> CallbackResult + 'static,
    ) {
        self.executor.set_ranks(Some((rank, Box::new(reduce))));
        self.next_start = Start::Cold;
    }

    /// Makes this solver the only rank again.
    pub fn clear_reduction(&mut self) {
        self.executor.set_ranks(None);
        (self.next_start, self.global_n) = (Start::Cold, self.n);
    }

    pub(crate) fn is_distributed(&self) -> bool {
        self.executor.is_distributed()
    }
}

/// Fails unless the `indices` are below `n` and differ. Messages call each of them `name`.
pub(super) fn checked_indices(name: &str, n: usize, indices: &[usize]) -> Result<Vec<u32>> {
    let mut seen: Vec<bool> = memory::zeros(n)?;
    for (k, &index) in indices.iter().enumerate() {
        let fault = match seen.get_mut(index).map(|seen| std::mem::replace(seen, true)) {
            Some(false) => continue,
            Some(true) => "comes twice".to_string(),
            None => format!("is not below n = {n}"),
        };
        return Err(Error::InvalidArgument(format!("{name} {index}, at position {k}, {fault}")));
    }
    memory::collect(indices.iter().map(|&index| index as u32))
}
