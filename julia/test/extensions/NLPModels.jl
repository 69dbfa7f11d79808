import NLPModels

"Rosenbrock's function. With `ncon = 1`, it is subject to x₁ + x₂ = 1."
struct Banana <: NLPModels.AbstractNLPModel{Float64,Vector{Float64}}
    meta::NLPModels.NLPModelMeta{Float64,Vector{Float64}}
    counters::NLPModels.Counters
end

Banana(; keywords...) =
    Banana(NLPModels.NLPModelMeta(2; x0 = [-1.0, 2.0], keywords...), NLPModels.Counters())

"The residual x − TARGET."
struct Offset <: NLPModels.AbstractNLSModel{Float64,Vector{Float64}}
    meta::NLPModels.NLPModelMeta{Float64,Vector{Float64}}
    nls_meta::NLPModels.NLSMeta{Float64,Vector{Float64}}
    counters::NLPModels.NLSCounters
end

Offset() = Offset(NLPModels.NLPModelMeta(4), NLPModels.NLSMeta(4, 4), NLPModels.NLSCounters())

counted(model::Any, counter::Symbol, result::Any) = (NLPModels.increment!(model, counter); result)

const Input = AbstractVector
NLPModels.obj(m::Banana, x::Input) = counted(m, :neval_obj, rosenbrock(x))
NLPModels.grad!(m::Banana, x::Input, g::Input) = counted(m, :neval_grad, rosenbrock_gradient!(g, x))
NLPModels.hprod!(m::Banana, x::Input, y::Input, v::Input, out::Input; obj_weight = 1.0) =
    counted(m, :neval_hprod, (rosenbrock_hprod!(out, x, v); out .*= obj_weight))
NLPModels.cons_nln!(m::Banana, x::Input, c::Input) = c .= sum(x)
NLPModels.jprod_nln!(m::Banana, x::Input, v::Input, out::Input) = out .= sum(v)
NLPModels.jtprod_nln!(m::Banana, x::Input, v::Input, out::Input) = out .= v[1]
NLPModels.residual!(m::Offset, x::Input, r::Input) = counted(m, :neval_residual, r .= x .- TARGET)
NLPModels.jprod_residual!(m::Offset, x::Input, v::Input, out::Input) =
    counted(m, :neval_jprod_residual, out .= v)
NLPModels.jtprod_residual!(m::Offset, x::Input, v::Input, out::Input) =
    counted(m, :neval_jtprod_residual, out .= v)

@testset "counters with $wrap" for wrap in (identity, LBFGSModel)
    model = wrap(Banana())
    stats = TR(model, NormL1(1.0))
    @test stats.solution ≈ ROSENBROCK_L1 atol = 1e-4
    @test NLPModels.neval_obj(model) == stats.solver_specific[:objective_evals]
    @test NLPModels.neval_grad(model) == stats.solver_specific[:gradient_evals]
    @test NLPModels.neval_hprod(model) == stats.solver_specific[:hessian_products]
    @test (NLPModels.neval_hprod(model) > 0) == (wrap === identity)
    @test NLPModels.obj(RegularizedNLPModel(model, NormL1(1.0)), stats.solution) ≈ stats.objective
    @test NLPModels.neval_obj(NLPModels.reset!(model)) == 0
end

@testset "least squares by $solver" for solver in (LM, LMTR, TR, R2)
    model = Offset()
    stats = solver(RegularizedNLSModel(model, NormL1(0.5)))
    @test stats.solution ≈ soft_threshold.(TARGET, 0.5) atol = 1e-5
    values = solver in (LM, LMTR) ? NLPModels.neval_residual : NLPModels.neval_obj
    @test values(model) == stats.solver_specific[:objective_evals]
    @test NLPModels.neval_jprod_residual(model) + NLPModels.neval_jtprod_residual(model) ==
          stats.solver_specific[:jacobian_products] + stats.solver_specific[:gradient_evals]
end

@testset "bounds and constraints" begin
    @test TR(Banana(uvar = [0.5, Inf]), nothing; rtol = 1e-9).solution ≈ [0.5, 0.25] atol = 1e-6
    model = Banana(ncon = 1, lcon = [1.0], ucon = [1.0])
    stats = AL(model, nothing; x = [0.5, 0.5])
    @test sum(stats.solution) ≈ 1 atol = 1e-5
    @test rosenbrock_gradient!(zeros(2), stats.solution) ≈ fill(stats.multipliers[1], 2) atol = 1e-4
    @test NLPModels.neval_cons(model) == stats.solver_specific[:constraint_evals]
    @test_throws ArgumentError TR(Banana(minimize = false), nothing)
end
