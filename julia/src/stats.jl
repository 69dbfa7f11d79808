# The results of a solve.

"""
    GenericExecutionStats(problem)

The results of a solve: `status`, `solution`, `objective` (f + h and the composite terms), `dual_feas`
(the stationarity measure), `primal_feas`, `multipliers` (of the constraints, then of the
[composite terms](@ref multiplier_range)), `iter`, `step_status` and `elapsed_time`. `solver_specific`
has `:smooth_obj`, `:nonsmooth_obj`, `:sigma`, `:sigma_cauchy`, `:radius` and the library's other
results. Only the status `:first_order` claims a solution; `message` explains a `:small_step`.

As in SolverCore.jl, flags such as `solution_reliable` say which results the last solve has set. It
never sets the multipliers of the bounds, `multipliers_L` and `multipliers_U`.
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
    multipliers_L::Vector{Float64}
    multipliers_U::Vector{Float64}
    message::String
    status_reliable::Bool
    solution_reliable::Bool
    objective_reliable::Bool
    dual_residual_reliable::Bool
    primal_residual_reliable::Bool
    multipliers_reliable::Bool
    bounds_multipliers_reliable::Bool
    iter_reliable::Bool
    step_status_reliable::Bool
    time_reliable::Bool
    solver_specific_reliable::Bool
end

const RELIABILITY_FLAGS =
    filter(name -> endswith(String(name), "_reliable"), collect(fieldnames(GenericExecutionStats)))

GenericExecutionStats(status::Symbol, solution::Vector{Float64}, objective::Float64,
                      dual_feas::Float64, primal_feas::Float64, multipliers::Vector{Float64},
                      iter::Int, step_status::Symbol, elapsed_time::Float64,
                      solver_specific::Dict{Symbol,T}) where {T} =
    GenericExecutionStats{T}(status, solution, objective, dual_feas, primal_feas, multipliers, iter,
                             step_status, elapsed_time, solver_specific, Float64[], Float64[], "",
                             falses(length(RELIABILITY_FLAGS))...)

function GenericExecutionStats(problem::Any)::GenericExecutionStats{Float64}
    meta = (is_problem(problem) ? problem.model : problem).meta
    return GenericExecutionStats(:unknown, collect(Float64, meta.x0), Inf, Inf, Inf,
                                 zeros(meta.ncon), -1, :unknown, Inf, Dict{Symbol,Float64}())
end

"Whether a solve can write its results to `stats`. An extension adds those of SolverCore.jl."
is_stats(stats::Any)::Bool = stats isa GenericExecutionStats

"Sets a field if `stats` has it. Those of SolverCore.jl lack a few, depending on its version."
function set_optional!(stats::Any, name::Symbol, value::Union{Bool,Symbol,String})::Nothing
    hasfield(typeof(stats), name) && setfield!(stats, name, value)
    return nothing
end

function mark_unreliable!(stats::Any)::Nothing
    foreach(flag -> set_optional!(stats, flag, false), RELIABILITY_FLAGS)
    return set_optional!(stats, :message, "")
end

"Marks all the results as not reliable."
function reset!(stats::GenericExecutionStats)::GenericExecutionStats
    mark_unreliable!(stats)
    return stats
end

"`RegularizedExecutionStats(problem)`: a [`GenericExecutionStats`](@ref) for [`solve!`](@ref)."
RegularizedExecutionStats(problem::Any)::GenericExecutionStats{Float64} =
    GenericExecutionStats(problem)

"The same results, with more entries in `solver_specific`."
function with_entries(stats::GenericExecutionStats, entries::Pair...)::GenericExecutionStats{Any}
    specific = Dict{Symbol,Any}(stats.solver_specific..., entries...)
    fields = (name === :solver_specific ? specific : getfield(stats, name)
              for name in fieldnames(GenericExecutionStats))
    return GenericExecutionStats{Any}(fields...)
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
    :hessian_products, :jacobian_products, :constraint_evals, :jacobian_evals, :hessian_evals,
]

"Reads all but the status and the vectors."
function read_results!(stats::Any, handle::Handle)::Nothing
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
    set_optional!(stats, :step_status, !has_step ? :unknown : is_accepted ? :accepted : :rejected)
    return mark_results!(stats)
end

"Marks the results that are known. The library gives NaN for a number that is not."
function mark_results!(stats::Any)::Nothing
    has_point = !isnan(stats.objective)
    set_optional!(stats, :solution_reliable, has_point)
    set_optional!(stats, :objective_reliable, has_point)
    set_optional!(stats, :dual_residual_reliable, !isnan(stats.dual_feas))
    set_optional!(stats, :primal_residual_reliable, has_point && !isnan(stats.primal_feas))
    for flag in (:iter_reliable, :step_status_reliable, :time_reliable, :solver_specific_reliable)
        set_optional!(stats, flag, true)
    end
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
    isempty(stats.message) || push!(rows, "message" => stats.message)
    show(io, stats)
    foreach(row -> print(io, "\n  ", rpad(row.first, 14), row.second), rows)
    return nothing
end

Base.show(io::IO, ::MIME"text/plain", stats::GenericExecutionStats) = describe(io, stats)
Base.print(io::IO, stats::GenericExecutionStats) = describe(io, stats)
