//! Builds the working form of a regularizer, on the variables and with the weights that the caller
//! chose.

use super::builtin::{Groups, Regularizer as Builtin};
use crate::error::{Error, Result};
use crate::memory;
use crate::regularizer::operator::cardinality::Cardinality;
use crate::regularizer::operator::l1_set::{L1Set, Shape};
use crate::regularizer::operator::l2_ball::L2Ball;
use crate::regularizer::operator::losses::Losses;
use crate::regularizer::operator::singular_values::SingularValues;
use crate::regularizer::operator::sorted_l1::SortedL1;
use crate::regularizer::operator::total_variation::TotalVariation;
use crate::regularizer::operator::{Operator, group};
use crate::regularizer::penalty::Penalty;
use crate::regularizer::{Penalties, Separable};
use std::sync::Arc;

/// The variables that a regularizer acts on, and their weights.
#[derive(Default)]
pub struct Scope {
    pub selected: Option<Vec<u32>>,
    pub weights: Option<Arc<Vec<f64>>>,
}

/// An operator, and the variables that it sees, in its own order.
pub type Placed = (Box<dyn Operator>, Vec<u32>);

impl Scope {
    /// The selected variables, of `n`.
    pub fn selected(&self, n: usize) -> impl ExactSizeIterator<Item = usize> {
        let count = self.selected.as_ref().map_or(n, Vec::len);
        (0..count).map(|k| self.selected.as_ref().map_or(k, |selected| selected[k] as usize))
    }

    pub fn indices(&self, n: usize) -> Result<Vec<u32>> {
        memory::collect(self.selected(n).map(|i| i as u32))
    }

    /// As `clone`, with an error if there is no memory.
    pub fn copy(&self) -> Result<Self> {
        let selected = self.selected.as_ref().map(|s| memory::collect(s.iter().copied()));
        Ok(Self { selected: selected.transpose()?, weights: self.weights.clone() })
    }

    /// Fails if there are weights, which the regularizer `name` cannot take.
    pub fn refuse_weights(&self, name: &str) -> Result<()> {
        if self.weights.is_none() {
            return Ok(());
        }
        Err(Error::Unsupported(format!(
            "{name} takes no per-variable weights: they work with the separable regularizers, the \
             sparse group norm and the fused lasso; remove them by setting them to `None`"
        )))
    }

    fn weights_of(&self, indices: &[u32]) -> Result<Option<Vec<f64>>> {
        let gather =
            |weights: &Arc<Vec<f64>>| memory::collect(indices.iter().map(|&i| weights[i as usize]));
        self.weights.as_ref().map(gather).transpose()
    }

    /// `penalty` as all of h, in `n` variables. Those that are not selected get the weight 0.
    pub fn separable(&self, penalty: Penalty, n: usize) -> Result<Separable> {
        if self.selected(n).len() == n {
            return Ok(Separable::new(penalty, self.weights.clone()));
        }
        let mut weights = memory::zeros(n)?;
        for i in self.selected(n) {
            weights[i] = self.weights.as_ref().map_or(1.0, |given| given[i]);
        }
        Ok(Separable::new(penalty, Some(Arc::new(weights))))
    }

    /// `builtin` as a block of `n` variables. It leaves out those on which h does not depend.
    pub fn operator(&self, builtin: &Builtin, n: usize) -> Result<Placed> {
        let mut indices = self.indices(n)?;
        if let Some(penalty) = builtin.penalty() {
            let weight = |i: u32| self.weights.as_ref().map_or(1.0, |weights| weights[i as usize]);
            indices.retain(|&i| !penalty.is_zero() && weight(i) > 0.0);
            return Ok((Box::new(Penalties::new(penalty, self.weights_of(&indices)?)?), indices));
        }
        if let Some(loss) = builtin.loss() {
            let losses = Losses::new(loss, builtin.strength(), self.weights_of(&indices)?)?;
            return Ok((Box::new(losses), indices));
        }
        if !matches!(builtin, Builtin::SparseGroupL2 { .. } | Builtin::FusedLasso { .. }) {
            self.refuse_weights(builtin.name())?;
        }
        let count = indices.len();
        let check_count = |expected: usize, what: std::fmt::Arguments| match count == expected {
            true => Ok(()),
            false => Err(Error::InvalidArgument(format!(
                "{} {what}, but h acts on {count} variables",
                builtin.name()
            ))),
        };
        if let Some((rows, columns, spectrum)) = builtin.matrix() {
            check_count(
                rows * columns,
                format_args!("is of a matrix of {rows} rows and {columns} columns"),
            )?;
            return Ok((Box::new(SingularValues::new(rows, columns, spectrum)?), indices));
        }
        let operator: Box<dyn Operator> = match *builtin {
            Builtin::L0Ball(most) => Box::new(Cardinality::new(count, most)?),
            Builtin::Simplex(total) => Box::new(L1Set::new(count, Shape::Simplex, total)?),
            Builtin::L1Ball(radius) => Box::new(L1Set::new(count, Shape::Ball, radius)?),
            Builtin::L2Ball(radius) => Box::new(L2Ball::new(radius)),
            Builtin::TotalVariation(lambda) => {
                Box::new(TotalVariation::new(count, lambda, 0.0, None)?)
            }
            Builtin::FusedLasso { l1, lambda } => {
                Box::new(TotalVariation::new(count, lambda, l1, self.weights_of(&indices)?)?)
            }
            Builtin::SortedL1 { lambda, ref weights } => {
                check_count(weights.len(), format_args!("has {} weights", weights.len()))?;
                Box::new(SortedL1::new(memory::collect(weights.iter().map(|w| lambda * w))?)?)
            }
            Builtin::SparseGroupL2 { l1, .. } => return self.groups(builtin, l1, indices),
            _ => return self.groups(builtin, 0.0, indices),
        };
        Ok((operator, indices))
    }

    /// The variable of each pixel of the `image`, unless the `n` variables are the pixels.
    pub fn pixels(
        &self,
        image: &Builtin,
        rows: usize,
        columns: usize,
        n: usize,
    ) -> Result<Option<Vec<u32>>> {
        self.refuse_weights(image.name())?;
        match self.selected(n).len() {
            count if count != rows * columns => Err(Error::InvalidArgument(format!(
                "the image has {rows} rows and {columns} columns, but h acts on {count} variables"
            ))),
            _ => self.selected.as_ref().map(|_| self.indices(n)).transpose(),
        }
    }

    /// A norm of groups, whose variables are put in the order of their labels. The ℓ2 norm is one group.
    fn groups(&self, builtin: &Builtin, l1: f64, mut indices: Vec<u32>) -> Result<Placed> {
        let groups = builtin.groups();
        let label = |i: u32| groups.map_or(0, |groups| groups.group_of[i as usize]);
        indices.retain(|&i| l1 > 0.0 || label(i) != Groups::NONE);
        indices.sort_unstable_by_key(|&i| (label(i), i));
        let weight_of = |label: usize| match groups.and_then(|groups| groups.weights.as_ref()) {
            _ if label == Groups::NONE => 0.0,
            weights => builtin.strength() * weights.map_or(1.0, |weights| weights[label]),
        };
        let labels = memory::collect(indices.iter().map(|&i| label(i)))?;
        let operator = group::Groups::new(&labels, weight_of, l1, self.weights_of(&indices)?)?;
        Ok((Box::new(operator), indices))
    }
}
