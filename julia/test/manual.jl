# Runs the ```julia blocks of the documentation. The blocks of one page share their variables.

const MANUAL = joinpath(Problems.ROOT, "docs", "julia.md")

variables(scope::Module)::Vector =
    [getfield(scope, name) for name in names(scope; all = true) if isdefined(scope, name)]

@testset "$(basename(page))" for page in (MANUAL, joinpath(Problems.ROOT, "README.md"))
    scope = Module()
    for block in eachmatch(r"^```julia\n(.*?)^```"ms, read(page, String))
        open(tempname(), "w") do output
            evaluate() = redirect_stdout(() -> include_string(scope, block[1], page), output)
            @test thrown(evaluate) === nothing
        end
    end
    results = Base.invokelatest(variables, scope)
    for stats in filter(result -> result isa GenericExecutionStats, results)
        @test stats.status in (:first_order, :user)
    end
end

@testset "the manual has every exported name" begin
    text = read(MANUAL, String)
    @test isempty(filter(name -> !occursin(Regex("\\b$name"), text), names(RegOpt)))
end
