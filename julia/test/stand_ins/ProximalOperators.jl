__precompile__(false)

module ProximalOperators

import ProximalCore

# RegOpt reads the parameters of these, and has proxes of its own.
for (name, fields) in (:NormL0 => [:lambda], :NormL1 => [:lambda], :NormL2 => [:lambda],
                       :TotalVariation1D => [:lambda], :IndBallL0 => [:r], :IndBallL1 => [:r],
                       :IndBallL2 => [:r], :IndSimplex => [:a],
                       :ElasticNet => [:mu, :lambda], :SqrNormL2 => [:lambda], :Conjugate => [:f])
    @eval struct $name{T}
        $([:($field::T) for field in fields]...)
    end
end

NormLinf(λ) = Conjugate(IndBallL1(λ))

# The terms are grouped by type, and each slice is a tuple of the arguments of a view.
struct SlicedSeparableSum{S<:Tuple,T<:AbstractArray}
    fs::S
    idxs::T
end

function SlicedSeparableSum(fs::Tuple, idxs::Tuple)
    groups = [findall(f -> f isa type, fs) for type in unique(typeof.(fs))]
    return SlicedSeparableSum(Tuple([fs[group]...] for group in groups),
                              [eltype(idxs)[idxs[group]...] for group in groups])
end

terms(h::SlicedSeparableSum) = zip(Iterators.flatten(h.fs), Iterators.flatten(h.idxs))
(h::SlicedSeparableSum)(x) = sum(f(x[slice...]) for (f, slice) in terms(h))
ProximalCore.prox!(z, h::SlicedSeparableSum, q, ν) =
    sum(ProximalCore.prox!(view(z, slice...), f, q[slice...], ν) for (f, slice) in terms(h))

# This one has no built-in counterpart.
(h::SqrNormL2)(x) = h.lambda * sum(abs2, x) / 2
ProximalCore.prox!(z, h::SqrNormL2, q, ν) = h(z .= q ./ (1 + ν * h.lambda))
ProximalCore.is_convex(::Type{<:SqrNormL2}) = true
is_separable(h) = h isa SqrNormL2

end
