"Finds out which derivatives a model of ManualNLPModels.jl was given."
module RegOptManualNLPModelsExt

if isdefined(Base, :get_extension)
    import ManualNLPModels, RegOpt
else
    import ..ManualNLPModels, ..RegOpt
end

const Model = ManualNLPModels.NLPModel

# Every such model has all the methods, which call a placeholder if the user gave no function.
are_given(functions::Any...)::Bool = all(given -> given !== ManualNLPModels.notimplemented, functions)

RegOpt.has_hprod(model::Model)::Bool = are_given(model.hprod)
RegOpt.has_matrix(model::Model, ::RegOpt.Hessian)::Bool = are_given(model.Hvals)
RegOpt.has_matrix(model::Model, ::RegOpt.ConstraintJacobian)::Bool = are_given(model.Jvals)
RegOpt.has_products(model::Model, ::RegOpt.ConstraintJacobian)::Bool =
    are_given(model.jprod, model.jtprod)

# Its patterns are the user's own vectors.
RegOpt.copied_arrays(model::Model, ::RegOpt.Hessian)::Tuple = (model.Hrows, model.Hcols)
RegOpt.copied_arrays(model::Model, ::RegOpt.ConstraintJacobian)::Tuple = (model.Jrows, model.Jcols)

RegOpt.hessian_takes_multipliers(model::Model)::Bool =
    RegOpt.takes_vectors(model.Hvals, 3) && !RegOpt.takes_vectors(model.Hvals, 2)

# Version 0.1 has no least-squares models.
if isdefined(ManualNLPModels, :NLSModel)
    const Fit = ManualNLPModels.NLSModel

    RegOpt.has_matrix(model::Fit, ::RegOpt.ResidualJacobian)::Bool = are_given(model.jvals!)
    RegOpt.has_products(model::Fit, ::RegOpt.ResidualJacobian)::Bool =
        are_given(model.jprod_resid!, model.jtprod_resid!)
    RegOpt.copied_arrays(model::Fit, ::RegOpt.ResidualJacobian)::Tuple = (model.jrows, model.jcols)
end

function RegOpt.objective_hprod(model::Model)::Function
    needs_multipliers = RegOpt.takes_vectors(model.hprod, 4) && !RegOpt.takes_vectors(model.hprod, 3)
    multipliers = needs_multipliers ? (zeros(model.meta.ncon),) : ()
    return (out, x, v) -> RegOpt.hprod!(model, x, multipliers..., v, out)
end

end
