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

const Reals = Vector{Float64}
const Indices = Vector{Int}

"Whether the model has a method of its own for these arguments: NLPModels' only pass the call on."
function implements(@nospecialize(model::Model), name::Symbol, arguments::Type...)::Bool
    isdefined(NLPModels, name) || return false
    action, types = getfield(NLPModels, name), Tuple{typeof(model),arguments...}
    return hasmethod(action, types) && which(action, types).module !== NLPModels
end

"The same for a function of the constraints, which may come as a linear and a nonlinear part."
function implements_parts(@nospecialize(model::Model), stem::Symbol, ending::Symbol,
                          arguments::Type...)::Bool
    has(part::Symbol)::Bool = implements(model, Symbol(stem, part, ending), arguments...)
    return has(Symbol()) || (model.meta.nlin == 0 || has(:_lin)) && (model.meta.nnln == 0 || has(:_nln))
end

"Whether a flag of `meta` allows a function. Older versions have no such flags."
allows(meta::Any, flag::Symbol)::Bool = !hasproperty(meta, flag) || getproperty(meta, flag)

RegOpt.has_hprod(model::Model)::Bool = allows(model.meta, :hprod_available) &&
    any(count -> implements(model, :hprod!, fill(Reals, count)...), (3, 4))

RegOpt.has_products(model::Model, ::RegOpt.ResidualJacobian)::Bool = all((:jprod, :jtprod)) do name
    allows(model.nls_meta, Symbol(name, :_residual_available)) &&
        implements(model, Symbol(name, :_residual!), Reals, Reals, Reals)
end

RegOpt.has_products(model::Model, ::RegOpt.ConstraintJacobian)::Bool = all((:jprod, :jtprod)) do name
    allows(model.meta, Symbol(name, :_available)) && implements_parts(model, name, :!, Reals, Reals, Reals)
end

# Matrices

RegOpt.has_matrix(model::Model, ::RegOpt.ResidualJacobian)::Bool =
    allows(model.nls_meta, :jac_residual_available) &&
    implements(model, :jac_structure_residual!, Indices, Indices) &&
    implements(model, :jac_coord_residual!, Reals, Reals)

RegOpt.has_matrix(model::Model, ::RegOpt.ConstraintJacobian)::Bool =
    allows(model.meta, :jac_available) &&
    implements_parts(model, :jac, :_structure!, Indices, Indices) &&
    implements_parts(model, :jac, :_coord!, Reals, Reals)

RegOpt.has_matrix(model::Model, ::RegOpt.Hessian)::Bool =
    allows(model.meta, :hess_available) && implements(model, :hess_structure!, Indices, Indices) &&
    any(count -> implements(model, :hess_coord!, fill(Reals, count)...), (2, 3))

RegOpt.entry_count(model::Model, ::RegOpt.ResidualJacobian)::Int = model.nls_meta.nnzj
RegOpt.entry_count(model::Model, ::RegOpt.ConstraintJacobian)::Int = model.meta.nnzj
RegOpt.entry_count(model::Model, ::RegOpt.Hessian)::Int = model.meta.nnzh

# NLPModels fixes the pattern of a model for good, so it is read once.
RegOpt.copied_arrays(::Model, ::RegOpt.Role)::Nothing = nothing

RegOpt.hessian_takes_multipliers(model::Model)::Bool = !implements(model, :hess_coord!, Reals, Reals)

"The functions for the pattern and for the entries."
matrix_functions(model::Model, ::RegOpt.ResidualJacobian)::Tuple =
    (NLPModels.jac_structure_residual!, (vals, x) -> NLPModels.jac_coord_residual!(model, x, vals))
matrix_functions(model::Model, ::RegOpt.ConstraintJacobian)::Tuple =
    (NLPModels.jac_structure!, (vals, x) -> NLPModels.jac_coord!(model, x, vals))

function matrix_functions(model::Model, ::RegOpt.Hessian)::Tuple
    RegOpt.hessian_takes_multipliers(model) ||
        return NLPModels.hess_structure!, (vals, x) -> NLPModels.hess_coord!(model, x, vals)
    y = zeros(model.meta.ncon)
    return NLPModels.hess_structure!, (vals, x) -> NLPModels.hess_coord!(model, x, y, vals)
end

function RegOpt.counted_matrix(model::Model, role::RegOpt.Role)::RegOpt.MatrixFunction
    structure!, write! = matrix_functions(model, role)
    rows, columns = (zeros(Int, RegOpt.entry_count(model, role)) for _ in 1:2)
    structure!(model, rows, columns)
    return RegOpt.MatrixFunction(RegOpt.Pattern(rows, columns), write!)
end

# Evaluations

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
    # NLPModels' functions for matrices do not take RegOpt's models.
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
    function NLPModels.get_hprod_available(ours::Ours)::Bool
        model = RegOpt.is_problem(ours) ? ours.model : ours
        return RegOpt.has_hprod(model) || model isa Plain && RegOpt.has_matrix(model, RegOpt.Hessian())
    end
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
