//! h as the caller has set it, and its working form, which is built when first needed.

use super::Regularizer as Builtin;
use crate::error::{Error, Result};
use crate::memory;
use crate::regularizer::operator::{Operator, ProxKind};
use crate::regularizer::{BoundsView, General, Nonsmooth, Regularizer, Separable};
use std::sync::Arc;

/// A regularizer that is made of callbacks.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Custom {
    /// The user's prox, of h or of a model.
    Prox,
    /// λ‖c(x)‖₂.
    ExactPenalty,
}

/// The working form of a built-in h.
enum Built {
    Separable(Separable),
    General(Box<General<'static>>),
}

enum Source<'a> {
    Builtin(Builtin, Option<Built>),
    Custom(Custom, Box<General<'a>>),
}

/// The regularizer, the variables that it acts on, and their weights.
pub struct Term<'a> {
    source: Source<'a>,
    selected: Option<Vec<u32>>,
    weights: Option<Arc<Vec<f64>>>,
    is_built: bool,
}

impl Default for Term<'_> {
    fn default() -> Self {
        Self {
            source: Source::Builtin(Builtin::None, None),
            selected: None,
            weights: None,
            is_built: false,
        }
    }
}

impl<'a> Term<'a> {
    pub fn set_builtin(&mut self, builtin: Builtin) {
        (self.source, self.is_built) = (Source::Builtin(builtin, None), false);
    }

    pub fn set_custom(&mut self, custom: Custom, operator: Box<dyn Operator + 'a>) {
        (self.source, self.is_built) =
            (Source::Custom(custom, Box::new(General::new(operator))), false);
    }

    pub fn set_selected(&mut self, selected: Option<Vec<u32>>) {
        (self.selected, self.is_built) = (selected, false);
    }

    pub fn set_weights(&mut self, weights: Option<Vec<f64>>) {
        (self.weights, self.is_built) = (weights.map(Arc::new), false);
    }

    pub fn builtin(&self) -> Option<&Builtin> {
        match &self.source {
            Source::Builtin(builtin, _) => Some(builtin),
            Source::Custom(..) => None,
        }
    }

    /// Whether h is a sum of functions of one variable.
    pub fn acts_by_variable(&self) -> bool {
        match &self.source {
            Source::Builtin(builtin, _) => builtin.penalty().is_some(),
            Source::Custom(_, general) => general.traits().acts_by_variable(),
        }
    }

    /// What messages call it.
    pub fn name(&self) -> &'static str {
        match &self.source {
            Source::Builtin(builtin, _) => builtin.name(),
            Source::Custom(Custom::Prox, _) => "this kind of user's prox",
            Source::Custom(Custom::ExactPenalty, _) => "the exact penalty",
        }
    }

    /// The variables that h acts on, of `n`.
    pub fn selected(&self, n: usize) -> impl ExactSizeIterator<Item = usize> {
        let count = self.selected.as_ref().map_or(n, Vec::len);
        (0..count).map(|k| self.selected.as_ref().map_or(k, |selected| selected[k] as usize))
    }

    fn build(&mut self, n: usize) -> Result<()> {
        let penalty = self.builtin().and_then(Builtin::penalty);
        let takes_weights =
            penalty.is_some() || matches!(self.builtin(), Some(Builtin::SparseGroupL2 { .. }));
        if self.weights.is_some() && !takes_weights {
            return Err(Error::Unsupported(format!(
                "{} takes no per-variable weights: they work with the separable regularizers and the \
                 sparse group norm; remove them by setting them to NULL",
                self.name()
            )));
        }
        let indices = || memory::collect(self.selected(n).map(|i| i as u32));
        let built = match (&self.source, penalty) {
            (_, Some(penalty)) => {
                Built::Separable(Separable::new(penalty, self.separable_weights(n)?))
            }
            (Source::Builtin(builtin, _), None) => {
                let selected = indices()?;
                let mut general = General::new(
                    builtin.operator(&selected, self.weights.as_deref().map(Vec::as_slice))?,
                );
                general.select(selected)?;
                Built::General(Box::new(general))
            }
            (Source::Custom(Custom::ExactPenalty, _), None) if self.selected.is_some() => {
                return Err(Error::Unsupported(
                    "the exact penalty acts on all variables: select none, and let c ignore the others".into(),
                ));
            }
            (Source::Custom(..), None) => {
                let selected = indices()?;
                let Source::Custom(_, general) = &mut self.source else { return Ok(()) };
                return general.select(selected);
            }
        };
        if let Source::Builtin(_, slot) = &mut self.source {
            *slot = Some(built);
        }
        Ok(())
    }

    /// The weights, with zeros for the variables that are not selected.
    fn separable_weights(&self, n: usize) -> Result<Option<Arc<Vec<f64>>>> {
        if self.selected(n).len() == n {
            return Ok(self.weights.clone());
        }
        let mut weights = memory::zeros(n)?;
        for i in self.selected(n) {
            weights[i] = self.weights.as_ref().map_or(1.0, |given| given[i]);
        }
        Ok(Some(Arc::new(weights)))
    }

    /// The working form, for `n` variables, with no values or scales kept from earlier calls.
    pub fn ready(&mut self, n: usize) -> Result<Nonsmooth<'_>> {
        if !self.is_built {
            self.build(n)?;
            self.is_built = true;
        }
        let mut h = match &mut self.source {
            Source::Builtin(_, Some(Built::Separable(h))) => Nonsmooth::Separable(h),
            Source::Builtin(_, Some(Built::General(h))) => Nonsmooth::General(&mut **h),
            Source::Builtin(_, None) => {
                return Err(Error::Unsupported("the regularizer was not built".into()));
            }
            Source::Custom(_, general) => {
                general.forget();
                Nonsmooth::General(&mut **general)
            }
        };
        h.set_scales(None);
        Ok(h)
    }

    /// Fails if a prox that ignores boxes would have to respect one.
    pub fn check_bounds(&mut self, n: usize, bounds: BoundsView) -> Result<()> {
        if self.ready(n)?.traits().kind != ProxKind::Plain {
            return Ok(());
        }
        let Some(i) = self
            .selected(n)
            .find(|&i| bounds.lower.at(i).is_finite() || bounds.upper.at(i).is_finite())
        else {
            return Ok(());
        };
        let name = if matches!(self.source, Source::Custom(Custom::Prox, _)) {
            "a REGOPT_PROX_PLAIN prox"
        } else {
            self.name()
        };
        Err(Error::Unsupported(format!(
            "{name} ignores boxes, but h acts on the variable at index {i}, which has a finite bound; \
             state the bound as a constraint of method \"al\", or give a prox of the kind \
             REGOPT_PROX_SEPARABLE_CONVEX or REGOPT_PROX_BOXED"
        )))
    }
}
