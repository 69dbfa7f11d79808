"Solves the models of NLPModels.jl. They are evaluated through its interface, so they count."
module RegOptNLPModelsExt

if isdefined(Base, :get_extension)
    import NLPModels, RegOpt
else
    import ..NLPModels, ..RegOpt
end

const Model = NLPModels.AbstractNLPModel

RegOpt.is_model(::Model)::Bool = true
RegOpt.has_residual(::NLPModels.AbstractNLSModel)::Bool = true

"Whether the model has a Hessian product of its own: NLPModels' methods only pass the call on."
function RegOpt.has_hprod(model::Model)::Bool
    return any((3, 4)) do count
        types = Tuple{typeof(model),fill(Vector{Float64}, count)...}
        hasmethod(NLPModels.hprod!, types) && which(NLPModels.hprod!, types).module !== NLPModels
    end
end

for name in (:obj, :grad!, :hprod!, :cons!, :jprod!, :jtprod!, :residual!, :jprod_residual!,
             :jtprod_residual!, :reset!)
    @eval RegOpt.$name(model::Model, vectors::Vararg{AbstractVector,N}) where {N} =
        NLPModels.$name(model, vectors...)
end

# A script can go on calling NLPModels' functions on the models, wrappers and problems of RegOpt.
const Ours = Union{RegOpt.AbstractModel,RegOpt.AbstractRegularizedModel}

for name in (:obj, :grad, :grad!, :residual, :has_bounds, :reset!, fieldnames(RegOpt.Counters)...)
    @eval NLPModels.$name(ours::Ours, vectors::AbstractVector...) = RegOpt.$name(ours, vectors...)
end

NLPModels.reset!(solver::RegOpt.Solver)::RegOpt.Solver = RegOpt.reset!(solver)

end
