__precompile__(false)

module SolverCore

const STATUSES = Dict(:user => "stopped", :first_order => "first-order stationary")

check_status(status) = STATUSES[status]

"It lacks `step_status` and most flags, as older versions do."
Base.@kwdef mutable struct GenericExecutionStats
    status::Symbol = :unknown
    solution::Vector{Float64} = Float64[]
    solution_reliable::Bool = false
    objective::Float64 = Inf
    dual_feas::Float64 = Inf
    primal_feas::Float64 = Inf
    multipliers::Vector{Float64} = Float64[]
    iter::Int = -1
    elapsed_time::Float64 = Inf
    solver_specific::Dict{Symbol,Any} = Dict{Symbol,Any}()
end

GenericExecutionStats(model) = GenericExecutionStats(solution = copy(model.meta.x0))

for name in Symbol.(split("""
        solve! reset! getStatus set_status! set_solution! set_objective! set_residuals!
        set_multipliers! set_iter! set_time! set_solver_specific!"""))
    @eval function $name end
end

end
