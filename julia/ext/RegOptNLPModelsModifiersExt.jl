"Reads a quasi-Newton wrapper of NLPModelsModifiers.jl as a choice of the library's Hessian."
module RegOptNLPModelsModifiersExt

if isdefined(Base, :get_extension)
    import NLPModelsModifiers, RegOpt
else
    import ..NLPModelsModifiers, ..RegOpt
end

function RegOpt.native_model(wrapper::NLPModelsModifiers.QuasiNewtonModel)::RegOpt.QuasiNewtonModel
    model, operator = wrapper.model, wrapper.op
    if wrapper isa NLPModelsModifiers.LBFGSModel
        data = operator.data
        return RegOpt.LBFGSModel(model; mem = data.mem, scaling = data.scaling, damped = data.damped)
    elseif wrapper isa NLPModelsModifiers.LSR1Model
        return RegOpt.LSR1Model(model; mem = operator.data.mem)
    end
    return RegOpt.QuasiNewtonModel(model, RegOpt.diagonal_hessian(operator), nothing)
end

# Only the outermost wrapper chooses the Hessian. Nothing would update the operator of an inner one.
RegOpt.has_hprod(::NLPModelsModifiers.QuasiNewtonModel)::Bool = false

# These have a method of hprod! whether or not the model within them has the products.
for (type, inner) in (:SlackModel => :model, :SlackNLSModel => :model,
                      :FeasibilityResidual => :nlp, :FeasibilityFormNLS => :internal)
    @eval RegOpt.has_hprod(outer::NLPModelsModifiers.$type)::Bool = RegOpt.has_hprod(outer.$inner)
end

end
