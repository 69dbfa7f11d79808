# Owns a regopt_solver, and turns its error codes into exceptions.

"An error from the library. `code` names its kind, such as `:out_of_range`."
struct RegOptError <: Exception
    code::Symbol
    message::String
end

Base.showerror(io::IO, error::RegOptError) =
    print(io, "RegOptError (", error.code, "): ", error.message)

mutable struct Handle
    pointer::Ptr{Cvoid}
    n::Int
    "The data of each callback that is set, kept from the collector."
    roots::Dict{Symbol,Any}
    "What each part of the problem was last set from."
    installed::Dict{Symbol,Any}
    "The number of multipliers of each composite term that is set, and of h if that is of an image."
    term_sizes::Vector{Int}
    image_size::Int
    "What a callback threw, and its backtrace."
    failure::Union{Nothing,Tuple{Any,Any}}
    # Scratch space that the library writes to. The user's code never sees it, so cannot resize it.
    real::Base.RefValue{Float64}
    integer::Base.RefValue{Int64}
    status::Base.RefValue{Int32}
    x::Vector{Float64}
    is_running::Bool
    is_destroyed::Bool
end

function Handle(n::Integer)::Handle
    require_library()
    created = Ref(C_NULL)
    code = C.create(n, created)
    code == C.OK || throw(RegOptError(error_name(code), code == C.ERROR_INVALID_SIZE ?
        "a problem needs from 1 to $(C.MAX_VARIABLES) variables, but this one has $n" :
        "the library could not make a solver for $n variables"))
    handle = Handle(created[], n, Dict(), Dict(), Int[], 0, nothing, Ref(0.0), Ref{Int64}(0),
                    Ref{Int32}(0), Float64[], false, false)
    return finalizer(destroy!, handle)
end

function destroy!(handle::Handle)::Nothing
    pointer, handle.pointer = handle.pointer, C_NULL
    handle.is_destroyed = true
    return C.destroy(pointer)
end

# Two handles must never own one regopt_solver, so a copy starts empty. Its first solve fills it.
Base.deepcopy_internal(handle::Handle, copies::IdDict)::Handle =
    haskey(copies, handle) ? copies[handle] : (copies[handle] = Handle(handle.n))

"Whether the handle was read from a stream or a precompiled file, which keep no pointers."
is_deserialized(handle::Handle)::Bool = handle.pointer == C_NULL && !handle.is_destroyed

"Runs `action` on a new handle and frees it at once: the collector cannot see the memory it holds."
function with_handle(action::Function, n::Integer)
    handle = Handle(n)
    try
        return action(handle)
    finally
        finalize(handle)
    end
end

# A ccall that is given the handle itself keeps it, and so its roots, alive.
Base.unsafe_convert(::Type{Ptr{Cvoid}}, handle::Handle) = handle.pointer

"The symbol for a name that the library owns. Going through a String would allocate."
symbol(name::Cstring)::Symbol = ccall(:jl_symbol, Ref{Symbol}, (Cstring,), name)

error_name(code::Int32)::Symbol = symbol(C.error_name(code))

"What the library last had to say about `handle`."
function last_message(handle::Handle)::String
    handle.is_destroyed && return "this solver was finalized; make another one"
    return reworded(GC.@preserve handle unsafe_string(C.last_error(handle)))
end

function check(handle::Handle, code::Int32)::Nothing
    code == C.OK || throw(RegOptError(error_name(code), last_message(handle)))
    return nothing
end

"Calls a function of the library that takes the handle first, and throws if it fails."
call(action::F, handle::Handle, arguments::Vararg{Any,N}) where {F,N} =
    check(handle, action(handle, arguments...))

"Runs `action`, and names the `part` of the problem in an error of the library."
function naming(@nospecialize(action::Function), part::String)::Nothing
    try
        return action()
    catch exception
        exception isa RegOptError || rethrow()
        rethrow(RegOptError(exception.code, "in $part, $(exception.message)"))
    end
end

function get_real(handle::Handle, name::Symbol)::Float64
    call(C.get_real, handle, name, handle.real)
    return handle.real[]
end

function get_integer(handle::Handle, name::Symbol)::Int64
    call(C.get_int, handle, name, handle.integer)
    return handle.integer[]
end

function get_symbol(handle::Handle, name::Symbol)::Symbol
    text = zeros(UInt8, 32)
    call(C.get_string, handle, name, text, length(text))
    return Symbol(text[1:findfirst(iszero, text)-1])
end

function check_length(name::String, values::AbstractArray, count::Integer)::Nothing
    length(values) == count ||
        throw(DimensionMismatch("$name has $(length(values)) entries, but needs $count"))
    return nothing
end

"A copy of `values` for the library, which reads `count` entries whatever it is given."
function sized(name::String, values::AbstractVector{<:Real}, count::Integer)::Vector{Float64}
    check_length(name, values, count)
    return collect(Float64, values)
end

sized(::String, value::Real, count::Integer)::Vector{Float64} = fill(Float64(value), count)

"""
`value`, with its type hidden from the compiler. Code that only sets a problem up then is compiled once,
and only the branches that run, not again for each type of model.
"""
@noinline untyped(@nospecialize(value::Any)) = Ref{Any}(value)[]

"`source` with copies of its arrays and dictionaries, which their owner may change in place."
snapshot(source::Union{Tuple,NamedTuple}) = map(snapshot, source)
snapshot(source::Union{AbstractArray,AbstractDict}) = deepcopy(source)
snapshot(source::Any) = source

"""
Runs `install` unless `part` is already set from `source`. A solve that changes nothing then
allocates nothing, and a warm start can resume.
"""
function install_once(install::F, handle::Handle, part::Symbol, source::S)::Nothing where {F,S}
    installed = get(handle.installed, part, missing)
    # With the type known, `source` is compared where it is, and not moved to the heap first.
    installed isa S && isequal(installed, source) && return nothing
    delete!(handle.installed, part)
    install()
    handle.installed[part] = snapshot(source)
    return nothing
end
