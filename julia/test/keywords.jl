const PLAIN = RegularizedNLSModel(distance_model(TARGET), NormL1(0.5))

"The value of an option in the library, once a solver is made with these keywords."
function in_force(type::Type, problem::Any, name::Symbol, like::Any; keywords...)
    read = like isa Symbol ? RegOpt.get_symbol : like isa Int ? RegOpt.get_integer : RegOpt.get_real
    return read(type(problem; keywords...).handle, name)
end

@testset "$keyword reaches $option" for (type, keyword, value, option, expected) in (
    (TRSolver, :Δk, 2, :radius, 2.0), (TRSolver, :η1, 0.01, :eta1, 0.01),
    (TRSolver, :η2, 0.7, :eta2, 0.7), (TRSolver, :γ, 2.5, :gamma, 2.5),
    (TRSolver, :χ, NormL2(1.0), :region, :l2), (TRSolver, :m_monotone, 4, :nonmonotone, 4),
    (TRSolver, :opnorm_maxiter, 7, :norm_steps, 7), (TRSolver, :opnorm_maxiter, 7, :norm_method, :power),
    (TRSolver, :opnorm_maxiter, -1, :norm_method, :lanczos), (TRSolver, :max_iter, 1e3, :max_iter, 1000),
    (TRSolver, :subsolver, TRDHSolver, :subsolver, :trdh), (TRSolver, :threads, 2, :threads, 2),
    (TRSolver, :sub_kwargs, (max_iter = 9,), :sub_max_iter, 9), (TRSolver, :neg_tol, 0.5, :neg_tol, 0.5),
    (R2NSolver, :sub_kwargs, (atol = 0.25,), :sub_atol, 0.25), (R2Solver, :ν, 4.0, :sigma, 0.25),
    (R2DHSolver, :σk, 4.0, :sigma, 4.0), (LMSolver, :σmin, 0.5, :min_sigma, 0.5),
    (LMSolver, :θ, 0.5, :theta, 0.5), (LMTRSolver, :α, 9.0, :alpha, 9.0),
    (LMTRSolver, :β, 9.0, :beta, 9.0), (TRDHSolver, :reduce_TR, false, :beta, Inf),
    (TRDHSolver, :D, DiagonalAndrei(ones(4)), :hessian, :andrei),
    (ALSolver, :subsolver, R2NSolver, :al_method, :r2n), (ALSolver, :ctol, 0.5, :ctol, 0.5),
    (ALSolver, :init_penalty, 3.0, :al_penalty, 3.0), (ALSolver, :init_subtol, 0.5, :al_tolerance, 0.5),
    (ALSolver, :factor_penalty_up, 7.0, :al_penalty_factor, 7.0),
    (ALSolver, :factor_primal_linear_improvement, 0.3, :al_progress, 0.3),
    (ALSolver, :factor_decrease_subtol, 0.3, :al_tolerance_factor, 0.3),
    (ALSolver, :sub_kwargs, (max_iter = 9,), :al_max_iter, 9),
    (ALSolver, :sub_kwargs, (Δk = 3.0,), :radius, 3.0),
    (ALSolver, :sub_kwargs, (sub_kwargs = (max_iter = 9,),), :sub_max_iter, 9),
)
    @test in_force(type, PLAIN, option, expected; keyword => value) == expected
end

@testset "a wrapper chooses the Hessian" begin
    problem = RegularizedNLPModel(LSR1Model(PLAIN.model; mem = 3), nothing)
    @test in_force(TRSolver, problem, :hessian, :any) == :lsr1
    @test in_force(R2NSolver, problem, :memory, 0) == 3
    @test in_force(R2DHSolver, problem, :hessian, :any) == :spectral
    @test_throws ArgumentError LBFGSModel(PLAIN.model; damped = true)
    @test_throws ArgumentError SpectralGradientModel(PLAIN.model; σ = 2.0)
end

@testset "$solver refuses $keyword" for (solver, keyword, value) in (
    (TR, :compute_obj, false), (TR, :compute_grad, false), (TR, :subsolver_logger, SimpleLogger()),
    (R2N, :qn_update_y!, identity), (R2N, :qn_copy!, identity), (AL, :dual_safeguard, identity),
    (R2, :Δk, 1.0), (TR, :σk, 1.0), (R2, :θ, 0.5), (R2N, :β, 2.0), (TR, :init_penalty, 1.0),
    (TR, :y, [1.0]), (TR, :χ, NormL1(1.0)), (TR, :χ, NormLinf(2.0)), (TR, :reduce_TR, true),
    (TR, :sub_kwargs, (γ = 2.0,)), (R2, :sub_kwargs, (max_iter = 2,)), (AL, :sub_kwargs, (atol = 1.0,)),
    (TRDH, :D, DiagonalPSB(fill(2.0, 4))), (TR, :subsolver, ALSolver), (TR, :tolerance, 1e-3),
    (TR, :η1, 2.0), (TR, :max_iter, 1.5), (TR, :atol, [1.0]), (TR, :hessian, :exact),
    (TR, :method, :r2), (TR, :nonlinear, false),
)
    @test occursin(Regex("keyword $keyword\\S* cannot be honoured"),
                   message(() -> solver(PLAIN; keyword => value)))
end

@testset "bad problems" begin
    @test_throws ArgumentError TR(PLAIN; Δk = 1.0, radius = 2.0)
    @test_throws DimensionMismatch TR(PLAIN; x = zeros(3))
    @test_throws DimensionMismatch rosenbrock_model(lvar = zeros(3))
    @test_throws ArgumentError NLPModel([1.0], sum)
    @test_throws ArgumentError LM(rosenbrock_model(), nothing)
    @test occursin("use AL", message(() -> TR(sum_model(), nothing)))
    @test thrown(() -> TR(rosenbrock_model(lvar = 1, uvar = 0), nothing)).code == :invalid_bounds
    @test thrown(() -> TR(PLAIN; x = fill(NaN, 4))).code == :invalid_argument
    @test thrown(() -> TR(NLPModel(Float64[], sum; grad = copyto!), nothing)).code == :invalid_size
end

@testset "scale gives the typical magnitudes" begin
    units = [1e-6, 1e3]
    f(x) = sum((x ./ units .- 1) .^ 2) / 2
    ∇f!(g, x) = g .= (x ./ units .- 1) ./ units
    problem = RegularizedNLPModel(NLPModel(zeros(2), f; grad = ∇f!), NormL1(0.0))
    # This preset finds no scales of its own.
    options = (preset = :paper, atol = 1e-8, rtol = 0, max_iter = 200)
    stats = TRDH(problem; scale = units, options...)
    @test stats.iter < TRDH(problem; options...).iter
    @test stats.status === :first_order && stats.solution ./ units ≈ ones(2)
    @test solve!(TRDHSolver(problem; options...), problem; scale = units).status === :first_order
    @test_throws DimensionMismatch TR(problem; scale = [1.0])
    @test_throws ArgumentError TR(problem; scale = 2.0)
end
