const SIX = [TARGET; 0.9; 0.5]

own_l1(; keywords...)::CustomRegularizer =
    CustomRegularizer(x -> sum(abs, x), (z, q, ν) -> z .= soft_threshold.(q, ν); keywords...)

@testset "$solve solves each block by itself" for solve in (TR, R2, R2DH, LMTR, AL)
    h = SlicedSeparableSum((NormL1([0.5, 1.0]), IndSimplex(), own_l1(jprod = shrink_jprod!)),
                           ([4, 1], (5:6,), 3:3))
    stats = solve(distance_model(SIX), h)
    @test stats.solution ≈ [2, -0.2, 0.5, -1.5, 0.7, 0.3] atol = 1e-4
    @test stats.solver_specific[:nonsmooth_obj] ≈ h(stats.solution)
end

@testset "slices index the selected variables, in their order" begin
    inner = SlicedSeparableSum([nothing, NormL1([1.0, 0.25])], [1:1, [3, 2]])
    h = SlicedSeparableSum((inner, GroupNormL2([0.5], [[2]])), (3:5, [2, 1]))
    z = RegOpt.prox(h, SIX; selected = [6, 5, 4, 3, 1])
    @test z ≈ [2, -0.2, 1.25, -2, 0.9, 0]
    @test h(z[[6, 5, 4, 3, 1]]) ≈ 2 + 1.25 / 4
    @test RegOpt.prox(SlicedSeparableSum(IndBallL1(0.1), (1:2, 3:4)), TARGET) ≈ [0.1, 0, 0, -0.1]
    @test RegOpt.prox(SlicedSeparableSum(NormL1(), (TARGET .> 0,)), TARGET) ≈ [2, -0.2, 0.5, -2]
    matrix = SlicedSeparableSum(Nuclearnorm(1.0, (2, 2)), ([2 4; 3 5],))
    @test RegOpt.prox(matrix, [9, 0, 3, -4, 0]) ≈ [9, 0, 2, -3, 0]
    @test RegOpt.prox(SlicedSeparableSum((), ()), TARGET) == TARGET
end

@testset "blocks take bounds" begin
    h = SlicedSeparableSum((TotalVariation1D(0.25), own_l1(kind = :separable_convex)), (1:4, 5:6))
    @test TR(distance_model(SIX; lvar = [0, 0, 0, 0, 0.25, -1]), h).solution ≈ [2.75, 0.3, 1, 0, 0.25, 0] atol = 1e-5
end

@testset "a solver follows a changing h" begin
    weights, slice = [1.0, 1.0], [1, 3]
    sum = SlicedSeparableSum((NormL1(weights), own_l1()), (slice, 4:4))
    problem = RegularizedNLPModel(distance_model(TARGET), NormL1([0.5, 0.5]), [1, 2])
    solver = TRSolver(problem; atol = 1e-9, rtol = 0)
    solution() = (GC.gc(false); solve!(solver, problem).solution)
    @test solution() ≈ [2.5, 0, 1.5, -2] atol = 1e-6
    problem.h, problem.selected = sum, 1:4
    @test solution() ≈ [2, -0.2, 0.5, -1] atol = 1e-6
    weights[1] = 2
    @test solution() ≈ [1, -0.2, 0.5, -1] atol = 1e-6
    slice[2] = 2
    @test solution() ≈ [1, 0, 1.5, -1] atol = 1e-6
    sum.fs[2] = NormL1(0.5)
    @test solution() ≈ [1, 0, 1.5, -1.5] atol = 1e-6
    problem.h = SlicedSeparableSum(own_l1(), (1:3, 3:4))
    @test thrown(solution).code == :unsupported
    problem.h = sum
    @test solution() ≈ [1, 0, 1.5, -1.5] atol = 1e-6
    problem.h = SlicedSeparableSum(own_l1(), (3:4,))
    @test solution() ≈ [3, -0.2, 0.5, -1] atol = 1e-6
    problem.h = nothing
    @test solution() ≈ TARGET atol = 1e-6
    @test !haskey(solver.handle.roots, :blocks)
end

@testset "a thousand blocks allocate nothing in a repeated solve" begin
    h = SlicedSeparableSum(IndSimplex(), [2k-1:2k for k in 1:1000])
    problem = RegularizedNLPModel(distance_model(repeat([0.9, 0.5], 1000)), h)
    solver = TRSolver(problem)
    @test bytes_allocated(solver, problem) == 0
    @test solver.xk ≈ repeat([0.7, 0.3], 1000) rtol = 1e-6
end

@testset "bad input" begin
    model = distance_model(TARGET)
    @test_throws DimensionMismatch SlicedSeparableSum((NormL1(), NormL1()), (1:2,))
    for slice in (3, (1:2, :), [1.0])
        @test_throws ArgumentError SlicedSeparableSum(NormL1(), (slice,))
    end
    for (slice, fault) in (0:1 => "outside 1:4", [5] => "outside 1:4", [2, 2] => "twice", 1:0 => "empty")
        @test occursin(Regex("slice 2 .*$fault"), message(() -> TR(model, SlicedSeparableSum(NormL1(), (4:4, slice)))))
    end
    @test_throws ArgumentError TR(model, SlicedSeparableSum(sum, (1:2,)))
    @test_throws ArgumentError TR(model, Weighted(SlicedSeparableSum(NormL1(), (1:4,)), ones(4)))
    for term in (ExactPenalty(1.0, ones(1, 2), [1.0]), own_l1(model = (x, z) -> 0.0))
        @test occursin("has a model of h", message(() -> TR(model, SlicedSeparableSum(term, (1:2,)))))
    end
end
