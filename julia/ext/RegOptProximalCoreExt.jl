"Takes any function with a method of ProximalCore.prox! as a regularizer, and the other way round."
module RegOptProximalCoreExt

if isdefined(Base, :get_extension)
    import ProximalCore, RegOpt
else
    import ..ProximalCore, ..RegOpt
end

"Before ProximalCore 0.2, this trait belongs to the package that defines the function."
function is_separable(h::Any)::Bool
    owners = (ProximalCore, parentmodule(typeof(h)))
    return any(owner -> isdefined(owner, :is_separable) && owner.is_separable(h), owners)
end

function RegOpt.from_proximal_core(h::Any)::Union{Nothing,RegOpt.CustomRegularizer}
    applicable(ProximalCore.prox!, Float64[], h, Float64[], 1.0) || return nothing
    kind = !ProximalCore.is_convex(h) ? :plain : is_separable(h) ? :separable_convex : :convex
    return RegOpt.CustomRegularizer(h, (z, q, ν) -> ProximalCore.prox!(z, h, q, ν); kind = kind)
end

RegOpt.native_regularizer(::ProximalCore.Zero)::Nothing = nothing

"Writes the prox to `z` and returns h(z), as that package asks."
function ProximalCore.prox!(z::AbstractArray, h::RegOpt.Regularizer, q::AbstractArray,
                            ν::Real)::Float64
    if h isa RegOpt.ExactPenalty || h isa RegOpt.CustomRegularizer && h.model !== nothing
        throw(ArgumentError("this $(nameof(typeof(h))) has only the prox of a model of itself"))
    end
    RegOpt.check_length("z", z, length(q))
    result = RegOpt.prox(h, vec(q), ν)
    copyto!(z, result)
    return h(result)
end

const Convex = Union{RegOpt.NormL1,RegOpt.NormL2,RegOpt.NormLinf,RegOpt.ElasticNet,
                     RegOpt.GroupNormL2,RegOpt.SparseGroupNormL2,RegOpt.TotalVariation1D,
                     RegOpt.Nuclearnorm,RegOpt.FusedLasso,RegOpt.SortedNormL1,RegOpt.IndSimplex,
                     RegOpt.IndBallL1,RegOpt.IndBallL2,RegOpt.SeparableHuberLoss,RegOpt.PinballLoss,
                     RegOpt.HingeLoss,RegOpt.TotalVariation2D}

ProximalCore.is_convex(::Type{<:Union{Convex,RegOpt.Weighted{<:Convex}}})::Bool = true
ProximalCore.is_convex(h::RegOpt.CustomRegularizer)::Bool =
    h.kind in (RegOpt.PROX_KINDS.convex, RegOpt.PROX_KINDS.separable_convex)
ProximalCore.is_convex(h::RegOpt.SlicedSeparableSum)::Bool =
    all(f -> f === nothing || ProximalCore.is_convex(f), h.fs)

end
