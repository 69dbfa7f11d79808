# The eight solvers, in each of their calling forms.

function solve_once(method::Symbol, problem::Any, keywords::Keywords)::GenericExecutionStats
    n, stats = checked_size(problem), RegularizedExecutionStats(problem)
    history = method === :r2 ? (smooth = Float64[], nonsmooth = Float64[]) : nothing
    with_handle(n) do handle
        solver = Solver{method}(handle, zeros(n), zeros(n), keywords)
        solve_with!(solver, problem, stats, history, missing, missing, missing, missing,
                    NamedTuple())
    end
    history === nothing && return stats
    return with_entries(stats, :Fhist => history.smooth, :Hhist => history.nonsmooth,
                        :SubsolverCounter => ones(Int, length(history.smooth)))
end

function solve_model(method::Symbol, model::Any, h::Any, keywords::Keywords)::GenericExecutionStats
    if haskey(keywords, :x0)
        haskey(keywords, :x) && refuse(:x0, "x also gives the start")
        keywords[:x] = pop!(keywords, :x0)
    end
    problem = RegularizedNLPModel(model, h, pop!(keywords, :selected, nothing);
                                  composites = pop!(keywords, :composites, ()))
    return solve_once(method, problem, keywords)
end

const METHOD_SUMMARIES = (
    tr = "A trust-region method with a quasi-Newton or exact Hessian. Try this one first, " *
         "unless h is a function of singular values: see [`default_solver`](@ref).",
    trdh = "A trust-region method with a diagonal Hessian.",
    r2 = "The proximal gradient method, with an adaptive step length.",
    r2dh = "Quadratic regularization with a diagonal Hessian. It suits a costly prox.",
    r2n = "Quadratic regularization with a quasi-Newton or exact Hessian.",
    lm = "The Levenberg-Marquardt method, for a least-squares model.",
    lmtr = "The Gauss-Newton method in a trust region, for a least-squares model.",
    al = "The augmented Lagrangian method, for constraints, composite terms and `TotalVariation2D`.",
)

function method_help(method::Symbol)::String
    name, χ = solver_name(method), method in WITH_RADIUS ? "χ, " : ""
    older = method === :al ? "" : "    $name(model, h, $(χ)options::ROSolverOptions; keywords...)\n"
    parts = method === :al ? "selected, composites" : "selected"
    return """
        $name(problem; keywords...)
        $name(model, h; $parts, keywords...)
    $older
    $(METHOD_SUMMARIES[method])

    It returns a [`GenericExecutionStats`](@ref). Common keywords are `x` (the start), `atol`,
    `rtol`, `max_iter`, `max_time`, `max_eval`, `verbose`, `preset` and
    `callback(problem, solver, stats)`; docs/julia.md lists all. One that cannot be honoured throws
    an `ArgumentError`.
    """
end

for method in METHODS
    name, solver = Symbol(solver_name(method)), Symbol(solver_name(method), :Solver)
    quoted = QuoteNode(method)
    @eval begin
        $name(problem::Any; keywords...)::GenericExecutionStats =
            solve_once($quoted, problem, Keywords(keywords))
        $name(model::Any, h::Any; keywords...)::GenericExecutionStats =
            solve_model($quoted, model, h, Keywords(keywords))
        @doc $(method_help(method)) $name

        const $solver = Solver{$quoted}
        @doc $("`$solver(problem; keywords...)`: the memory of [`$name`](@ref), for " *
               "[`solve!`](@ref). The keywords hold for every solve.") $solver

        method_of(::typeof($name))::Symbol = $quoted
    end
    if method in WITH_RADIUS
        @eval $name(model::Any, h::Any, χ::Any, options::ROSolverOptions; keywords...) =
            $name(model, h, options; χ = χ, keywords...)
    end
    if method !== :al
        @eval $name(model::Any, h::Any, options::ROSolverOptions; keywords...) =
            solve_model($quoted, model, h, older_keywords($quoted, options, Keywords(keywords)))
    end
end

# The forms that take f and its gradient in place of a model return (x, iterations, details).

function R2(f::Any, ∇f!::Any, h::Any, options::ROSolverOptions, x0::AbstractVector,
            lower::Any = -Inf, upper::Any = Inf; keywords...)::Tuple
    stats = R2(NLPModel(x0, f; grad = ∇f!, lvar = lower, uvar = upper), h, options; keywords...)
    entries = stats.solver_specific
    details = Dict{Symbol,Any}(
        :status => stats.status, :elapsed_time => stats.elapsed_time, :ξ => stats.dual_feas,
        :NonSmooth => h, :fk => entries[:smooth_obj], :hk => entries[:nonsmooth_obj],
        :Fhist => entries[:Fhist], :Hhist => entries[:Hhist], :Chist => entries[:SubsolverCounter],
    )
    return stats.solution, stats.iter, details
end

for name in (:R2DH, :TRDH)
    @eval function $name(f::Any, ∇f!::Any, h::Any, D::Any, options::ROSolverOptions,
                         x0::AbstractVector; keywords...)::Tuple
        stats = $name(NLPModel(x0, f; grad = ∇f!), h, options; D = D, keywords...)
        return stats.solution, stats.iter, stats
    end
end
