__precompile__(false)

module ManualNLPModels

import NLPModels

notimplemented(arguments...; keywords...) = error("the model was not given this function")

struct NLPModel <: NLPModels.AbstractNLPModel{Float64,Vector{Float64}}
    meta::NLPModels.NLPModelMeta{Float64,Vector{Float64}}
    counters::NLPModels.Counters
    hprod::Function
    others::NamedTuple
end

function NLPModel(x0, f; hprod = notimplemented, cons = (notimplemented, Float64[], Float64[]), others...)
    meta = NLPModels.NLPModelMeta(length(x0); x0 = x0, ncon = length(cons[2]), lcon = cons[2], ucon = cons[3])
    return NLPModel(meta, NLPModels.Counters(), hprod, (; f = f, cons = cons[1], others...))
end

NLPModels.obj(model::NLPModel, x) = model.others.f(x)
NLPModels.grad!(model::NLPModel, x, g) = model.others.grad(g, x)
NLPModels.cons_nln!(model::NLPModel, x, c) = model.others.cons(c, x)
NLPModels.jprod_nln!(model::NLPModel, x, v, out) = model.others.jprod(out, x, v)
NLPModels.jtprod_nln!(model::NLPModel, x, v, out) = model.others.jtprod(out, x, v)
NLPModels.hprod!(model::NLPModel, x, v, out) = model.hprod(out, x, v; obj_weight = 1.0)
NLPModels.hprod!(model::NLPModel, x, y, v, out) = model.hprod(out, x, y, v; obj_weight = 1.0)

end
