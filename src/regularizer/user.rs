//! A regularizer, or a model of one, that the user gives as callbacks for its value and its prox.

use super::operator::{Limits, Operator, ProxKind, average};
use crate::callback::{Outcome, ValueFn, answer, finite_value};
use crate::error::Result;

/// (anchor, q, ν, limits, z). The anchor is empty unless there is a model.
pub type ProxFn<'a> =
    Box<dyn FnMut(&[f64], &[f64], f64, Option<Limits>, &mut [f64]) -> Outcome + 'a>;
/// (anchor, z) ↦ ψ(z − anchor; anchor).
pub type ModelFn<'a> = Box<dyn FnMut(&[f64], &[f64]) -> Outcome<f64> + 'a>;

/// A regularizer made of callbacks.
pub struct UserOperator<'a> {
    /// What the prox does about a box.
    pub kind: ProxKind,
    /// h.
    pub value: ValueFn<'a>,
    /// The prox of ψ, which is h unless there is a model.
    pub prox: ProxFn<'a>,
    /// ψ, and its anchor, which has room for all the variables.
    pub model: Option<(ModelFn<'a>, Vec<f64>)>,
}

/// A separable prox takes one ν, so it is called once for each scale that occurs. Scales are
/// therefore rounded to this many octaves, which trades those calls against the conditioning. Powers
/// of 8 leave each scale within a factor of 3 of its best value.
const OCTAVES_PER_SCALE: f64 = 3.0;

/// A callback's value, which must be finite or +∞. That marks a point outside the domain of h.
fn checked(callback: &'static str, outcome: Outcome<f64>) -> Result<f64> {
    match answer(callback, outcome)? {
        f64::INFINITY => Ok(f64::INFINITY),
        value => finite_value(callback, value),
    }
}

impl Operator for UserOperator<'_> {
    fn kind(&self) -> ProxKind {
        self.kind
    }

    fn is_convex(&self) -> bool {
        self.kind == ProxKind::SeparableConvex
    }

    fn value(&mut self, z: &[f64]) -> Result<f64> {
        match &mut self.model {
            Some((model, anchor)) => checked("regularizer model", model(anchor, z)),
            None => self.true_value(z),
        }
    }

    fn prox(&mut self, q: &[f64], nu: f64, limits: Option<Limits>, z: &mut [f64]) -> Result<()> {
        let anchor = self.model.as_ref().map_or(&[][..], |(_, anchor)| anchor);
        answer("prox", (self.prox)(anchor, q, nu, limits, z))
    }

    fn couple_scales(&self, logarithms: &mut [f64]) {
        if self.kind != ProxKind::SeparableConvex {
            return average(logarithms, 0..logarithms.len());
        }
        for logarithm in logarithms {
            *logarithm = (*logarithm / OCTAVES_PER_SCALE).round() * OCTAVES_PER_SCALE;
        }
    }

    fn is_model(&self) -> bool {
        self.model.is_some()
    }

    fn anchor(&mut self, x: &[f64]) -> Result<()> {
        if let Some((_, anchor)) = &mut self.model {
            anchor.clear();
            anchor.extend_from_slice(x);
        }
        Ok(())
    }

    fn true_value(&mut self, z: &[f64]) -> Result<f64> {
        checked("regularizer value", (self.value)(z))
    }
}
