# Each file of extensions/ runs against its package if that is on the load path, and else against
# its stand-in: a module of stand_ins/ with just the names and the behaviour that RegOpt relies on.

"A folder of packages with the stand-ins. They need the real UUIDs for Julia to load the extensions."
function stand_in_packages()
    folder, project = mktempdir(), read(joinpath(dirname(@__DIR__), "Project.toml"), String)
    entry(name) = match(Regex("^$name = (\".{36}\")", "m"), project)
    for name in RegOpt.WEAK_DEPENDENCIES
        source = mkpath(joinpath(folder, name, "src"))
        cp(joinpath(@__DIR__, "stand_ins", "$name.jl"), joinpath(source, "$name.jl"))
        others = [entry(other).match for other in RegOpt.WEAK_DEPENDENCIES if other != name]
        write(joinpath(folder, name, "Project.toml"),
              join(["name = \"$name\""; "uuid = $(entry(name)[1])"; "[deps]"; others], "\n"))
    end
    return folder
end

const STOOD_IN = filter(name -> Base.find_package(name) === nothing, collect(RegOpt.WEAK_DEPENDENCIES))

isempty(STOOD_IN) || @info "Not installed, so tested through stand-ins: $(join(STOOD_IN, ", "))."
push!(LOAD_PATH, stand_in_packages())

@testset "$package" for package in RegOpt.WEAK_DEPENDENCIES
    include("extensions/$package.jl")
end
