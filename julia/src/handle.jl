# Owns a regopt_solver, and turns its error codes into exceptions.

"An error from the library. `code` is its name in regopt.h, such as `:out_of_range`."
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
    "What a callback threw, and its backtrace."
    failure::Union{Nothing,Tuple{Any,Any}}
    real::Base.RefValue{Float64}
    integer::Base.RefValue{Int64}
    is_running::Bool
    is_destroyed::Bool
end

function Handle(n::Integer)::Handle
    require_library()
    created = Ref(C_NULL)
    code = C.create(n, created)
    code == C.OK || throw(library_error(C_NULL, code))
    handle = Handle(created[], n, Dict(), Dict(), nothing, Ref(0.0), Ref{Int64}(0), false, false)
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

function library_error(handle::Union{Handle,Ptr{Cvoid}}, code::Int32)::RegOptError
    message = GC.@preserve handle unsafe_string(C.last_error(handle))
    return RegOptError(Symbol(unsafe_string(C.error_name(code))), message)
end

function check(handle::Handle, code::Int32)::Nothing
    code == C.OK || throw(library_error(handle, code))
    return nothing
end

"Calls a function of the library that takes the handle first, and throws if it fails."
call(action::F, handle::Handle, arguments::Vararg{Any,N}) where {F,N} =
    check(handle, action(handle, arguments...))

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

"A copy of `values` for the library, which reads `count` entries whatever it is given."
function sized(name::String, values::AbstractVector{<:Real}, count::Integer)::Vector{Float64}
    length(values) == count ||
        throw(DimensionMismatch("$name has $(length(values)) entries, but needs $count"))
    return collect(Float64, values)
end

sized(::String, value::Real, count::Integer)::Vector{Float64} = fill(Float64(value), count)

"Runs `install` unless `part` is already set from `source`, so that a warm start can resume."
function install_once(install::Function, handle::Handle, part::Symbol, source::Any)::Nothing
    haskey(handle.installed, part) && isequal(handle.installed[part], source) && return nothing
    delete!(handle.installed, part)
    install()
    handle.installed[part] = source
    return nothing
end
