"Runs the recorded solves again, with RegOpt or with RegularizedOptimization.jl, and compares."
module Comparison

import RegOpt
import ..Problems, ..Records
using Printf: @printf

"What is compared. `history` is f + h at the start and after each of the first 10 iterations."
struct Outcome
    status::Symbol
    iterations::Int
    objective::Float64
    history::Vector{Float64}
end

const WRAPPERS = Dict("LBFGS" => :LBFGSModel, "LSR1" => :LSR1Model,
                      "spectral" => :SpectralGradientModel)

"""
The recorded solves of these problems that converged, but for those where the reference is wrong:
its TRDH stops at points that are not stationary, and with IndBallL0 its LMTR leaves the region.
"""
cases(problems::String...)::Vector{Dict{String,Any}} = filter(Records.load("solves")) do case
    case["problem"] in problems && case["status"] == "first_order" &&
        !("TRDH" in (case["solver"], case["subsolver"])) &&
        (case["solver"], case["regularizer"]) != ("LMTR", "IndBallL0")
end

label(case::Dict)::String =
    join(filter(!isnothing, [case["problem"], case["regularizer"], case["solver"], case["hessian"],
                             string(case["region_norm"]) == "2" ? "l2" : nothing]), " ")

recorded(case::Dict)::Outcome =
    Outcome(Symbol(case["status"]), case["iterations"], case["f"] + case["h"], case["history"])

function regularizer(named::Function, case::Dict)
    name = Symbol(case["regularizer"])
    name === :IndBallL0 && return named(name)(case["max_nonzeros"])
    weight = Float64(case["weight"])
    name === :GroupNormL2 || return named(name)(weight)
    return named(name)(fill(weight, 16), [collect(first:first+31) for first in 1:32:512])
end

"Solves a case with the package in which `named` looks up names. One script serves both packages."
function solve(named::Function, case::Dict; extra...)::Outcome
    p, method = Problems.instance(case["problem"]), Symbol(case["solver"])
    if method in (:LM, :LMTR)
        model, pair = Problems.least_squares(named(:NLSModel), p), named(:RegularizedNLSModel)
    else
        model, pair = Problems.smooth(named(:NLPModel), p), named(:RegularizedNLPModel)
    end
    case["hessian"] === nothing || (model = named(WRAPPERS[case["hessian"]])(model))
    keywords = Dict{Symbol,Any}(Symbol(name) => value for (name, value) in case["options"])
    case["subsolver"] === nothing || (keywords[:subsolver] = named(Symbol(case["subsolver"], :Solver)))
    string(case["region_norm"]) == "2" && (keywords[:χ] = named(:NormL2)(1.0))
    history = Float64[]
    note(_, _, stats) = stats.iter <= 10 && push!(history, stats.objective)
    problem = pair(model, regularizer(named, case), Problems.selected(p))
    stats = named(method)(problem; callback = note, keywords..., extra...)
    return Outcome(stats.status, stats.iter, stats.objective, history)
end

ours(case::Dict)::Outcome = solve(name -> getfield(RegOpt, name), case; preset = :reference)

"""
The iterations, or 0 if none changed the objective. At a stationary start the reference takes null
steps, until its allowance for rounding falls below the tolerance.
"""
useful_iterations(outcome::Outcome)::Int =
    outcome.objective == outcome.history[1] ? 0 : outcome.iterations

"How two outcomes disagree, or `nothing`. Rounding may shift the last iterations."
function disagreement(a::Outcome, b::Outcome)::Union{Nothing,String}
    a.status == b.status || return "status"
    isapprox(a.objective, b.objective; rtol = 1e-7) || return "objective"
    ours, theirs = useful_iterations(a), useful_iterations(b)
    abs(ours - theirs) <= max(1, theirs ÷ 10) || return "iterations"
    all(isapprox(u, v; rtol = 1e-6) for (u, v) in zip(a.history, b.history)) || return "iterates"
    return nothing
end

"Prints RegOpt's outcomes beside those that `theirs` gives, and counts the disagreements."
function report(io::IO, theirs::Function, chosen::Vector)::Int
    @printf(io, "%-40s %-34s %s\n", "", "RegOpt", "reference")
    return count(chosen) do case
        outcomes = (ours(case), theirs(case))
        print(io, rpad(label(case), 41))
        for outcome in outcomes
            @printf(io, "%-11s %5d %15.9e  ", outcome.status, outcome.iterations, outcome.objective)
        end
        difference = disagreement(outcomes...)
        println(io, difference === nothing ? "same" : "DIFFERENT $difference")
        difference !== nothing
    end
end

end
