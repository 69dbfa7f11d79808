__precompile__(false)

module NLPModels

abstract type AbstractNLPModel{T,S} end
abstract type AbstractNLSModel{T,S} <: AbstractNLPModel{T,S} end

# Like the real one, this has more than 128 bytes, so Julia 1.5 keeps it apart from its model. Just
# below that size it would be stored inline, and each tuple that holds the model would be allocated.
Base.@kwdef struct NLPModelMeta{T,S<:AbstractVector{T}}
    nvar::Int
    x0::S = zeros(nvar)
    lvar::S = fill(-Inf, nvar)
    uvar::S = fill(Inf, nvar)
    ifix::Vector{Int} = findall(lvar .== uvar)
    ncon::Int = 0
    y0::S = zeros(ncon)
    lcon::S = zeros(ncon)
    ucon::S = zeros(ncon)
    nlvb::Int = nvar
    nlvo::Int = nvar
    nlvc::Int = nvar
    nnzo::Int = nvar
    nlin::Int = 0
    nnln::Int = ncon
    nnzj::Int = nvar * ncon
    nnzh::Int = nvar * (nvar + 1) ÷ 2
    minimize::Bool = true
    hess_available::Bool = true
    hprod_available::Bool = true
end

NLPModelMeta(nvar::Int; keywords...) = NLPModelMeta(; nvar = nvar, keywords...)

struct NLSMeta{T,S}
    nequ::Int
    nnzj::Int
end

NLSMeta(nequ, nvar; nnzj = nequ * nvar) = NLSMeta{Float64,Vector{Float64}}(nequ, nnzj)

const COUNTED = Symbol.(:neval_, [:obj, :grad, :hess, :hprod, :cons, :cons_nln, :jac, :residual,
                                  :jac_residual, :jprod_residual, :jtprod_residual])

@eval Base.@kwdef mutable struct Counters
    $([:($name::Int = 0) for name in COUNTED]...)
end

const NLSCounters = Counters

for name in COUNTED
    @eval $name(model::AbstractNLPModel) = model.counters.$name
end

increment!(model, name) = setfield!(model.counters, name, getfield(model.counters, name) + 1)
reset!(model::AbstractNLPModel) = (foreach(name -> setfield!(model.counters, name, 0), COUNTED); model)

# The functions that only the models, or RegOpt's extension, give methods to.
for name in [Symbol.(:get_, fieldnames(NLPModelMeta))...; Symbol.(split("""
        get_nequ sum_counters grad objgrad objgrad! objcons objcons! hprod cons jprod jtprod cons_nln!
        jprod_nln! jtprod_nln! residual residual! jprod_residual jprod_residual! jtprod_residual
        jtprod_residual! hess_op jac_op jac_op_residual linearly_constrained inequality_constrained
        has_equalities has_inequalities jac_nln_structure! jac_nln_coord! jac_structure_residual!
        jac_coord_residual! hess_structure!"""))]
    @eval function $name end
end

get_nvar(meta::NLPModelMeta) = meta.nvar
has_bounds(meta::NLPModelMeta) = any(isfinite, [meta.lvar; meta.uvar])
unconstrained(meta::NLPModelMeta) = !has_bounds(meta) && meta.ncon == 0
bound_constrained(meta::NLPModelMeta) = has_bounds(meta) && meta.ncon == 0
equality_constrained(meta::NLPModelMeta) = meta.ncon > 0 && meta.lcon == meta.ucon

# These pass the call on, so that a method exists whether or not the model can answer.
cons!(model::AbstractNLPModel, x, c) = (increment!(model, :neval_cons); cons_nln!(model, x, c))
jprod!(model::AbstractNLPModel, x, v, out) = jprod_nln!(model, x, v, out)
jtprod!(model::AbstractNLPModel, x, v, out) = jtprod_nln!(model, x, v, out)
jac_structure!(model::AbstractNLPModel, rows, cols) = jac_nln_structure!(model, rows, cols)
jac_coord!(model::AbstractNLPModel, x, vals) = (increment!(model, :neval_jac); jac_nln_coord!(model, x, vals))
hess_coord!(model::AbstractNLPModel, x, vals) = hess_coord!(model, x, zeros(model.meta.ncon), vals)
hprod!(model::AbstractNLPModel, x, v, out; keywords...) =
    hprod!(model, x, zeros(model.meta.ncon), v, out; keywords...)

residual_at(model, x) = residual!(model, x, zeros(model.nls_meta.nequ))
obj(model::AbstractNLSModel, x) = (increment!(model, :neval_obj); sum(abs2, residual_at(model, x)) / 2)
grad!(model::AbstractNLSModel, x, g) = jtprod_residual!(model, x, residual_at(model, x), g)

struct LinearOperator
    size::Tuple{Int,Int}
    product!::Function
    transposed!::Function
end

LinearOperator(type, rows, columns, symmetric, hermitian, product!, transposed!, adjoint!) =
    LinearOperator((rows, columns), product!, transposed!)
Base.adjoint(A::LinearOperator) = LinearOperator(reverse(A.size), A.transposed!, A.product!)
Base.:*(A::LinearOperator, v) = A.product!(fill(NaN, A.size[1]), v, 1.0, 0.0)

end
