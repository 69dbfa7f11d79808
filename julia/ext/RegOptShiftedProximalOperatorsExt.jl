"Replaces the functions of ShiftedProximalOperators.jl with built-in ones."
module RegOptShiftedProximalOperatorsExt

if isdefined(Base, :get_extension)
    import ShiftedProximalOperators, RegOpt
else
    import ..ShiftedProximalOperators, ..RegOpt
end

const Shifted = ShiftedProximalOperators

RegOpt.native_regularizer(h::Shifted.RootNormLhalf)::RegOpt.RootNormLhalf =
    RegOpt.RootNormLhalf(h.lambda)
RegOpt.native_regularizer(h::Shifted.Rank)::RegOpt.Rank = RegOpt.Rank(h.lambda, h.A)
RegOpt.native_regularizer(h::Shifted.Nuclearnorm)::RegOpt.Nuclearnorm =
    RegOpt.Nuclearnorm(h.lambda, h.A)
RegOpt.native_regularizer(h::Shifted.Cappedl1)::RegOpt.Cappedl1 =
    RegOpt.Cappedl1(h.lambda, h.theta, h.A)
RegOpt.native_regularizer(h::Shifted.GroupNormL2)::RegOpt.GroupNormL2 =
    RegOpt.GroupNormL2(h.lambda, h.idx)

# Converting would copy the groups at every solve, only to find that they are the same.
RegOpt.parameters(h::Shifted.GroupNormL2)::Tuple = (h.lambda, h.idx)

"λ‖c(x)‖₂ as an exact penalty. Not every version has this function."
function exact_penalty(h::Any)::RegOpt.ExactPenalty
    # The library asks for one product per row, so the Jacobian is kept until x or c is renewed.
    point = Float64[]
    function jacobian(x::Vector{Float64})::AbstractMatrix
        if point != x
            empty!(point)
            h.J!(h.A, x)
            append!(point, x)
        end
        return h.A
    end
    return RegOpt.ExactPenalty(h.h.lambda, (c, x) -> (empty!(point); h.c!(c, x)), length(h.b);
                               jprod = (out, x, v) -> RegOpt.mul!(out, jacobian(x), v),
                               jtprod = (out, x, v) -> RegOpt.mul!(out, jacobian(x)', v))
end

if isdefined(Shifted, :CompositeNormL2)
    RegOpt.native_regularizer(h::Shifted.CompositeNormL2)::RegOpt.ExactPenalty = exact_penalty(h)
    RegOpt.parameters(h::Shifted.CompositeNormL2)::Tuple = (h, h.h, length(h.b))
end

end
