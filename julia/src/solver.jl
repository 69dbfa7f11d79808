# A solver that can be used again, and the solve itself.

"The work space of one method. In a callback and after a solve, `xk` and `∇fk` are current."
mutable struct Solver{Method}
    handle::Handle
    xk::Vector{Float64}
    ∇fk::Vector{Float64}
    "The constructor's keywords, which hold for every solve."
    keywords::Keywords
end

function Solver{Method}(problem::AbstractRegularizedModel; keywords...) where {Method}
    n = problem.meta.nvar
    solver = Solver{Method}(Handle(n), zeros(n), zeros(n), Keywords(keywords))
    apply_keywords(solver.handle, Method, problem.model, solver.keywords)
    return solver
end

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

"f and h at each iterate."
const History = NamedTuple{(:smooth, :nonsmooth),NTuple{2,Vector{Float64}}}

"What looks at each iterate. `callback` and `history` may be `nothing`."
struct Observer{F,H,P,S,R}
    callback::F
    history::H
    problem::P
    solver::S
    stats::R
end

function observe(observer::Observer, x::Vector{Float64})::Nothing
    solver, stats, history = observer.solver, observer.stats, observer.history
    if history !== nothing
        push!(history.smooth, get_real(solver.handle, :smooth_objective))
        push!(history.nonsmooth, get_real(solver.handle, :nonsmooth_objective))
    end
    observer.callback === nothing && return nothing
    copyto!(solver.xk, x)
    copyto!(stats.solution, x)
    call(C.get_gradient, solver.handle, resize!(solver.∇fk, length(x)))
    read_results!(stats, solver.handle)
    observer.callback(observer.problem, solver, stats)
    return nothing
end

function install_observer(handle::Handle, observer::Observer)::Nothing
    with_context(handle, :log, nothing) do data
        call(C.set_log_callback, handle, address(on_log, nothing), data)
    end
    if observer.callback === nothing && observer.history === nothing
        return call(C.set_iteration_callback, handle, C_NULL, C_NULL)
    end
    return with_context(handle, :iteration, observer) do data
        call(C.set_iteration_callback, handle, address(on_iteration, observer), data)
    end
end

function install_problem(handle::Handle, method::Symbol, problem::AbstractRegularizedModel,
                         keywords::Keywords)::Nothing
    model = unwrapped(problem.model)
    options = apply_keywords(handle, method, problem.model, keywords)
    stepper = stepper_of(handle, method)
    check_model(model, stepper in WITH_RESIDUAL)
    if model.meta.ncon > 0 && method !== :al
        throw(ArgumentError("$(solver_name(method)) takes bounds, but no constraints: use AL"))
    end
    hessian = haskey(options, :hessian) ? Symbol(options[:hessian][1]) : :auto
    hessian === :exact && !has_hprod(model) && refuse(:hessian, "the model has no hprod")
    is_exact = hessian === :exact || hessian === :auto && stepper in (:tr, :r2n) && has_hprod(model)
    is_exact && haskey(options, :memory) &&
        refuse(:memory, "the model's own Hessian is in use; add hessian = :lbfgs or :lsr1")
    install_model(handle, model, stepper in WITH_RESIDUAL || model isa NLSModel, is_exact)
    return install_regularizer(handle, problem.h, problem.selected)
end

function install_multipliers(handle::Handle, meta::Any, y::Union{Nothing,AbstractVector})::Nothing
    first = sized("y", something(y, meta.y0), meta.ncon)
    isempty(first) && return nothing
    source = (first, handle.roots[:constraints])
    return install_once(() -> call(C.set_multipliers, handle, first), handle, :multipliers, source)
end

"Solves from `x`, and leaves the last accepted point in `stats`, after an exception too."
function run!(solver::Solver, stats::GenericExecutionStats, x::Vector{Float64})::Nothing
    handle, code, status = solver.handle, Ref{Int32}(0), :exception
    stats.status, handle.is_running = :unknown, true
    try
        check(handle, call_with_callbacks(C.solve, handle, x, code))
        ending = Symbol(unsafe_string(C.status_name(code[])))
        status = stats.status === :unknown ? ending : stats.status
    finally
        stats.status, handle.is_running = status, false
        copyto!(solver.xk, x)
        copyto!(stats.solution, x)
        read_results!(stats, handle)
        # There is no gradient if the solve ended before it accepted a point.
        gradient = resize!(solver.∇fk, handle.n)
        C.get_gradient(handle, gradient) == C.OK || fill!(gradient, NaN)
    end
    return nothing
end

function solve_with!(solver::Solver{Method}, problem::AbstractRegularizedModel,
                     stats::GenericExecutionStats, history::Union{Nothing,History},
                     given::Keywords)::GenericExecutionStats where {Method}
    handle, meta, keywords = idle_handle(solver), problem.meta, merge(solver.keywords, given)
    x, y = pop!(keywords, :x, meta.x0), pop!(keywords, :y, nothing)
    y === nothing || Method === :al || refuse(:y, "only AL takes it")
    observer = Observer(pop!(keywords, :callback, nothing), history, problem, solver, stats)
    install_problem(handle, Method, problem, keywords)
    install_multipliers(handle, meta, y)
    install_observer(handle, observer)
    m = meta.ncon
    resize!(stats.solution, handle.n)
    fill!(resize!(stats.multipliers, m), NaN)
    run!(solver, stats, sized("x", x, handle.n))
    m > 0 && call(C.get_multipliers, handle, resize!(stats.multipliers, m))
    return stats
end

"""
    solve!(solver, problem, stats = RegularizedExecutionStats(problem); keywords...)

Solves `problem` in the memory of `solver`, and returns `stats`. The keywords are those of
[`TR`](@ref) and its siblings, and hold for this call only.
"""
solve!(solver::Solver, problem::AbstractRegularizedModel,
       stats::GenericExecutionStats = RegularizedExecutionStats(problem);
       keywords...)::GenericExecutionStats =
    solve_with!(solver, problem, stats, nothing, Keywords(keywords))
