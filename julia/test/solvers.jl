const TIGHT = (atol = 1e-7, rtol = 0, max_iter = 10^6)

@testset "ℓ1 Rosenbrock by $solver, $wrap" for (solver, wrap) in (
    (TR, identity), (TR, LBFGSModel), (TR, LSR1Model), (R2N, LBFGSModel), (R2N, LSR1Model),
    (TRDH, SpectralGradientModel), (TRDH, DiagonalPSBModel), (TRDH, DiagonalAndreiModel),
    (R2DH, SpectralGradientModel), (R2, identity), (AL, identity),
)
    model = wrap(rosenbrock_model())
    stats = solver(RegularizedNLPModel(model, NormL1(1.0)); TIGHT..., atol = 1e-6)
    @test stats.status == :first_order
    @test stats.solution ≈ ROSENBROCK_L1 atol = 1e-5
    @test stats.objective ≈ rosenbrock(stats.solution) + norm(stats.solution, 1)
    @test RegOpt.neval_obj(model) == stats.solver_specific[:objective_evals]
    @test RegOpt.neval_grad(model) == stats.solver_specific[:gradient_evals]
    @test model.meta.x0 == [-1, 2]
end

@testset "the ways to give derivatives" begin
    weighted!(out, x, v; obj_weight) = (rosenbrock_hprod!(out, x, v); out .*= obj_weight)
    for hprod in (rosenbrock_hprod!, weighted!)
        model = rosenbrock_model(hprod = hprod)
        stats = TR(model, NormL1(1.0); TIGHT...)
        @test stats.solution ≈ ROSENBROCK_L1 atol = 1e-6
        @test RegOpt.neval_hprod(model) == stats.solver_specific[:hessian_products] > 0
        @test TR(LBFGSModel(model), NormL1(1.0)).solver_specific[:hessian_products] == 0
    end
    both(g, x) = (rosenbrock(x), rosenbrock_gradient!(g, x))
    combined = NLPModel([-1, 2], rosenbrock; objgrad = both)
    @test TR(combined, NormL1(1.0); TIGHT...).solution ≈ ROSENBROCK_L1 atol = 1e-6
    @test RegOpt.check_derivatives(rosenbrock_model(hprod = rosenbrock_hprod!)).passed
    wrong = NLPModel([-1, 2], rosenbrock; grad = (g, x) -> rosenbrock_gradient!(g, x)[2] *= 2)
    outcome = RegOpt.check_derivatives(wrong)
    @test (outcome.passed, outcome.index) == (false, 2)
end

@testset "an ℓ0 exponential fit by $solver" for solver in (LM, LMTR)
    t = range(0, 4; length = 40)
    curve(x) = x[1] .* exp.(-x[2] .* t) .+ x[3] .+ x[4] .* t
    jacobian(x) = [exp.(-x[2] .* t) (-x[1] .* t .* exp.(-x[2] .* t)) one.(t) t]
    truth = [2.0, 1.5, 0.0, 0.0]
    model = NLSModel([1.0, 1.0, 0.1, 0.1], (r, x) -> r .= curve(x) .- curve(truth), length(t);
                     jprod = (out, x, v) -> mul!(out, jacobian(x), v),
                     jtprod = (out, x, v) -> mul!(out, jacobian(x)', v))
    stats = solver(RegularizedNLSModel(model, NormL0(0.05), 3:4); TIGHT...)
    @test stats.status == :first_order
    @test stats.solution ≈ truth atol = 1e-6
    @test stats.solution[3:4] == [0, 0]
    @test RegOpt.neval_residual(model) == stats.solver_specific[:objective_evals]
end

@testset "bounds and selected variables with $solver" for solver in (TR, TRDH, R2, R2DH, R2N, LM, LMTR)
    model = distance_model(TARGET; lvar = -1, uvar = [2, 2, 2, 2])
    stats = solver(model, NormL1(0.5); selected = [3, 1], TIGHT...)
    @test stats.solution ≈ [2, -0.2, 1, -1] atol = 1e-6
    @test stats.objective ≈ RegOpt.obj(RegularizedNLSModel(model, NormL1(0.5), [3, 1]), stats.solution)
end

@testset "constraints, with $subsolver" for subsolver in (TRSolver, R2Solver, R2N)
    stats = AL(sum_model(), NormL1(0.5); subsolver = subsolver, atol = 1e-6, ctol = 1e-7)
    @test stats.status == :first_order
    @test stats.solution ≈ SUM_SOLUTION atol = 1e-5
    @test stats.multipliers ≈ [-0.325] atol = 1e-5
    @test stats.primal_feas ≈ abs(sum(stats.solution) - 1) atol = 1e-14
    # A set penalty asks for an inner solve. A linearized step would find the multipliers by itself.
    function error_after_one(y)
        once = AL(sum_model(), NormL1(0.5); subsolver = subsolver, y = y, init_penalty = 1.0, max_iter = 1)
        return norm(once.solution - SUM_SOLUTION)
    end
    @test error_after_one([-0.325]) < error_after_one([0.0])
end

@testset "the older forms" begin
    options = ROSolverOptions(ϵa = 1e-7, ϵr = 0.0, ν = 1.0, β = 1e16)
    model, h, expected = distance_model(TARGET), NormL1(0.5), soft_threshold.(TARGET, 0.5)
    for solver in (TR, TRDH, LMTR), χ in (NormLinf(1.0), NormL2(1.0))
        @test solver(model, h, χ, options; x0 = ones(4)).solution ≈ expected atol = 1e-6
    end
    for solver in (R2, R2DH, R2N, LM)
        @test solver(model, h, options; selected = 2:4).solution ≈ [3; expected[2:4]] atol = 1e-6
    end
    f(x) = norm(x - TARGET)^2 / 2
    ∇f!(g, x) = g .= x .- TARGET
    x, iterations, details = R2(f, ∇f!, h, options, zeros(4), zeros(4), fill(2.0, 4))
    @test x ≈ clamp.(expected, 0, 2) atol = 1e-6
    @test length(details[:Fhist]) == iterations + 1
    @test details[:Fhist][[1, end]] ≈ [f(zeros(4)), f(x)]
    @test R2DH(f, ∇f!, h, SpectralGradient(1.0, 4), options, zeros(4))[1] ≈ expected atol = 1e-6
    @test TRDH(f, ∇f!, h, DiagonalPSB(ones(4)), options, zeros(4))[1] ≈ expected atol = 1e-6
    options.maxIter, options.Δk = 1, 0.125
    first_step(χ) = LMTR(model, h, χ, options).solution
    @test norm(first_step(NormLinf(1.0)), Inf) ≈ 0.125
    @test norm(first_step(NormL2(1.0))) ≈ 0.125 rtol = 1e-6
    @test_throws ArgumentError ROSolverOptions(tolerance = 1)
end

@testset "a solver is used again" begin
    problem = RegularizedNLPModel(rosenbrock_model(), NormL1(1.0))
    solver, stats = TRSolver(problem; m_monotone = 2), RegularizedExecutionStats(problem)
    whole = TR(problem; m_monotone = 2)
    @test solve!(solver, problem, stats; max_iter = 3) === stats
    @test (stats.status, stats.iter) == (:max_iter, 3)
    solve!(solver, problem, stats; x = stats.solution, warm_start = true)
    @test stats.solution == whole.solution
    @test solve!(solver, problem).solution == whole.solution
    @test solver.∇fk == RegOpt.grad(problem.model, solver.xk)
    RegOpt.reset!(solver)
    @test solve!(solver, problem; warm_start = true).solution == whole.solution
    problem.h = nothing
    @test solve!(solver, problem; TIGHT...).solution ≈ [1, 1] atol = 1e-5
    problem.model.meta.uvar[1] = 0.5
    @test solve!(solver, problem; TIGHT...).solution ≈ [0.5, 0.25] atol = 1e-6
    other = RegularizedNLSModel(distance_model([4.0, 0.1]), NormL1([1.0, 2.0]))
    @test solve!(solver, other; TIGHT...).solution ≈ [3, 0] atol = 1e-6
    @test_throws DimensionMismatch solve!(solver, RegularizedNLSModel(distance_model(TARGET), nothing))
end

@testset "limits and printing" begin
    problem = RegularizedNLPModel(rosenbrock_model(), NormL1(1.0))
    @test TR(problem; max_eval = 4).status == :max_eval
    @test TR(problem; max_time = 0.0).status == :max_time
    stats = TR(problem)
    @test repr(stats) == "Execution stats: first-order stationary"
    @test occursin(r"objective +0\.8725", string(stats))
    @test repr(problem) == "RegularizedNLPModel: NLPModel with 2 variables; NormL1 on 2 of them"
end
