# Small problems whose answers are known.

rosenbrock(x::Vector{Float64})::Float64 = (1 - x[1])^2 + 100(x[2] - x[1]^2)^2

function rosenbrock_gradient!(g::Vector{Float64}, x::Vector{Float64})::Vector{Float64}
    g[2] = 200(x[2] - x[1]^2)
    g[1] = -2(1 - x[1]) - 2x[1] * g[2]
    return g
end

function rosenbrock_hprod!(out::Vector{Float64}, x::Vector{Float64}, v::Vector{Float64})::Nothing
    out[1] = (2 - 400x[2] + 1200x[1]^2) * v[1] - 400x[1] * v[2]
    out[2] = -400x[1] * v[1] + 200v[2]
    return nothing
end

"The entries (1, 1), (2, 1) and (2, 2) of the Hessian."
function rosenbrock_hess_coord!(vals::AbstractVector, x::AbstractVector; obj_weight::Real)::AbstractVector
    return vals .= obj_weight .* (2 - 400x[2] + 1200x[1]^2, -400x[1], 200.0)
end

rosenbrock_model(; keywords...)::NLPModel =
    NLPModel([-1.0, 2.0], rosenbrock; grad = rosenbrock_gradient!, keywords...)

"With ‖x‖₁ added, both partial derivatives vanish here."
const ROSENBROCK_L1 = [0.25, 0.0575]

soft_threshold(q::Real, level::Real)::Float64 = sign(q) * max(abs(q) - level, 0)

"The product with the Jacobian of the prox of ‖x‖₁."
shrink_jprod!(Pv::Vector, q::Vector, ν::Real, z::Vector, v::Vector)::Vector = Pv .= v .* (abs.(q) .> ν)

"½‖x − target‖². With h, its minimizer is the prox of h at `target`."
distance_model(target::Vector{Float64}; keywords...)::NLSModel =
    NLSModel(zero(target), (r, x) -> r .= x .- target, length(target);
             jprod = (out, x, v) -> out .= v, jtprod = (out, x, v) -> out .= v, keywords...)

const TARGET = [3.0, -0.2, 1.5, -2.0]

target_distance(x::AbstractVector)::Float64 = sum(i -> (x[i] - TARGET[i])^2, eachindex(x)) / 2
target_gradient!(g::AbstractVector, x::AbstractVector)::AbstractVector = g .= x .- TARGET

"½‖x − TARGET‖² with Σx = 1. Adding ‖x‖₁/2 gives `SUM_SOLUTION`, with the multiplier −0.325."
sum_model(; constraint!::Function = (c, x) -> c[1] = sum(x))::NLPModel =
    NLPModel(zeros(4), x -> norm(x - TARGET)^2 / 2; grad = (g, x) -> g .= x .- TARGET,
             cons = (constraint!, [1.0], [1.0]), jprod = (out, x, v) -> out[1] = sum(v),
             jtprod = (out, x, v) -> out .= v[1])

const SUM_SOLUTION = soft_threshold.(TARGET .- 0.325, 0.5)

"The exception that `action` throws, or `nothing`."
function thrown(action::Function)
    try
        action()
    catch exception
        return exception
    end
    return nothing
end

message(action::Function)::String = sprint(showerror, thrown(action))

"Runs `code` in a new Julia, and gives whether it succeeded and what it printed."
function run_julia(code::String, project::String, variables::Pair...)::Tuple{Bool,String}
    output = tempname()
    command = `$(Base.julia_cmd()) --startup-file=no --project=$project -e $code`
    passed = withenv(variables...) do
        open(file -> success(pipeline(command; stdout = file, stderr = file)), output, "w")
    end
    return passed, read(output, String)
end

"The bytes that `solve()` allocates once it is compiled and has run before."
steady_bytes(solve::F) where {F} = (solve(); solve(); @allocated solve())

function bytes_allocated(solver, problem; keywords...)
    stats = RegularizedExecutionStats(problem)
    bytes = steady_bytes(() -> (solve!(solver, problem, stats; keywords...); nothing))
    @test stats.iter > 0
    return bytes
end
