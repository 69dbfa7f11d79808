function recorded_regularizer(case::Dict)::RegOpt.Regularizer
    type = getfield(RegOpt, Symbol(case["regularizer"]))
    type === IndBallL0 && return type(case["max_nonzeros"])
    type === GroupNormL2 && return type(Float64.(case["weights"]), [g .+ 1 for g in case["groups"]])
    haskey(case, "shape") || return type(case["weight"])
    shape = zeros(case["shape"]...)
    return type === Cappedl1 ? type(case["weight"], case["cap"], shape) : type(case["weight"], shape)
end

@testset "recorded proxes" begin
    for case in Records.load("prox")
        case["operator"] == "prox" && case["region"] != "2" || continue
        h, x = recorded_regularizer(case), Float64.(case["x"])
        q, radius = x + case["s"] + case["q"], get(case, "radius", Inf)
        selected = haskey(case, "selected") ? Int.(case["selected"]) .+ 1 : 1:length(x)
        z = RegOpt.prox(h, q, case["nu"]; selected = selected,
                        lower = x .+ get(case, "lower", -radius), upper = x .+ get(case, "upper", radius))
        best = get(case, "best_value", case["value"])
        @test norm(z - q)^2 / 2case["nu"] + h(z[selected]) ≈ best rtol = 1e-7
    end
end

@testset "$(nameof(typeof(h))) has the library's value, and is minimized" for h in (
    NormL0(0.3), NormL1(0.3), NormL1([0.1, 0.0, 2.0, 0.5]), NormL2(0.3), RootNormLhalf(0.3),
    IndBallL0(2), ElasticNet(0.3, 0.7), MCP(0.8, 3.0), SCAD(0.6, 3.7), TotalVariation1D(0.3),
    GroupNormL2([0.3, 1.0], [1:2, [4]]), GroupNormL2([0.3]), Weighted(MCP(0.8, 3.0), [1, 0, 1, 2]),
    SparseGroupNormL2(0.2, [0.3, 1.0], [1:2, 3:4]), Rank(0.3, (2, 2)), Nuclearnorm(0.3, (2, 2)),
    Cappedl1(0.3, 2.0, (2, 2)), Weighted(SparseGroupNormL2(0.2, [0.3], [2:3]), [1, 0, 1, 2]),
    IndSimplex(2), IndBallL1(2), IndBallL2(2), FusedLasso(0.2, 0.3), Weighted(FusedLasso(0.2, 0.3), [1, 0, 1, 2]),
    SortedNormL1(0.3, [4, 2, 2, 1]), SlicedSeparableSum((IndSimplex(), NormL1([0.5, 0.1])), ([4, 1], 2:3)),
)
    target, selected = [7.0; TARGET], [5, 2, 4, 3]
    problem = RegularizedNLSModel(distance_model(target), h, selected)
    stats = TR(problem; x = target)
    @test stats.status == :first_order
    @test stats.solver_specific[:nonsmooth_obj] ≈ h(stats.solution[selected])
    nearby = (stats.solution + step * (1:5 .== i) for i in 1:5, step in (-1e-3, 1e-3))
    @test minimum(x -> RegOpt.obj(problem, x), nearby) >= stats.objective
end

@testset "$(nameof(typeof(h))) has its closed form" for (h, bounds, expected) in (
    (IndSimplex(2.5), (), [2, 0, 0.5, 0]), (IndSimplex(), (uvar = 0.75,), [0.75, 0, 0.25, 0]),
    (IndBallL1(3.5), (), [2, 0, 0.5, -1]), (IndBallL2(2), (), 2TARGET / norm(TARGET)),
    (SortedNormL1([2, 0.5, 0.25, 0.25]), (), [1.25, 0, 1.25, -1.25]),
    (FusedLasso(0.5, 0.25), (), [2.25, 0, 0.5, -1.25]),
    (TotalVariation1D(0.25), (lvar = 0,), [2.75, 0.3, 1, 0]),
    (TotalVariation1D(0.25), (uvar = [0, Inf, Inf, Inf],), [0, 0, 1, -1.75]),
)
    @test TR(distance_model(TARGET; bounds...), h).solution ≈ expected atol = 1e-5
    @test isfinite(h(expected))
end

@testset "a set is infinite outside" begin
    @test IndSimplex()([1.5, -0.5]) == IndSimplex()([0.5, 0.4]) == Inf
    @test IndBallL1()([0.6, -0.6]) == IndBallL2()([0.8, -0.8]) == Inf
end

@testset "the Jacobian of a $kind prox" for kind in (:plain, :boxed)
    products, sides = Ref(0), Set{Int}()
    clip(z, box...) = isempty(box) ? z : clamp.(z, box...)
    shrink!(z, q, ν, box...) = z .= clip(soft_threshold.(q, ν), box...)
    function jprod!(Pv, q, ν, z, v, box...)
        products[] += 1
        push!(sides, length(box))
        Pv .= v .* (abs.(q) .> ν) .* (z .≈ soft_threshold.(q, ν))
    end
    h = CustomRegularizer(x -> norm(x, 1), shrink!; kind = kind, jprod = jprod!)
    problem = RegularizedNLPModel(LBFGSModel(rosenbrock_model()), h)
    solver = TRSolver(problem)
    @test solve!(solver, problem).solution ≈ ROSENBROCK_L1 atol = 1e-4
    @test products[] > 0 && sides == Set([kind === :boxed ? 2 : 0])
    @test RegOpt.check_prox(h, TARGET).passed
    products[], problem.h = 0, CustomRegularizer(x -> norm(x, 1), shrink!; kind = kind)
    @test solve!(solver, problem).solution ≈ ROSENBROCK_L1 atol = 1e-4
    @test products[] == 0
end

@testset "a regularizer of one's own" begin
    value(x) = norm(x, 1) / 2
    shrink!(z, q, ν) = z .= soft_threshold.(q, ν / 2)
    shrink!(z, q, ν, lower, upper) = z .= clamp.(soft_threshold.(q, ν / 2), lower, upper)
    free, bounded = distance_model(TARGET), distance_model(TARGET; uvar = 2)
    expected = soft_threshold.(TARGET, 0.5)
    @test TR(free, CustomRegularizer(value, shrink!)).solution ≈ expected atol = 1e-6
    @test thrown(() -> TR(bounded, CustomRegularizer(value, shrink!))).code == :unsupported
    for kind in (:separable_convex, :boxed)
        h = CustomRegularizer(value, shrink!; kind = kind)
        modelled = CustomRegularizer(value, (z, x, rest...) -> shrink!(z, rest...); kind = kind,
                                     model = (x, z) -> value(z))
        @test TR(bounded, h).solution ≈ min.(expected, 2) atol = 1e-6
        @test TR(bounded, modelled).solution ≈ min.(expected, 2) atol = 1e-6
        @test RegOpt.check_prox(h, TARGET).passed
    end
    @test !RegOpt.check_prox(CustomRegularizer(value, (z, q, ν) -> shrink!(z, q, 3ν)), TARGET).passed
end

@testset "an exact penalty projects on its constraint" begin
    h = ExactPenalty(5.0, (c, x) -> c[1] = sum(x) - 1, 1; jprod = (out, x, v) -> out[1] = sum(v),
                     jtprod = (out, x, v) -> out .= v[1])
    @test h(TARGET) ≈ 5abs(sum(TARGET) - 1)
    @test R2(distance_model(TARGET), h).solution ≈ TARGET .- (sum(TARGET) - 1) / 4 atol = 1e-6
end

@testset "bad input" begin
    model = distance_model(TARGET)
    @test thrown(() -> TR(model, NormL1(-1.0))).code == :invalid_argument
    @test_throws DimensionMismatch TR(model, NormL1([1.0, 2.0]))
    for h in (GroupNormL2([1, 1], [1:2, 2:3]), GroupNormL2([1], [0:1]), NormLinf(1.0), sum)
        @test_throws ArgumentError TR(model, h)
    end
    for selected in ([0], [5], [2, 2])
        @test_throws ArgumentError TR(model, NormL1(1.0); selected = selected)
    end
    @test TR(model, NormL1(1.0); selected = Int[]).solution ≈ TARGET atol = 1e-6
    @test_throws ArgumentError CustomRegularizer(sum, copyto!; kind = :concave)
    @test_throws ArgumentError CustomRegularizer(sum, copyto!; jprod = copyto!, model = dot)
end
