const BPDN = Comparison.cases("bpdn")

@testset "$(Comparison.label(case))" for case in BPDN
    @test Comparison.disagreement(Comparison.ours(case), Comparison.recorded(case)) === nothing
end

@testset "with IndBallL0, LMTR keeps to its region and reaches the recorded optimum" begin
    case = only(filter(Records.load("solves")) do case
        (case["problem"], case["solver"], case["regularizer"]) == ("bpdn", "LMTR", "IndBallL0")
    end)
    @test Comparison.ours(case).objective ≈ case["f"] rtol = 1e-7
    model = Problems.least_squares(NLSModel, Problems.instance("bpdn"))
    @test norm(LMTR(model, IndBallL0(10); preset = :reference, max_iter = 1).solution, Inf) <= 1
end

@testset "the cross-check notices a difference" begin
    @test length(BPDN) > 30
    default_rules(case) = Comparison.solve(name -> getfield(RegOpt, name), case)
    @test Comparison.report(devnull, default_rules, BPDN[1:1]) == 1
    @test Comparison.report(devnull, Comparison.recorded, BPDN[1:1]) == 0
end

@testset "the default $solver reaches the recorded optimum" for solver in (TR, TRDH, R2, R2DH, R2N, LM, LMTR)
    case = first(filter(case -> case["regularizer"] == "NormL1", BPDN))
    stats = solver(Problems.least_squares(NLSModel, Problems.instance("bpdn")), NormL1(case["weight"]))
    @test stats.status == :first_order
    @test stats.objective ≈ case["f"] + case["h"] rtol = 1e-9
    @test findall(!iszero, stats.solution) == first.(case["x_sparse"]) .+ 1
end

@testset "the problems take views, as the reference passes them" begin
    p = Problems.instance("bpdn")
    n, m = Int(Problems.n(p)), Int(Problems.m(p))
    v, whole, part = collect(1.0:2n), zeros(m), zeros(m + 1)
    Problems.jprod(p, zeros(n), v[2:n+1], whole)
    Problems.jprod(p, zeros(n), view(v, 2:n+1), view(part, 2:m+1))
    @test part == [0; whole] != zeros(m + 1)
    @test_throws ArgumentError Problems.value(p, view(v, 1:2:2n))
end
