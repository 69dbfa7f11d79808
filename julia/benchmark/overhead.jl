# Times one ℓ1 solve from Julia and from C, in turns, with the same library and the same f.
#
#     julia --project=julia julia/benchmark/overhead.jl [problem = lasso_correlated] [repeats = 21]

using Printf: @printf
using RegOpt

include("../test/support/problems.jl")

const SOURCE = joinpath(@__DIR__, "from_c.c")
const FROM_C = Problems.compile(`$SOURCE $(Problems.LIBRARY) $(RegOpt.library_path())`)

function from_c(p::Problems.Instance)::Vector{Float64}
    x = Problems.entries(p, Problems.x0(p), 0.0)
    status = ccall((:solve_from_c, FROM_C), Int32, (Ptr{Cvoid}, Ptr{Float64}), p, x)
    name = unsafe_string(RegOpt.C.status_name(status))
    return name == "first_order" ? x : error("the solve from C ended with status $name")
end

from_julia(p::Problems.Instance)::Vector{Float64} =
    TR(Problems.smooth(NLPModel, p), NormL1(Problems.lambda(p))).solution

median(values::Vector{Float64})::Float64 = sort(values)[(end+1)÷2]

function main(name::String, repeats::Int)::Nothing
    p = Problems.instance(name)
    from_c(p) == from_julia(p) || error("the two solves did not end at the same point")
    times = [(@elapsed(from_c(p)), @elapsed(from_julia(p))) for _ in 1:repeats]
    c, julia = first.(times), last.(times)
    @printf("%s, median of %d: C %.2f ms, Julia %s %.2f ms, Julia/C %.3f\n", name, repeats,
            1e3median(c), VERSION, 1e3median(julia), median(julia ./ c))
    return nothing
end

main(get(ARGS, 1, "lasso_correlated"), parse(Int, get(ARGS, 2, "21")))
