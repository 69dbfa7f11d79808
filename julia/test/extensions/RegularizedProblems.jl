import RegularizedProblems

@testset "$solver" for solver in (R2, TR, LM, AL)
    problem = RegularizedProblems.RegularizedNLSModel(Offset(), NormL1(0.5), 2:4)
    seen = []
    stats = solver(problem; callback = (given, _, _) -> push!(seen, given))
    @test stats.solution ≈ [3; soft_threshold.(TARGET[2:4], 0.5)] atol = 1e-5
    @test only(unique(seen)) === problem
end

@testset "solve!" begin
    problem = RegularizedProblems.RegularizedNLPModel(Banana(), NormL1(0.5))
    solver, stats = TRSolver(problem), RegularizedExecutionStats(problem)
    solve!(solver, problem, stats)
    problem.h = NormL1(1.0)
    @test solve!(solver, problem, stats).solution ≈ ROSENBROCK_L1 atol = 1e-4
    @test occursin("already has an h", message(() -> TR(problem, NormL1(1.0))))
end
