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

# NLPModels allocates unless the name of the counter is known to the compiler.
@inline counted(model::Any, counter::Symbol, result::Any) = (NLPModels.increment!(model, counter); result)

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

"Rosenbrock's function with x₁ + x₂ = 1 if `ncon = 1`, by matrices, and by Hessian products too."
struct Plantain <: NLPModels.AbstractNLPModel{Float64,Vector{Float64}}
    meta::NLPModels.NLPModelMeta{Float64,Vector{Float64}}
    counters::NLPModels.Counters
end

Plantain(; keywords...) = Plantain(Banana(; keywords...).meta, NLPModels.Counters())

NLPModels.obj(::Plantain, x::Input) = rosenbrock(x)
NLPModels.grad!(::Plantain, x::Input, g::Input) = rosenbrock_gradient!(g, x)
NLPModels.hprod!(::Plantain, x::Input, v::Input, out::Input) = rosenbrock_hprod!(out, x, v)
NLPModels.hess_structure!(::Plantain, rows::Input, cols::Input) = (rows .= [1, 2, 2], cols .= [1, 1, 2])
NLPModels.hess_coord!(m::Plantain, x::Input, y::Input, vals::Input; obj_weight = 1.0) =
    counted(m, :neval_hess, rosenbrock_hess_coord!(vals, x; obj_weight = obj_weight))
NLPModels.cons_nln!(::Plantain, x::Input, c::Input) = c .= sum(x)
NLPModels.jac_nln_structure!(::Plantain, rows::Input, cols::Input) = (rows .= 1, cols .= 1:2)
NLPModels.jac_nln_coord!(::Plantain, x::Input, vals::Input) = vals .= 1

@testset "the matrices of a model" begin
    model = Plantain()
    problem = RegularizedNLPModel(model, NormL1(1.0))
    solver = TRSolver(problem)
    stats = solve!(solver, problem)
    @test stats.solution ≈ ROSENBROCK_L1 atol = 1e-4
    @test NLPModels.neval_hess(model) == stats.solver_specific[:hessian_evals] > 0
    @test bytes_allocated(solver, problem) == 0
    @test TR(LBFGSModel(model), NormL1(1.0)).solver_specific[:hessian_evals] == 0
    for by_products in (TR(problem; preset = :reference, max_iter = 3), TR(Plantain(nnzh = 10^9), nothing))
        @test by_products.solver_specific[:hessian_evals] == 0 < by_products.solver_specific[:hessian_products]
    end

    constrained = Plantain(ncon = 1, lcon = [1.0], ucon = [1.0])
    stats = AL(constrained, nothing; x = [0.5, 0.5])
    @test sum(stats.solution) ≈ 1 atol = 1e-5
    @test rosenbrock_gradient!(zeros(2), stats.solution) ≈ fill(stats.multipliers[1], 2) atol = 1e-4
    @test NLPModels.neval_jac(constrained) == stats.solver_specific[:jacobian_evals] > 0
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

# Older versions have no such flags.
if :hprod_available in fieldnames(NLPModels.NLPModelMeta)
    @testset "the flags for what a model has" begin
        @test TR(Banana(hprod_available = false), nothing).solver_specific[:hessian_products] == 0
        @test NLPModels.get_hprod_available(rosenbrock_model(hprod = rosenbrock_hprod!))
        @test !NLPModels.get_hprod_available(rosenbrock_model())
        @test !NLPModels.get_hess_available(rosenbrock_model())
    end
end

as_problem(model) = RegularizedNLPModel(model, nothing)

@testset "its functions take what $wrap gives" for wrap in (identity, LBFGSModel, as_problem)
    N, x, v = NLPModels, [1.0, 2, 3, 4], [1.0, 0, 0, -2]
    constrained, fit = wrap(sum_model()), wrap(distance_model(TARGET; lvar = 1, uvar = [2, 1, 2, 2]))
    @test (N.get_nvar(fit), N.get_nvar(fit.meta), N.get_nequ(fit), N.get_ncon(constrained)) == (4, 4, 4, 1)
    @test N.get_x0(fit) === fit.meta.x0
    @test (N.get_lvar(fit), N.get_ifix(fit), N.get_ucon(constrained)) == (ones(4), [2], [1])
    @test N.bound_constrained(fit) && N.has_bounds(fit) && !N.unconstrained(constrained)
    @test N.equality_constrained(constrained) && !N.has_bounds(constrained)
    @test N.objcons(constrained, x) == (norm(x - TARGET)^2 / 2, [10])
    @test (N.cons(constrained, x), N.jprod(constrained, x, v)) == ([10], [-1])
    @test N.jtprod(constrained, x, [2.0]) == N.jac_op(constrained, x)' * [2.0] == fill(2, 4)
    @test (N.neval_cons(constrained), N.neval_cons_nln(constrained), N.neval_hess(constrained)) == (2, 2, 0)
    @test N.sum_counters(constrained) == 6
    @test N.sum_counters(N.reset!(constrained)) == 0
    @test N.residual!(fit, x, zeros(4)) == N.residual(fit, x) == x - TARGET
    @test N.jprod_residual(fit, x, v) == N.jtprod_residual(fit, x, v) == N.jac_op_residual(fit, x) * v == v
    if wrap !== as_problem
        @test N.objgrad(constrained, x) == (N.obj(constrained, x), x - TARGET)
        @test N.objgrad!(fit, x, zeros(4))[2] == N.grad(fit, x) == x - TARGET
    end
    if wrap !== LBFGSModel
        exact = wrap(rosenbrock_model(hprod = rosenbrock_hprod!))
        @test N.hprod(exact, ones(2), [1.0, 0]) == [802, -400]
        @test N.hess_op(exact, ones(2); obj_weight = 0.5) * [1.0, 0] == [401, -200]
    end
end

@testset "they take its own model within $wrap" for wrap in (LBFGSModel, as_problem)
    outer = wrap(Banana(ncon = 1, lvar = [0.0, 0.0]))
    @test (NLPModels.get_nvar(outer), NLPModels.has_bounds(outer)) == (2, true)
    @test (NLPModels.cons(outer, [1.0, 2.0]), NLPModels.neval_cons(outer)) == ([3], 1)
end

@testset "an LMModel" begin
    model = LMModel([2.0 0; 0 1], [1.0, 1], 2.0, zeros(2))
    @test NLPModels.obj(model, ones(2)) == NLPModels.obj(model, ones(2); skip_sigma = true) + 2 == 8.5
end

@testset "a solve of its model allocates nothing" begin
    problem = RegularizedNLPModel(LBFGSModel(Banana()), NormL0(0.1))
    @test bytes_allocated(R2NSolver(problem), problem; σk = 1.0, atol = 1e-6) == 0
end
