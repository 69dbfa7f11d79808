import NLPModelsModifiers

@testset "$name" for name in (:LBFGSModel, :LSR1Model)
    theirs = getfield(NLPModelsModifiers, name)(Banana(); mem = 2)
    stats = TR(theirs, NormL1(1.0))
    @test stats.solution ≈ ROSENBROCK_L1 atol = 1e-4
    @test stats.solution == TR(getfield(RegOpt, name)(rosenbrock_model(); mem = 2), NormL1(1.0)).solution
    @test NLPModels.neval_obj(theirs) == stats.solver_specific[:objective_evals]
end
