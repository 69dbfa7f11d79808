# The results of a solve.

"""
    GenericExecutionStats(problem)

The results of a solve: `status`, `solution`, `objective` (f + h), `dual_feas` (the stationarity
measure), `primal_feas`, `multipliers`, `iter`, `step_status` and `elapsed_time`. `solver_specific`
has `:smooth_obj`, `:nonsmooth_obj`, `:sigma`, `:sigma_cauchy`, `:radius` and the library's other
results. Only the status `:first_order` claims a solution.
"""
mutable struct GenericExecutionStats{T}
    status::Symbol
    solution::Vector{Float64}
    objective::Float64
    dual_feas::Float64
    primal_feas::Float64
    multipliers::Vector{Float64}
    iter::Int
    step_status::Symbol
    elapsed_time::Float64
    solver_specific::Dict{Symbol,T}
end

GenericExecutionStats(problem::Any)::GenericExecutionStats{Float64} =
    GenericExecutionStats(:unknown, collect(Float64, problem.meta.x0), Inf, Inf, Inf,
                          zeros(problem.meta.ncon), -1, :unknown, Inf, Dict{Symbol,Float64}())

"`RegularizedExecutionStats(problem)`: a [`GenericExecutionStats`](@ref) for [`solve!`](@ref)."
RegularizedExecutionStats(problem::Any)::GenericExecutionStats{Float64} =
    GenericExecutionStats(problem)

"The same results, with more entries in `solver_specific`."
function with_entries(stats::GenericExecutionStats, entries::Pair...)::GenericExecutionStats{Any}
    common = (getfield(stats, i) for i in 1:fieldcount(typeof(stats))-1)
    return GenericExecutionStats(common..., Dict{Symbol,Any}(stats.solver_specific..., entries...))
end

"The keys of `solver_specific`, with the library's names for them."
const REAL_RESULTS = [
    :smooth_obj => :smooth_objective, :nonsmooth_obj => :nonsmooth_objective,
    :sigma => :current_sigma, :radius => :current_radius,
    (name => name for name in (:tolerance, :step_length, :cauchy_decrease, :cauchy_norm,
                               :model_decrease, :ratio, :hessian_norm, :max_hessian_norm,
                               :growth_exponent))...,
]
const INTEGER_RESULTS = [
    :successful_iterations, :inner_iterations, :objective_evals, :gradient_evals, :prox_evals,
    :hessian_products, :jacobian_products, :constraint_evals,
]

"Reads all but the status and the vectors."
function read_results!(stats::GenericExecutionStats, handle::Handle)::Nothing
    stats.objective = get_real(handle, :objective)
    stats.dual_feas = get_real(handle, :stationarity)
    stats.primal_feas = isempty(stats.multipliers) ? 0.0 : get_real(handle, :infeasibility)
    stats.elapsed_time = get_real(handle, :seconds)
    stats.iter = get_integer(handle, :iterations)
    for (key, name) in REAL_RESULTS
        stats.solver_specific[key] = get_real(handle, name)
    end
    for name in INTEGER_RESULTS
        stats.solver_specific[name] = get_integer(handle, name)
    end
    stats.solver_specific[:sigma_cauchy] = 1 / get_real(handle, :step_length)
    has_step = stats.iter > 0 && isempty(stats.multipliers)
    is_accepted = get_real(handle, :eta1) <= get_real(handle, :ratio) < Inf
    stats.step_status = !has_step ? :unknown : is_accepted ? :accepted : :rejected
    return nothing
end

const STATUS_MEANINGS = (
    first_order = "first-order stationary", max_iter = "iteration limit reached",
    max_eval = "evaluation limit reached", max_time = "time limit reached",
    user = "stopped by the callback", small_step = "no step makes progress",
    unbounded = "the objective seems unbounded", infeasible = "the constraints seem infeasible",
    exception = "ended by an exception", unknown = "not finished",
)

Base.show(io::IO, stats::GenericExecutionStats) =
    print(io, "Execution stats: ", get(STATUS_MEANINGS, stats.status, stats.status))

function describe(io::IO, stats::GenericExecutionStats)::Nothing
    number(value::Real) = @sprintf("%.10g", value)
    vector(values::Vector) = sprint(show, values; context = IOContext(io, :limit => true,
                                                                      :compact => true))
    part(key::Symbol) = number(get(stats.solver_specific, key, NaN))
    rows = ["status" => repr(stats.status), "objective" => number(stats.objective),
            "f, h" => "$(part(:smooth_obj)), $(part(:nonsmooth_obj))",
            "dual_feas" => number(stats.dual_feas), "solution" => vector(stats.solution)]
    if !isempty(stats.multipliers)
        push!(rows, "primal_feas" => number(stats.primal_feas),
              "multipliers" => vector(stats.multipliers))
    end
    push!(rows, "iter" => string(stats.iter),
          "elapsed_time" => @sprintf("%.3g s", stats.elapsed_time))
    show(io, stats)
    foreach(row -> print(io, "\n  ", rpad(row.first, 14), row.second), rows)
    return nothing
end

Base.show(io::IO, ::MIME"text/plain", stats::GenericExecutionStats) = describe(io, stats)
Base.print(io::IO, stats::GenericExecutionStats) = describe(io, stats)
