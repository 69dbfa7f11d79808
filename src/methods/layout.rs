//! The parts that make the loop one method or another.

use super::presets::Preset;
use super::rules::Rules;
use crate::hessian::{DiagonalUpdate, NormSettings, Pairs};
use crate::matrix::Analysis;
use crate::regularizer::Traits;
use crate::smooth::SecondOrder;
use std::num::NonZeroUsize;
use std::sync::Arc;

/// A Jacobian or a Hessian that is factored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MatrixKind {
    /// Which of the two.
    pub order: SecondOrder,
    /// Whether it is the same everywhere.
    pub is_constant: bool,
    /// A number that changes whenever the user replaces it, since a model is built for one matrix.
    pub generation: u64,
    /// If only a working set of its columns is factored, the most in that set.
    pub most_members: Option<NonZeroUsize>,
}

/// What else a model needs to know of that matrix.
#[derive(Default)]
pub struct MatrixSource {
    /// Its rows.
    pub rows: usize,
    /// Its analysis, if it is sparse.
    pub analysis: Option<Arc<Analysis>>,
}

/// The model of f.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HessianKind {
    /// BFGS with a dense matrix.
    Bfgs,
    /// Limited-memory BFGS.
    Lbfgs,
    /// Limited-memory SR1.
    Lsr1,
    /// The user's products.
    Products(SecondOrder),
    /// The user's matrix, which [`SubsolverKind::Factor`] factors with damping.
    Matrix(MatrixKind),
    /// The user's products, reduced to a diagonal.
    Probed,
    /// A diagonal quasi-Newton matrix, or none.
    Diagonal(DiagonalUpdate),
}

/// A method that serves as a subsolver.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Nested {
    /// R2.
    R2,
    /// R2DH with the spectral model.
    R2dh,
    /// TRDH with the spectral model.
    Trdh,
    /// TR with L-BFGS.
    Lbfgs,
}

/// How a step is computed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SubsolverKind {
    /// It is the Cauchy step.
    Cauchy,
    /// By one prox in a diagonal metric.
    Diagonal,
    /// By semismooth Newton, for an h that acts by variable.
    Newton,
    /// The same for any h that has a prox.
    GeneralNewton,
    /// It is the Cauchy step, from an estimate of a costly prox.
    OneProx,
    /// With the factors of a matrix.
    Factor,
    /// By conjugate gradients.
    Krylov,
    /// By spectral proximal gradient.
    Gradient,
    /// By another run of the loop, on the model.
    Nested(Nested),
}

/// All that decides which work space a solve needs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Layout {
    /// The number of variables on this rank.
    pub n: usize,
    /// The rules of the loop.
    pub rules: Rules,
    /// Where a method that serves as the subsolver gets its own rules and settings from.
    pub preset: Preset,
    /// Whether a regularization parameter σ keeps the step short, and not a radius Δ.
    pub uses_sigma: bool,
    /// The model of f.
    pub hessian: HessianKind,
    /// Whether that model has AL's penalties exactly, and learns only the rest.
    pub is_structured: bool,
    /// How a step is computed.
    pub subsolver: SubsolverKind,
    /// The pairs that a limited-memory model keeps.
    pub memory: usize,
    /// If given, L-BFGS keeps only this many until a warm start, and fewer while it has many rows.
    pub cold_memory: Option<usize>,
    /// How ‖B‖ is found, and in how many steps at most.
    pub norm: NormSettings,
    /// What may be assumed of h.
    pub h: Traits,
    /// Whether other ranks take part.
    pub is_distributed: bool,
}

impl Layout {
    /// Up to this many variables, the vectors for scales and for continuation are allocated in advance,
    /// so that no iteration allocates. With more, a solve that needs neither should not pay for them.
    pub(super) const MOST_RESERVED: usize = 65_536;

    /// The most totals that a loop over the variables has.
    pub fn widest_loop(&self) -> usize {
        Pairs::widest_loop(self.memory)
    }

    /// Whether there is no model but σI.
    pub fn is_first_order(&self) -> bool {
        self.hessian == HessianKind::Diagonal(DiagonalUpdate::Zero)
    }

    /// Whether the model is a diagonal quasi-Newton matrix, or none.
    pub(super) fn is_diagonal(&self) -> bool {
        matches!(self.hessian, HessianKind::Diagonal(_))
    }

    /// Whether the model is JᵀJ.
    pub(super) fn is_gauss_newton(&self) -> bool {
        self.order() == Some(SecondOrder::GaussNewton)
    }

    /// Which of the user's derivatives the model is, unless it learns from the steps or is reduced.
    pub(super) fn order(&self) -> Option<SecondOrder> {
        match self.hessian {
            HessianKind::Products(order) | HessianKind::Matrix(MatrixKind { order, .. }) => {
                Some(order)
            }
            _ => None,
        }
    }

    /// The user's matrix, if the model follows one.
    pub(super) fn matrix(&self) -> Option<MatrixKind> {
        if let HessianKind::Matrix(kind) = self.hessian { Some(kind) } else { None }
    }

    /// Whether σ counts as a part of the model of f, and not only as a restraint on the step.
    pub(super) fn model_has_sigma(&self) -> bool {
        let is_r2dh = self.uses_sigma && self.is_diagonal() && !self.is_first_order();
        is_r2dh && self.rules.r2dh_model_has_sigma
    }

    /// TR with L-BFGS in one variable, for the tests of the loop's parts.
    #[cfg(test)]
    pub(super) fn example(preset: Preset) -> Self {
        Self {
            n: 1,
            rules: preset.rules(),
            preset,
            uses_sigma: false,
            hessian: HessianKind::Lbfgs,
            is_structured: false,
            subsolver: SubsolverKind::Newton,
            memory: 1,
            cold_memory: None,
            norm: NormSettings::BOUND,
            h: Traits { separable: true, ..Traits::CONVEX },
            is_distributed: false,
        }
    }
}
