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

RegOpt.native_regularizer(h::ProximalOperators.IndBallL0)::RegOpt.IndBallL0 = RegOpt.IndBallL0(h.r)
RegOpt.native_regularizer(h::ProximalOperators.ElasticNet)::RegOpt.ElasticNet =
    RegOpt.ElasticNet(h.mu, h.lambda)

# This is the type of its NormLinf.
RegOpt.region_of(χ::ProximalOperators.Conjugate{<:ProximalOperators.IndBallL1})::Symbol =
    RegOpt.region_of(RegOpt.NormLinf(χ.f.r))

end
