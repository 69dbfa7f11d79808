//! h as the caller has set it, and its working form, which is built when first needed.

use super::builtin::Regularizer as Builtin;
use crate::error::{Error, Result};
use crate::map::AnyMap;
use crate::memory;
use crate::regularizer::operator::{Operator, ProxKind};
use crate::regularizer::penalty::Penalty;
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

impl Custom {
    /// What messages call it.
    fn name(self) -> &'static str {
        match self {
            Self::Prox => "this kind of user's prox",
            Self::ExactPenalty => "the exact penalty",
        }
    }
}

/// The working form of a built-in h.
enum Built {
    Separable(Separable),
    General(Box<General<'static>>),
}

enum Source<'a> {
    /// `built` is dropped when the scope changes.
    Builtin { builtin: Builtin, built: Option<Built> },
    /// `general` owns the callbacks, so it outlives a change of the scope and is told of it later.
    Custom { custom: Custom, general: Box<General<'a>>, knows_scope: bool },
}

/// The variables that h acts on, and their weights.
#[derive(Default)]
struct Scope {
    selected: Option<Vec<u32>>,
    weights: Option<Arc<Vec<f64>>>,
}

impl Scope {
    fn selected(&self, n: usize) -> impl ExactSizeIterator<Item = usize> {
        let count = self.selected.as_ref().map_or(n, Vec::len);
        (0..count).map(|k| self.selected.as_ref().map_or(k, |selected| selected[k] as usize))
    }

    fn indices(&self, n: usize) -> Result<Vec<u32>> {
        memory::collect(self.selected(n).map(|i| i as u32))
    }

    /// Fails if there are weights, which the regularizer `name` cannot take.
    fn refuse_weights(&self, name: &str) -> Result<()> {
        if self.weights.is_none() {
            return Ok(());
        }
        Err(Error::Unsupported(format!(
            "{name} takes no per-variable weights: they work with the separable regularizers and the \
             sparse group norm; remove them by setting them to `None`"
        )))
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

    fn build(&self, builtin: &Builtin, n: usize) -> Result<Built> {
        if let Some(penalty) = builtin.penalty() {
            return Ok(Built::Separable(Separable::new(penalty, self.separable_weights(n)?)));
        }
        if !matches!(builtin, Builtin::SparseGroupL2 { .. }) {
            self.refuse_weights(builtin.name())?;
        }
        let selected = self.indices(n)?;
        let weights = self.weights.as_deref().map(Vec::as_slice);
        let mut general = General::new(builtin.operator(&selected, weights)?);
        general.select(selected)?;
        Ok(Built::General(Box::new(general)))
    }

    fn apply_to(&self, custom: Custom, general: &mut General, n: usize) -> Result<()> {
        self.refuse_weights(custom.name())?;
        if custom == Custom::ExactPenalty && self.selected.is_some() {
            return Err(Error::Unsupported(
                "the exact penalty acts on all variables: select none, and let c ignore the others"
                    .into(),
            ));
        }
        general.select(self.indices(n)?)
    }
}

/// The regularizer, the variables that it acts on, and their weights.
pub struct Term<'a> {
    source: Source<'a>,
    scope: Scope,
}

impl Default for Term<'_> {
    fn default() -> Self {
        let source = Source::Builtin { builtin: Builtin::None, built: None };
        Self { source, scope: Scope::default() }
    }
}

impl<'a> Term<'a> {
    pub fn set_builtin(&mut self, builtin: Builtin) {
        self.source = Source::Builtin { builtin, built: None };
    }

    pub fn set_custom(&mut self, custom: Custom, operator: Box<dyn Operator + 'a>) {
        let general = Box::new(General::new(operator));
        self.source = Source::Custom { custom, general, knows_scope: false };
    }

    pub fn set_selected(&mut self, selected: Option<Vec<u32>>) {
        self.scope.selected = selected;
        self.scope_changed();
    }

    pub fn set_weights(&mut self, weights: Option<Vec<f64>>) {
        self.scope.weights = weights.map(Arc::new);
        self.scope_changed();
    }

    fn scope_changed(&mut self) {
        match &mut self.source {
            Source::Builtin { built, .. } => *built = None,
            Source::Custom { knows_scope, .. } => *knows_scope = false,
        }
    }

    pub fn builtin(&self) -> Option<&Builtin> {
        match &self.source {
            Source::Builtin { builtin, .. } => Some(builtin),
            Source::Custom { .. } => None,
        }
    }

    /// The penalty on each variable, if h is separable and built in.
    pub fn penalty(&self) -> Option<Penalty> {
        self.builtin().and_then(Builtin::penalty)
    }

    /// Whether steps use a model of h that changes with x.
    pub fn has_model(&self) -> bool {
        matches!(&self.source, Source::Custom { general, .. } if general.traits().has_model)
    }

    /// Whether h is a sum of functions of one variable.
    pub fn acts_by_variable(&self) -> bool {
        match &self.source {
            Source::Builtin { builtin, .. } => builtin.penalty().is_some(),
            Source::Custom { general, .. } => general.traits().acts_by_variable(),
        }
    }

    /// The map of an exact penalty.
    pub fn map(&mut self) -> Option<&mut dyn AnyMap> {
        match &mut self.source {
            Source::Builtin { .. } => None,
            Source::Custom { general, .. } => general.map(),
        }
    }

    /// What messages call it.
    pub fn name(&self) -> &'static str {
        match &self.source {
            Source::Builtin { builtin, .. } => builtin.name(),
            Source::Custom { custom, .. } => custom.name(),
        }
    }

    /// The variables that h acts on, of `n`.
    pub fn selected(&self, n: usize) -> impl ExactSizeIterator<Item = usize> {
        self.scope.selected(n)
    }

    /// The working form, for `n` variables, with no values or scales kept from earlier calls.
    pub fn ready(&mut self, n: usize) -> Result<Nonsmooth<'_>> {
        let mut h = match &mut self.source {
            Source::Builtin { builtin, built } => {
                let built = match built {
                    Some(built) => built,
                    empty => empty.insert(self.scope.build(builtin, n)?),
                };
                match built {
                    Built::Separable(h) => Nonsmooth::Separable(h),
                    Built::General(h) => Nonsmooth::General(&mut **h),
                }
            }
            Source::Custom { custom, general, knows_scope } => {
                if !*knows_scope {
                    self.scope.apply_to(*custom, general, n)?;
                    *knows_scope = true;
                }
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
        let name = if matches!(self.source, Source::Custom { custom: Custom::Prox, .. }) {
            "a `ProxKind::Plain` prox"
        } else {
            self.name()
        };
        Err(Error::Unsupported(format!(
            "{name} ignores boxes, but h acts on the variable at index {i}, which has a finite bound; \
             state the bound as a constraint of method \"al\", or give a prox of the kind \
             `ProxKind::SeparableConvex` or `ProxKind::Boxed`"
        )))
    }
}
