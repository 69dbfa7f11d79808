//! h as the caller has set it, and its working form, which is built when first needed.

use super::builtin::Regularizer as Builtin;
use super::scope::Scope;
use crate::error::{Error, Result};
use crate::map::AnyMap;
use crate::memory;
use crate::regularizer::operator::{ProxKind, singular_values};
use crate::regularizer::penalty::Penalty;
use crate::regularizer::user::JacobianFn;
use crate::regularizer::{Block, BoundsView, General, Nonsmooth, Regularizer, Separable, Traits};
use std::sync::Arc;

/// A regularizer that is made of callbacks.
pub enum Custom {
    /// The user's prox, of h or of a model.
    Prox,
    /// λ‖c(x)‖₂.
    ExactPenalty,
}

/// The regularizer that the setters replace.
enum Source {
    Builtin(Builtin),
    /// Its operator owns the callbacks, so that stays in the working form through every change.
    Custom(Custom),
}

/// All of h: a regularizer on the selected variables, and the blocks beside it.
pub struct Terms<'a> {
    source: Source,
    scope: Scope,
    /// The working form of a separable built-in h without blocks.
    separable: Option<Separable>,
    /// That of any other.
    general: General<'a>,
    is_ready: bool,
    /// Whether [`Self::image`] may have changed since the solver has built its composite term.
    pub has_new_image: bool,
    /// What messages call each block, if its prox ignores boxes.
    block_names: Vec<&'static str>,
    /// Whether each variable is in a block. It is empty while there are none.
    is_in_block: Vec<bool>,
}

impl Default for Terms<'_> {
    fn default() -> Self {
        let (scope, separable, general, is_ready, block_names, is_in_block) = Default::default();
        let source = Source::Builtin(Builtin::None);
        Self {
            source,
            scope,
            separable,
            general,
            is_ready,
            has_new_image: true,
            block_names,
            is_in_block,
        }
    }
}

/// The refusal of two terms on the variable `index`.
fn overlap(index: u32, terms: std::fmt::Arguments) -> Error {
    Error::Unsupported(format!(
        "{terms} both act on the variable at index {index}, but blocks must not overlap; a term on \
         shared variables is a composite term g(c(x)), whose map picks them: call `add_composite`"
    ))
}

impl<'a> Terms<'a> {
    pub fn set_builtin(&mut self, builtin: Builtin) {
        (self.source, self.general.blocks.own) = (Source::Builtin(builtin), None);
        self.changed();
    }

    pub fn set_custom(&mut self, custom: Custom, block: Block<'a>) {
        (self.source, self.general.blocks.own) = (Source::Custom(custom), Some(block));
        self.changed();
    }

    /// Gives the user's prox its Jacobian, or takes that away.
    pub fn set_jacobian(&mut self, jacobian: Option<JacobianFn<'a>>) -> Result<()> {
        let is_prox = matches!(self.source, Source::Custom(Custom::Prox)) && !self.has_model();
        let Some(block) = self.general.blocks.own.as_mut().filter(|_| is_prox) else {
            return Err(Error::MissingCallback(
                "a Jacobian belongs to a prox of your own without a model: call `set_prox` first"
                    .into(),
            ));
        };
        block.jacobian = jacobian;
        self.changed();
        Ok(())
    }

    pub fn set_selected(&mut self, selected: Option<Vec<u32>>) {
        self.scope.selected = selected;
        self.changed();
    }

    pub fn set_weights(&mut self, weights: Option<Vec<f64>>) {
        self.scope.weights = weights.map(Arc::new);
        self.changed();
    }

    fn changed(&mut self) {
        (self.separable, self.is_ready, self.has_new_image) = (None, false, true);
    }

    /// Adds the regularizer of `term`, whose variables are those at these `indices` of `n`.
    pub fn add_block(&mut self, n: usize, indices: &[u32], mut term: Self) -> Result<()> {
        term.build_own(indices.len(), |k| indices[k as usize])?;
        let name = term.name_if_plain();
        let Some(block) = term.general.blocks.own else { return Ok(()) };
        if self.is_in_block.is_empty() {
            self.is_in_block = memory::zeros(n)?;
        }
        let blocks = &mut self.general.blocks.added;
        if let Some(&i) = block.indices().iter().find(|&&i| self.is_in_block[i as usize]) {
            let other = blocks.iter().position(|block| block.indices().contains(&i)).unwrap_or(0);
            return Err(overlap(i, format_args!("this block and block {other}")));
        }
        memory::reserve_one(blocks).and(memory::reserve_one(&mut self.block_names))?;
        block.indices().iter().for_each(|&i| self.is_in_block[i as usize] = true);
        blocks.push(block);
        self.block_names.push(name);
        self.changed();
        Ok(())
    }

    pub fn clear_blocks(&mut self) {
        (self.general.blocks.added, self.block_names, self.is_in_block) = Default::default();
        self.changed();
    }

    pub fn has_blocks(&self) -> bool {
        !self.block_names.is_empty()
    }

    /// The same scope and built-in regularizer. One that is made of callbacks becomes 0.
    pub fn copy(&self) -> Result<Terms<'static>> {
        let builtin = self.builtin().map_or(Ok(Builtin::None), Builtin::copy)?;
        Ok(Terms {
            source: Source::Builtin(builtin),
            scope: self.scope.copy()?,
            ..Terms::default()
        })
    }

    /// The regularizer that the setters replace, if it is built in.
    pub fn builtin(&self) -> Option<&Builtin> {
        match &self.source {
            Source::Builtin(builtin) => Some(builtin),
            Source::Custom(_) => None,
        }
    }

    /// That regularizer, if it is the total variation of an image.
    pub fn image(&self) -> Option<&Builtin> {
        self.builtin().filter(|builtin| matches!(builtin, Builtin::TotalVariation2d { .. }))
    }

    /// Fails if h is that, for a call that needs the prox of h.
    pub fn refuse_image(&self) -> Result<()> {
        let message = "the total variation of an image has no prox of its own; solve with f = |x - q|^2/(2 nu)";
        self.image().map_or(Ok(()), |_| Err(Error::Unsupported(message.into())))
    }

    /// The variables that it acts on, and their weights.
    pub fn scope(&self) -> &Scope {
        &self.scope
    }

    /// The working form, as the g of a composite term on `len` values.
    pub fn into_convex(mut self, len: usize) -> Result<General<'a>> {
        self.build_general(len)?;
        if self.general.traits().convex {
            return Ok(self.general);
        }
        let (name, advice) = match self.builtin() {
            Some(builtin) if builtin.penalty().is_some() => {
                ("this penalty", "make it h, or a block")
            }
            Some(builtin) => (builtin.name(), "make it h, or a block"),
            None => (self.name(), "if yours is, give it the kind `ProxKind::Convex`"),
        };
        Err(Error::Unsupported(format!(
            "the g of a composite term must be convex, and {name} is not known to be; {advice}"
        )))
    }

    /// The penalty on each variable, if h is separable and built in.
    pub fn penalty(&self) -> Option<Penalty> {
        self.builtin().and_then(Builtin::penalty).filter(|_| !self.has_blocks())
    }

    fn custom_traits(&self) -> Option<Traits> {
        let own = self.general.blocks.own.as_ref().filter(|_| self.builtin().is_none());
        own.map(|block| block.operator.traits())
    }

    /// Whether steps use a model of h that changes with x.
    pub fn has_model(&self) -> bool {
        self.custom_traits().is_some_and(|traits| traits.has_model)
    }

    /// Whether h is one sum of functions of one variable.
    pub fn acts_by_variable(&self) -> bool {
        self.penalty().is_some()
            || !self.has_blocks() && self.custom_traits().is_some_and(Traits::acts_by_variable)
    }

    /// Whether a prox costs far more than the rest of an iteration.
    pub fn is_costly(&self) -> bool {
        let matrix = self.builtin().and_then(Builtin::matrix);
        matrix.is_some_and(|(rows, columns, _)| singular_values::is_costly(rows, columns))
            || self.general.blocks.added.iter().any(|block| block.operator.traits().is_costly)
    }

    /// The map of an exact penalty.
    pub fn map(&mut self) -> Option<&mut dyn AnyMap> {
        self.general.blocks.own.as_mut()?.operator.map()
    }

    /// What messages call the regularizer that the setters replace.
    pub fn name(&self) -> &'static str {
        match &self.source {
            Source::Builtin(builtin) => builtin.name(),
            Source::Custom(Custom::Prox) => "this kind of user's prox",
            Source::Custom(Custom::ExactPenalty) => "the exact penalty",
        }
    }

    fn name_if_plain(&self) -> &'static str {
        match self.source {
            Source::Custom(Custom::Prox) => "a `ProxKind::Plain` prox",
            _ => self.name(),
        }
    }

    /// The variables that it acts on, of `n`.
    pub fn selected(&self, n: usize) -> impl ExactSizeIterator<Item = usize> {
        self.scope.selected(n)
    }

    /// Makes it a block for `n` variables, each of which stands at `place` among the solver's.
    fn build_own(&mut self, n: usize, place: impl Fn(u32) -> u32) -> Result<()> {
        let mut indices = match &self.source {
            Source::Builtin(builtin) => {
                self.general.blocks.own = None;
                let (operator, indices) = self.scope.operator(builtin, n)?;
                self.general.blocks.own = Some(Block::new(operator));
                indices
            }
            Source::Custom(Custom::ExactPenalty) if self.scope.selected.is_some() => {
                return Err(Error::Unsupported(
                    "the exact penalty acts on all variables: select none, and let c ignore the others"
                        .into(),
                ));
            }
            Source::Custom(_) => {
                self.scope.refuse_weights(self.name()).and(self.scope.indices(n))?
            }
        };
        indices.iter_mut().for_each(|index| *index = place(*index));
        self.general.blocks.own.as_mut().map_or(Ok(()), |block| block.select(indices))
    }

    fn build_general(&mut self, n: usize) -> Result<()> {
        if self.has_model() && self.has_blocks() {
            return Err(Error::Unsupported(
                "a model of h, such as the exact penalty, takes no blocks beside it".into(),
            ));
        }
        self.build_own(n, |index| index)?;
        let own = self.general.blocks.own.as_ref().map_or(&[][..], Block::indices);
        if let Some(&i) = own.iter().find(|&&i| self.is_in_block.get(i as usize) == Some(&true)) {
            let terms = format_args!(
                "a block and the solver's own regularizer, which `set_selected` can confine,"
            );
            return Err(overlap(i, terms));
        }
        if own.is_empty()
            && self.has_blocks()
            && self.builtin().is_some_and(|b| b.penalty().is_some())
        {
            self.general.blocks.own = None;
        }
        self.general.complete(n)
    }

    /// The working form, for `n` variables, with no values or scales kept from earlier calls.
    pub fn ready(&mut self, n: usize) -> Result<Nonsmooth<'_>> {
        if !self.is_ready {
            match self.penalty() {
                Some(penalty) => {
                    self.general = General::default();
                    self.separable = Some(self.scope.separable(penalty, n)?);
                }
                None => self.build_general(n)?,
            }
            self.is_ready = true;
        }
        self.general.forget();
        let mut h = match &mut self.separable {
            Some(separable) => Nonsmooth::Separable(separable),
            None => Nonsmooth::General(&mut self.general),
        };
        h.set_scales(None);
        Ok(h)
    }

    /// Fails if a prox that ignores boxes would have to respect one, or the bounds miss the domain of h.
    pub fn check_bounds(&mut self, n: usize, bounds: BoundsView) -> Result<()> {
        self.ready(n)?;
        let (own_name, blocks) = (self.name_if_plain(), &mut self.general.blocks);
        let own = blocks.own.iter_mut().map(|block| (block, own_name));
        for (block, name) in
            own.chain(blocks.added.iter_mut().zip(self.block_names.iter().copied()))
        {
            let is_bounded =
                |&&i: &&u32| bounds.at(i as usize) != (f64::NEG_INFINITY, f64::INFINITY);
            if block.operator.traits().kind == ProxKind::Plain
                && !bounds.is_open()
                && let Some(i) = block.indices().iter().find(is_bounded)
            {
                return Err(Error::Unsupported(format!(
                    "{name} ignores boxes, but h acts on the variable at index {i}, which has a finite bound; \
                     state the bound as a constraint of method \"al\", or give a prox of the kind \
                     `ProxKind::SeparableConvex` or `ProxKind::Boxed`"
                )));
            }
            block.check_bounds(bounds)?;
        }
        Ok(())
    }
}
