import Libdl

const PACKAGE = dirname(@__DIR__)

@testset "the places are tried in order" begin
    withenv("REGOPT_LIBRARY" => nothing, "CARGO_TARGET_DIR" => nothing) do
        built, installed = RegOpt.library_candidates()
        @test dirname(built) == joinpath(Problems.ROOT, "target", "release")
        @test installed == basename(built)
    end
    withenv("REGOPT_LIBRARY" => joinpath(PACKAGE, "absent")) do
        @test occursin("cargo build --release", message(RegOpt.load_library))
    end
end

@testset "a library of version $version is refused" for version in ("0.0.9", "7.0.0")
    source = joinpath(mktempdir(), "version.c")
    write(source, "const char *regopt_version(void) { return \"$version\"; }")
    withenv("REGOPT_LIBRARY" => Problems.compile(`$source`)) do
        @test occursin("is version $version", message(RegOpt.load_library))
    end
end

@testset "a copy of the package finds an installed library" begin
    prefix = mktempdir()
    package = cp(PACKAGE, joinpath(prefix, "RegOpt"))
    library = cp(RegOpt.library_path(), joinpath(prefix, "libregopt." * Libdl.dlext);
                 follow_symlinks = true)
    search = Sys.isapple() ? "DYLD_LIBRARY_PATH" : "LD_LIBRARY_PATH"
    passed, output = run_julia(
        "using RegOpt; print(RegOpt.library_path(), RegOpt.prox(NormL1(1.0), [3.0]))", package,
        "REGOPT_LIBRARY" => nothing, "CARGO_TARGET_DIR" => nothing, "JULIA_DEPOT_PATH" => prefix,
        search => prefix * ":" * get(ENV, search, ""))
    @test passed
    @test endswith(output, "$library[2.0]")
end

@testset "without the library, packages load and the first use fails" begin
    folder = mktempdir()
    write(joinpath(folder, "Dependent.jl"), "module Dependent; using RegOpt; const H = NormL1(1.0); end")
    library = joinpath(folder, "later." * Libdl.dlext)
    passed, output = run_julia("""
        push!(LOAD_PATH, $(repr(folder)))
        using Dependent, RegOpt
        use() = RegOpt.prox(Dependent.H, [3.0])
        for action in (use, RegOpt.library_path, RegOpt.library_version)
            try action() catch exception println(exception.msg) end
        end
        cp($(repr(RegOpt.library_path())), $(repr(library)); follow_symlinks = true)
        print(use())""", PACKAGE, "REGOPT_LIBRARY" => library, "JULIA_DEPOT_PATH" => folder)
    @test passed
    @test length(findall("did not find its library as $library", output)) == 3
    @test endswith(output, "[2.0]")
end
