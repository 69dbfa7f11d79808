reliable(stats) = filter(flag -> getfield(stats, flag), RegOpt.RELIABILITY_FLAGS)
unreliable(stats) = setdiff(RegOpt.RELIABILITY_FLAGS, reliable(stats))

@testset "the flags say which results a solve has set" begin
    problem = RegularizedNLPModel(rosenbrock_model(), NormL1(1.0))
    solver, stats = TRSolver(problem), RegularizedExecutionStats(problem)
    @test isempty(reliable(stats))
    watch(_, _, now) = @test (now.solution_reliable, now.status_reliable) == (true, false)
    solve!(solver, problem, stats; callback = watch, max_iter = 1)
    @test unreliable(stats) == [:multipliers_reliable, :bounds_multipliers_reliable]
    @test unreliable(R2(problem; max_iter = 1)) == unreliable(stats)
    @test unreliable(AL(sum_model(), nothing)) == [:bounds_multipliers_reliable]
    @test isempty(reliable(RegOpt.reset!(stats)))

    solve!(solver, problem, stats)
    @test_throws RegOptError solve!(solver, problem, stats; x = [NaN, 0])
    @test (stats.status, stats.solution_reliable, stats.objective_reliable) == (:exception, false, false)
    solve!(solver, problem, stats)
    @test_throws ArgumentError solve!(solver, problem, stats; η1 = 2)
    @test isempty(reliable(stats))
    @test_throws ArgumentError solve!(solver, problem, Dict())
end
