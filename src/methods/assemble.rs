//! Builds the model and the subsolver that a layout names, and pairs them.

use super::algorithm::Workspace;
use super::layout::{HessianKind, Layout, MatrixKind, MatrixSource, Nested, SubsolverKind};
use super::nested::NestedSolver;
use crate::dense::FEW_VARIABLES;
use crate::error::Result;
use crate::hessian::{
    Bfgs, DampedLbfgs, DenseModel, DensePlan, Diagonal, DiagonalUpdate, Formed, Lbfgs,
    LbfgsVariant, Lsr1, Model, NormSettings, Operator, ProbedDiagonal, SparseModel, Structured,
};
use crate::subproblem::{
    CauchyStep, Damped, DiagonalStep, Factored, GeneralNewton, Krylov, Minimizer, Newton, OneProx,
    Paired, ProximalGradient, Subsolver,
};

/// The default memory with total variation, whose many runs each converge by themselves. On deblurring,
/// 32 pairs saved a twentieth of the evaluations, and took several times as long.
const PAIRS_WITH_RUNS: usize = 6;
/// The memory of the subsolver on a structured model. It takes many iterations, each of which
/// should cost little more than its products with J. From 5 to 32 pairs, the evaluations were alike.
const PAIRS_ON_STRUCTURED: usize = 8;

/// Allocates all that the loop needs with this layout.
pub fn workspace(layout: Layout, source: MatrixSource) -> Result<Workspace> {
    let subsolver =
        layout.matrix().map_or_else(|| subsolver(&layout), |kind| damped(&layout, kind, source));
    Workspace::new(layout, subsolver?)
}

fn damped(layout: &Layout, kind: MatrixKind, source: MatrixSource) -> Result<Box<dyn Subsolver>> {
    let (Layout { n, norm, .. }, MatrixSource { rows, analysis }) = (*layout, source);
    let MatrixKind { order, is_constant, most_members, .. } = kind;
    Ok(match analysis {
        Some(analysis) => {
            let model = Model::new(n, SparseModel::new(order, rows, analysis)?, norm)?;
            Box::new(Damped::new(n, rows, model, is_constant, layout.h)?)
        }
        None => {
            let most_members = most_members.map(usize::from);
            let dense = DenseModel::new(DensePlan { order, rows, n, most_members, is_constant })?;
            Box::new(Damped::new(n, rows, Model::new(n, dense, norm)?, is_constant, layout.h)?)
        }
    })
}

fn subsolver(layout: &Layout) -> Result<Box<dyn Subsolver>> {
    let n = layout.n;
    let minimizer: Box<dyn Minimizer> = match layout.subsolver {
        SubsolverKind::Newton => {
            let (model, line_search) = (lbfgs(layout)?, layout.rules.newton_line_search);
            return Ok(Box::new(Newton::new(n, model, layout.h.convex, line_search)?));
        }
        SubsolverKind::GeneralNewton => {
            return Ok(Box::new(GeneralNewton::new(n, lbfgs(layout)?)?));
        }
        SubsolverKind::OneProx => return Ok(Box::new(OneProx::new(n, model(layout)?)?)),
        SubsolverKind::Cauchy => Box::new(CauchyStep),
        SubsolverKind::Diagonal => Box::new(DiagonalStep),
        SubsolverKind::Factor => Box::new(Factored::new(n)?),
        SubsolverKind::Krylov => Box::new(Krylov::new(n)?),
        SubsolverKind::Gradient => Box::new(ProximalGradient::new(n)?),
        SubsolverKind::Nested(method) => Box::new(nested(layout, method)?),
    };
    Ok(Box::new(Paired { model: model(layout)?, minimizer }))
}

fn model(layout: &Layout) -> Result<Box<Model>> {
    let Layout { n, memory, norm, uses_sigma, subsolver, .. } = *layout;
    // With few variables, forming JᵀJ takes fewer products than minimizing it by a prox does.
    let is_formed = layout.is_gauss_newton()
        && layout.rules.chooses_by_structure
        && n <= FEW_VARIABLES
        && subsolver == SubsolverKind::Gradient;
    Ok(match layout.hessian {
        HessianKind::Lbfgs if layout.is_structured => {
            Model::new(n, Structured::new(n, DampedLbfgs::new(n, memory)?)?, norm)?
        }
        HessianKind::Bfgs if layout.is_structured => {
            Model::new(n, Structured::new(n, Bfgs::new(n)?)?, norm)?
        }
        HessianKind::Lbfgs => lbfgs(layout)?,
        HessianKind::Lsr1 => Model::new(n, Lsr1::new(n, memory, layout.rules.lsr1_start)?, norm)?,
        HessianKind::Bfgs => Model::new(n, Bfgs::new(n)?, norm)?,
        HessianKind::Products(order) if subsolver == SubsolverKind::Factor || is_formed => {
            Model::new(n, Formed::new(n, order)?, norm)?
        }
        HessianKind::Products(order) | HessianKind::Matrix(MatrixKind { order, .. }) => {
            Model::new(n, Operator(order), norm)?
        }
        HessianKind::Probed => Model::new(n, ProbedDiagonal::new(n, uses_sigma)?, norm)?,
        HessianKind::Diagonal(update) => {
            // Without a region, a negative entry would leave the model no minimum.
            let absolute = uses_sigma && subsolver != SubsolverKind::Cauchy;
            Model::new(n, Diagonal::new(n, update, absolute)?, norm)?
        }
    })
}

fn lbfgs(layout: &Layout) -> Result<Box<Model<Lbfgs>>> {
    let variant = match layout.subsolver {
        SubsolverKind::GeneralNewton => LbfgsVariant::GivenRows,
        _ if layout.rules.has_textbook_lbfgs => LbfgsVariant::Textbook,
        SubsolverKind::Newton if layout.h.separable => LbfgsVariant::WorkingSet,
        _ => LbfgsVariant::Adaptive,
    };
    let has_runs = variant == LbfgsVariant::GivenRows && layout.h.has_runs;
    let cold_memory =
        layout.cold_memory.map(|most| if has_runs { most.min(PAIRS_WITH_RUNS) } else { most });
    let lbfgs = Lbfgs::new(layout.n, layout.memory, cold_memory, variant)?;
    Model::new(layout.n, lbfgs, layout.norm)
}

/// `method` as the subsolver of the `outer` layout.
fn nested(outer: &Layout, method: Nested) -> Result<NestedSolver> {
    let spectral = HessianKind::Diagonal(DiagonalUpdate::Spectral);
    let (uses_sigma, hessian, subsolver) = match method {
        Nested::R2 => (true, HessianKind::Diagonal(DiagonalUpdate::Zero), SubsolverKind::Cauchy),
        Nested::R2dh => (true, spectral, SubsolverKind::Cauchy),
        Nested::Trdh => (false, spectral, SubsolverKind::Diagonal),
        Nested::Lbfgs if outer.rules.chooses_by_structure && outer.h.is_general() => {
            (false, HessianKind::Lbfgs, SubsolverKind::GeneralNewton)
        }
        Nested::Lbfgs if outer.h.acts_by_variable() => {
            (false, HessianKind::Lbfgs, SubsolverKind::Newton)
        }
        Nested::Lbfgs => (false, HessianKind::Lbfgs, SubsolverKind::Gradient),
    };
    let (rules, defaults) = outer.preset.for_subsolver(method != Nested::Lbfgs);
    let memory =
        if outer.is_structured { outer.memory.min(PAIRS_ON_STRUCTURED) } else { outer.memory };
    let (is_structured, norm) = (false, NormSettings::BOUND);
    let layout =
        Layout { rules, uses_sigma, hessian, is_structured, subsolver, memory, norm, ..*outer };
    NestedSolver::new(workspace(layout, MatrixSource::default())?, defaults)
}
