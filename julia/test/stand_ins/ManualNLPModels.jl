__precompile__(false)

module ManualNLPModels

import NLPModels

notimplemented(arguments...; keywords...) = error("the model was not given this function")

const NO_MATRIX = (Int[], Int[], notimplemented)

struct NLPModel <: NLPModels.AbstractNLPModel{Float64,Vector{Float64}}
    meta::NLPModels.NLPModelMeta{Float64,Vector{Float64}}
    counters::NLPModels.Counters
    hprod::Function
    jprod::Function
    jtprod::Function
    Hrows::Vector{Int}
    Hcols::Vector{Int}
    Hvals::Function
    Jrows::Vector{Int}
    Jcols::Vector{Int}
    Jvals::Function
    others::NamedTuple
end

function NLPModel(x0, f; hprod = notimplemented, jprod = notimplemented, jtprod = notimplemented,
                  hess_coord = NO_MATRIX, jac_coord = NO_MATRIX,
                  cons = (notimplemented, Float64[], Float64[]), others...)
    meta = NLPModels.NLPModelMeta(length(x0); x0 = x0, ncon = length(cons[2]), lcon = cons[2], ucon = cons[3],
                                  nnzj = length(jac_coord[1]), nnzh = length(hess_coord[1]))
    return NLPModel(meta, NLPModels.Counters(), hprod, jprod, jtprod, hess_coord..., jac_coord...,
                    (; f = f, cons = cons[1], others...))
end

NLPModels.obj(model::NLPModel, x) = model.others.f(x)
NLPModels.grad!(model::NLPModel, x, g) = model.others.grad(g, x)
NLPModels.cons_nln!(model::NLPModel, x, c) = model.others.cons(c, x)
NLPModels.jprod_nln!(model::NLPModel, x, v, out) = model.jprod(out, x, v)
NLPModels.jtprod_nln!(model::NLPModel, x, v, out) = model.jtprod(out, x, v)
NLPModels.hprod!(model::NLPModel, x, v, out) = model.hprod(out, x, v; obj_weight = 1.0)
NLPModels.hprod!(model::NLPModel, x, y, v, out) = model.hprod(out, x, y, v; obj_weight = 1.0)
NLPModels.jac_nln_structure!(model::NLPModel, rows, cols) = (rows .= model.Jrows, cols .= model.Jcols)
NLPModels.jac_nln_coord!(model::NLPModel, x, vals) = model.Jvals(vals, x)
NLPModels.hess_structure!(model::NLPModel, rows, cols) = (rows .= model.Hrows, cols .= model.Hcols)
NLPModels.hess_coord!(model::NLPModel, x, vals) = model.Hvals(vals, x; obj_weight = 1.0)
NLPModels.hess_coord!(model::NLPModel, x, y, vals) = model.Hvals(vals, x, y; obj_weight = 1.0)

struct NLSModel <: NLPModels.AbstractNLSModel{Float64,Vector{Float64}}
    meta::NLPModels.NLPModelMeta{Float64,Vector{Float64}}
    nls_meta::NLPModels.NLSMeta{Float64,Vector{Float64}}
    counters::NLPModels.NLSCounters
    resid!::Function
    jprod_resid!::Function
    jtprod_resid!::Function
    jrows::Vector{Int}
    jcols::Vector{Int}
    jvals!::Function
end

NLSModel(x0, r!, m; jprod = notimplemented, jtprod = notimplemented, jac_coord = NO_MATRIX) =
    NLSModel(NLPModels.NLPModelMeta(length(x0); x0 = x0),
             NLPModels.NLSMeta(m, length(x0); nnzj = length(jac_coord[1])), NLPModels.NLSCounters(), r!,
             jprod, jtprod, jac_coord...)

NLPModels.residual!(model::NLSModel, x, r) = model.resid!(r, x)
NLPModels.jprod_residual!(model::NLSModel, x, v, out) = model.jprod_resid!(out, x, v)
NLPModels.jtprod_residual!(model::NLSModel, x, v, out) = model.jtprod_resid!(out, x, v)
NLPModels.jac_structure_residual!(model::NLSModel, rows, cols) = (rows .= model.jrows, cols .= model.jcols)
NLPModels.jac_coord_residual!(model::NLSModel, x, vals) =
    (NLPModels.increment!(model, :neval_jac_residual); model.jvals!(vals, x))

end
