//! The built-in regularizers, as a caller describes them.

use super::arrays::{check_len, check_nonnegative, check_number, check_positive, check_weights};
use crate::error::{Error, Result};
use crate::memory;
use crate::regularizer::operator::singular_values::{SingularValues, Spectrum};
use crate::regularizer::operator::{Operator, cardinality, group, total_variation};
use crate::regularizer::penalty::Penalty;

/// A partition of some of the variables.
#[derive(Clone, Debug, PartialEq)]
pub struct Groups {
    /// A label for each of the n variables: any number, or [`Groups::NONE`].
    pub group_of: Vec<usize>,
    /// The weight of each group, by label. Without them, all are 1.
    pub weights: Option<Vec<f64>>,
}

impl Groups {
    /// The label of a variable that is in no group.
    pub const NONE: usize = group::NO_GROUP;

    fn check(&self, n: usize) -> Result<()> {
        check_len("group_of", self.group_of.len(), n)?;
        let Some(weights) = &self.weights else { return Ok(()) };
        check_weights("the group weights", weights)?;
        match self.group_of.iter().position(|&label| label != Self::NONE && label >= weights.len())
        {
            None => Ok(()),
            Some(i) => Err(Error::InvalidArgument(format!(
                "group_of is {} at index {i}, but there are only {} group weights",
                self.group_of[i],
                weights.len()
            ))),
        }
    }
}

/// A built-in h. λ is the strength, the wᵢ are the per-variable weights, and sums run over the
/// selected variables. A matrix holds the selected variables by columns, and its singular values are the σᵢ.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each formula defines its fields")]
pub enum Regularizer {
    /// 0.
    #[default]
    None,
    /// λ Σ wᵢ|xᵢ|.
    L1(f64),
    /// λ Σ wᵢ over the xᵢ ≠ 0.
    L0(f64),
    /// λ Σ wᵢ√|xᵢ|.
    LHalf(f64),
    /// Σ wᵢ(l1·|xᵢ| + l2·xᵢ²/2).
    ElasticNet { l1: f64, l2: f64 },
    /// Σ wᵢ·p(|xᵢ|), with p(t) = λt − t²/(2γ) up to γλ and constant beyond.
    Mcp { lambda: f64, gamma: f64 },
    /// Σ wᵢ·p(|xᵢ|), where the slope of p is λ up to λ and falls evenly to 0 at aλ.
    Scad { lambda: f64, a: f64 },
    /// 0 if at most this many xᵢ are not zero, and otherwise ∞.
    L0Ball(usize),
    /// λ‖x‖₂.
    L2(f64),
    /// λ Σ weight·‖x on the group‖₂, over the groups.
    GroupL2 { lambda: f64, groups: Groups },
    /// l1·Σ wᵢ|xᵢ| plus [`Self::GroupL2`].
    SparseGroupL2 { l1: f64, lambda: f64, groups: Groups },
    /// λ Σ |xᵢ₊₁ − xᵢ|.
    TotalVariation(f64),
    /// λ Σ σᵢ.
    NuclearNorm { lambda: f64, rows: usize, columns: usize },
    /// λ times the rank.
    Rank { lambda: f64, rows: usize, columns: usize },
    /// λ Σ min(σᵢ, cap).
    CappedNuclearNorm { lambda: f64, cap: f64, rows: usize, columns: usize },
}

impl Regularizer {
    /// What messages call it.
    pub(super) fn name(&self) -> &'static str {
        match self {
            Self::L0Ball(_) => "the l0 ball",
            Self::L2(_) => "the l2 norm",
            Self::GroupL2 { .. } => "the group l2 norm",
            Self::SparseGroupL2 { .. } => "the sparse group norm",
            Self::TotalVariation(_) => "total variation",
            Self::NuclearNorm { .. } => "the nuclear norm",
            Self::Rank { .. } => "the rank",
            Self::CappedNuclearNorm { .. } => "the capped nuclear norm",
            _ => "a separable regularizer",
        }
    }

    /// The strength λ, or 0 if its formula has none.
    fn strength(&self) -> f64 {
        match *self {
            Self::None | Self::L0Ball(_) | Self::ElasticNet { .. } => 0.0,
            Self::L1(lambda)
            | Self::L0(lambda)
            | Self::LHalf(lambda)
            | Self::L2(lambda)
            | Self::TotalVariation(lambda)
            | Self::Mcp { lambda, .. }
            | Self::Scad { lambda, .. }
            | Self::GroupL2 { lambda, .. }
            | Self::SparseGroupL2 { lambda, .. }
            | Self::NuclearNorm { lambda, .. }
            | Self::Rank { lambda, .. }
            | Self::CappedNuclearNorm { lambda, .. } => lambda,
        }
    }

    /// Checks the parameters, for `n` variables.
    pub(super) fn check(&self, n: usize) -> Result<()> {
        match *self {
            Self::ElasticNet { l1, l2 } => {
                check_nonnegative("l1", l1)?;
                check_nonnegative("l2", l2)?;
            }
            Self::Mcp { gamma, .. } => check_positive("gamma", gamma)?,
            Self::Scad { a, .. } => check_number("a", a, "above 1", a > 1.0)?,
            Self::SparseGroupL2 { l1, .. } => check_nonnegative("l1", l1)?,
            Self::CappedNuclearNorm { cap, .. } => check_positive("cap", cap)?,
            _ => {}
        }
        check_nonnegative("lambda", self.strength())?;
        if let Some((rows, columns, _)) = self.matrix()
            && !rows.checked_mul(columns).is_some_and(|size| (1..=n).contains(&size))
        {
            return Err(Error::InvalidArgument(format!(
                "a matrix of {rows} rows and {columns} columns must have from 1 to n = {n} entries"
            )));
        }
        self.groups().map_or(Ok(()), |groups| groups.check(n))
    }

    /// The penalty on each variable, if h is separable.
    pub(super) fn penalty(&self) -> Option<Penalty> {
        Some(match *self {
            Self::None => Penalty::Elastic { l1: 0.0, l2: 0.0 },
            Self::L1(l1) => Penalty::Elastic { l1, l2: 0.0 },
            Self::ElasticNet { l1, l2 } => Penalty::Elastic { l1, l2 },
            Self::L0(lambda) => Penalty::L0 { lambda },
            Self::LHalf(lambda) => Penalty::LHalf { lambda },
            Self::Mcp { lambda, gamma } => Penalty::Mcp { lambda, gamma },
            Self::Scad { lambda, a } => Penalty::Scad { lambda, a },
            _ => return None,
        })
    }

    pub(super) fn groups(&self) -> Option<&Groups> {
        match self {
            Self::GroupL2 { groups, .. } | Self::SparseGroupL2 { groups, .. } => Some(groups),
            _ => None,
        }
    }

    fn matrix(&self) -> Option<(usize, usize, Spectrum)> {
        match *self {
            Self::NuclearNorm { lambda, rows, columns } => {
                Some((rows, columns, Spectrum::Nuclear { lambda }))
            }
            Self::Rank { lambda, rows, columns } => {
                Some((rows, columns, Spectrum::Rank { lambda }))
            }
            Self::CappedNuclearNorm { lambda, cap, rows, columns } => {
                Some((rows, columns, Spectrum::Capped { lambda, cap }))
            }
            _ => None,
        }
    }

    /// The operator on the `selected` variables, for an h that is not separable.
    pub(super) fn operator(
        &self,
        selected: &[u32],
        weights: Option<&[f64]>,
    ) -> Result<Box<dyn Operator>> {
        let count = selected.len();
        if let Some((rows, columns, spectrum)) = self.matrix() {
            if rows * columns != count {
                return Err(Error::InvalidArgument(format!(
                    "{} is of a matrix of {rows} rows and {columns} columns, but h acts on {count} variables",
                    self.name()
                )));
            }
            return Ok(Box::new(SingularValues::new(rows, columns, spectrum)?));
        }
        let lambda = self.strength();
        let l1 = match *self {
            Self::L0Ball(most) => return Ok(Box::new(cardinality::Cardinality::new(count, most)?)),
            Self::TotalVariation(_) => {
                return Ok(Box::new(total_variation::TotalVariation::new(count, lambda)?));
            }
            Self::SparseGroupL2 { l1, .. } => l1,
            // The ℓ2 norm is the group norm of a single group.
            _ => 0.0,
        };
        let (groups, indices) = (self.groups(), || selected.iter().map(|&i| i as usize));
        let labels =
            memory::collect(indices().map(|i| groups.map_or(0, |groups| groups.group_of[i])))?;
        let weights =
            weights.map(|weights| memory::collect(indices().map(|i| weights[i]))).transpose()?;
        let group_weights = groups.and_then(|groups| groups.weights.as_deref());
        Ok(Box::new(group::Groups::new(&labels, lambda, group_weights, l1, weights.as_deref())?))
    }
}
