const FITZHUGH = Problems.least_squares(NLSModel, Problems.instance("fitzhugh"))

@testset "$type allocates nothing with $(nameof(typeof(h)))" for (type, model, h) in (
    (TRSolver, rosenbrock_model(hprod = rosenbrock_hprod!), NormL1(0.1)),
    (R2Solver, rosenbrock_model(),
     CustomRegularizer(x -> sum(abs, x), (z, q, ν) -> z .= soft_threshold.(q, ν))),
    (TRSolver, rosenbrock_model(), SortedNormL1([0.2, 0.1])),
    (TRSolver, rosenbrock_model(), SlicedSeparableSum(
        (CustomRegularizer(x -> sum(abs, x), (z, q, ν) -> z .= soft_threshold.(q, ν); jprod = shrink_jprod!),
         SlicedSeparableSum(NormL1([0.5]), (:,))), (1:1, [2]))),
    (LMSolver, FITZHUGH, NormL1(1.0)),
    (R2NSolver, LBFGSModel(rosenbrock_model(); mem = 3), NormL1([0.1, 0.2])),
    (R2DHSolver, rosenbrock_model(), SparseGroupNormL2(0.1, [0.2], [1:2])),
    (ALSolver, NLPModel([-1, 2], rosenbrock; grad = rosenbrock_gradient!,
                        cons = ((c, x) -> c[1] = sum(x), [1], [1]), jprod = (out, x, v) -> out[1] = sum(v),
                        jtprod = (out, x, v) -> out .= v[1]), nothing),
)
    problem = RegularizedNLPModel(model, h)
    @test bytes_allocated(type(problem), problem; max_iter = 12, atol = 0, rtol = 0) == 0
    @test bytes_allocated(type(problem; max_iter = 12), problem; callback = (_, _, stats) -> stats.objective,
                          x = model.meta.x0 .+ 0.125) == 0
end

@testset "a new λ or tolerance allocates the same for any number of variables" begin
    bytes = map((1000, 10_000)) do n
        problem = RegularizedNLSModel(distance_model(ones(n)), nothing)
        solver, stats, λ = R2Solver(problem), RegularizedExecutionStats(problem), Ref(0.5)
        steady_bytes() do
            problem.h = NormL1(λ[] /= 2)
            solve!(solver, problem, stats; atol = λ[] / 1000)
        end
    end
    @test bytes[1] == bytes[2] < 8 * 1000
end

@testset "what was changed in place is still noticed" begin
    weights, selected, inner = fill(0.5, 2), [1, 2], Dict(:max_iter => 5)
    problem = RegularizedNLSModel(distance_model(TARGET), Weighted(NormL1(1.0), weights), selected)
    solver = LMSolver(problem)
    solution() = solve!(solver, problem; sub_kwargs = inner, atol = 1e-9, rtol = 0).solution
    @test solution() ≈ [2.5, 0, 1.5, -2] atol = 1e-6
    weights[1] = 1
    @test solution() ≈ [2, 0, 1.5, -2] atol = 1e-6
    selected[2] = 4
    @test solution() ≈ [2, -0.2, 1.5, -1.5] atol = 1e-6
    problem.h = GroupNormL2([1.0], [[1]])
    @test solution() ≈ [2, -0.2, 1.5, -2] atol = 1e-6
    problem.h.idx[1][1] = 2
    @test solution() ≈ [3, -0.2, 1.5, -1] atol = 1e-6
    problem.h = SortedNormL1([1.0, 0.5])
    @test solution() ≈ [2, -0.2, 1.5, -1.5] atol = 1e-6
    problem.h.weights[2] = 0.25
    @test solution() ≈ [2, -0.2, 1.5, -1.75] atol = 1e-6
    inner[:max_iter] = 7
    solution()
    @test RegOpt.get_integer(solver.handle, :sub_max_iter) == 7
end

@testset "a refused call leaves no option behind" begin
    problem = RegularizedNLPModel(rosenbrock_model(), NormL1(1.0))
    solver = TRSolver(problem; x = [0.0, 0.0])
    @test solve!(solver, problem; max_iter = 0).solution == [0, 0]
    @test_throws ArgumentError solve!(solver, problem; max_iter = 0.5)
    @test solve!(solver, problem; max_iter = 0, x = [1, 3]).solution == [1, 3]
end
