"Lets the functions of SolverCore.jl take RegOpt's solvers and results, and RegOpt fill its results."
module RegOptSolverCoreExt

if isdefined(Base, :get_extension)
    import SolverCore, RegOpt
else
    import ..SolverCore, ..RegOpt
end

const Stats = RegOpt.GenericExecutionStats

RegOpt.is_stats(stats::SolverCore.GenericExecutionStats)::Bool =
    stats.solution isa Vector{Float64} && stats.multipliers isa Vector{Float64}

SolverCore.solve!(solver::RegOpt.Solver, problem::Any; keywords...) =
    RegOpt.solve!(solver, problem; keywords...)
SolverCore.solve!(solver::RegOpt.Solver, problem::Any, stats::Any; keywords...) =
    RegOpt.solve!(solver, problem, stats; keywords...)

# Older versions share this function with NLPModels.jl, whose extension then has these methods.
if parentmodule(SolverCore.reset!) === SolverCore
    SolverCore.reset!(ours::Union{RegOpt.Solver,Stats}) = RegOpt.reset!(ours)
    SolverCore.reset!(ours::Union{RegOpt.Solver,Stats}, ::Any) = RegOpt.reset!(ours)
end

SolverCore.getStatus(stats::Stats)::String = SolverCore.STATUSES[stats.status]

"Writes a value that the user gives to a field, with the checks that SolverCore makes."
function store!(stats::Stats, field::Symbol, value::Any)::Nothing
    field === :status && SolverCore.check_status(value)
    field === :step_status && SolverCore.check_step_status(value)
    if field in (:solution, :multipliers)
        getfield(stats, field) .= value
    else
        setproperty!(stats, field, value isa AbstractVector ? collect(value) : value)
    end
    return nothing
end

"Each setter, and for each of its arguments the field that it sets and the flag that it raises."
const SETTERS = (
    set_status! = [:status => :status_reliable],
    set_solution! = [:solution => :solution_reliable],
    set_objective! = [:objective => :objective_reliable],
    set_primal_residual! = [:primal_feas => :primal_residual_reliable],
    set_dual_residual! = [:dual_feas => :dual_residual_reliable],
    set_residuals! = [:primal_feas => :primal_residual_reliable,
                      :dual_feas => :dual_residual_reliable],
    set_constraint_multipliers! = [:multipliers => :multipliers_reliable],
    set_bounds_multipliers! = [:multipliers_L, :multipliers_U] .=> :bounds_multipliers_reliable,
    set_multipliers! = [:multipliers => :multipliers_reliable;
                        [:multipliers_L, :multipliers_U] .=> :bounds_multipliers_reliable],
    set_iter! = [:iter => :iter_reliable],
    set_step_status! = [:step_status => :step_status_reliable],
    set_time! = [:elapsed_time => :time_reliable],
)

for (name, targets) in pairs(SETTERS)
    isdefined(SolverCore, name) || continue
    @eval function SolverCore.$name(stats::Stats, values::Vararg{Any,$(length(targets))})::Stats
        for ((field, flag), value) in zip($targets, values)
            store!(stats, field, value)
            setfield!(stats, flag, true)
        end
        return stats
    end
end

function SolverCore.set_solver_specific!(stats::Stats, key::Symbol, value::Any)::Stats
    stats.solver_specific[key] = value
    stats.solver_specific_reliable = true
    return stats
end

end
