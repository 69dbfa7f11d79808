__precompile__(false)

module RegularizedProblems

import NLPModels

"Such a problem counts as a model, but has no `meta`."
abstract type AbstractRegularizedNLPModel <: NLPModels.AbstractNLPModel{Float64,Vector{Float64}} end

for name in (:RegularizedNLPModel, :RegularizedNLSModel)
    @eval mutable struct $name{M,H,I} <: AbstractRegularizedNLPModel
        model::M
        h::H
        selected::I
    end
    @eval $name(model, h) = $name(model, h, 1:model.meta.nvar)
end

end
