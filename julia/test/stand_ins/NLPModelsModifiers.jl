__precompile__(false)

module NLPModelsModifiers

import NLPModels

abstract type Wrapper <: NLPModels.AbstractNLPModel{Float64,Vector{Float64}} end
abstract type QuasiNewtonModel <: Wrapper end

for name in (:LBFGSModel, :LSR1Model)
    @eval struct $name{M} <: QuasiNewtonModel
        meta::NLPModels.NLPModelMeta
        model::M
        op::NamedTuple
    end
    @eval $name(model; mem = 5) =
        $name(model.meta, model, (data = (mem = mem, scaling = true, damped = false),))
end

"It only passes calls on, and adds no slack variables."
struct SlackModel{M} <: Wrapper
    meta::NLPModels.NLPModelMeta
    model::M
end

SlackModel(model) = SlackModel(model.meta, model)

abstract type SlackNLSModel <: Wrapper end
abstract type FeasibilityResidual <: Wrapper end
abstract type FeasibilityFormNLS <: Wrapper end

for name in (:obj, :grad!, :cons_nln!, :jprod_nln!, :jtprod_nln!, :jac_nln_structure!,
             :jac_nln_coord!, :hess_structure!, :hess_coord!)
    @eval NLPModels.$name(outer::Wrapper, vectors::AbstractVector...) = NLPModels.$name(outer.model, vectors...)
end

NLPModels.increment!(outer::Wrapper, name) = NLPModels.increment!(outer.model, name)
NLPModels.neval_obj(outer::Wrapper) = NLPModels.neval_obj(outer.model)
NLPModels.hprod!(outer::Wrapper, x, v, out) = NLPModels.hprod!(outer.model, x, v, out)

end
