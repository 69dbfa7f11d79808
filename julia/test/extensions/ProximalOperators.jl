import ProximalOperators
const PO = ProximalOperators

@testset "$name is built in" for (name, parameters) in (
    :NormL0 => [0.5], :NormL1 => [0.5], :NormL2 => [0.5], :TotalVariation1D => [0.5], :IndBallL0 => [2],
    :ElasticNet => [0.5, 2.0], :IndSimplex => [2], :IndBallL1 => [0.5], :IndBallL2 => [0.5],
)
    @test RegOpt.native_regularizer(getfield(PO, name)(parameters...)) === getfield(RegOpt, name)(parameters...)
end

# Only the real package has proxes to compare with.
"ProximalOperators" in STOOD_IN || @testset "$(nameof(typeof(h))) has its own prox" for h in (
    PO.NormL1(0.5), PO.NormL1([0.5, 0.1, 2.0, 0.0]), PO.NormL0(0.5), PO.NormL2(0.5), PO.IndBallL0(2),
    PO.ElasticNet(0.5, 2.0), PO.TotalVariation1D(0.5), PO.NormLinf(0.5), PO.HuberLoss(1.0, 0.5),
    PO.IndBallL2(1.0), PO.SqrNormL2(2.0), PO.IndSimplex(2.0), PO.IndBallL1(2.0),
    PO.SlicedSeparableSum((PO.IndSimplex(), PO.NormLinf(0.5)), (([4, 1],), (2:3,))),
)
    expected = PO.prox(h, TARGET, 1.0)[1]
    @test RegOpt.prox(h, TARGET) ≈ expected
    PO.is_convex(h) && @test TR(distance_model(TARGET), h).solution ≈ expected atol = 1e-5
end

@testset "bounds and regions" begin
    bounded = distance_model(TARGET; uvar = 0.75)
    @test TR(bounded, PO.SqrNormL2(2.0)).solution ≈ min.(TARGET / 3, 0.75) atol = 1e-6
    for (χ, p) in ((PO.NormLinf(1.0), Inf), (PO.NormL2(1.0), 2))
        step = LMTR(distance_model(TARGET), PO.NormL1(0.5); χ = χ, Δk = 0.125, max_iter = 1).solution
        @test norm(step, p) ≈ 0.125 rtol = 1e-6
    end
end

@testset "its sliced sum becomes blocks" begin
    weights, slice = [0.5], [4]
    h = PO.SlicedSeparableSum((PO.NormL1(weights), PO.SqrNormL2(2.0), PO.IndSimplex(0.25), PO.NormL1([1.0])),
                              ((1:1,), (3:3,), (2:2,), (slice,)))
    problem = RegularizedNLPModel(distance_model(TARGET; uvar = 2), h)
    solver = TRSolver(problem)
    @test solve!(solver, problem).solution ≈ [2, 0.25, 0.5, -1] atol = 1e-5
    @test bytes_allocated(solver, problem) == 0
    weights[1] = 2
    @test solve!(solver, problem).solution ≈ [1, 0.25, 0.5, -1] atol = 1e-5
    slice[1] = 1
    @test occursin("overlap", message(() -> solve!(solver, problem)))
end

@testset "a sliced sum of matrices keeps its own prox" begin
    h = PO.SlicedSeparableSum((PO.SqrNormL2(2.0),), (([1 3; 2 4],),))
    @test RegOpt.checked_regularizer(h) isa CustomRegularizer
    @test RegOpt.prox(h, TARGET) ≈ TARGET / 3
end
