"Reads a quasi-Newton wrapper of NLPModelsModifiers.jl as a choice of Hessian, and looks into its other wrappers."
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

const Slack = Union{NLPModelsModifiers.SlackModel,NLPModelsModifiers.SlackNLSModel}
const Passing = Union{Slack,NLPModelsModifiers.QuasiNewtonModel}
const Residual = NLPModelsModifiers.FeasibilityResidual
const Form = NLPModelsModifiers.FeasibilityFormNLS
const RESIDUAL, CONSTRAINTS = RegOpt.ResidualJacobian(), RegOpt.ConstraintJacobian()

# The same holds for the Jacobians, in either form.
for has in (:has_matrix, :has_products)
    @eval begin
        RegOpt.$has(outer::Passing, ::RegOpt.ResidualJacobian)::Bool = RegOpt.$has(outer.model, RESIDUAL)
        RegOpt.$has(outer::Passing, ::RegOpt.ConstraintJacobian)::Bool =
            RegOpt.$has(outer.model, CONSTRAINTS)
        RegOpt.$has(outer::Residual, ::RegOpt.ResidualJacobian)::Bool = RegOpt.$has(outer.nlp, CONSTRAINTS)
        RegOpt.$has(outer::Form, ::RegOpt.ConstraintJacobian)::Bool =
            RegOpt.$has(outer.internal, RESIDUAL) &&
            (outer.internal.meta.ncon == 0 || RegOpt.$has(outer.internal, CONSTRAINTS))
    end
end

RegOpt.has_matrix(outer::Slack, role::RegOpt.Hessian)::Bool = RegOpt.has_matrix(outer.model, role)
RegOpt.hessian_takes_multipliers(outer::Slack)::Bool = RegOpt.hessian_takes_multipliers(outer.model)

# The Hessian matrix of these only throws, or needs the second derivatives of each residual.
RegOpt.has_matrix(::Union{NLPModelsModifiers.QuasiNewtonModel,Residual,Form}, ::RegOpt.Hessian)::Bool =
    false

end
