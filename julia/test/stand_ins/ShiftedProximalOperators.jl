__precompile__(false)

module ShiftedProximalOperators

# RegOpt reads the parameters of these, and has proxes of its own.
for (name, fields) in (:RootNormLhalf => [:lambda], :GroupNormL2 => [:lambda, :idx],
                       :Rank => [:lambda, :A], :Nuclearnorm => [:lambda, :A],
                       :Cappedl1 => [:lambda, :theta, :A], :CompositeNormL2 => [:h, :c!, :J!, :A, :b])
    @eval mutable struct $name
        $(fields...)
    end
end

CompositeNormL2(λ::Real, c!, J!, A, b) = CompositeNormL2((lambda = λ,), c!, J!, A, b)

end
