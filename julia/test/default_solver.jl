let side = 17, diagonal = [3.0; 2.0; fill(0.5, 15)]
    model, h = distance_model(vec(Matrix(Diagonal(diagonal)))), Nuclearnorm(1.0, (side, side))

    @testset "a large matrix in a $(nameof(typeof(term))) gets R2DH" for term in (h, SlicedSeparableSum(h, (:,)))
        problem = RegularizedNLPModel(model, term)
        solver = RegOpt.default_solver(problem; x = fill(0.1, side^2))
        @test solver isa R2DHSolver
        @test solve!(solver, problem).solution ≈ vec(Diagonal(soft_threshold.(diagonal, 1))) atol = 1e-5
    end

    @testset "a keyword or a wrapper that needs TR gets it" begin
        @test RegOpt.default_solver(RegularizedNLPModel(model, h); Δk = 2.0) isa TRSolver
        @test RegOpt.default_solver(RegularizedNLPModel(LBFGSModel(model), h)) isa TRSolver
    end
end

@testset "other problems get their methods" begin
    @test RegOpt.default_solver(RegularizedNLPModel(rosenbrock_model(), NormL1())) isa TRSolver
    @test RegOpt.default_solver(RegularizedNLPModel(sum_model(), NormL1()); ctol = 1e-3) isa ALSolver
    fit = RegularizedNLSModel(NLSModel(zeros(2), [1.0 2; 0 1], [4.0, 1]), nothing)
    solver = RegOpt.default_solver(fit)
    @test solver isa LMTRSolver
    @test solve!(solver, fit).solution ≈ [2, 1] atol = 1e-6
    @test_throws ArgumentError RegOpt.default_solver(rosenbrock_model())
end
