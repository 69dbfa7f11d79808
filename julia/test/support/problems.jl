"The problems of problems/, compiled with the C compiler and called from Julia."
module Problems

import Libdl

const ROOT = normpath(@__DIR__, "..", "..", "..")

"Compiles C sources into a shared library in a temporary folder, and gives its path."
function compile(arguments::Cmd)::String
    path = joinpath(mktempdir(), "libproblems." * Libdl.dlext)
    compiler = Base.shell_split(get(ENV, "CC", "cc"))
    headers = ["-I" * joinpath(ROOT, folder) for folder in ("include", "problems")]
    tuning = Sys.ARCH === :x86_64 ? `-march=native` : ``
    run(`$compiler -O3 $tuning -ffp-contract=off -shared -fPIC $headers $arguments -lm -o $path`)
    return path
end

const LIBRARY = compile(`$(joinpath(ROOT, "problems", "problems.c"))`)
const Instance = Ptr{Cvoid}
const Reals = Ptr{Float64}

for (name, result) in (:n => Csize_t, :m => Csize_t, :first_regularized => Csize_t, :x0 => Reals,
                       :lower => Reals, :upper => Reals, :lambda => Float64)
    @eval $name(p::Instance)::$result =
        ccall(($("problem_$name"), LIBRARY), $result, (Instance,), p)
end

# The reference's LM and LMTR pass views of their work space.
const Vec = StridedVector{Float64}

"C reads neighbouring entries, so a view that skips some would give it the wrong numbers."
contiguous(v::Vec)::Vec = stride(v, 1) == 1 ? v : throw(ArgumentError("the vector has gaps"))

value(p::Instance, x::Vec)::Float64 =
    ccall((:problem_value, LIBRARY), Float64, (Instance, Reals), p, contiguous(x))

for name in (:gradient, :residual)
    @eval $name(p::Instance, x::Vec, out::Vec)::Nothing =
        ccall(($("problem_$name"), LIBRARY), Cvoid, (Instance, Reals, Reals),
              p, contiguous(x), contiguous(out))
end

for name in (:jprod, :jtprod)
    @eval $name(p::Instance, x::Vec, v::Vec, out::Vec)::Nothing =
        ccall(($("problem_$name"), LIBRARY), Cvoid, (Instance, Reals, Reals, Reals),
              p, contiguous(x), contiguous(v), contiguous(out))
end

const OPENED = Dict{String,Instance}()

"The problem with seed 1. It stays open."
function instance(name::String)::Instance
    return get!(OPENED, name) do
        p = ccall((:problem_open, LIBRARY), Instance, (Cstring, UInt64, Cstring),
                  name, 1, joinpath(ROOT, "data"))
        p == C_NULL ? error("problem $name is unknown, or its data is missing") : p
    end
end

entries(p::Instance, address::Reals, default::Float64)::Vector{Float64} =
    address == C_NULL ? fill(default, n(p)) : copy(unsafe_wrap(Array, address, Int(n(p))))

bounds(p::Instance)::NamedTuple =
    (lvar = entries(p, lower(p), -Inf), uvar = entries(p, upper(p), Inf))

"The problem as a model made by `NLPModel`."
smooth(NLPModel::Any, p::Instance) =
    NLPModel(entries(p, x0(p), 0.0), x -> value(p, x); bounds(p)...,
             grad = (g, x) -> (gradient(p, x, g); g))

"The problem as a model made by `NLSModel`."
least_squares(NLSModel::Any, p::Instance) =
    NLSModel(entries(p, x0(p), 0.0), (r, x) -> (residual(p, x, r); r), Int(m(p)); bounds(p)...,
             jprod = (out, x, v) -> (jprod(p, x, v, out); out),
             jtprod = (out, x, v) -> (jtprod(p, x, v, out); out))

selected(p::Instance)::UnitRange{Int} = Int(first_regularized(p))+1:Int(n(p))

end
