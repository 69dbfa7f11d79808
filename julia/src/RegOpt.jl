"""
Minimizes f(x) + h(x) over l ≤ x ≤ u with the regopt library, through the interface of
RegularizedOptimization.jl. Start with [`NLPModel`](@ref), [`RegularizedNLPModel`](@ref) and
[`TR`](@ref).
"""
module RegOpt

import Libdl
using LinearAlgebra: Adjoint, Diagonal, Factorization, Transpose, dot, mul!, norm, rank, svdvals
using Logging: NullLogger
using Printf: @sprintf
using SparseArrays: SparseMatrixCSC, findnz, issparse, sparse

export TR, TRDH, R2, R2DH, R2N, LM, LMTR, AL
export TRSolver, TRDHSolver, R2Solver, R2DHSolver, R2NSolver, LMSolver, LMTRSolver, ALSolver
export solve!, ROSolverOptions, GenericExecutionStats, RegularizedExecutionStats, RegOptError
export NLPModel, NLSModel, LMModel, RegularizedNLPModel, RegularizedNLSModel
export LBFGSModel, LSR1Model, SpectralGradientModel, DiagonalPSBModel, DiagonalAndreiModel
export SpectralGradient, DiagonalPSB, DiagonalAndrei
export NormL0, NormL1, NormL2, NormLinf, RootNormLhalf, IndBallL0, GroupNormL2
export Rank, Nuclearnorm, Cappedl1, ElasticNet, MCP, SCAD, SparseGroupNormL2, TotalVariation1D
export IndSimplex, IndBallL1, IndBallL2, SortedNormL1, FusedLasso, SlicedSeparableSum
export SeparableHuberLoss, PinballLoss, HingeLoss, TotalVariation2D
export Weighted, ExactPenalty, CustomRegularizer, CompositeTerm

include("bindings.jl")
include("library.jl")
include("messages.jl")
include("handle.jl")
include("callbacks.jl")
include("matrices.jl")
include("vector_map.jl")
include("models.jl")
include("quasi_newton.jl")
include("regularizers.jl")
include("losses.jl")
include("sliced_sum.jl")
include("composite_term.jl")
include("problem.jl")
include("evaluation.jl")
include("forms.jl")
include("install_map.jl")
include("install_model.jl")
include("install_regularizer.jl")
include("install_blocks.jl")
include("install_composites.jl")
include("keywords.jl")
include("install_problem.jl")
include("stats.jl")
include("observer.jl")
include("solver.jl")
include("solver_options.jl")
include("methods.jl")
include("default_solver.jl")
include("tools.jl")
include("extensions.jl")

function __init__()::Nothing
    preload_library()
    isdefined(Base, :get_extension) || watch_for_extensions()
    return nothing
end

end
