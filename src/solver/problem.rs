//! The setters that define the problem.

use super::arrays::{self, check_weight, check_weights};
use super::term::Custom;
use super::{Regularizer, Solver, check_size};
use crate::callback::{Outcome, ProductFn, ValueFn, VectorFn, VectorMap};
use crate::error::{Error, Result};
use crate::kernels::Reduction;
use crate::memory;
use crate::methods::Start;
use crate::regularizer::Bounds;
use crate::regularizer::operator::ProxKind;
use crate::regularizer::operator::exact_penalty::ExactPenalty;
use crate::regularizer::user::{ProxFn, UserOperator};
use crate::smooth::{Constraints, Function};
use ndarray::{ArrayView1, ArrayViewMut1, aview_mut1, aview1};

type In<'v> = ArrayView1<'v, f64>;
type Out<'v> = ArrayViewMut1<'v, f64>;

fn value_fn<'a>(mut value: impl FnMut(In) -> Outcome<f64> + 'a) -> ValueFn<'a> {
    Box::new(move |x| value(aview1(x)))
}

fn vector_fn<'a>(mut vector: impl FnMut(In, Out) -> Outcome + 'a) -> VectorFn<'a> {
    Box::new(move |x, out| vector(aview1(x), aview_mut1(out)))
}

fn product_fn<'a>(mut product: impl FnMut(In, In, Out) -> Outcome + 'a) -> ProductFn<'a> {
    Box::new(move |x, v, out| product(aview1(x), aview1(v), aview_mut1(out)))
}

fn prox_fn<'a>(mut prox: impl FnMut(In, ProxRequest, Out) -> Outcome + 'a) -> ProxFn<'a> {
    Box::new(move |x, q, nu, limits, z| {
        let limits = limits.map(|(lower, upper)| (aview1(lower), aview1(upper)));
        prox(aview1(x), ProxRequest { q: aview1(q), nu, limits }, aview_mut1(z))
    })
}

/// A map from the variables to some numbers, such as a residual, with products by its Jacobian J.
pub struct Map<'a>(VectorMap<'a>);

impl<'a> Map<'a> {
    /// `value(x, out)` writes `len` numbers, `jprod(x, v, out)` writes J(x)·v, and
    /// `jtprod(x, w, out)` writes J(x)ᵀ·w.
    pub fn new(
        len: usize,
        value: impl FnMut(In, Out) -> Outcome + 'a,
        jprod: impl FnMut(In, In, Out) -> Outcome + 'a,
        jtprod: impl FnMut(In, In, Out) -> Outcome + 'a,
    ) -> Self {
        let (value, jprod, jtprod) = (vector_fn(value), product_fn(jprod), product_fn(jtprod));
        Self(VectorMap { len, names: [""; 3], value, jprod, jtprod })
    }

    fn named(self, names: [&'static str; 3]) -> Result<VectorMap<'a>> {
        check_size("m, the number of residuals or constraints,", self.0.len, 1)?;
        Ok(VectorMap { names, ..self.0 })
    }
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

impl<'a> Solver<'a> {
    /// Sets f by its value and its gradient. A gradient is asked for right after the value at the same x.
    pub fn set_objective(
        &mut self,
        value: impl FnMut(In) -> Outcome<f64> + 'a,
        gradient: impl FnMut(In, Out) -> Outcome + 'a,
    ) {
        self.objective.set_function(Function::Separate(value_fn(value), vector_fn(gradient)));
        self.changed();
    }

    /// Sets f by one callback that writes the gradient and returns the value.
    pub fn set_objective_combined(&mut self, mut both: impl FnMut(In, Out) -> Outcome<f64> + 'a) {
        let both = Box::new(move |x: &[f64], g: &mut [f64]| both(aview1(x), aview_mut1(g)));
        self.objective.set_function(Function::Combined(both));
        self.changed();
    }

    /// Sets `product(x, v, out)`, which writes B·v for a symmetric B. B may change between iterations.
    pub fn set_hessian_product(&mut self, product: impl FnMut(In, In, Out) -> Outcome + 'a) {
        self.objective.set_hessian(Some(product_fn(product)));
    }

    /// Removes the Hessian products.
    pub fn clear_hessian_product(&mut self) {
        self.objective.set_hessian(None);
    }

    /// Sets f = ½‖r(x)‖².
    pub fn set_residual(&mut self, residual: Map<'a>) -> Result<()> {
        self.changed();
        self.objective.set_residual(residual.named([
            "residual",
            "residual's jprod",
            "residual's jtprod",
        ])?)
    }

    /// Removes the residual. Until then, methods `lm` and `lmtr` use it even after another
    /// objective is set.
    pub fn clear_residual(&mut self) {
        self.objective.clear_residual();
        self.changed();
    }

    /// Sets the bounds. A missing side, or an infinite entry, is no bound.
    pub fn set_bounds(&mut self, lower: Option<In>, upper: Option<In>) -> Result<()> {
        self.bounds = bounds("variable", self.n, lower, upper)?;
        self.changed();
        Ok(())
    }

    /// Sets the typical magnitude of each variable, so that the solver need not find its scale.
    /// `None` lets it find them again. Callbacks and results stay in the caller's units.
    pub fn set_scale(&mut self, typical: Option<In>) -> Result<()> {
        let given = arrays::optional("the scale", typical, self.n)?;
        if let Some(given) = &given {
            arrays::check_all("the scale", given, "finite and positive", |size| {
                size.is_finite() && size > 0.0
            })?;
        }
        if given.as_deref() != self.typical.as_deref() {
            self.typical = given.map(|given| memory::collect(given.iter().copied())).transpose()?;
            self.next_start = Start::Cold;
        }
        Ok(())
    }

    /// Sets lower ≤ c(x) ≤ upper, and forgets the multipliers. Equal bounds make an equality.
    pub fn set_constraints(
        &mut self,
        c: Map<'a>,
        lower: Option<In>,
        upper: Option<In>,
    ) -> Result<()> {
        let map = c.named(["constraint", "constraint's jprod", "constraint's jtprod"])?;
        let bounds = bounds("constraint", map.len, lower, upper)?;
        let constraints = Constraints::new(self.n, map, bounds)?;
        self.clear_constraints();
        self.constraints = Some(constraints);
        Ok(())
    }

    /// Removes the constraints.
    pub fn clear_constraints(&mut self) {
        (self.constraints, self.first_multipliers, self.next_start) = (None, None, Start::Cold);
    }

    /// The y of the Lagrangian f − yᵀc: as set, or as the last solve left them.
    pub fn multipliers(&self) -> Option<In<'_>> {
        self.constraints.as_ref().map(|constraints| aview1(&constraints.multipliers))
    }

    /// Sets the multipliers that solves start from. `None` stands for zeros.
    pub fn set_multipliers(&mut self, multipliers: Option<In>) -> Result<()> {
        let constraints = self.constraints.as_mut().ok_or_else(no_constraints)?;
        let given = arrays::optional("the multipliers", multipliers, constraints.map.len)?;
        given.as_deref().map_or(Ok(()), |given| arrays::check_finite("the multipliers", given))?;
        self.first_multipliers =
            given.map(|given| memory::collect(given.iter().copied())).transpose()?;
        constraints.set_multipliers(self.first_multipliers.as_deref());
        self.changed();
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
        let operator = UserOperator { kind, value: value_fn(value), prox, model: None };
        self.term.set_custom(Custom::Prox, Box::new(operator));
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
        let model = Box::new(move |x: &[f64], z: &[f64]| model(aview1(x), aview1(z)));
        let model = Some((model as _, memory::with_capacity(self.n)?));
        let operator = UserOperator { kind, value: value_fn(value), prox: prox_fn(prox), model };
        self.term.set_custom(Custom::Prox, Box::new(operator));
        self.changed();
        Ok(())
    }

    /// Replaces h with λ‖c(x)‖₂, whose model is λ‖c(x) + J(x)s‖₂.
    pub fn set_exact_penalty(&mut self, lambda: f64, c: Map<'a>) -> Result<()> {
        check_weight("lambda", lambda)?;
        let map = c.named(["exact penalty", "exact penalty's jprod", "exact penalty's jtprod"])?;
        self.term
            .set_custom(Custom::ExactPenalty, Box::new(ExactPenalty::new(self.n, lambda, map)?));
        self.changed();
        Ok(())
    }

    /// Makes this and every later h act on these variables only, in this order. `None` is all.
    pub fn set_selected(&mut self, indices: Option<&[usize]>) -> Result<()> {
        let selected = indices.map(|indices| checked_indices(self.n, indices)).transpose()?;
        self.term.set_selected(selected);
        self.changed();
        Ok(())
    }

    /// Sets the weight wᵢ of each of the n variables in this and every later h. `None` is all ones.
    pub fn set_weights(&mut self, weights: Option<In>) -> Result<()> {
        let given = arrays::optional("the weights", weights, self.n)?;
        given.as_deref().map_or(Ok(()), |given| check_weights("the weights", given))?;
        self.term
            .set_weights(given.map(|given| memory::collect(given.iter().copied())).transpose()?);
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
        let reduce =
            Box::new(move |values: &mut [f64], reduction| reduce(aview_mut1(values), reduction));
        self.executor.set_ranks(Some((rank, reduce)));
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

pub(crate) fn no_constraints() -> Error {
    Error::MissingCallback("there are no multipliers, since no constraint callback is set".into())
}

fn bounds(subject: &str, len: usize, lower: Option<In>, upper: Option<In>) -> Result<Bounds> {
    let (lower, upper) =
        (arrays::optional("lower", lower, len)?, arrays::optional("upper", upper, len)?);
    Bounds::new(subject, len, lower.as_deref(), upper.as_deref())
}

fn checked_indices(n: usize, indices: &[usize]) -> Result<Vec<u32>> {
    let mut seen: Vec<bool> = memory::zeros(n)?;
    for (k, &index) in indices.iter().enumerate() {
        let fault = match seen.get_mut(index).map(|seen| std::mem::replace(seen, true)) {
            Some(false) => continue,
            Some(true) => "comes twice".to_string(),
            None => format!("is not below n = {n}"),
        };
        return Err(Error::InvalidArgument(format!(
            "the selected index {index}, at position {k}, {fault}"
        )));
    }
    memory::collect(indices.iter().map(|&index| index as u32))
}
