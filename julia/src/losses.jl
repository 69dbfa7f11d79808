# The losses of robust fits, quantile regression and support-vector machines.

# The library calls this factor lambda, which its message would name.
checked_factor(mu::Real)::Float64 =
    0 <= mu < Inf ? mu : throw(ArgumentError("μ must be finite and at least 0, but it is $mu"))

"""
`SeparableHuberLoss(ρ = 1, μ = 1)`: μ times the sum of xᵢ²/2 where |xᵢ| ≤ ρ, and of ρ(|xᵢ| − ρ/2)
elsewhere. ProximalOperators.jl's `HuberLoss` is that function of ‖x‖₂.
"""
struct SeparableHuberLoss <: Separable
    rho::Float64
    mu::Float64
    SeparableHuberLoss(rho::Real = 1.0, mu::Real = 1.0) = new(rho, checked_factor(mu))
end

term(h::SeparableHuberLoss, t::Real)::Float64 = h.mu * (t <= h.rho ? t^2 / 2 : h.rho * (t - h.rho / 2))

"`PinballLoss(τ = 0.5, μ = 1)`: μ Σ max(τxᵢ, (τ − 1)xᵢ). Of the data less the fit, it gives the quantile τ."
struct PinballLoss <: Regularizer
    tau::Float64
    mu::Float64
    PinballLoss(tau::Real = 0.5, mu::Real = 1.0) = new(tau, checked_factor(mu))
end

"`HingeLoss(y, μ = 1)`: μ Σ max(0, 1 − yᵢxᵢ), for a vector of labels `y`."
struct HingeLoss <: Regularizer
    y::Vector{Float64}
    mu::Float64
    HingeLoss(y::AbstractVector{<:Real}, mu::Real = 1.0) = new(y, checked_factor(mu))
end

"A sum of one function of each xᵢ, whose sign counts. `losses` gives them."
const SignedLoss = Union{PinballLoss,HingeLoss}

losses(h::PinballLoss, x::AbstractArray)::Vector = h.mu .* max.(h.tau .* vec(x), (h.tau - 1) .* vec(x))

function losses(h::HingeLoss, x::AbstractArray)::Vector
    check_length("the vector of labels", h.y, length(x))
    return h.mu .* max.(0, 1 .- h.y .* vec(x))
end

(h::PinballLoss)(x::AbstractArray)::Float64 = sum(losses(h, x))
(h::HingeLoss)(x::AbstractArray)::Float64 = sum(losses(h, x))
(h::Weighted{<:SignedLoss})(x::AbstractArray)::Float64 = dot(h.weights, losses(h.h, x))

"The prox of t ↦ max(0, 1 − yt) at `q`, which moves along y until the margin yt is 1."
hinge_prox(q::Float64, y::Float64, ν::Float64)::Float64 =
    iszero(y) ? q : q + y * clamp((1 - y * q) / y^2, 0.0, ν)

"""
`h` on `count` variables, in a form that the library takes. Its hinge has no labels, so one with labels
other than 1 goes by callbacks.
"""
without_labels(h::Any, ::Int) = h
without_labels(h::HingeLoss, count::Int) = has_labels(h, count) ? hinge_callbacks(h, ones(count)) : h
without_labels(h::Weighted{HingeLoss}, count::Int) =
    has_labels(h.h, count) ? hinge_callbacks(h.h, spread_weights(h, 1:count, count)) : h

function has_labels(h::HingeLoss, count::Int)::Bool
    check_length("the vector of labels", h.y, count)
    bad = findfirst(!isfinite, h.y)
    bad === nothing || throw(ArgumentError("the labels must be finite, but label $bad is $(h.y[bad])"))
    return !all(isone, h.y)
end

function hinge_callbacks(h::HingeLoss, weights::Vector{Float64})::CustomRegularizer
    y, factors = copy(h.y), h.mu .* weights
    value(x::Vector{Float64})::Float64 = sum(i -> factors[i] * max(0, 1 - y[i] * x[i]), eachindex(y))
    prox!(z::Vector{Float64}, q::Vector{Float64}, ν::Float64) = z .= hinge_prox.(q, y, ν .* factors)
    return CustomRegularizer(value, prox!; kind = :separable_convex)
end
