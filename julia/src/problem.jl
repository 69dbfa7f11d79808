# A smooth model together with a regularizer.

abstract type AbstractRegularizedModel end

for (name, needs_residual, summary) in (
    (:RegularizedNLPModel, false, "The problem of minimizing f(x) + h(x[selected])"),
    (:RegularizedNLSModel, true, "The problem of minimizing ½‖r(x)‖² + h(x[selected])"),
)
    @eval begin
        mutable struct $name{M} <: AbstractRegularizedModel
            model::M
            h::Any
            selected::AbstractVector{<:Integer}
            composites::Vector{CompositeTerm}
            function $name(model::M, h::Any, selected::Any = nothing; composites::Any = ()) where {M}
                check_model(model, $needs_residual)
                return new{M}(model, h, something(selected, 1:model.meta.nvar),
                              checked_composites(composites))
            end
        end
        @doc $("    $name(model, h, selected = 1:n; composites = ())\n\n$summary within the bounds " *
               "of `model`. `h = nothing` stands for 0. `composites` adds one [`CompositeTerm`](@ref), " *
               "or a tuple or a vector of them.") $name
    end
end

"Whether `problem` has a `model`, an `h` and `selected`. An extension adds RegularizedProblems.jl's."
is_problem(problem::Any)::Bool = problem isa AbstractRegularizedModel

"The problems of other packages have no composite terms."
const NO_COMPOSITES = CompositeTerm[]

composites_of(problem::Any)::Vector{CompositeTerm} =
    problem isa AbstractRegularizedModel ? problem.composites : NO_COMPOSITES

"Whether the library has a composite term for `problem`, so that only AL solves it."
has_composites(problem::Any)::Bool = !isempty(composites_of(problem)) || problem.h isa TotalVariation2D

"The number of variables of a problem."
function checked_size(problem::Any)::Int
    is_problem(problem) || throw(ArgumentError(
        "a $(nameof(typeof(problem))) is not a problem: use RegularizedNLPModel(model, h)"))
    return problem.model.meta.nvar
end

function check_model(model::Any, needs_residual::Bool)::Nothing
    is_problem(model) && throw(ArgumentError(
        "a smooth model is needed, but this problem already has an h: use its field `model`"))
    is_model(model) || throw(ArgumentError(
        "a $(nameof(typeof(model))) is not a model: use NLPModel, NLSModel or NLPModels.jl"))
    if needs_residual && !has_residual(unwrapped(model))
        throw(ArgumentError("a least-squares model is needed, such as NLSModel(x0, r!, m; ...)"))
    end
    eltype(model.meta.x0) === Float64 ||
        throw(ArgumentError("the library computes in Float64, not in $(eltype(model.meta.x0))"))
    model.meta.minimize || throw(ArgumentError("the model must be one to minimize"))
    return nothing
end

function Base.getproperty(problem::AbstractRegularizedModel, name::Symbol)
    is_inherited(name) && return getproperty(getfield(problem, :model), name)
    return getfield(problem, name)
end

function reset!(problem::AbstractRegularizedModel)::AbstractRegularizedModel
    reset!(problem.model)
    return problem
end

function Base.show(io::IO, problem::AbstractRegularizedModel)
    print(io, nameof(typeof(problem)), ": ", problem.model, "; ", nameof(typeof(problem.h)), " on ",
          length(problem.selected), " of them")
    isempty(problem.composites) || print(io, "; ", length(problem.composites), " composite terms")
end
