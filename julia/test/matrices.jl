# Jacobians and Hessians as matrices, and derivatives by differences.

const DESIGN = [2.0 0 1; 0 3 0; 1 0 -1; 0 1 4]
const OBSERVED = [1.0, -2, 3, 0.5]
const NINE_DIGITS = (atol = 1e-9, rtol = 0.0)

"Rosenbrock's function as 2 residuals. With ‖x‖₁/2 added, the minimizer is `ROSENBROCK_L1`."
valley!(r, x) = (r[1] = 1 - x[1]; r[2] = 10(x[2] - x[1]^2))
valley(; keywords...) = NLSModel([-1.0, 2.0], valley!, 2; keywords...)

# These add to their entries, which must therefore come as zeros. One place is given twice.
valley_jac!(J, x) = (J[1, 1] -= 1; J[2, 1] -= 20x[1]; J[2, 2] += 10)
valley_vals!(vals, x) = (vals[1] += 4; vals[2] -= 1; vals[3] -= 20x[1]; vals[4] += 6)
valley_coord() = ([2, 1, 2, 2], [2, 1, 1, 2], valley_vals!)

"Solves twice, and tells whether the second solve left the callbacks and arrays of `slot` as they were."
function keeps(solver, problem, slot; keywords...)
    solve!(solver, problem)
    before = solver.handle.roots[slot]
    solve!(solver, problem; keywords...)
    return solver.handle.roots[slot] === before
end

@testset "a residual with $(first(keys(given)))" for given in (
    (jac = valley_jac!,), (jac_coord = valley_coord(),),
)
    model = valley(; given...)
    problem = RegularizedNLSModel(model, NormL1(0.5))
    solver = LMTRSolver(problem; NINE_DIGITS...)
    stats = solve!(solver, problem)
    @test stats.status == :first_order
    @test stats.solution ≈ ROSENBROCK_L1 atol = 1e-7
    @test RegOpt.neval_jac_residual(model) == stats.solver_specific[:jacobian_evals] > 0
    @test RegOpt.neval_residual(model) == stats.solver_specific[:objective_evals]
    @test RegOpt.neval_jprod_residual(model) == RegOpt.neval_jtprod_residual(model) == 0
    @test bytes_allocated(solver, problem) == 0
    @test RegOpt.jprod_residual(model, [2.0, 0], [1.0, 1]) == [-1, -30]
    @test RegOpt.grad(model, [-1.0, 2]) == rosenbrock_gradient!(zeros(2), [-1.0, 2]) / 2
end

@testset "a pattern is set once, is checked, and may change" begin
    rows, columns, _ = coord = valley_coord()
    problem = RegularizedNLSModel(valley(jac_coord = coord), NormL1(0.5))
    solver = LMTRSolver(problem; NINE_DIGITS...)
    @test keeps(solver, problem, :residual; max_iter = 3)
    for index in (3, 0, -4)
        rows[2] = index
        @test occursin("entry 2 of the pattern of the residual's Jacobian is in row $index, but there " *
                       "are only 2 rows, and indices start at 1", message(() -> solve!(solver, problem)))
    end
    push!(rows, 1)[2] = 1
    @test_throws DimensionMismatch solve!(solver, problem)
    pop!(rows)
    @test solve!(solver, problem).solution ≈ ROSENBROCK_L1 atol = 1e-7
    @test RegOpt.check_derivatives(problem.model).passed
    columns[3] = 2
    @test !RegOpt.check_derivatives(problem.model).passed
end

@testset "a constant $(nameof(typeof(A)))" for A in (copy(DESIGN), sparse(DESIGN))
    b = copy(OBSERVED)
    problem = RegularizedNLSModel(NLSModel(zeros(3), A, b), nothing)
    solver = LMTRSolver(problem; NINE_DIGITS...)
    is_solved() = isapprox(solve!(solver, problem).solution, Matrix(A) \ b; atol = 1e-8)
    @test is_solved()
    @test bytes_allocated(solver, problem) == 0
    problem.h = NormL1(0.0)
    @test keeps(solver, problem, :residual; max_iter = 3)
    b[2] = 7
    @test is_solved()
    A[1, 1] = -5
    @test is_solved()
    A[2, 3] = 2
    @test is_solved()
    @test RegOpt.residual(problem.model, ones(3)) == A * ones(3) - b
    A[4, 3] = Inf
    @test occursin("it is Inf in row 4, column 3", message(is_solved))
    A[4, 3], b[2] = 1, NaN
    @test occursin(r"offset b .* NaN at index 2", message(is_solved))
    pop!(b)
    @test_throws DimensionMismatch is_solved()
    @test_throws DimensionMismatch NLSModel(zeros(4), A, OBSERVED)
end

@testset "other constant matrices" begin
    @test RegOpt.is_sparse(sparse(DESIGN)') && !RegOpt.is_sparse(DESIGN')
    @test RegOpt.constant_arguments(RegOpt.Affine([1 2; 3 4]', nothing), 2, 2)[2] == [1 3; 2 4]
    empty = RegularizedNLSModel(NLSModel(ones(3), spzeros(4, 3), OBSERVED), NormL1(1.0))
    @test solve!(LMTRSolver(empty), empty).solution == zeros(3)
end

@testset "differences" begin
    model = valley(jac = :differences)
    stats = LMTR(RegularizedNLSModel(model, NormL1(0.5)))
    @test stats.solution ≈ ROSENBROCK_L1 atol = 1e-5
    @test RegOpt.neval_residual(model) == stats.solver_specific[:objective_evals]
    @test occursin("only taken inside a solve", message(() -> RegOpt.grad(model, ones(2))))

    n = 200
    roots = NLSModel(ones(n), (r, x) -> r .= x .^ 2 .- (1:n), n; jac_coord = (1:n, 1:n, :differences))
    @test LMTR(RegularizedNLSModel(roots, nothing)).solution ≈ sqrt.(1:n) rtol = 1e-6
    @test RegOpt.neval_residual(roots) < n

    smooth = NLPModel([-1.0, 2.0], rosenbrock; grad = :differences)
    stats = TR(RegularizedNLPModel(smooth, NormL1(1.0)))
    @test stats.solution ≈ ROSENBROCK_L1 atol = 1e-4
    @test (RegOpt.neval_obj(smooth), RegOpt.neval_grad(smooth)) == (stats.solver_specific[:objective_evals], 0)
end

@testset "a Hessian by $(first(keys(given)))" for given in (
    (hess = (H, x) -> (H[1, 1] = 2 - 400x[2] + 1200x[1]^2; H[1, 2] = H[2, 1] = -400x[1]; H[2, 2] = 200),),
    (hess_coord = ([1, 2, 2], [1, 1, 2], rosenbrock_hess_coord!), hprod = rosenbrock_hprod!),
)
    model = rosenbrock_model(; given...)
    problem = RegularizedNLPModel(model, NormL1(1.0))
    solver = TRSolver(problem; NINE_DIGITS...)
    stats = solve!(solver, problem)
    @test stats.solution ≈ ROSENBROCK_L1 atol = 1e-7
    @test 0 < RegOpt.neval_hess(model) == stats.solver_specific[:hessian_evals] <= stats.iter + 1
    @test RegOpt.neval_hprod(model) == 0
    @test bytes_allocated(solver, problem) == 0
    @test RegOpt.symmetric_at(model.hess, ones(2)) == [802 -400; -400 200]
    @test RegOpt.hprod(model, ones(2), [1.0, 0]) == [802, -400]
    @test solve!(solver, problem; hessian = :lbfgs).solver_specific[:hessian_evals] == 0
    haskey(given, :hprod) || continue

    by_products = solve!(solver, problem; matrices = false).solver_specific
    @test by_products[:hessian_evals] == 0 < by_products[:hessian_products]
    @test solve!(solver, problem; preset = :reference, max_iter = 3).solver_specific[:hessian_evals] == 0
    rows, columns, _ = given.hess_coord
    rows[3], columns[3] = 1, 2
    @test occursin("has both (2, 1) and (1, 2)", message(() -> solve!(solver, problem)))
end

@testset "constraints with $name" for (name, given) in (
    "a matrix and an offset" => (cons = ((sparse(ones(1, 4)), [3.0]), [-2.0], [-2.0]),),
    "jac" => (cons = ((c, x) -> c[1] = sum(x), [1.0], [1.0]), jac = (J, x) -> fill!(J, 1)),
)
    model = NLPModel(zeros(4), target_distance; grad = target_gradient!, given...)
    problem = RegularizedNLPModel(model, NormL1(0.5))
    solver = ALSolver(problem; atol = 1e-7, ctol = 1e-8)
    stats = solve!(solver, problem)
    @test stats.solution ≈ SUM_SOLUTION atol = 1e-5
    @test stats.multipliers ≈ [-0.325] atol = 1e-5
    @test RegOpt.neval_jac(model) == stats.solver_specific[:jacobian_evals]
    @test bytes_allocated(solver, problem) == 0
    name == "jac" && continue
    given.cons[1][1] .*= 2
    @test sum(solve!(solver, problem).solution) ≈ 0.5 atol = 1e-6
end

@testset "an exact penalty of a constant matrix" begin
    b = [1.0]
    problem = RegularizedNLSModel(distance_model(TARGET), ExactPenalty(10.0, ones(1, 4), b))
    solver = R2Solver(problem; atol = 1e-7, rtol = 0.0)
    stats = solve!(solver, problem)
    @test stats.status == :first_order
    @test stats.solution ≈ TARGET .- 0.325 atol = 1e-6
    @test bytes_allocated(solver, problem) == 0
    b[1] = 2.3
    @test solve!(solver, problem).solution ≈ TARGET atol = 1e-6
    @test problem.h(ones(4)) ≈ 17
    refused = ExactPenalty(1.0, (c, x) -> c[1] = sum(x), 1; jac = :differences)
    @test occursin(r"takes no differences.* constraints of AL$", message(() -> R2(problem.model, refused)))
end

@testset "a Jacobian that fails" begin
    fail = Ref{Function}(J -> J[2, 1] = NaN)
    problem = RegularizedNLSModel(valley(jac = (J, x) -> (valley_jac!(J, x); fail[](J))), nothing)
    solver = LMTRSolver(problem)
    @test occursin("Jacobian has NaN in row 2, column 1", message(() -> solve!(solver, problem)))
    fail[] = throw
    kept = thrown(() -> solve!(solver, problem))
    fail[] = identity
    @test solve!(solver, problem).solution ≈ [1, 1] atol = 1e-5
    @test kept == [-1 0; 20 10]
end

@testset "what does not go together is named" begin
    for (action, expected) in (
        (() -> valley(), "NLSModel needs a Jacobian"),
        (() -> valley(jac = :forward), "but it has :forward"),
        (() -> valley(jac = DESIGN), "jac needs a function"),
        (() -> valley(jac = valley_jac!, jac_coord = valley_coord()), "jac or jac_coord, not both"),
        (() -> valley(jac_coord = valley_vals!), "must be (rows, cols, vals!)"),
        (() -> valley(jac_coord = ([1], [1, 2], valley_vals!)), "cols in jac_coord has 2 entries"),
        (() -> rosenbrock_model(hess = :differences), "a Hessian cannot come from :differences"),
        (() -> rosenbrock_model(jac = valley_jac!), "belong to constraints"),
        (() -> rosenbrock_model(cons = (DESIGN, [0], [0])), "needs 1 rows and 2 columns"),
        (() -> TR(rosenbrock_model(), nothing; matrices = :yes), "true or false"),
        (() -> TR(rosenbrock_model(), NormL0(1.0); subsolver = :cg), "subsolver = :cg needs region = :linf"),
    )
        @test occursin(expected, message(action))
    end
    @test RegOpt.reworded("or typical magnitudes by regopt_set_scale, or") ==
          "or typical magnitudes by the keyword scale, or"
end
