# The answers are closed forms. Most problems share their types, since each new one is compiled.

const EYE = Matrix(1.0I, 4, 4)
const LABELS = [1.0, -2, 0, 1]

nearest(; keywords...)::NLSModel = NLSModel(zeros(4), EYE, TARGET; keywords...)

@testset "the prox and the value of each loss" begin
    for (h, z, value) in Any[
        (SeparableHuberLoss(0.5, 3), [1.5, -0.05, 0.375, -0.5], 3 * (0.625 + 0.00125 + 0.0703125 + 0.125)),
        (PinballLoss(0.25, 2), [2.5, 0, 1, -0.5], 2.5),
        (Weighted(PinballLoss(1), [1, 1, 2, 0]), [2, -0.2, 0, -2], 2),
        (HingeLoss(ones(4), 2), [3, 1, 1.5, 0], 2),
        (HingeLoss(LABELS, 2), [3, -0.5, 1.5, 0], 4),
        (Weighted(HingeLoss(LABELS, 2), [1, 0, 1, 0.5]), [3, -0.2, 1.5, -1], 4),
    ]
        @test RegOpt.prox(h, TARGET) ≈ z
        @test h(z) ≈ value
    end
end

@testset "quantile regression needs no f" begin
    offset = -[7.0, 1, 30, 4, 2]
    problem = RegularizedNLPModel(NLPModel([0.0]), nothing;
                                  composites = CompositeTerm(PinballLoss(0.7), -ones(5, 1), offset))
    solver = RegOpt.default_solver(problem)
    stats = solve!(solver, problem)
    @test solver isa ALSolver && stats.status == :first_order
    @test stats.solution ≈ [7] atol = 1e-5
    @test stats.objective ≈ RegOpt.obj(problem, stats.solution)
    @test stats.multipliers ≈ [-0.2, 0.3, -0.7, 0.3, 0.3] atol = 1e-5
    offset[1] = -5
    @test solve!(solver, problem).solution ≈ [5] atol = 1e-5
end

@testset "a solver follows changing terms" begin
    labels = copy(LABELS)
    problem = RegularizedNLPModel(nearest(), nothing; composites = [CompositeTerm(HingeLoss(labels, 2), EYE)])
    solver = ALSolver(problem; atol = 1e-8, rtol = 0)
    solution() = (GC.gc(false); solve!(solver, problem).solution)
    @test solution() ≈ [3, -0.5, 1.5, 0] atol = 1e-5
    labels[4] = -1
    @test solution() ≈ [3, -0.5, 1.5, -2] atol = 1e-5
    push!(problem.composites, CompositeTerm(NormL1(0.5), sparse([1.0 0 -1 0])))
    @test solution() ≈ [2.5, -0.5, 2, -2] atol = 1e-5
    @test bytes_allocated(solver, problem) == 0
    push!(problem.composites, CompositeTerm(NormL0(), EYE))
    @test occursin(r"in composite term 3, .* must be convex", message(solution))
    empty!(problem.composites)
    @test solution() ≈ TARGET atol = 1e-5
    @test !haskey(solver.handle.roots, :composites)
    @test bytes_allocated(solver, problem) == 0
end

@testset "callbacks for g and c" begin
    slope, fault = Ref(1.0), Ref{Any}(nothing)
    shrink!(z, q, ν) = fault[] === nothing ? z .= soft_threshold.(q, ν) : throw(fault[])
    term = CompositeTerm(CustomRegularizer(c -> abs(c[1]), shrink!; kind = :convex),
                         (c, x) -> c[1] = x[1]^2 / 4, 1; jac = (J, x) -> J[1, 1] = slope[] * x[1] / 2)
    problem = RegularizedNLPModel(nearest(), NormL1(0.75); composites = term)
    @test AL(problem).solution ≈ [1.5, 0, 0.75, -1.25] atol = 1e-4
    fault[] = DomainError(0)
    @test thrown(() -> AL(problem)) === fault[]
    @test RegOpt.check_derivatives(problem, TARGET).passed
    slope[] = 2
    @test occursin("composite term", RegOpt.check_derivatives(problem, TARGET).message)
end

@testset "the multipliers are those of the constraints, the terms and an image" begin
    model = NLPModel(zeros(2); lvar = [-9, 0], uvar = [9, 0], cons = (ones(1, 2), [1.0], [Inf]))
    problem = RegularizedNLPModel(model, TotalVariation2D(0.5, (1, 2));
                                  composites = CompositeTerm(NormL1(2), [1.0 0]))
    solver = ALSolver(problem)
    y = solve!(solver, problem).multipliers
    @test y ≈ [2.5, -2, 0, 0, 0.5, 0] atol = 1e-5
    @test RegOpt.multiplier_range.(Ref(problem), 1:2) == [2:2, 3:6]
    @test_throws ArgumentError RegOpt.multiplier_range(problem, 3)
    @test solve!(solver, problem; y = 2y, max_iter = 0).multipliers == 2y
    @test solve!(solver, problem; y = [1.0], max_iter = 0).multipliers == [1; zeros(5)]
    @test_throws DimensionMismatch solve!(solver, problem; y = y[1:2])
end

@testset "the total variation of an image" begin
    @test TotalVariation2D(2, zeros(2, 2))([0, 3, 4, 0]) == 24
    @test TotalVariation2D(2, (2, 3); isotropic = false)([0 4 4; 3 0 1]) == 36
    problem = RegularizedNLPModel(nearest(uvar = 2), TotalVariation2D(0.25, (1, 4)))
    solver = RegOpt.default_solver(problem; atol = 1e-8, rtol = 0)
    @test solve!(solver, problem).solution ≈ [2, 0.3, 1, -1.75] atol = 1e-5
    for isotropic in (true, false)
        problem.h = TotalVariation2D(0.25, (2, 2); isotropic = isotropic)
        stats = solve!(solver, problem)
        @test stats.solver_specific[:nonsmooth_obj] ≈ problem.h(stats.solution)
    end
    @test bytes_allocated(solver, problem) == 0
end

@testset "bad input" begin
    model, image = nearest(), TotalVariation2D(1, (2, 2))
    with(g) = AL(model, nothing; composites = CompositeTerm(g, EYE))
    for (action, expected) in Any[
        (() -> TR(model, nothing; composites = CompositeTerm(NormL1(), EYE)), "use AL"),
        (() -> TR(model, image), "use AL"),
        (() -> AL(model, nothing; composites = NormL1()), "is not a CompositeTerm"),
        (() -> AL(model, nothing; composites = CompositeTerm(NormL1(), ones(4, 3))), "4 columns"),
        (() -> AL(model, image; selected = 1:3), "acts on 3 variables"),
        (() -> AL(model, SlicedSeparableSum(NormL1(), (1:2, 2:3))), "use a CompositeTerm"),
        (() -> with(CustomRegularizer(sum, copyto!)), "the kind :convex"),
        (() -> with(image), "make it the problem's h"),
        (() -> with(SlicedSeparableSum(NormL1(), (1:4,))), "a term of its own"),
        (() -> with(SeparableHuberLoss(0)), "ρ must"),
        (() -> with(PinballLoss(2)), "τ must"),
        (() -> with(HingeLoss([1, -1])), "2 entries, but needs 4"),
        (() -> with(HingeLoss([1, NaN, 1, 1])), "label 2"),
        (() -> HingeLoss([1], -1), "μ must"),
        (() -> RegOpt.prox(image, TARGET), "no prox"),
        (() -> NLPModel([0.0]; grad = copyto!), "without f"),
    ]
        text = message(action)
        @test occursin(expected, text)
        @test !occursin(r"regopt_|REGOPT_|NULL", text)
    end
end
