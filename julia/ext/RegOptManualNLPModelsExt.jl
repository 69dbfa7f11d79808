"Finds out which Hessian product, if any, a model of ManualNLPModels.jl was given."
module RegOptManualNLPModelsExt

if isdefined(Base, :get_extension)
    import ManualNLPModels, RegOpt
else
    import ..ManualNLPModels, ..RegOpt
end

const Model = ManualNLPModels.NLPModel

# Every such model has a method of hprod!, which calls a placeholder if the user gave no function.
RegOpt.has_hprod(model::Model)::Bool = model.hprod !== ManualNLPModels.notimplemented

function RegOpt.objective_hprod(model::Model)::Function
    needs_multipliers = RegOpt.takes_vectors(model.hprod, 4) && !RegOpt.takes_vectors(model.hprod, 3)
    multipliers = needs_multipliers ? (zeros(model.meta.ncon),) : ()
    return (out, x, v) -> RegOpt.hprod!(model, x, multipliers..., v, out)
end

end
