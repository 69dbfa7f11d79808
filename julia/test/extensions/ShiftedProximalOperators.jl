import ShiftedProximalOperators
const SPO = ShiftedProximalOperators

@testset "$name" for (name, parameters) in (
    :RootNormLhalf => (0.5,), :GroupNormL2 => ([0.5, 1.0], [1:2, 3:4]), :Rank => (1.5, zeros(2, 2)),
    :Nuclearnorm => (0.5, zeros(2, 2)), :Cappedl1 => (0.5, 2.5, zeros(2, 2)),
)
    theirs, ours = getfield(SPO, name)(parameters...), getfield(RegOpt, name)(parameters...)
    model = distance_model(TARGET; uvar = name in (:RootNormLhalf, :GroupNormL2) ? 2 : Inf)
    stats = TR(model, theirs)
    @test (stats.status, stats.solution) == (:first_order, TR(model, ours).solution)
    # Only the real package has values and proxes to compare with.
    if !("ShiftedProximalOperators" in STOOD_IN)
        @test theirs(stats.solution) ≈ stats.solver_specific[:nonsmooth_obj]
        z = zeros(4)
        SPO.prox!(z, theirs, TARGET, 1.0)
        @test RegOpt.prox(theirs, TARGET) ≈ z
    end
end

@testset "a change of its fields is noticed" begin
    problem = RegularizedNLSModel(distance_model([3.0, 0, 0, 1]), SPO.Nuclearnorm(0.5, zeros(2, 2)))
    solver = R2Solver(problem)
    @test solve!(solver, problem).solution ≈ [2.5, 0, 0, 0.5] atol = 1e-5
    problem.h.lambda = 2.0
    @test solve!(solver, problem).solution ≈ [1, 0, 0, 0] atol = 1e-5
end

@testset "CompositeNormL2 projects on a sphere" begin
    h = SPO.CompositeNormL2(5.0, (c, x) -> c .= dot(x, x) - 1, (J, x) -> J .= 2 .* x', zeros(1, 4), zeros(1))
    @test R2(distance_model(TARGET), h; x = ones(4)).solution ≈ normalize(TARGET) atol = 1e-4
end
