import ManualNLPModels

manual_sum_model(; keywords...) =
    ManualNLPModels.NLPModel(zeros(4), x -> norm(x - TARGET)^2 / 2; grad = (g, x) -> g .= x .- TARGET,
                             cons = ((c, x) -> c .= sum(x), [1.0], [1.0]), jprod = (out, x, v) -> out .= sum(v),
                             jtprod = (out, x, v) -> out .= v[1], keywords...)

@testset "AL with $name" for (name, model, is_exact) in (
    ("no hprod", manual_sum_model(), false),
    ("no hprod, in a SlackModel", NLPModelsModifiers.SlackModel(manual_sum_model(
         cons = ((c, x) -> c .= sum(x), [-Inf], [1.0]))), false),
    ("the hprod of f", manual_sum_model(hprod = (out, x, v; obj_weight) -> out .= obj_weight .* v), true),
    ("the hprod of the Lagrangian",
     manual_sum_model(hprod = (out, x, y, v; obj_weight) -> out .= obj_weight .* v), true),
)
    stats = AL(model, NormL1(0.5); selected = 1:4, atol = 1e-6, ctol = 1e-7)
    @test stats.status == :first_order
    @test stats.solution[1:4] ≈ SUM_SOLUTION atol = 1e-5
    @test (stats.solver_specific[:hessian_products] > 0) == is_exact
end

@testset "AL with matrices alone, in $wrap" for wrap in (identity, NLPModelsModifiers.SlackModel)
    model = ManualNLPModels.NLPModel(
        zeros(4), target_distance; grad = target_gradient!, cons = ((c, x) -> c .= sum(x), [-Inf], [1.0]),
        jac_coord = (ones(Int, 4), [1:4;], (vals, x) -> vals .= 1),
        hess_coord = ([1:4;], [1:4;], (vals, x, y; obj_weight) -> vals .= obj_weight))
    stats = AL(wrap(model), NormL1(0.5); selected = 1:4, atol = 1e-6, ctol = 1e-7)
    @test stats.solution[1:4] ≈ SUM_SOLUTION atol = 1e-5
    @test stats.solver_specific[:hessian_evals] > 0
    wrap === identity && @test NLPModels.neval_jac(model) == stats.solver_specific[:jacobian_evals] > 0
end

if isdefined(ManualNLPModels, :NLSModel)
    @testset "a residual with jac_coord alone" begin
        rows = [1:4;]
        model = ManualNLPModels.NLSModel(zeros(4), target_gradient!, 4;
                                         jac_coord = (rows, [1:4;], (vals, x) -> vals .= 1))
        problem = RegularizedNLSModel(model, NormL1(0.5))
        solver = TRSolver(problem)
        stats = solve!(solver, problem)
        @test stats.solution ≈ soft_threshold.(TARGET, 0.5) atol = 1e-5
        @test NLPModels.neval_jac_residual(model) == stats.solver_specific[:jacobian_evals] > 0
        rows[4] = 5
        @test occursin(r"entry 4 .* in row 5", message(() -> solve!(solver, problem)))
    end
end

@testset "$solver without hprod" for solver in (TR, R2N)
    model = ManualNLPModels.NLPModel([-1.0, 2.0], rosenbrock; grad = rosenbrock_gradient!)
    @test solver(model, NormL1(1.0)).solution ≈ ROSENBROCK_L1 atol = 1e-4
    @test RegOpt.check_derivatives(model).passed
    @test occursin("has no hprod", message(() -> solver(model, nothing; hessian = :exact)))
end
