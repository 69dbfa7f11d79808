# The options of the older calling form.

"""
    ROSolverOptions(; ϵa = √eps(), ϵr = √eps(), maxIter = 10000, maxTime = 3600.0, verbose = 0, ...)

Options that several solvers can share: each reads the fields that it has a use for. The others are
`neg_tol`, `Δk`, `σk`, `σmin`, `ν`, `η1`, `η2`, `α`, `β`, `γ`, `θ` and `reduce_TR`. These count only
once you have set them; until then the preset decides.
"""
mutable struct ROSolverOptions{R<:Real}
    given::Keywords
    function ROSolverOptions{R}(; fields...) where {R<:Real}
        R === Float64 || throw(ArgumentError("the library computes in Float64, not in $R"))
        options = new{R}(Keywords())
        foreach(pair -> setproperty!(options, pair...), fields)
        return options
    end
end

ROSolverOptions(; fields...)::ROSolverOptions{Float64} = ROSolverOptions{Float64}(; fields...)

"What a field reads as until it is set: its value in RegularizedOptimization.jl."
const FIELD_DEFAULTS = (
    ϵa = sqrt(eps()), ϵr = sqrt(eps()), maxIter = 10000, maxTime = 3600.0, verbose = 0,
    neg_tol = eps()^(1 / 4), Δk = 1.0, σk = eps()^(1 / 5), σmin = eps(), ν = eps()^(1 / 5),
    η1 = eps()^(1 / 4), η2 = 0.9, α = 1 / eps(), β = 1 / eps(), γ = 3.0,
    θ = 1 / (1 + eps()^(1 / 5)), reduce_TR = true,
)

"The fields that always count, with their keywords."
const COMMON_FIELDS =
    (ϵa = :atol, ϵr = :rtol, maxIter = :max_iter, maxTime = :max_time, verbose = :verbose)

function field_default(name::Symbol)::Real
    haskey(FIELD_DEFAULTS, name) || throw(ArgumentError(
        "ROSolverOptions has no field $name; it has $(join(keys(FIELD_DEFAULTS), ", "))"))
    return FIELD_DEFAULTS[name]
end

Base.propertynames(::ROSolverOptions, private::Bool = false) = keys(FIELD_DEFAULTS)
Base.getproperty(options::ROSolverOptions, name::Symbol) =
    get(getfield(options, :given), name, field_default(name))
Base.setproperty!(options::ROSolverOptions, name::Symbol, value::Any) =
    getfield(options, :given)[name] = oftype(field_default(name), value)

function Base.show(io::IO, options::ROSolverOptions)
    given = sort!(["$name = $value" for (name, value) in getfield(options, :given)])
    print(io, "ROSolverOptions(", join(given, ", "), ")")
end

function reads_field(method::Symbol, name::Symbol)::Bool
    name === :ν && return method === :r2
    name === :σk && method === :r2 && return false
    name === :reduce_TR && return method === :trdh
    return method in get(READERS, get(RENAMED, name, name), METHODS)
end

"The keywords that `options` stands for in `method`, under those of the call itself."
function older_keywords(method::Symbol, options::ROSolverOptions, given::Keywords)::Keywords
    keywords = Keywords(key => getproperty(options, name) for (name, key) in pairs(COMMON_FIELDS))
    for (name, value) in getfield(options, :given)
        if !haskey(COMMON_FIELDS, name) && reads_field(method, name)
            keywords[name] = value
        end
    end
    # β is the factor of the reduction that `reduce_TR = false` turns off.
    get(given, :reduce_TR, options.reduce_TR) || method !== :trdh || delete!(keywords, :β)
    inner = pop!(given, :subsolver_options, nothing)
    inner === nothing || (keywords[:sub_atol] = inner.ϵa)
    return merge!(keywords, given)
end
