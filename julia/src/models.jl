# The built-in smooth models.

# The models are mutable so as to be passed by address. Julia 1.5 allocates any tuple or closure that
# holds an immutable value of 128 bytes or more, which would happen at every solve.
abstract type AbstractModel end

"The sizes, the start and the bounds of a model."
struct ModelMeta
    name::String
    nvar::Int
    x0::Vector{Float64}
    lvar::Vector{Float64}
    uvar::Vector{Float64}
    ncon::Int
    y0::Vector{Float64}
    lcon::Vector{Float64}
    ucon::Vector{Float64}
    minimize::Bool
end

function ModelMeta(x0::AbstractVector{<:Real}, cons::Union{Nothing,Tuple};
                   name::AbstractString = "Generic", lvar = -Inf, uvar = Inf, y0 = 0.0)::ModelMeta
    lcon, ucon = cons === nothing ? (Float64[], Float64[]) : cons[2:3]
    n, m = length(x0), length(lcon)
    return ModelMeta(name, n, sized("x0", x0, n), sized("lvar", lvar, n), sized("uvar", uvar, n), m,
                     sized("y0", y0, m), sized("lcon", lcon, m), sized("ucon", ucon, m), true)
end

"How often each function of a model was called."
Base.@kwdef mutable struct Counters
    neval_obj::Int = 0
    neval_grad::Int = 0
    neval_hess::Int = 0
    neval_hprod::Int = 0
    neval_cons::Int = 0
    neval_jac::Int = 0
    neval_jprod::Int = 0
    neval_jtprod::Int = 0
    neval_residual::Int = 0
    neval_jac_residual::Int = 0
    neval_jprod_residual::Int = 0
    neval_jtprod_residual::Int = 0
end

"The map of `cons`, whose first entry is a function, a matrix A, or (A, b)."
function constraint_map(cons::Tuple{Any,Any,Any}, meta::ModelMeta; derivatives...)::VectorMap
    given = cons[1]
    c! = given isa AbstractMatrix ? Affine(given, nothing) :
         given isa Tuple{AbstractMatrix,AbstractVector} ? Affine(given...) : given
    c! isa Affine && check_size(c!, meta.ncon, meta.nvar)
    return vector_map("cons", c!; derivatives...)
end

function constraint_map(::Nothing, ::ModelMeta; derivatives...)::Nothing
    all(isnothing, values(derivatives)) || throw(ArgumentError(
        "jac, jac_coord, jprod and jtprod belong to constraints: give cons = (c!, lcon, ucon)"))
    return nothing
end

"""
    NLPModel(x0, f; grad, objgrad, hess, hess_coord, hprod, lvar, uvar, name,
             cons, jac, jac_coord, jprod, jtprod, y0)
    NLPModel(x0; lvar, uvar, name, cons, jac, jac_coord, jprod, jtprod, y0)

The smooth function `f(x)`, with `grad(g, x)`, `objgrad(g, x) -> (f, g)` or `grad = :differences`.
Its Hessian is optional: `hess(H, x)` for a dense one, `hess_coord = (rows, cols, vals!)` with
`vals!(vals, x)` for one triangle of a sparse one, or `hprod(Hv, x, v)`. Without `f` it is 0, for a
problem whose objective is its [`CompositeTerm`](@ref)s and h.

For [`AL`](@ref), `cons = (c!, lcon, ucon)` adds constraints `c!(c, x)`, with a Jacobian as in
[`NLSModel`](@ref). In place of `c!`, a matrix `A` stands for Ax, and `(A, b)` for Ax − b.
Later calls overwrite the arrays that these functions get.
"""
mutable struct NLPModel{F,G,B,H,M,S} <: AbstractModel
    meta::ModelMeta
    counters::Counters
    obj::F
    grad::G
    objgrad::B
    hprod::H
    constraints::M
    hess::S
end

function NLPModel(x0::AbstractVector{<:Real}, f::Any; grad = nothing, objgrad = nothing,
                  hess = nothing, hess_coord = nothing, hprod = nothing, cons = nothing,
                  jac = nothing, jac_coord = nothing, jprod = nothing, jtprod = nothing,
                  meta_args = (), keywords...)::NLPModel
    if grad === nothing && objgrad === nothing
        throw(ArgumentError(
            "NLPModel needs a gradient: give grad(g, x), objgrad(g, x) or grad = :differences"))
    elseif grad === :differences && objgrad !== nothing
        throw(ArgumentError("NLPModel takes grad = :differences or objgrad, not both"))
    end
    meta = ModelMeta(x0, cons; meta_args..., keywords...)
    constraints = constraint_map(cons, meta; jac = jac, jac_coord = jac_coord, jprod = jprod,
                                 jtprod = jtprod)
    return NLPModel(meta, Counters(), f, derivative(:grad, grad), objgrad,
                    plain_hprod(hprod, meta.ncon), constraints,
                    plain_hessian(matrix_function(:hess, hess, hess_coord), meta.ncon))
end

zero_objective(::AbstractVector)::Float64 = 0.0
zero_gradient!(g::AbstractVector, ::AbstractVector)::AbstractVector = fill!(g, 0)

function NLPModel(x0::AbstractVector{<:Real}; keywords...)::NLPModel
    for name in (:grad, :objgrad, :hess, :hess_coord, :hprod)
        haskey(keywords, name) && throw(ArgumentError("an NLPModel without f takes no $name: give f after x0"))
    end
    return NLPModel(x0, zero_objective; grad = zero_gradient!, keywords...)
end

plain_hessian(::Nothing, ::Int)::Nothing = nothing

"The Hessian of f as a function of (entries, x). The user's may ask for `obj_weight` and multipliers."
function plain_hessian(matrix::MatrixFunction, ncon::Int)::MatrixFunction
    pattern, write!, y = matrix.pattern, matrix.write!, zeros(ncon)
    write! isa Differences && throw(ArgumentError(
        "a Hessian cannot come from :differences; leave it out for a quasi-Newton one"))
    first = pattern === nothing ? Matrix{Float64} : Vector{Float64}
    takes(count::Int)::Bool =
        hasmethod(write!, Tuple{first,fill(Vector{Float64}, count)...}, (:obj_weight,))
    takes(1) && return MatrixFunction(pattern, (out, x) -> write!(out, x; obj_weight = 1.0))
    takes(2) && return MatrixFunction(pattern, (out, x) -> write!(out, x, y; obj_weight = 1.0))
    return matrix
end

"A user's `hprod(Hv, x, y, v; obj_weight)` of the Lagrangian, with `plain(Hv, x, v)` for f alone."
struct LagrangianProduct{H,P}
    hprod::H
    plain::P
end

(product::LagrangianProduct)(out::AbstractVector, x::AbstractVector, v::AbstractVector) =
    product.plain(out, x, v)

"Whether `hprod` takes `count` vectors and the keyword `obj_weight`."
takes_vectors(hprod::Any, count::Int)::Bool =
    hasmethod(hprod, NTuple{count,Vector{Float64}}, (:obj_weight,))

"`hprod` as a function of (Hv, x, v). It may also ask for `obj_weight`, and for multipliers."
function plain_hprod(hprod::H, ncon::Int) where {H}
    y = zeros(ncon)
    of_objective = (out, x, v) -> hprod(out, x, v; obj_weight = 1.0)
    of_lagrangian = (out, x, v) -> hprod(out, x, y, v; obj_weight = 1.0)
    takes_vectors(hprod, 4) || return takes_vectors(hprod, 3) ? of_objective : hprod
    return LagrangianProduct(hprod, takes_vectors(hprod, 3) ? of_objective : of_lagrangian)
end

"""
    NLSModel(x0, r!, m; jac, jac_coord, jprod, jtprod, lvar, uvar, name)
    NLSModel(x0, A, b; lvar, uvar, name)

The function ½‖r(x)‖², for `m` residuals `r!(r, x)`, or for r(x) = Ax − b with a dense or sparse `A`.
`A` and `b` may be changed in place between solves. The Jacobian of `r!` is given as:

- `jac(J, x)`, which fills a dense `m` × n matrix;
- `jac_coord = (rows, cols, vals!)`, where `vals!(vals, x)` fills the entries of a sparse one;
- the products `jprod(Jv, x, v)` and `jtprod(Jtv, x, v)`;
- `jac = :differences`, or with a pattern `jac_coord = (rows, cols, :differences)`.

`J` and `vals` come as zeros. Later calls overwrite the arrays that these functions get.
"""
mutable struct NLSModel{M<:VectorMap} <: AbstractModel
    meta::ModelMeta
    nls_meta::NamedTuple{(:nequ, :nvar),Tuple{Int,Int}}
    counters::Counters
    residual::M
end

function NLSModel(x0::AbstractVector{<:Real}, r!::Any, m::Integer; jac = nothing,
                  jac_coord = nothing, jprod = nothing, jtprod = nothing, meta_args = (),
                  keywords...)::NLSModel
    m > 0 || throw(ArgumentError("NLSModel needs at least one residual, but m is $m"))
    meta = ModelMeta(x0, nothing; meta_args..., keywords...)
    sizes = (nequ = Int(m), nvar = meta.nvar)
    map = vector_map("NLSModel", r!; jac = jac, jac_coord = jac_coord, jprod = jprod, jtprod = jtprod)
    return NLSModel(meta, sizes, Counters(), map)
end

function NLSModel(x0::AbstractVector{<:Real}, A::AbstractMatrix{<:Real}, b::AbstractVector{<:Real};
                  keywords...)::NLSModel
    check_size(Affine(A, b), size(A, 1), length(x0))
    return NLSModel(x0, Affine(A, b), size(A, 1); keywords...)
end

"""
    LMModel(J, F, σ, xk)

The Levenberg-Marquardt model s ↦ ½‖F + Js‖² + ½σ‖s‖², with the start `xk`. `J` is a matrix, or an
operator with `mul!` and an adjoint. `J`, `F` and `σ` may be changed between solves.
"""
mutable struct LMModel{Jacobian} <: AbstractModel
    meta::ModelMeta
    counters::Counters
    J::Jacobian
    F::Vector{Float64}
    σ::Float64
    xk::Vector{Float64}
    "Scratch space of the size of `F`."
    v::Vector{Float64}
end

function LMModel(J::Any, F::AbstractVector{<:Real}, σ::Real, xk::AbstractVector{<:Real})::LMModel
    size(J) == (length(F), length(xk)) || throw(DimensionMismatch(
        "J has the size $(size(J)), but F has $(length(F)) entries and xk has $(length(xk))"))
    meta = ModelMeta(xk, nothing)
    return LMModel{typeof(J)}(meta, Counters(), J, F, σ, meta.x0, zeros(length(F)))
end

"The models that are evaluated by this package, and not by another that they wrap."
const PlainModel = Union{NLPModel,NLSModel,LMModel}

# What a model offers. The extensions answer for the models of other packages.
is_model(model::Any)::Bool = model isa AbstractModel
has_residual(model::Any)::Bool = model isa NLSModel
has_hprod(model::Any)::Bool = model isa LMModel || model isa NLPModel && model.hprod !== nothing
has_objgrad(model::Any)::Bool = model isa NLPModel && model.objgrad !== nothing
by_differences(model::Any)::Bool = model isa NLPModel && model.grad isa Differences

has_bounds(model::Any)::Bool = any(isfinite, model.meta.lvar) || any(isfinite, model.meta.uvar)

for counter in fieldnames(Counters)
    @eval $counter(model::Any)::Int = model.counters.$counter
end

"Sets the counters of a model to zero."
function reset!(model::PlainModel)
    foreach(counter -> setfield!(model.counters, counter, 0), fieldnames(Counters))
    return model
end

function Base.show(io::IO, model::PlainModel)
    print(io, nameof(typeof(model)), " with ", model.meta.nvar, " variables")
    has_residual(model) && print(io, ", ", model.nls_meta.nequ, " residuals")
    model.meta.ncon > 0 && print(io, ", ", model.meta.ncon, " constraints")
    has_bounds(model) && print(io, ", bounds")
end
