# A solver that can be used again, and the solve itself.

"The work space of one method. In a callback and after a solve, `xk` and `∇fk` are current."
mutable struct Solver{Method}
    handle::Handle
    xk::Vector{Float64}
    ∇fk::Vector{Float64}
    "The constructor's keywords, which hold for every solve."
    keywords::Keywords
end

function Solver{Method}(problem::Any; keywords...) where {Method}
    n = checked_size(problem)
    solver = Solver{Method}(Handle(n), zeros(n), zeros(n), Keywords(keywords))
    apply_keywords(solver.handle, Method, untyped(problem.model),
                   option_keywords(solver, NamedTuple()))
    # Options are translated once, so a dictionary of them must not change afterwards.
    map!(value -> value isa AbstractDict ? snapshot(value) : value, values(solver.keywords))
    return solver
end

"A copy of `keywords` with only those that stand for options."
without_inputs(keywords::Keywords)::Keywords =
    filter(pair -> !(pair.first in (:x, :y, :scale, :callback)), keywords)

"The keywords that stand for options: those `given` to a solve, over those of the constructor."
function option_keywords(solver::Solver, @nospecialize(given::NamedTuple))::Keywords
    keywords = without_inputs(solver.keywords)
    foreach(name -> keywords[name] = getfield(given, name), fieldnames(typeof(given)))
    return keywords
end

"A keyword as `given` to a solve, or if that is `missing` as given to the constructor."
keyword_value(given::Any, ::Solver, ::Symbol) = given
keyword_value(::Missing, solver::Solver, name::Symbol) = get(solver.keywords, name, nothing)

method_of(::Type{Solver{Method}}) where {Method} = Method

Base.show(io::IO, solver::Solver{Method}) where {Method} =
    print(io, solver_name(Method), "Solver for ", solver.handle.n, " variables")

"The solver's handle, for a use that changes it."
function idle_handle(solver::Solver)::Handle
    is_deserialized(solver.handle) && (solver.handle = Handle(solver.handle.n))
    solver.handle.is_running && throw(RegOptError(:busy, "this solver is running; use another one"))
    return solver.handle
end

"Makes a solver forget what `warm_start = true` would keep."
function reset!(solver::Solver)::Solver
    old = idle_handle(solver)
    solver.handle = Handle(old.n)
    finalize(old)
    return solver
end

"Solves, and leaves the last accepted point in `stats`, after an exception too."
function run!(solver::Solver, stats::Any, m::Int)::Nothing
    handle, status = solver.handle, :exception
    total = m + composite_size(handle)
    resize!(stats.solution, handle.n)
    fill!(resize!(stats.multipliers, total), NaN)
    stats.status, handle.is_running = :unknown, true
    try
        check(handle, call_with_callbacks(C.solve, handle, handle.x, handle.status))
        status = stats.status === :unknown ? symbol(C.status_name(handle.status[])) : stats.status
        status === :small_step && set_optional!(stats, :message, last_message(handle))
    finally
        stats.status, handle.is_running = status, false
        set_optional!(stats, :status_reliable, true)
        copyto!(solver.xk, handle.x)
        copyto!(stats.solution, handle.x)
        read_results!(stats, handle)
        # There is no gradient if the solve ended before it accepted a point.
        gradient = resize!(solver.∇fk, handle.n)
        C.get_gradient(handle, gradient) == C.OK || fill!(gradient, NaN)
    end
    total > 0 && read_multipliers!(stats.multipliers, handle, m)
    return set_optional!(stats, :multipliers_reliable, total > 0)
end

"The solve. `x`, `y`, `scale` and `callback` are `missing` unless given; `options` are the rest."
function solve_with!(solver::Solver{Method}, problem::Any, stats::Any,
                     history::Union{Nothing,History}, x::Any, y::Any, scale::Any, callback::F,
                     options::NamedTuple)::Nothing where {Method,F}
    checked_size(problem)
    is_stats(stats) || throw(ArgumentError(
        "a $(nameof(typeof(stats))) cannot hold the results: use RegularizedExecutionStats"))
    handle = idle_handle(solver)
    mark_unreliable!(stats)
    wrapped = native_model(problem.model)
    install_once(handle, :method, (wrapped, options)) do
        install_method(handle, Method, untyped(wrapped), option_keywords(solver, options))
    end
    install_problem(handle, Method, problem)
    install_scale(handle, keyword_value(scale, solver, :scale))
    install_start(handle, Method, problem, keyword_value(x, solver, :x), keyword_value(y, solver, :y))
    install_observer(solver, keyword_value(callback, solver, :callback), history, problem, stats)
    return run!(solver, stats, wrapped.meta.ncon)
end

"""
    solve!(solver, problem, stats = RegularizedExecutionStats(problem); keywords...)

Solves `problem` in the memory of `solver`, and returns `stats`. The keywords are those of
[`TR`](@ref) and its siblings, and hold for this call only. A call that repeats the last one, from
any `x`, allocates nothing.
"""
function solve!(solver::Solver, problem::Any, stats::S = RegularizedExecutionStats(problem);
                x::Any = missing, y::Any = missing, scale::Any = missing, callback::F = missing,
                options...)::S where {S,F}
    solve_with!(solver, problem, stats, nothing, x, y, scale, callback, values(options))
    return stats
end
