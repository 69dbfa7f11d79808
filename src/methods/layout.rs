//! The parts that make the loop one method or another.

use super::Preset;
use super::nested::NestedSolver;
use crate::error::Result;
use crate::hessian::{
    Bfgs, Diagonal, DiagonalUpdate, Formed, Hessian, Lbfgs, Lsr1, Lsr1Start, Model, NormEstimate,
    NormMethod, Operator, Pairs, ProbedDiagonal, Tuning,
};
use crate::regularizer::Traits;
use crate::smooth::SecondOrder;
use crate::subproblem::{
    ActiveSet, CauchyStep, DiagonalStep, Envelope, Newton, ProximalGradient, Subsolver,
};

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
    /// By semismooth Newton.
    Newton,
    /// With the Cholesky factors of a dense matrix.
    Factor,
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
    /// Whose rules apply.
    pub preset: Preset,
    /// Its rules.
    pub rules: super::rules::Rules,
    /// Whether a weight σ restrains the step, and not a radius.
    pub uses_sigma: bool,
    /// The model of f.
    pub hessian: HessianKind,
    /// How a step is computed.
    pub subsolver: SubsolverKind,
    /// The pairs that a limited-memory model keeps.
    pub memory: usize,
    /// If given, L-BFGS keeps only this many until a warm start, and fewer while they are long.
    pub cold_memory: Option<usize>,
    /// How ‖B‖ is found, and in how many steps at most.
    pub norm: (NormMethod, usize),
    /// What may be assumed of h.
    pub h: Traits,
    /// Whether other ranks take part.
    pub is_distributed: bool,
}

impl Layout {
    /// The most totals that a loop over the variables has.
    pub fn widest_loop(&self) -> usize {
        Pairs::widest_loop(self.memory)
    }

    /// Whether there is no model but σI.
    pub fn is_first_order(&self) -> bool {
        self.hessian == HessianKind::Diagonal(DiagonalUpdate::Zero)
    }

    /// Whether this is the reference's R2DH, whose model of f includes σ.
    pub(super) fn is_reference_r2dh(&self) -> bool {
        let is_diagonal =
            matches!(self.hessian, HessianKind::Diagonal(_)) && !self.is_first_order();
        self.preset == Preset::Reference && self.uses_sigma && is_diagonal
    }

    pub(super) fn build_model(&self) -> Result<Model> {
        let Self { n, memory, .. } = *self;
        let reference = self.preset == Preset::Reference;
        let hessian: Box<dyn Hessian> = match self.hessian {
            HessianKind::Lbfgs => {
                let tuning = match self.subsolver {
                    _ if reference => Tuning::Reference,
                    SubsolverKind::Newton if self.h.separable => Tuning::WorkingSet,
                    _ => Tuning::Free,
                };
                Box::new(Lbfgs::new(n, memory, self.cold_memory, tuning)?)
            }
            HessianKind::Lsr1 => Box::new(Lsr1::new(
                n,
                memory,
                match (reference, !self.rules.newton_seeks_kinks) {
                    (true, _) => Lsr1Start::Reference,
                    (_, true) => Lsr1Start::NewestPair,
                    _ => Lsr1Start::AllPairs,
                },
            )?),
            HessianKind::Bfgs => Box::new(Bfgs::new(n)?),
            HessianKind::Products(order) if self.subsolver == SubsolverKind::Factor => {
                Box::new(Formed::new(n, order)?)
            }
            HessianKind::Products(order) => Box::new(Operator(order)),
            HessianKind::Probed => Box::new(ProbedDiagonal::new(n, self.uses_sigma)?),
            HessianKind::Diagonal(update) => {
                let absolute = self.uses_sigma && self.subsolver != SubsolverKind::Cauchy;
                Box::new(Diagonal::new(n, update, absolute)?)
            }
        };
        let estimate = NormEstimate::new(n, &*hessian, self.norm.0, self.norm.1)?;
        Ok(Model::new(hessian, estimate))
    }

    pub(super) fn build_subsolver(&self) -> Result<Box<dyn Subsolver>> {
        Ok(match self.subsolver {
            SubsolverKind::Cauchy => Box::new(CauchyStep),
            SubsolverKind::Diagonal => Box::new(DiagonalStep),
            SubsolverKind::Newton => Box::new(Newton::new(
                self.n,
                self.memory,
                self.h.convex,
                self.rules.newton_seeks_kinks,
            )?),
            SubsolverKind::Factor if !self.h.separable => Box::new(Envelope::new(self.n)?),
            SubsolverKind::Factor => {
                let has_matrix =
                    matches!(self.hessian, HessianKind::Bfgs | HessianKind::Products(_));
                Box::new(ActiveSet::new(self.n, has_matrix)?)
            }
            SubsolverKind::Gradient => Box::new(ProximalGradient::new(self.n)?),
            SubsolverKind::Nested(method) => Box::new(NestedSolver::new(self.nested(method))?),
        })
    }

    /// The layout of `method` as this one's subsolver.
    fn nested(&self, method: Nested) -> Self {
        let spectral = HessianKind::Diagonal(DiagonalUpdate::Spectral);
        let reference = self.preset == Preset::Reference && method != Nested::Lbfgs;
        let (uses_sigma, hessian, subsolver) = match method {
            Nested::R2 => {
                (true, HessianKind::Diagonal(DiagonalUpdate::Zero), SubsolverKind::Cauchy)
            }
            Nested::R2dh => (true, spectral, SubsolverKind::Cauchy),
            Nested::Trdh => (false, spectral, SubsolverKind::Diagonal),
            Nested::Lbfgs if self.h.acts_by_variable() => {
                (false, HessianKind::Lbfgs, SubsolverKind::Newton)
            }
            Nested::Lbfgs => (false, HessianKind::Lbfgs, SubsolverKind::Gradient),
        };
        let preset = if reference { Preset::Reference } else { Preset::Default };
        Self { preset, uses_sigma, hessian, subsolver, norm: (NormMethod::Bound, 0), ..*self }
    }
}
