import ProximalCore

"‖x‖₁/2, as another package would define it."
struct HalfNorm end

(::HalfNorm)(x::AbstractVector)::Float64 = norm(x, 1) / 2
ProximalCore.prox!(z, h::HalfNorm, q, ν) = h(z .= soft_threshold.(q, ν / 2))

@test TR(distance_model(TARGET), HalfNorm()).solution ≈ soft_threshold.(TARGET, 0.5) atol = 1e-6
@test TR(distance_model(TARGET; uvar = 2), ProximalCore.Zero()).solution ≈ min.(TARGET, 2) atol = 1e-6
@test thrown(() -> TR(distance_model(TARGET; uvar = 2), HalfNorm())).code == :unsupported

"‖x‖₂, which says that it is convex."
struct Length end

(::Length)(x::AbstractVector)::Float64 = norm(x)
ProximalCore.prox!(z, h::Length, q, ν) = h(z .= q .* max(0, 1 - ν / norm(q)))
ProximalCore.is_convex(::Type{Length}) = true

let with(g) = AL(distance_model(TARGET), nothing; composites = CompositeTerm(g, Matrix(1.0I, 4, 4)))
    @test with(Length()).solution ≈ TARGET * (1 - 1 / norm(TARGET)) atol = 1e-4
    @test thrown(() -> with(HalfNorm())).code == :unsupported
end

@testset "its prox takes the regularizers of RegOpt" begin
    z = zeros(4)
    @test ProximalCore.prox!(z, NormL1(0.25), TARGET, 2) ≈ 0.25 * 5
    @test z ≈ soft_threshold.(TARGET, 0.5)
    Z, value = ProximalCore.prox(Nuclearnorm(1.0, (2, 2)), [3.0 0; 0 0.5], 1.0)
    @test Z ≈ [2 0; 0 0]
    @test value ≈ 2
    @test_throws DimensionMismatch ProximalCore.prox!(zeros(5), NormL1(), TARGET, 1.0)
    penalty = ExactPenalty(1.0, (c, x) -> c .= x, 4; jprod = error, jtprod = error)
    @test_throws ArgumentError ProximalCore.prox!(z, penalty, TARGET, 1.0)
    @test all(ProximalCore.is_convex, (NormL1(), NormL1([1, 2]), CustomRegularizer(sum, error; kind = :separable_convex)))
    @test all(ProximalCore.is_convex, (IndSimplex(), IndBallL1(), IndBallL2(), FusedLasso(), SortedNormL1([1]),
                                       SlicedSeparableSum((NormL1(), nothing), (1:1, 2:2))))
    @test all(ProximalCore.is_convex, Any[SeparableHuberLoss(), PinballLoss(), HingeLoss([1]), TotalVariation2D(1, (2, 2)),
                                          CustomRegularizer(sum, error; kind = :convex)])
    @test !ProximalCore.is_convex(SlicedSeparableSum((NormL1(), NormL0()), (1:1, 2:2)))
    @test !any(ProximalCore.is_convex, (NormL0(), Weighted(NormL0(), [1]), CustomRegularizer(sum, error)))
end
