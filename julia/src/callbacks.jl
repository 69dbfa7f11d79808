# The functions that the library calls. None is a closure, and no exception leaves them.

const CONTINUE = Int32(0)
const ABORT = Int32(-1)
const Reals = C.Reals

"The `data` of a callback. Its type selects code that is compiled for the user's functions."
mutable struct Context{T}
    target::T
    handle::Handle
end

"Calls `install` with the address of a context for `target`, and keeps that context in `slot`."
function with_context(install::Function, handle::Handle, slot::Symbol, target::Any)::Nothing
    context = Context(target, handle)
    # If the setter fails, the library keeps the old context.
    disable_sigint() do
        GC.@preserve context install(pointer_from_objref(context))
        handle.roots[slot] = context
    end
    return nothing
end

"A Vector over a buffer of the library. It has few buffers, so each is wrapped only once."
function borrow(context::Context, address::Reals, count::Integer)::Vector{Float64}
    cache, key = context.handle.borrowed, (UInt(address), Int(count))
    vector = get(cache, key, nothing)
    if vector === nothing || pointer(vector) != address || length(vector) != count
        vector = cache[key] = unsafe_wrap(Array, address, Int(count))
    end
    return vector
end

"Runs the user's code, which alone can be interrupted, and keeps what it throws for later."
function guarded(action::F, context::Context)::Int32 where {F}
    # The iteration callback can only ask to stop, and the library then still measures the point.
    context.handle.failure === nothing || return ABORT
    try
        reenable_sigint(action)
        return CONTINUE
    catch exception
        context.handle.failure = (exception, catch_backtrace())
        return ABORT
    end
end

"Calls a function of the library that runs callbacks, and throws what one of them threw."
function call_with_callbacks(action::F, handle::Handle, arguments...)::Int32 where {F}
    handle.failure = nothing
    length(handle.borrowed) > 1024 && empty!(handle.borrowed)
    code = disable_sigint(() -> action(handle, arguments...))
    failure, handle.failure = handle.failure, nothing
    failure === nothing && return code
    @debug "A callback threw" exception = failure
    throw(failure[1])
end

function on_value(n::Csize_t, x::Reals, value::Reals, context::Context)::Int32
    return guarded(context) do
        unsafe_store!(value, context.target.value(borrow(context, x, n)))
        nothing
    end
end

function on_gradient(n::Csize_t, x::Reals, g::Reals, context::Context)::Int32
    return guarded(context) do
        context.target.gradient!(borrow(context, g, n), borrow(context, x, n))
        nothing
    end
end

function on_value_gradient(n::Csize_t, x::Reals, value::Reals, g::Reals, context::Context)::Int32
    return guarded(context) do
        unsafe_store!(value, context.target(borrow(context, g, n), borrow(context, x, n)))
        nothing
    end
end

function on_hessian_product(n::Csize_t, x::Reals, v::Reals, out::Reals, context::Context)::Int32
    return guarded(context) do
        context.target(borrow(context, out, n), borrow(context, x, n), borrow(context, v, n))
        nothing
    end
end

function on_map(n::Csize_t, m::Csize_t, x::Reals, r::Reals, context::Context)::Int32
    return guarded(context) do
        context.target.evaluate!(borrow(context, r, m), borrow(context, x, n))
        nothing
    end
end

function on_jprod(n::Csize_t, m::Csize_t, x::Reals, v::Reals, out::Reals, context::Context)::Int32
    return guarded(context) do
        context.target.jprod!(borrow(context, out, m), borrow(context, x, n), borrow(context, v, n))
        nothing
    end
end

function on_jtprod(n::Csize_t, m::Csize_t, x::Reals, v::Reals, out::Reals, context::Context)::Int32
    return guarded(context) do
        product! = context.target.jtprod!
        product!(borrow(context, out, n), borrow(context, x, n), borrow(context, v, m))
        nothing
    end
end

"Calls a prox with `arguments`, and with the box if the library gives one."
function apply_prox(context::Context, n::Csize_t, lower::Reals, upper::Reals,
                    arguments::Vararg{Any,N})::Nothing where {N}
    prox! = context.target.prox!
    if lower == C_NULL
        prox!(arguments...)
    else
        prox!(arguments..., borrow(context, lower, n), borrow(context, upper, n))
    end
    return nothing
end

function on_prox(n::Csize_t, q::Reals, ν::Float64, lower::Reals, upper::Reals, z::Reals,
                 context::Context)::Int32
    return guarded(context) do
        apply_prox(context, n, lower, upper, borrow(context, z, n), borrow(context, q, n), ν)
    end
end

function on_model_value(n::Csize_t, x::Reals, z::Reals, value::Reals, context::Context)::Int32
    return guarded(context) do
        unsafe_store!(value, context.target.model(borrow(context, x, n), borrow(context, z, n)))
        nothing
    end
end

function on_model_prox(n::Csize_t, x::Reals, q::Reals, ν::Float64, lower::Reals, upper::Reals,
                       z::Reals, context::Context)::Int32
    return guarded(context) do
        result, center = borrow(context, z, n), borrow(context, x, n)
        apply_prox(context, n, lower, upper, result, center, borrow(context, q, n), ν)
    end
end

function on_iteration(::Ptr{Cvoid}, n::Csize_t, x::Reals, context::Context)::Int32
    code = guarded(() -> observe(context.target, borrow(context, x, n)), context)
    return context.target.stats.status === :unknown ? code : ABORT
end

on_log(line::Cstring, context::Context)::Int32 = guarded(() -> @info(unsafe_string(line)), context)

# address(callback, target): the C function that runs `callback` on a context for `target`.
for (callback, types) in (
    :on_value => (Csize_t, Reals, Reals),
    :on_gradient => (Csize_t, Reals, Reals),
    :on_value_gradient => (Csize_t, Reals, Reals, Reals),
    :on_hessian_product => (Csize_t, Reals, Reals, Reals),
    :on_map => (Csize_t, Csize_t, Reals, Reals),
    :on_jprod => (Csize_t, Csize_t, Reals, Reals, Reals),
    :on_jtprod => (Csize_t, Csize_t, Reals, Reals, Reals),
    :on_prox => (Csize_t, Reals, Float64, Reals, Reals, Reals),
    :on_model_value => (Csize_t, Reals, Reals, Reals),
    :on_model_prox => (Csize_t, Reals, Reals, Float64, Reals, Reals, Reals),
    :on_iteration => (Ptr{Cvoid}, Csize_t, Reals),
    :on_log => (Cstring,),
)
    @eval function address(::typeof($callback), ::T)::Ptr{Cvoid} where {T}
        return @cfunction($callback, Int32, ($(types...), Ref{Context{T}}))
    end
end

"The three callbacks of a map with `evaluate!`, `jprod!` and `jtprod!`."
map_addresses(map::Any)::NTuple{3,Ptr{Cvoid}} =
    (address(on_map, map), address(on_jprod, map), address(on_jtprod, map))
