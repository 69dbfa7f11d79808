# Errors use Julia's names, and indices that start at 1.

const C_WORDING = r"regopt_|REGOPT_|NULL|PLAIN|\""

constant_prox(value; kind = :plain) = CustomRegularizer(x -> 0.0, (z, _...) -> z .= value; kind = kind)

let free = distance_model(TARGET), bounded = distance_model(TARGET; uvar = [Inf, 1, Inf, Inf])
    @testset "$expected" for (action, expected) in (
        (() -> TR(bounded, constant_prox(0)), r"a :plain prox.* index 2,.* of AL,.* :separable_convex or :boxed"),
        (() -> TR(bounded, constant_prox(9; kind = :boxed)), r"at index 2,.* :plain or :separable_convex"),
        (() -> R2(free, constant_prox(9); neg_tol = 0.0, x = TARGET .+ 1), "try RegOpt.check_prox"),
        (() -> TR(free, nothing; x = [0, 0, NaN, 0]), "NaN at index 3"),
        (() -> TR(distance_model(TARGET; lvar = [0, 0, 0, 2], uvar = 1), nothing), "variable at index 4"),
        (() -> TR(free, NormL1([1, -1]); selected = [4, 3]), "weight 2 is -1.0"),
        (() -> TR(free, GroupNormL2([1, -1], [1:2, 3:4])), "-1 at index 2"),
        (() -> TR(free, Weighted(NormL2(1.0), ones(4))), "without Weighted"),
        (() -> TR(free, NormL1(Inf)), r"λ must .* it is Inf"),
        (() -> TR(free, ElasticNet(1, -1)), "the factor of ‖x‖²/2 must"),
        (() -> TR(free, Cappedl1(1, -1, (2, 2))), "θ must"),
        (() -> TR(free, IndSimplex(-1)), "the total a must"),
        (() -> TR(free, IndBallL2(NaN)), "radius must"),
        (() -> TR(free, FusedLasso(-1, 1)), "the factor of ‖x‖₁ must"),
        (() -> TR(free, SortedNormL1([3, 1, 2, 0])), "1 at index 2 is followed by 2"),
        (() -> TR(free, SortedNormL1(1e300, fill(1e300, 4))), "λ times the first weight"),
        (() -> TR(free, SortedNormL1([2, 1])), "has 2 weights, but h acts on 4"),
        (() -> TR(bounded, SortedNormL1(ones(4))), r"sorted l1 norm.* index 2,"),
        (() -> TR(distance_model(TARGET; uvar = [1, 1, -1, 1]), IndSimplex()), r"no point of the simplex.* (variable|index) 3 "),
        (() -> TR(free, SlicedSeparableSum(NormL1(), (1:1, 2:3, 3:4))),
         "in block 3, this block and block 2 both act on the variable at index 3,"),
        (() -> TR(free, SlicedSeparableSum((NormL1(), NormL1(-1)), (1:2, 3:4))), "in block 2, λ must"),
        (() -> TR(free, SlicedSeparableSum(Weighted(IndSimplex(), [1, 1]), (1:2,))), "without Weighted"),
        (() -> TR(bounded, SlicedSeparableSum(constant_prox(0), ([4, 3, 2],))), r"a :plain prox.* index 2,"),
        (() -> RegOpt.prox(NormL1(1.0), TARGET, -1), "ν must"),
        (() -> TR(free, nothing; atol = :tight), "atol takes a real number"),
        (() -> TR(free, nothing; max_iter = 1.5), "max_iter takes an integer"),
        (() -> TR(free, nothing; hessian = 1), "hessian takes a symbol"),
        (() -> TR(free, nothing; hessian = :newton), "but it is :newton"),
        (() -> TR(free, nothing; a_tol = 1), "unknown option a_tol; the nearest name is atol"),
        (() -> TR(free, nothing; η1 = 0.5, η2 = 0.25), "eta1 (η1) must be at most eta2 (η2)"),
        (() -> R2(free, nothing; hessian = :lsr1), r"R2 has a model.* hessian = :lsr1 with TR or R2N"),
        (() -> TR(NLPModel(Float64[], sum; grad = copyto!), nothing), "but this one has 0"),
        (() -> TR(free), "is not a problem"),
        (() -> TR(RegularizedNLPModel(free, nothing), nothing), "already has an h"),
        (() -> TR(free, nothing; x = "zero"), "keyword x cannot be honoured"),
    )
        text = message(action)
        @test occursin(expected, text)
        @test !occursin(C_WORDING, text)
    end
end

@testset "a solver that was finalized says so" begin
    problem = RegularizedNLPModel(rosenbrock_model(), nothing)
    solver = TRSolver(problem)
    solve!(solver, problem)
    finalize(solver.handle)
    @test occursin("was finalized", message(() -> solve!(solver, problem)))
end

@testset "the advice after small_step" begin
    uphill = NLPModel([-1, 2], rosenbrock; grad = (g, x) -> rosenbrock_gradient!(g, x) .*= -1)
    log = IOBuffer()
    stats = with_logger(() -> TR(uphill, nothing; verbose = 1000), SimpleLogger(log))
    @test stats.status == :small_step
    for text in (stats.message, string(stats), String(take!(log)))
        @test occursin("RegOpt.check_derivatives", text)
        @test !occursin(C_WORDING, text)
    end
    @test TR(rosenbrock_model(), nothing).message == ""
end
