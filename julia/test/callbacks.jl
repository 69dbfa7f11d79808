@testset "the callback of $solver sees each iterate" for solver in (TR, R2, R2N, TRDH)
    problem = RegularizedNLPModel(rosenbrock_model(), NormL1(1.0))
    points, steps = Vector{Float64}[], Symbol[]
    function watch(given, state, stats)
        @test given === problem
        @test stats.iter == length(points)
        @test state.∇fk == rosenbrock_gradient!(zeros(2), state.xk)
        @test stats.objective ≈ rosenbrock(state.xk) + norm(state.xk, 1)
        push!(points, copy(state.xk))
        push!(steps, stats.step_status)
        stats.iter == 12 && (stats.status = :user)
    end
    stats = solver(problem; callback = watch)
    @test (stats.status, stats.iter, stats.solution) == (:user, 12, points[end])
    @test steps == [:unknown; [iszero(step) ? :rejected : :accepted for step in diff(points)]]
end

@testset "the table goes to the logger" begin
    @test_logs TR(rosenbrock_model(), NormL1(1.0))
    @test_logs((:info, r"outer"), (:info, r"^ +0 "), (:info, r"^ +1 "), (:info, r"max_iter"),
               TR(rosenbrock_model(), NormL1(1.0); verbose = 1, max_iter = 1))
end

@testset "NaN only rejects a step" begin
    model = NLPModel([3.0], x -> x[1] > 0 ? x[1] - log(x[1]) : NaN; grad = (g, x) -> g .= 1 .- 1 ./ x)
    @test R2(model, nothing; ν = 100.0).solution ≈ [1] atol = 1e-6
end

@testset "a callback may run another solver, but not its own" begin
    problem = RegularizedNLPModel(rosenbrock_model(), NormL1(1.0))
    alone = TR(problem)
    @test TR(problem; callback = (_...) -> TR(problem; max_iter = 2)).solution == alone.solution
    @test thrown(() -> TR(problem; callback = (p, solver, _) -> solve!(solver, p))).code == :busy
end
