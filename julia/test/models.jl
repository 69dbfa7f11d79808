@testset "LMModel" begin
    J, F, σ, s = [1.0 2; 0 1; 3 -1], [1.0, -2, 0.5], 0.25, [0.5, -1.0]
    model = LMModel(J, F, σ, zeros(2))
    @test RegOpt.obj(model, s) ≈ (norm(F + J * s)^2 + σ * norm(s)^2) / 2
    @test RegOpt.obj(model, s; skip_sigma = true) ≈ norm(F + J * s)^2 / 2
    @test RegOpt.check_derivatives(model, s).passed
    @test TR(model, nothing).solution ≈ -(J'J + σ * I) \ (J'F) atol = 1e-6
    @test RegOpt.neval_hprod(model) > 0
    model.σ, F[1] = 4, 3
    @test R2(model, nothing).solution ≈ -(J'J + 4I) \ (J'F) atol = 1e-5
    @test_throws DimensionMismatch LMModel(J', F, σ, s)
end

@testset "the work space of an SVD is taken and not needed" begin
    A = ones(2, 3)
    @test Nuclearnorm(0.5, A, svd(A)) === Nuclearnorm(0.5, (2, 3))
    @test Rank(0.5, A, svd(A)) === Rank(0.5, (2, 3))
    @test Cappedl1(0.5, 2.0, A, svd(A)) === Cappedl1(0.5, 2.0, (2, 3))
end

@testset "the Hessian of the Lagrangian" begin
    lagrangian!(out, x, y, v; obj_weight) = out .= (obj_weight + 2y[1]) .* v
    circle(hprod) = NLPModel(ones(2), x -> dot(x, x) / 2; grad = copyto!, hprod = hprod,
                             cons = ((c, x) -> c[1] = dot(x, x), [1], [1]),
                             jprod = (out, x, v) -> out[1] = 2dot(x, v), jtprod = (out, x, v) -> out .= 2v[1] .* x)
    x, v = ones(2), [1.0, -2]
    @test RegOpt.hprod(circle(lagrangian!), x, v; obj_weight = 3) == 3v
    @test RegOpt.hprod(circle(lagrangian!), x, [2.0], v; obj_weight = 3) == 7v
    plain = circle((out, x, v) -> out .= v)
    @test RegOpt.hprod(plain, x, [0.0], v) == v
    @test occursin("no hprod(Hv, x, y, v", message(() -> RegOpt.hprod(plain, x, [2.0], v)))
end

@testset "what a model lacks is named" begin
    model, x = rosenbrock_model(), ones(2)
    @test occursin("NLPModel has no hprod", message(() -> RegOpt.hprod(model, x, x)))
    @test occursin("NLPModel has no residual", message(() -> RegOpt.residual(model, x)))
    @test occursin("inside the library", message(() -> RegOpt.hprod(LBFGSModel(model), x, x)))
    @test occursin("no gradient", message(() -> RegOpt.grad(RegularizedNLPModel(model, nothing), x)))
    @test (RegOpt.cons(model, x), RegOpt.jtprod!(model, x, Float64[], ones(2))) == ([], zeros(2))
    @test_throws DimensionMismatch RegOpt.obj(model, ones(3))
    @test_throws DimensionMismatch RegOpt.jtprod(sum_model(), ones(4), ones(2))
    @test_throws DimensionMismatch RegOpt.residual!(distance_model(TARGET), ones(4), ones(3))
end
