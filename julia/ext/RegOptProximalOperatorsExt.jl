"Replaces functions of ProximalOperators.jl with built-in ones, which also take bounds and regions."
module RegOptProximalOperatorsExt

if isdefined(Base, :get_extension)
    import ProximalOperators, RegOpt
else
    import ..ProximalOperators, ..RegOpt
end

for name in (:NormL0, :NormL1, :NormL2, :TotalVariation1D)
    @eval RegOpt.native_regularizer(h::ProximalOperators.$name)::RegOpt.Regularizer =
        RegOpt.$name(h.lambda)
end

for name in (:IndBallL0, :IndBallL1, :IndBallL2)
    @eval RegOpt.native_regularizer(h::ProximalOperators.$name)::RegOpt.$name = RegOpt.$name(h.r)
end

RegOpt.native_regularizer(h::ProximalOperators.IndSimplex)::RegOpt.IndSimplex = RegOpt.IndSimplex(h.a)
RegOpt.native_regularizer(h::ProximalOperators.ElasticNet)::RegOpt.ElasticNet =
    RegOpt.ElasticNet(h.mu, h.lambda)

const Sum = ProximalOperators.SlicedSeparableSum

"Whether `slice` picks a vector with entries. A term on any other may rely on its shape."
is_block(slice::Any)::Bool =
    slice isa Tuple{Colon} || slice isa Tuple{AbstractVector{<:Integer}} && any(!iszero, slice[1])

# That package keeps one vector of terms, and one of their slices, for each type of term.
function RegOpt.native_regularizer(h::Sum)
    terms, slices = (Any[item for group in groups for item in group] for groups in (h.fs, h.idxs))
    return all(is_block, slices) ? RegOpt.SlicedSeparableSum(terms, slices) : h
end

# Converting would copy the terms at every solve, only to find that they are the same. The sum itself
# is there for one that is not converted, whose callbacks refer to it.
RegOpt.parameters(h::Sum)::Tuple = (h, map(RegOpt.EachParameters, h.fs), h.idxs)

# This is the type of its NormLinf.
RegOpt.region_of(χ::ProximalOperators.Conjugate{<:ProximalOperators.IndBallL1})::Symbol =
    RegOpt.region_of(RegOpt.NormLinf(χ.f.r))

end
