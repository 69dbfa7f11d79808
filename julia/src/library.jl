# Finds the shared library and checks its version.

const OLDEST_LIBRARY = VersionNumber(C.VERSION_MAJOR, C.VERSION_MINOR, C.VERSION_PATCH)
const LIBRARY_PATH = Ref("")
const HOW_TO_BUILD =
    "Run `cargo build --release` in a checkout of regopt. If this package is not in that " *
    "checkout, install the library or set REGOPT_LIBRARY to its file."

"The file of the library in use."
function library_path()::String
    require_library()
    return LIBRARY_PATH[]
end

"The version of the library in use."
function library_version()::VersionNumber
    require_library()
    return VersionNumber(unsafe_string(C.version()))
end

"Where to look, in order. A file that the user names is the only candidate."
function library_candidates()::Vector{String}
    file = (Sys.iswindows() ? "regopt." : "libregopt.") * Libdl.dlext
    named = get(ENV, "REGOPT_LIBRARY", "")
    isempty(named) || return [isdir(named) ? joinpath(named, file) : named]
    target = get(ENV, "CARGO_TARGET_DIR", normpath(@__DIR__, "..", "..", "target"))
    return [joinpath(target, "release", file), file, "$file.$(C.VERSION_MAJOR)"]
end

function address_in(library::Ptr{Cvoid}, name::Symbol)::Ptr{Cvoid}
    address = Libdl.dlsym_e(library, Symbol(:regopt_, name))
    address == C_NULL && error("$(Libdl.dlpath(library)) has no regopt_$name. $HOW_TO_BUILD")
    return address
end

function bind_library(library::Ptr{Cvoid})::Nothing
    path = Libdl.dlpath(library)
    version = VersionNumber(unsafe_string(ccall(address_in(library, :version), Cstring, ())))
    if version < OLDEST_LIBRARY || version.major != OLDEST_LIBRARY.major
        error("$path is version $version, but RegOpt needs $OLDEST_LIBRARY or a later " *
              "$(OLDEST_LIBRARY.major).x. $HOW_TO_BUILD")
    end
    C.ADDRESSES .= [address_in(library, name) for (name, _, _) in C.SIGNATURES]
    LIBRARY_PATH[] = path
    return nothing
end

function load_library()::Nothing
    candidates = library_candidates()
    for candidate in candidates
        # A file that is there but does not load is reported with the loader's own message.
        library = Libdl.dlopen(candidate; throw_error = isfile(candidate))
        library === nothing || return bind_library(library)
    end
    error("RegOpt did not find its library as $(join(candidates, ", ")). $HOW_TO_BUILD")
end

"Loads the library unless it is loaded, and throws if it cannot."
require_library()::Nothing = isempty(LIBRARY_PATH[]) ? load_library() : nothing

"""
Loads the library if it can. Whatever depends on this package must load and precompile without the
library, so a failure is left for the first use, which tries again and reports it.
"""
function preload_library()::Nothing
    try
        load_library()
    catch exception
        exception isa InterruptException && rethrow()
    end
    return nothing
end
