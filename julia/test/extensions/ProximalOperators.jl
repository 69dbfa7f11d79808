import ProximalOperators
const PO = ProximalOperators

@testset "$name is built in" for (name, parameters) in (
    :NormL0 => [0.5], :NormL1 => [0.5], :NormL2 => [0.5], :TotalVariation1D => [0.5], :IndBallL0 => [2],
    :ElasticNet => [0.5, 2.0],
)
    @test RegOpt.native_regularizer(getfield(PO, name)(parameters...)) === getfield(RegOpt, name)(parameters...)
end

# Only the real package has proxes to compare with.
"ProximalOperators" in STOOD_IN || @testset "$(nameof(typeof(h))) has its own prox" for h in (
    PO.NormL1(0.5), PO.NormL1([0.5, 0.1, 2.0, 0.0]), PO.NormL0(0.5), PO.NormL2(0.5), PO.IndBallL0(2),
    PO.ElasticNet(0.5, 2.0), PO.TotalVariation1D(0.5), PO.NormLinf(0.5), PO.HuberLoss(1.0, 0.5),
    PO.IndBallL2(1.0), PO.SqrNormL2(2.0),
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
