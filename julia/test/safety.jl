"""
Solves that between them use every kind of callback. Each callback first calls
`hook(its name, its arguments)`. The closures are made afresh, so only the handle keeps them alive.
"""
function hooked_solves(hook::Function)::Vector{Function}
    hooked(name, action) = (arguments...) -> (hook(name, arguments); action(arguments...))
    shrink!(z, q, ν) = z .= soft_threshold.(q, ν)
    copy!(out, x, v) = out .= v
    l1(x) = norm(x, 1)
    return [
        () -> TR(NLPModel([-1, 2], hooked(:f, rosenbrock); grad = hooked(:grad, rosenbrock_gradient!),
                          hprod = hooked(:hprod, rosenbrock_hprod!)),
                 CustomRegularizer(hooked(:h, l1), hooked(:prox, shrink!));
                 callback = hooked(:iteration, tuple), max_iter = 2, sub_max_iter = 1),
        () -> LM(NLSModel(zeros(4), hooked(:residual, (r, x) -> r .= x .- TARGET), 4;
                          jprod = hooked(:jprod, copy!), jtprod = hooked(:jtprod, copy!)),
                 NormL1(0.5); max_iter = 1, sub_max_iter = 1),
        () -> R2(NLPModel([-1, 2], rosenbrock; objgrad = hooked(:objgrad, (g, x) ->
                              (rosenbrock(x), rosenbrock_gradient!(g, x)))),
                 CustomRegularizer(l1, hooked(:model_prox, (z, x, q, ν) -> shrink!(z, q, ν));
                                   model = hooked(:model, (x, z) -> l1(z))); max_iter = 2),
        () -> AL(sum_model(constraint! = hooked(:cons, (c, x) -> c[1] = sum(x))), NormL1(0.5);
                 max_iter = 1, sub_kwargs = (max_iter = 2,)),
        () -> TR(rosenbrock_model(),
                 SlicedSeparableSum(CustomRegularizer(hooked(:block, l1), hooked(:block_prox, shrink!);
                                                      jprod = hooked(:block_jprod, shrink_jprod!)), (1:1, 2:2));
                 max_iter = 2, sub_max_iter = 1),
    ]
end

# One type of hook, so that the solves are compiled once.
const HOOK = Ref{Function}(identity)
const HOOKED_SOLVES = hooked_solves((name, arguments) -> HOOK[](name, arguments))

@testset "solve $index" for (index, solve) in enumerate(HOOKED_SOLVES)
    calls = Symbol[]
    HOOK[] = (name, _) -> push!(calls, name)
    expected = solve().solution

    # Only a vector that owns its memory can grow: one over the library's memory refuses.
    kept = []
    HOOK[] = (_, arguments) -> append!(kept, filter(v -> v isa Vector, collect(arguments)))
    solve()
    @test length(kept) >= count(!=(:iteration), calls)
    @test all(vector -> thrown(() -> push!(vector, 0.0)) === nothing, kept)

    HOOK[] = (_, _) -> GC.gc()
    @test solve().solution == expected

    @testset "an exception in $thrower is the last callback" for thrower in unique(calls)
        seen, exception = Symbol[], DomainError(thrower)
        HOOK[] = (name, _) -> (push!(seen, name); name === thrower && throw(exception))
        @test thrown(solve) === exception
        @test seen == calls[1:findfirst(==(thrower), calls)]
    end
end

@testset "the objective throws $exception on its third call" for exception in
                                                                 (DomainError(3), InterruptException())
    calls = Ref(0)
    f(x) = (calls[] += 1) == 3 ? throw(exception) : rosenbrock(x)
    problem = RegularizedNLPModel(NLPModel([-1, 2], f; grad = rosenbrock_gradient!), NormL1(1.0))
    solver, stats = TRSolver(problem), RegularizedExecutionStats(problem)
    @test thrown(() -> solve!(solver, problem, stats)) === exception
    @test (calls[], stats.status) == (3, :exception)
    @test stats.objective ≈ rosenbrock(stats.solution) + norm(stats.solution, 1)
    @test solve!(solver, problem, stats).solution ≈ ROSENBROCK_L1 atol = 1e-4
end

@testset "an exception keeps the vector that it was thrown with" begin
    start = collect(1.0:10^6)
    problem = RegularizedNLPModel(NLPModel(start, x -> throw(DomainError(x)); grad = copyto!), nothing)
    solver = R2Solver(problem)
    exceptions = [thrown(() -> R2(problem)), thrown(() -> solve!(solver, problem))]
    @test thrown(() -> solve!(solver, problem; x = -start)).val == -start
    RegOpt.reset!(solver)
    GC.gc()
    @test all(exception -> exception.val == start, exceptions)
end

@testset "a function that abuses its vectors does not harm the library" begin
    spoil!(x) = (value = rosenbrock(x); empty!(fill!(x, NaN)); value)
    @test TR(NLPModel([-1, 2], spoil!; grad = rosenbrock_gradient!), NormL1(1.0)).solution ==
          TR(rosenbrock_model(), NormL1(1.0)).solution
    shortened = NLPModel([-1, 2], rosenbrock; grad = (g, x) -> pop!(g))
    @test occursin("resized its output g from 2 to 1", message(() -> TR(shortened, nothing)))
end

Sys.isunix() && @testset "Ctrl-C stops a solve, and the solver works again" begin
    passed, output = run_julia("""
        using RegOpt
        Base.exit_on_sigint(false)
        model = NLPModel([3.0], x -> x[1]^4; grad = (g, x) -> g .= 4 .* x .^ 3)
        problem = RegularizedNLPModel(model, nothing)
        solver = TRSolver(problem)
        press(_...) = (ccall(:kill, Cint, (Cint, Cint), getpid(), 2); sleep(20))
        try
            solve!(solver, problem; callback = press)
        catch exception
            print(typeof(exception), " then ", solve!(solver, problem).status)
        end""", dirname(@__DIR__))
    @test passed
    @test endswith(output, "InterruptException then first_order")
end

@testset "a handle has a finalizer" begin
    problem = RegularizedNLPModel(rosenbrock_model(), nothing)
    solver = TRSolver(problem)
    finalize(solver.handle)
    @test solver.handle.pointer == C_NULL
    @test thrown(() -> solve!(solver, problem)).code == :null_pointer
end
