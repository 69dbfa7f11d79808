__precompile__(false)

module ProximalOperators

import ProximalCore

# RegOpt reads the parameters of these, and has proxes of its own.
for (name, fields) in (:NormL0 => [:lambda], :NormL1 => [:lambda], :NormL2 => [:lambda],
                       :TotalVariation1D => [:lambda], :IndBallL0 => [:r], :IndBallL1 => [:r],
                       :ElasticNet => [:mu, :lambda], :SqrNormL2 => [:lambda], :Conjugate => [:f])
    @eval struct $name{T}
        $([:($field::T) for field in fields]...)
    end
end

NormLinf(λ) = Conjugate(IndBallL1(λ))

# This one has no built-in counterpart.
(h::SqrNormL2)(x) = h.lambda * sum(abs2, x) / 2
ProximalCore.prox!(z, h::SqrNormL2, q, ν) = h(z .= q ./ (1 + ν * h.lambda))
ProximalCore.is_convex(::Type{<:SqrNormL2}) = true
is_separable(h) = h isa SqrNormL2

end
