# Loads the files of ext/ on a Julia before 1.9, which has no package extensions.

const WEAK_DEPENDENCIES = (
    "NLPModels", "NLPModelsModifiers", "ManualNLPModels", "RegularizedProblems", "SolverCore",
    "ProximalCore", "ProximalOperators", "ShiftedProximalOperators",
)
const EXTENDED = Set{String}()

function load_extension(package::Base.PkgId)::Nothing
    (package.name in WEAK_DEPENDENCIES && !(package.name in EXTENDED)) || return nothing
    push!(EXTENDED, package.name)
    parent = Module(:RegOptExtensions)
    Core.eval(parent, :(const RegOpt = $RegOpt))
    Core.eval(parent, :(const $(Symbol(package.name)) = $(Base.root_module(package))))
    try
        Base.include(parent, joinpath(@__DIR__, "..", "ext", "RegOpt$(package.name)Ext.jl"))
    catch exception
        # As on later Julias, a version that does not fit must not stop either package from loading.
        @error "RegOpt cannot work with this version of $(package.name)" exception
    end
    return nothing
end

function watch_for_extensions()::Nothing
    # Nothing may be evaluated outside a package while that package is being precompiled.
    ccall(:jl_generating_output, Cint, ()) == 1 && return nothing
    foreach(load_extension, collect(keys(Base.loaded_modules)))
    push!(Base.package_callbacks, load_extension)
    return nothing
end
