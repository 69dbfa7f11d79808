# A copy of a solver shares nothing with the original.

using Serialization: deserialize, serialize

function through_stream(solver)
    stream = IOBuffer()
    serialize(stream, solver)
    return deserialize(seekstart(stream))
end

@testset "$duplicate" for duplicate in (deepcopy, through_stream)
    near, far = (RegularizedNLSModel(distance_model(TARGET), NormL1(λ)) for λ in (0.5, 1.75))
    original = LMSolver(near; preset = :reference)
    solve!(original, near)
    twin = duplicate(original)
    @test twin.xk == original.xk
    @test solve!(twin, far).solution ≈ soft_threshold.(TARGET, 1.75) atol = 1e-4
    @test solve!(original, near).solution ≈ soft_threshold.(TARGET, 0.5) atol = 1e-4
    finalize(original.handle)
    GC.gc()
    @test solve!(twin, near).solution == LM(near; preset = :reference).solution
end

@testset "a copy that a callback makes by $duplicate is idle" for duplicate in (deepcopy, through_stream)
    problem, twins = RegularizedNLPModel(rosenbrock_model(), NormL1(1.0)), []
    solve!(TRSolver(problem), problem; max_iter = 0,
           callback = (_, solver, _) -> push!(twins, duplicate(solver)))
    @test solve!(twins[1], problem).solution ≈ ROSENBROCK_L1 atol = 1e-4
end
