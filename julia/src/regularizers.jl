# The regularizers and their values. Their proxes are the library's, which also checks parameters.

abstract type Regularizer end

"`Weighted(h, weights)`: a separable `h` whose i-th term is multiplied by `weights[i]`."
struct Weighted{H<:Regularizer} <: Regularizer
    h::H
    weights::Vector{Float64}
end

Weighted(h::H, weights::AbstractVector{<:Real}) where {H<:Regularizer} = Weighted{H}(h, weights)

"A sum of one function of each |xᵢ|, which `term` gives."
abstract type Separable <: Regularizer end

for (name, parent, formula) in (
    (:NormL0, :Separable, "λ times the number of nonzeros"),
    (:NormL1, :Separable, "λ‖x‖₁. A vector λ has a weight for each variable"),
    (:RootNormLhalf, :Separable, "λ Σ √|xᵢ|"),
    (:NormL2, :Regularizer, "λ‖x‖₂. As `χ = NormL2(1.0)`, a round trust region"),
    (:NormLinf, :Regularizer, "λ‖x‖∞. It serves only as `χ = NormLinf(1.0)`, a box as trust region"),
    (:TotalVariation1D, :Regularizer, "λ Σ |xᵢ₊₁ − xᵢ|"),
)
    @eval begin
        struct $name <: $parent
            lambda::Float64
            $name(lambda::Real = 1.0) = new(lambda)
        end
        @doc $("`$name(λ = 1)`: $formula.") $name
    end
end

NormL1(lambda::AbstractVector{<:Real})::Weighted = Weighted(NormL1(), lambda)

"`ElasticNet(μ, λ)`: μ‖x‖₁ + λ‖x‖²/2."
struct ElasticNet <: Separable
    mu::Float64
    lambda::Float64
    ElasticNet(mu::Real = 1.0, lambda::Real = 1.0) = new(mu, lambda)
end

"`MCP(λ, γ)`: the minimax concave penalty, λ|xᵢ| − xᵢ²/(2γ) up to γλ and constant beyond."
struct MCP <: Separable
    lambda::Float64
    gamma::Float64
end

"`SCAD(λ, a)`: a penalty whose slope is λ up to λ, and falls evenly to 0 at aλ."
struct SCAD <: Separable
    lambda::Float64
    a::Float64
end

"`IndBallL0(k)`: 0 with at most `k` nonzeros, and infinity otherwise."
struct IndBallL0 <: Regularizer
    r::Int
    IndBallL0(r::Integer = 1) =
        r >= 0 ? new(r) : throw(ArgumentError("IndBallL0 needs a count of at least 0, not $r"))
end

for (name, field, set) in (
    (:IndSimplex, :a, "x ≥ 0 and Σxᵢ = a"), (:IndBallL1, :r, "‖x‖₁ ≤ r"), (:IndBallL2, :r, "‖x‖₂ ≤ r"),
)
    @eval begin
        struct $name <: Regularizer
            $field::Float64
            $name($field::Real = 1.0) = new($field)
        end
        @doc $("`$name($field = 1)`: 0 if $set, and infinity otherwise.") $name
    end
end

"""
`TotalVariation2D(λ, A; isotropic = true)`: λ Σ √(dx² + dy²), or λ Σ |dx| + |dy|, for x as an image of the
size of `A`, which may be that size. The differences are forward ones, and 0 past the last row and
column. It takes bounds, needs [`AL`](@ref), and has no prox.
"""
struct TotalVariation2D <: Regularizer
    lambda::Float64
    shape::Tuple{Int,Int}
    isotropic::Bool
    TotalVariation2D(lambda::Real, shape::Tuple{Integer,Integer}; isotropic::Bool = true) =
        all(>(0), shape) ? new(lambda, shape, isotropic) :
        throw(ArgumentError("an image needs at least one row and one column, but its size is $shape"))
end

TotalVariation2D(lambda::Real, A::AbstractMatrix; isotropic::Bool = true)::TotalVariation2D =
    TotalVariation2D(lambda, size(A); isotropic = isotropic)

"`FusedLasso(μ, λ)`: μ‖x‖₁ plus `TotalVariation1D(λ)`."
struct FusedLasso <: Regularizer
    mu::Float64
    lambda::Float64
    FusedLasso(mu::Real = 1.0, lambda::Real = 1.0) = new(mu, lambda)
end

"""
`SortedNormL1(λ, weights)`: λ Σ weights[j] times the j-th largest |xᵢ|, the penalty of SLOPE. No weight
may be above the one before. `SortedNormL1(weights)` has λ = 1.
"""
struct SortedNormL1 <: Regularizer
    lambda::Float64
    weights::Vector{Float64}
end

SortedNormL1(weights::AbstractVector{<:Real})::SortedNormL1 = SortedNormL1(1.0, weights)

"`GroupNormL2(weights, groups)`: Σ weights[j] ‖x[groups[j]]‖₂, for groups that do not overlap."
struct GroupNormL2 <: Regularizer
    lambda::Vector{Float64}
    idx::Vector{Union{Colon,Vector{Int}}}
    function GroupNormL2(weights = [1.0], groups = [:])
        indices = [group isa Colon ? group : collect(Int, group) for group in groups]
        return new(sized("weights", weights, length(indices)), indices)
    end
end

"`SparseGroupNormL2(λ, weights, groups)`: λ‖x‖₁ plus `GroupNormL2(weights, groups)`."
struct SparseGroupNormL2 <: Regularizer
    lambda::Float64
    groups::GroupNormL2
end

SparseGroupNormL2(lambda::Real, weights::Any, groups::Any)::SparseGroupNormL2 =
    SparseGroupNormL2(lambda, GroupNormL2(weights, groups))

"`Rank(λ, A)`: λ times the rank of x as a matrix of the size of `A`, which may be that size."
struct Rank <: Regularizer
    lambda::Float64
    shape::Tuple{Int,Int}
end

"`Nuclearnorm(λ, A)`: λ times the sum of the singular values of x, shaped as in [`Rank`](@ref)."
struct Nuclearnorm <: Regularizer
    lambda::Float64
    shape::Tuple{Int,Int}
end

"`Cappedl1(λ, θ, A)`: as [`Nuclearnorm`](@ref), with each singular value counted up to θ."
struct Cappedl1 <: Regularizer
    lambda::Float64
    theta::Float64
    shape::Tuple{Int,Int}
end

Rank(lambda::Real, A::AbstractMatrix)::Rank = Rank(lambda, size(A))
Nuclearnorm(lambda::Real, A::AbstractMatrix)::Nuclearnorm = Nuclearnorm(lambda, size(A))
Cappedl1(lambda::Real, theta::Real, A::AbstractMatrix)::Cappedl1 = Cappedl1(lambda, theta, size(A))

# ShiftedProximalOperators.jl also takes work space for its SVD. The library has its own.
Rank(lambda::Real, A::AbstractMatrix, ::Factorization)::Rank = Rank(lambda, A)
Nuclearnorm(lambda::Real, A::AbstractMatrix, ::Factorization)::Nuclearnorm = Nuclearnorm(lambda, A)
Cappedl1(lambda::Real, theta::Real, A::AbstractMatrix, ::Factorization)::Cappedl1 =
    Cappedl1(lambda, theta, A)

"""
    ExactPenalty(λ, c!, m; jac, jac_coord, jprod, jtprod)
    ExactPenalty(λ, A, b)

λ‖c(x)‖₂, for `m` functions or for Ax − b, given as in [`NLSModel`](@ref) but not by differences.
"""
struct ExactPenalty{M<:VectorMap} <: Regularizer
    lambda::Float64
    m::Int
    map::M
    function ExactPenalty(lambda::Real, c!::Any, m::Integer; derivatives...)
        m > 0 || throw(ArgumentError("ExactPenalty needs at least one function, but m is $m"))
        map = vector_map("ExactPenalty", c!; derivatives...)
        return new{typeof(map)}(lambda, m, map)
    end
end

ExactPenalty(lambda::Real, A::AbstractMatrix{<:Real}, b::AbstractVector{<:Real})::ExactPenalty =
    ExactPenalty(lambda, Affine(A, b), size(A, 1))

const PROX_KINDS = (plain = C.PROX_PLAIN, convex = C.PROX_CONVEX,
                    separable_convex = C.PROX_SEPARABLE_CONVEX, boxed = C.PROX_BOXED)

"""
    CustomRegularizer(value, prox!; kind = :plain, jprod = nothing, model = nothing)

Your own h. `value(x)` is h(x), and `prox!(z, q, ν)` writes argmin ‖z − q‖²/(2ν) + h(z) to `z`.

- `kind = :plain` takes no bounds on the variables of h.
- `kind = :convex` takes none either, and says that h is convex, as the g of a `CompositeTerm` must be.
- `kind = :separable_convex` says that h is a sum of convex functions of one variable.
- `kind = :boxed` calls `prox!(z, q, ν, lower, upper)`, which must minimize over that box.

`jprod(Pv, q, ν, z, v)` writes the product of v with the derivative in q of the prox, whose result is
`z`. At a kink, either side will do. Steps then take fewer proxes. If the kind is `:boxed`, the box follows.
The kind `:separable_convex` needs none.

With `model(x, z)`, a model of h(z) at the iterate x, the prox is that of the model and is called
as `prox!(z, x, q, ν)`, again followed by the box if the kind is `:boxed`.
"""
struct CustomRegularizer{V,P,M,J} <: Regularizer
    value::V
    prox!::P
    model::M
    kind::Int32
    jprod!::J
end

function CustomRegularizer(value::Any, prox!::Any; kind::Symbol = :plain, jprod = nothing,
                           model = nothing)::CustomRegularizer
    haskey(PROX_KINDS, kind) ||
        throw(ArgumentError("kind must be one of $(keys(PROX_KINDS)), not :$kind"))
    jprod === nothing || model === nothing ||
        throw(ArgumentError("the prox of a model takes no Jacobian: give jprod or model, not both"))
    return CustomRegularizer(value, prox!, model, PROX_KINDS[kind], jprod)
end

term(h::NormL0, t::Real)::Float64 = h.lambda * !iszero(t)
term(h::NormL1, t::Real)::Float64 = h.lambda * t
term(h::RootNormLhalf, t::Real)::Float64 = h.lambda * sqrt(t)
term(h::ElasticNet, t::Real)::Float64 = h.mu * t + h.lambda * t^2 / 2

function term(h::MCP, t::Real)::Float64
    capped = min(t, h.gamma * h.lambda)
    return h.lambda * capped - capped^2 / (2h.gamma)
end

function term(h::SCAD, t::Real)::Float64
    capped = min(t, h.a * h.lambda)
    return h.lambda * capped - max(capped - h.lambda, 0)^2 / (2(h.a - 1))
end

"A point counts as inside a set if it misses by this share of the set's size, as in `isapprox`."
const SET_ROUNDING = sqrt(eps())

indicator(is_inside::Bool)::Float64 = is_inside ? 0.0 : Inf

(h::Separable)(x::AbstractArray)::Float64 = sum(term.(Ref(h), abs.(x)))
(h::Weighted{<:Separable})(x::AbstractArray)::Float64 = dot(h.weights, term.(Ref(h.h), abs.(x)))
(h::Weighted{SparseGroupNormL2})(x::AbstractArray)::Float64 =
    h.h.lambda * dot(h.weights, abs.(x)) + h.h.groups(x)
(h::Weighted{FusedLasso})(x::AbstractVector)::Float64 =
    h.h.mu * dot(h.weights, abs.(x)) + h.h.lambda * norm(diff(x), 1)
(h::NormL2)(x::AbstractArray)::Float64 = h.lambda * norm(x)
(h::NormLinf)(x::AbstractArray)::Float64 = h.lambda * norm(x, Inf)
(h::TotalVariation1D)(x::AbstractVector)::Float64 = h.lambda * norm(diff(x), 1)
(h::IndBallL0)(x::AbstractArray)::Float64 = indicator(count(!iszero, x) <= h.r)
(h::IndSimplex)(x::AbstractArray)::Float64 =
    indicator(all(>=(0), x) && abs(sum(x) - h.a) <= SET_ROUNDING * h.a)
(h::IndBallL1)(x::AbstractArray)::Float64 = indicator(norm(x, 1) <= (1 + SET_ROUNDING) * h.r)
(h::IndBallL2)(x::AbstractArray)::Float64 = indicator(norm(x) <= (1 + SET_ROUNDING) * h.r)
(h::FusedLasso)(x::AbstractVector)::Float64 = h.mu * norm(x, 1) + h.lambda * norm(diff(x), 1)
(h::SortedNormL1)(x::AbstractArray)::Float64 =
    h.lambda * dot(h.weights, sort!(abs.(vec(x)); rev = true))
(h::GroupNormL2)(x::AbstractArray)::Float64 = dot(h.lambda, [norm(x[group]) for group in h.idx])
(h::SparseGroupNormL2)(x::AbstractArray)::Float64 = h.lambda * norm(x, 1) + h.groups(x)
(h::Rank)(x::AbstractArray)::Float64 = h.lambda * rank(reshape(x, h.shape); rtol = 1e-12)
(h::Nuclearnorm)(x::AbstractArray)::Float64 = h.lambda * sum(svdvals(reshape(x, h.shape)))
(h::Cappedl1)(x::AbstractArray)::Float64 =
    h.lambda * sum(min.(svdvals(reshape(x, h.shape)), h.theta))
(h::CustomRegularizer)(x::AbstractArray)::Float64 = h.value(x)

function (h::TotalVariation2D)(x::AbstractArray)::Float64
    image, (rows, columns), total = reshape(x, h.shape), h.shape, 0.0
    for j in 1:columns, i in 1:rows
        dx, dy = image[min(i + 1, rows), j] - image[i, j], image[i, min(j + 1, columns)] - image[i, j]
        total += h.isotropic ? hypot(dx, dy) : abs(dx) + abs(dy)
    end
    return h.lambda * total
end

function (h::ExactPenalty)(x::AbstractVector)::Float64
    c = zeros(h.m)
    h.map.evaluate!(c, x)
    return h.lambda * norm(c)
end

"Has a method once ProximalCore.jl is loaded. It gives `nothing` for what has no prox there."
function from_proximal_core end

"The built-in regularizer that equals `h`, or else `h`. The extensions add methods."
native_regularizer(h::Any) = h

"`given` as a regularizer of this package, or `nothing` for h = 0."
function checked_regularizer(given::Any)::Union{Nothing,Regularizer}
    h = native_regularizer(given)
    h isa Union{Nothing,Regularizer} && return h
    custom = applicable(from_proximal_core, h) ? from_proximal_core(h) : nothing
    custom === nothing || return custom
    throw(ArgumentError("a $(nameof(typeof(h))) is not a regularizer: use a built-in one, a " *
                        "CustomRegularizer, or a function with a method of ProximalCore.prox!"))
end
