# Shows each iterate to the user's callback, and sends the log to Julia's logger.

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

function install_observer(solver::Any, callback::F, history::Union{Nothing,History},
                          problem::Any, stats::Any)::Nothing where {F}
    handle = solver.handle
    install_once(handle, :log, nothing) do
        with_context(handle, :log, nothing) do data
            call(C.set_log_callback, handle, address(on_log, nothing), data)
        end
    end
    is_wanted = callback !== nothing || history !== nothing
    observer = is_wanted ? Observer(callback, history, problem, solver, stats) : nothing
    return install_once(handle, :iteration, observer) do
        observer === nothing && return call(C.set_iteration_callback, handle, C_NULL, C_NULL)
        with_context(handle, :iteration, observer) do data
            call(C.set_iteration_callback, handle, address(on_iteration, observer), data)
        end
    end
end
