"Takes any function with a method of ProximalCore.prox! as a regularizer."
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
    kind = ProximalCore.is_convex(h) && is_separable(h) ? :separable_convex : :plain
    return RegOpt.CustomRegularizer(h, (z, q, ν) -> ProximalCore.prox!(z, h, q, ν); kind = kind)
end

RegOpt.native_regularizer(::ProximalCore.Zero)::Nothing = nothing

end
