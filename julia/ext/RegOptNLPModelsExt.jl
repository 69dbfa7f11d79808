"Solves the models of NLPModels.jl, and lets its functions take the models and problems of RegOpt."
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
    hasproperty(model.meta, :hprod_available) && !model.meta.hprod_available && return false
    return any((3, 4)) do count
        types = Tuple{typeof(model),fill(Vector{Float64}, count)...}
        hasmethod(NLPModels.hprod!, types) && which(NLPModels.hprod!, types).module !== NLPModels
    end
end

const IN_PLACE = (:grad!, :objgrad!, :hprod!, :cons!, :jprod!, :jtprod!, :residual!,
                  :jprod_residual!, :jtprod_residual!)

# Its models are evaluated through its own interface, so that their counters count.
for name in (:obj, :reset!, IN_PLACE...)
    @eval RegOpt.$name(model::Model, vectors::Vararg{AbstractVector,N}; keywords...) where {N} =
        NLPModels.$name(model, vectors...; keywords...)
end

const Ours = Union{RegOpt.AbstractModel,RegOpt.AbstractRegularizedModel}
const ALLOCATING = Symbol.(chop.(String.(IN_PLACE)))

for name in (:obj, :objcons, :objcons!, IN_PLACE..., ALLOCATING...)
    @eval NLPModels.$name(ours::Ours, vectors::AbstractVector...; keywords...) =
        RegOpt.$name(ours, vectors...; keywords...)
end

const Resettable = Union{RegOpt.Solver,RegOpt.GenericExecutionStats}

NLPModels.reset!(ours::Union{Ours,Resettable}) = RegOpt.reset!(ours)
NLPModels.reset!(ours::Resettable, ::Any) = RegOpt.reset!(ours)

# Operators

"The operator with `rows` rows and these two products, each a function of one vector."
function operator(product::Function, transposed::Function, rows::Int, columns::Int)
    # With β = 0 the old entries do not count, even if they are NaN.
    scaled(apply::Function) = (out::AbstractVector, v::AbstractVector, α::Real, β::Real) ->
        iszero(β) ? out .= α .* apply(v) : out .= α .* apply(v) .+ β .* out
    is_symmetric = product === transposed
    return NLPModels.LinearOperator(Float64, rows, columns, is_symmetric, is_symmetric,
                                    scaled(product), scaled(transposed), scaled(transposed))
end

function NLPModels.hess_op(ours::Ours, x::AbstractVector, y::AbstractVector...; keywords...)
    product = v -> RegOpt.hprod(ours, x, y..., v; keywords...)
    return operator(product, product, ours.meta.nvar, ours.meta.nvar)
end

NLPModels.jac_op(ours::Ours, x::AbstractVector) =
    operator(v -> RegOpt.jprod(ours, x, v), w -> RegOpt.jtprod(ours, x, w), ours.meta.ncon,
             ours.meta.nvar)

NLPModels.jac_op_residual(ours::Ours, x::AbstractVector) =
    operator(v -> RegOpt.jprod_residual(ours, x, v), w -> RegOpt.jtprod_residual(ours, x, w),
             RegOpt.residual_count(ours), ours.meta.nvar)

# Sizes, bounds and counters

const Plain = RegOpt.PlainModel

"The same meta as NLPModels has it, with what that derives from the bounds."
their_meta(meta::RegOpt.ModelMeta)::NLPModels.NLPModelMeta =
    NLPModels.NLPModelMeta(meta.nvar; x0 = meta.x0, lvar = meta.lvar, uvar = meta.uvar,
                           ncon = meta.ncon, y0 = meta.y0, lcon = meta.lcon, ucon = meta.ucon)

const FIELDS = setdiff(fieldnames(NLPModels.NLPModelMeta), [:hprod_available])
const PREDICATES = [:has_bounds, :unconstrained, :bound_constrained, :linearly_constrained,
                    :equality_constrained, :inequality_constrained, :has_equalities,
                    :has_inequalities]
const COUNTERS =
    setdiff(union(fieldnames(NLPModels.Counters), fieldnames(NLPModels.NLSCounters)), [:counters])

for field in FIELDS
    # RegOpt's models have products, and no matrices.
    value = field in (:jac_available, :hess_available) ? false :
            field in fieldnames(RegOpt.ModelMeta) ? :(meta.$field) : :(their_meta(meta).$field)
    @eval NLPModels.$(Symbol(:get_, field))(meta::RegOpt.ModelMeta) = $value
end

for name in PREDICATES
    @eval NLPModels.$name(meta::RegOpt.ModelMeta)::Bool = NLPModels.$name(their_meta(meta))
end

for name in [Symbol.(:get_, FIELDS); PREDICATES]
    @eval NLPModels.$name(ours::Ours) = NLPModels.$name(ours.meta)
end

NLPModels.get_nequ(ours::Ours)::Int = RegOpt.residual_count(ours)

if isdefined(NLPModels, :get_hprod_available)
    NLPModels.get_hprod_available(ours::Ours)::Bool =
        RegOpt.has_hprod(RegOpt.is_problem(ours) ? ours.model : ours)
end

# All of RegOpt's constraints count as nonlinear, and what it never evaluates stays at 0.
for name in COUNTERS
    own = Symbol(replace(String(name), "_nln" => ""))
    @eval NLPModels.$name(model::Plain)::Int =
        $(own in fieldnames(RegOpt.Counters) ? :(model.counters.$own) : 0)
end

NLPModels.sum_counters(model::Plain)::Int =
    sum(name -> getfield(model.counters, name), fieldnames(RegOpt.Counters))

# The model within may be one of NLPModels, which keeps its counters in its own way.
for name in [COUNTERS; :sum_counters]
    @eval NLPModels.$name(outer::RegOpt.Wrapper)::Int = NLPModels.$name(outer.model)
end

end
