import SolverCore

@testset "solve!, reset! and set_status!" begin
    problem = RegularizedNLPModel(rosenbrock_model(), NormL1(1.0))
    solver, stats = TRSolver(problem; warm_start = true), RegularizedExecutionStats(problem)
    stop(_, _, now) = now.iter == 2 && SolverCore.set_status!(now, :user)
    @test SolverCore.solve!(solver, problem, stats; callback = stop) === stats
    @test (stats.status, stats.iter, stats.solution_reliable) == (:user, 2, true)
    @test !SolverCore.reset!(stats).solution_reliable
    for arguments in ((), (problem,))
        SolverCore.reset!(solver, arguments...)
        @test SolverCore.solve!(solver, problem).solution == TR(problem; warm_start = true).solution
    end
    @test SolverCore.getStatus(TR(problem)) == "first-order stationary"
    @test_throws KeyError with_logger(() -> SolverCore.set_status!(stats, :done), NullLogger())
end

@testset "the setters" begin
    stats = RegularizedExecutionStats(RegularizedNLPModel(sum_model(), nothing))
    SolverCore.set_solution!(stats, TARGET)
    SolverCore.set_objective!(stats, 1.0)
    SolverCore.set_residuals!(stats, 2.0, 3.0)
    SolverCore.set_multipliers!(stats, [4.0], [5.0], [6.0])
    SolverCore.set_iter!(stats, 7)
    SolverCore.set_time!(stats, 8.0)
    SolverCore.set_solver_specific!(stats, :mine, 9.0)
    @test stats.solution == TARGET && stats.solution !== TARGET
    @test [stats.objective; stats.primal_feas; stats.dual_feas; stats.multipliers; stats.multipliers_L;
           stats.multipliers_U; stats.iter; stats.elapsed_time; stats.solver_specific[:mine]] == 1:9
    @test filter(flag -> !getfield(stats, flag), RegOpt.RELIABILITY_FLAGS) ==
          [:status_reliable, :step_status_reliable]
end

@testset "its own stats take the results" begin
    problem = RegularizedNLPModel(Banana(), NormL1(1.0))
    theirs, ours = SolverCore.GenericExecutionStats(problem.model), TR(problem)
    @test solve!(TRSolver(problem), problem, theirs) === theirs
    @test (theirs.status, theirs.solution, theirs.iter) == (:first_order, ours.solution, ours.iter)
    @test theirs.solution_reliable
end
