//! The built-in regularizers, as a caller describes them.

use super::arrays::{check_len, check_nonnegative, check_number, check_positive, check_weights};
use crate::error::{Error, Result};
use crate::memory;
use crate::regularizer::operator::losses::Loss;
use crate::regularizer::operator::singular_values::Spectrum;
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
    pub const NONE: usize = usize::MAX;

    fn copy(&self) -> Result<Self> {
        let weights = self.weights.as_ref().map(|weights| memory::collect(weights.iter().copied()));
        Ok(Self {
            group_of: memory::collect(self.group_of.iter().copied())?,
            weights: weights.transpose()?,
        })
    }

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
/// selected variables. A matrix holds the selected variables by columns, and its singular values
/// are the σᵢ.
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
    /// 0 if x ≥ 0 and Σxᵢ is this total, and otherwise ∞.
    Simplex(f64),
    /// 0 if ‖x‖₁ is at most this radius, and otherwise ∞.
    L1Ball(f64),
    /// 0 if ‖x‖₂ is at most this radius, and otherwise ∞.
    L2Ball(f64),
    /// λ Σ `weights[j]` times the j-th largest |xᵢ|, which is the penalty of SLOPE. There is one
    /// weight for each selected variable, and none is above the one before.
    SortedL1 { lambda: f64, weights: Vec<f64> },
    /// l1·Σ wᵢ|xᵢ| plus [`Self::TotalVariation`].
    FusedLasso { l1: f64, lambda: f64 },
    /// λ Σ wᵢ·p(|xᵢ|), with p(t) = t²/2 up to δ and δ(t − δ/2) beyond.
    Huber { lambda: f64, delta: f64 },
    /// λ Σ wᵢ·max(τxᵢ, (τ − 1)xᵢ) for the quantile τ, which is the loss of quantile regression.
    Pinball { lambda: f64, quantile: f64 },
    /// λ Σ wᵢ·max(0, 1 − xᵢ).
    Hinge(f64),
    /// λ Σ √(dx² + dy²) over the pixels of an image that is stored by columns, or unless it
    /// `is_isotropic` λ Σ |dx| + |dy|. The differences are forward ones, and 0 past the last row
    /// and column. It is solved as a [composite term](crate::Solver::add_composite).
    TotalVariation2d { lambda: f64, rows: usize, columns: usize, is_isotropic: bool },
}

fn check_sorted_weights(weights: &[f64], n: usize) -> Result<()> {
    check_weights("the sorted weights", weights)?;
    let fault = match weights.windows(2).position(|pair| pair[0] < pair[1]) {
        Some(j) => format!(
            "must not rise, but {} at index {j} is followed by {}",
            weights[j],
            weights[j + 1]
        ),
        None if weights.len() > n => {
            format!("are {}, but there are only n = {n} variables", weights.len())
        }
        None => return Ok(()),
    };
    Err(Error::InvalidArgument(format!("the sorted weights {fault}")))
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
            Self::Simplex(_) => "the simplex",
            Self::L1Ball(_) => "the l1 ball",
            Self::L2Ball(_) => "the l2 ball",
            Self::SortedL1 { .. } => "the sorted l1 norm",
            Self::FusedLasso { .. } => "the fused lasso",
            Self::Huber { .. } => "the Huber function",
            Self::Pinball { .. } => "the pinball function",
            Self::Hinge(_) => "the hinge function",
            Self::TotalVariation2d { .. } => "the total variation of an image",
            _ => "a separable regularizer",
        }
    }

    /// The strength λ, or 0 if its formula has none.
    pub(super) fn strength(&self) -> f64 {
        match *self {
            Self::None | Self::L0Ball(_) | Self::ElasticNet { .. } => 0.0,
            Self::Simplex(_) | Self::L1Ball(_) | Self::L2Ball(_) => 0.0,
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
            | Self::SortedL1 { lambda, .. }
            | Self::FusedLasso { lambda, .. }
            | Self::Huber { lambda, .. }
            | Self::Pinball { lambda, .. }
            | Self::Hinge(lambda)
            | Self::TotalVariation2d { lambda, .. }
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
            Self::SparseGroupL2 { l1, .. } | Self::FusedLasso { l1, .. } => {
                check_nonnegative("l1", l1)?
            }
            Self::Simplex(total) => check_nonnegative("total", total)?,
            Self::L1Ball(radius) | Self::L2Ball(radius) => check_nonnegative("radius", radius)?,
            Self::SortedL1 { lambda, ref weights } => {
                check_sorted_weights(weights, n)?;
                check_nonnegative("lambda", lambda)?;
                check_nonnegative(
                    "lambda times the first weight",
                    lambda * weights.first().unwrap_or(&0.0),
                )?;
            }
            Self::CappedNuclearNorm { cap, .. } => check_positive("cap", cap)?,
            Self::Huber { delta, .. } => check_positive("delta", delta)?,
            Self::Pinball { quantile, .. } => {
                check_number("quantile", quantile, "from 0 to 1", (0.0..=1.0).contains(&quantile))?
            }
            _ => {}
        }
        check_nonnegative("lambda", self.strength())?;
        let (noun, shape) = match *self {
            Self::TotalVariation2d { rows, columns, .. } => ("an image", Some((rows, columns))),
            _ => ("a matrix", self.matrix().map(|(rows, columns, _)| (rows, columns))),
        };
        if let Some((rows, columns)) = shape
            && !rows.checked_mul(columns).is_some_and(|size| (1..=n).contains(&size))
        {
            return Err(Error::InvalidArgument(format!(
                "{noun} of {rows} rows and {columns} columns must have from 1 to n = {n} entries"
            )));
        }
        self.groups().map_or(Ok(()), |groups| groups.check(n))
    }

    /// The loss of each variable, if it is a sum of those.
    pub(super) fn loss(&self) -> Option<Loss> {
        let (slopes, kink, smoothing) = match *self {
            Self::Huber { delta, .. } => ((-delta, delta), 0.0, 1.0),
            Self::Pinball { quantile, .. } => ((quantile - 1.0, quantile), 0.0, 0.0),
            Self::Hinge(_) => ((-1.0, 0.0), 1.0, 0.0),
            _ => return None,
        };
        Some(Loss { slopes, kink, smoothing })
    }

    /// The penalty on each variable, if h is a sum of those. The total variation of an image is a
    /// composite term, and leaves h = 0.
    pub(super) fn penalty(&self) -> Option<Penalty> {
        Some(match *self {
            Self::None | Self::TotalVariation2d { .. } => Penalty::Elastic { l1: 0.0, l2: 0.0 },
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

    pub(super) fn matrix(&self) -> Option<(usize, usize, Spectrum)> {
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

    /// As `clone`, with an error if there is no memory.
    pub(super) fn copy(&self) -> Result<Self> {
        Ok(match *self {
            Self::GroupL2 { lambda, ref groups } => {
                Self::GroupL2 { lambda, groups: groups.copy()? }
            }
            Self::SparseGroupL2 { l1, lambda, ref groups } => {
                Self::SparseGroupL2 { l1, lambda, groups: groups.copy()? }
            }
            Self::SortedL1 { lambda, ref weights } => {
                Self::SortedL1 { lambda, weights: memory::collect(weights.iter().copied())? }
            }
            _ => self.clone(),
        })
    }
}
