# The functions through which any model is evaluated. They have the names and the arguments of
# NLPModels.jl, and are not exported, so as not to clash. An extension adds that package's models.

const Vec = AbstractVector

"What holds a model in its field `model`."
const Wrapper = Union{QuasiNewtonModel,AbstractRegularizedModel}

lacks(model::Any, what::String)::Union{} =
    throw(ArgumentError("this $(nameof(typeof(model))) has no $what"))

"The number of residuals."
function residual_count(model::Any)::Int
    plain = smooth_part(model)
    return has_residual(plain) ? plain.nls_meta.nequ : lacks(plain, "residual")
end

variable_count(model::Any)::Int = model.meta.nvar
constraint_count(model::Any)::Int = model.meta.ncon

"The model that is evaluated for a model, a wrapper or a problem."
smooth_part(model::Any) = unwrapped(is_problem(model) ? model.model : model)

# NLPModel

function obj(model::NLPModel, x::Vec)
    check_length("x", x, model.meta.nvar)
    model.counters.neval_obj += 1
    return model.obj(x)
end

function grad!(model::NLPModel, x::Vec, g::Vec)
    model.grad === nothing && return objgrad!(model, x, g)[2]
    by_differences(model) && refuse_differences("gradient")
    check_variables(model, x, g)
    model.counters.neval_grad += 1
    model.grad(g, x)
    return g
end

function objgrad!(model::NLPModel, x::Vec, g::Vec)
    model.objgrad === nothing && return obj(model, x), grad!(model, x, g)
    check_variables(model, x, g)
    model.counters.neval_obj += 1
    model.counters.neval_grad += 1
    return first(model.objgrad(g, x)), g
end

function check_variables(model::PlainModel, x::Vec, out::Vec)::Nothing
    check_length("x", x, model.meta.nvar)
    return check_length("the output", out, model.meta.nvar)
end

function hessian_product!(model::NLPModel, x::Vec, v::Vec, out::Vec)
    model.hprod === nothing || return model.hprod(out, x, v)
    model.hess === nothing && lacks(model, "hprod")
    return mul!(out, symmetric_at(model.hess, x), v)
end

# NLSModel

function obj(model::NLSModel, x::Vec)::Float64
    model.counters.neval_obj += 1
    r = residual(model, x)
    return dot(r, r) / 2
end

function grad!(model::NLSModel, x::Vec, g::Vec)
    model.counters.neval_grad += 1
    return jtprod_residual!(model, x, residual(model, x), g)
end

hessian_product!(model::NLSModel, ::Vec, ::Vec, ::Vec)::Union{} = lacks(model, "hprod")

# LMModel

"F + Js, in the model's scratch space."
function linearized!(model::LMModel, s::Vec)::Vector{Float64}
    mul!(model.v, model.J, s)
    return model.v .+= model.F
end

function obj(model::LMModel, s::Vec; skip_sigma::Bool = false)::Float64
    check_length("x", s, model.meta.nvar)
    model.counters.neval_obj += 1
    return (sum(abs2, linearized!(model, s)) + (skip_sigma ? 0.0 : model.σ * sum(abs2, s))) / 2
end

function grad!(model::LMModel, s::Vec, g::Vec)
    check_variables(model, s, g)
    model.counters.neval_grad += 1
    mul!(g, model.J', linearized!(model, s))
    return g .+= model.σ .* s
end

function hessian_product!(model::LMModel, ::Vec, v::Vec, out::Vec)
    mul!(model.v, model.J, v)
    mul!(out, model.J', model.v)
    return out .+= model.σ .* v
end

# All three

objgrad!(model::PlainModel, x::Vec, g::Vec) = obj(model, x), grad!(model, x, g)

function hprod!(model::PlainModel, x::Vec, v::Vec, out::Vec; obj_weight::Real = 1.0)
    check_variables(model, x, out)
    check_length("v", v, model.meta.nvar)
    hessian_product!(model, x, v, out)
    model.counters.neval_hprod += 1
    return isone(obj_weight) ? out : out .*= obj_weight
end

"The product with the Hessian of the Lagrangian, for the multipliers `y`."
function hprod!(model::PlainModel, x::Vec, y::Vec, v::Vec, out::Vec; obj_weight::Real = 1.0)
    check_length("y", y, model.meta.ncon)
    iszero(y) && return hprod!(model, x, v, out; obj_weight = obj_weight)
    model.hprod isa LagrangianProduct || lacks(model, "hprod(Hv, x, y, v; obj_weight)")
    check_variables(model, x, out)
    check_length("v", v, model.meta.nvar)
    model.counters.neval_hprod += 1
    model.hprod.hprod(out, x, y, v; obj_weight = obj_weight)
    return out
end

"The map of no constraints. Its Jacobian has no rows, so the transposed product is 0."
const NO_CONSTRAINTS = VectorMap((c, x) -> c, (out, x, v) -> out, (out, x, v) -> fill!(out, 0))

constraints_of(model::NLPModel)::VectorMap = something(model.constraints, NO_CONSTRAINTS)
constraints_of(::PlainModel)::VectorMap = NO_CONSTRAINTS
residual_of(model::PlainModel)::VectorMap =
    model isa NLSModel ? model.residual : lacks(model, "residual")

"Each function of a map: the map, its field, and what gives the lengths of `v` and of the result."
const MAP_FUNCTIONS = (
    cons = (constraints_of, :evaluate!, nothing, constraint_count),
    jprod = (constraints_of, :jprod!, variable_count, constraint_count),
    jtprod = (constraints_of, :jtprod!, constraint_count, variable_count),
    residual = (residual_of, :evaluate!, nothing, residual_count),
    jprod_residual = (residual_of, :jprod!, variable_count, residual_count),
    jtprod_residual = (residual_of, :jtprod!, residual_count, variable_count),
)

for (name, (map_of, field, factor_count, result_count)) in pairs(MAP_FUNCTIONS)
    in_place, inputs = Symbol(name, :!), factor_count === nothing ? (:x,) : (:x, :v)
    typed = [:($input::Vec) for input in inputs]
    @eval begin
        function $in_place(model::PlainModel, $(typed...), out::Vec)
            map = $map_of(model)
            check_length("x", x, model.meta.nvar)
            $(factor_count === nothing ? nothing : :(check_length("v", v, $factor_count(model))))
            check_length("the output", out, $result_count(model))
            model.counters.$(Symbol(:neval_, name)) += 1
            map.$field(out, $(inputs...))
            return out
        end

        $in_place(outer::Wrapper, $(typed...), out::Vec) =
            $in_place(outer.model, $(inputs...), out)

        $name(model::Any, $(typed...))::Vector{Float64} =
            $in_place(model, $(inputs...), zeros($result_count(model)))
    end
end

# Wrappers and problems

obj(wrapper::QuasiNewtonModel, x::Vec) = obj(wrapper.model, x)

function obj(problem::AbstractRegularizedModel, x::Vec)::Float64
    total = obj(problem.model, x)
    problem.h === nothing || (total += problem.h(x[problem.selected]))
    return foldl((sum, term) -> sum + term(x), problem.composites; init = total)
end

for name in (:grad!, :objgrad!)
    @eval $name(wrapper::QuasiNewtonModel, x::Vec, g::Vec) = $name(wrapper.model, x, g)
    @eval $name(::AbstractRegularizedModel, ::Vec, ::Vec)::Union{} =
        throw(ArgumentError("f + h has no gradient; for that of f, use the problem's field `model`"))
end

hprod!(problem::AbstractRegularizedModel, vectors::Vec...; keywords...) =
    hprod!(problem.model, vectors...; keywords...)

hprod!(::QuasiNewtonModel, ::Vec...; keywords...)::Union{} = throw(ArgumentError(
    "a quasi-Newton Hessian is kept inside the library; for that of f, use the field `model`"))

# The forms that allocate their result

grad(model::Any, x::Vec)::Vector{Float64} = grad!(model, x, zeros(length(x)))
objgrad(model::Any, x::Vec)::Tuple = objgrad!(model, x, zeros(length(x)))
objcons!(model::Any, x::Vec, c::Vec)::Tuple = obj(model, x), cons!(model, x, c)
objcons(model::Any, x::Vec)::Tuple = obj(model, x), cons(model, x)

hprod(model::Any, x::Vec, vectors::Vec...; keywords...)::Vector{Float64} =
    hprod!(model, x, vectors..., zeros(length(x)); keywords...)
