# The functions that the library calls. None is a closure, and no exception leaves them.
#
# The user's code never sees the library's memory, only copies. It may keep a vector for as long as
# it likes, in an exception for example, and the library frees its own without telling the collector.

const CONTINUE = Int32(0)
const ABORT = Int32(-1)
const Reals = C.Reals

"The `data` of a callback. Its type selects code that is compiled for the user's functions."
mutable struct Context{T}
    target::T
    handle::Handle
    "The vectors that the user's code is given, by their role."
    buffers::Dict{Symbol,Vector{Float64}}
    "The dense matrix that it is given, or one without entries before the first call."
    matrix::Matrix{Float64}
end

"Calls `install` with the address of a context for `target`, and keeps that context in `slot`."
function with_context(install::Function, handle::Handle, slot::Symbol, target::Any)::Nothing
    context = Context(target, handle, Dict{Symbol,Vector{Float64}}(), zeros(0, 0))
    # If the setter fails, the library keeps the old context.
    disable_sigint() do
        GC.@preserve context install(pointer_from_objref(context))
        handle.roots[slot] = context
    end
    return nothing
end

"The vector for `role`. It is reused, so that a callback allocates nothing."
function buffer(context::Context, role::Symbol, count::Csize_t)::Vector{Float64}
    vector = get(context.buffers, role, nothing)
    vector !== nothing && length(vector) == count && return vector
    return context.buffers[role] = zeros(count)
end

"A copy of the `count` numbers at `address`."
function input(context::Context, role::Symbol, address::Reals, count::Csize_t)::Vector{Float64}
    vector = buffer(context, role, count)
    GC.@preserve vector unsafe_copyto!(pointer(vector), address, count)
    return vector
end

"Lets `write!` fill a vector of `count` numbers, and copies them to `address`."
function output(write!::F, context::Context, role::Symbol, address::Reals,
                count::Csize_t)::Nothing where {F}
    vector = buffer(context, role, count)
    write!(vector)
    length(vector) == count || throw(DimensionMismatch(
        "a function resized its output $role from $count to $(length(vector)) entries"))
    GC.@preserve vector unsafe_copyto!(address, pointer(vector), count)
    return nothing
end

"Lets the target's matrix function write its entries at `x`, and copies them to `address`."
function output_entries(context::Context, m::Csize_t, n::Csize_t, x::Reals, address::Reals)::Nothing
    matrix, point = context.target.matrix, input(context, :x, x, n)
    if matrix.pattern !== nothing
        return output(entries -> matrix.write!(fill!(entries, 0), point), context, :vals, address,
                      context.target.count)
    end
    size(context.matrix) == (m, n) || (context.matrix = zeros(m, n))
    dense = fill!(context.matrix, 0)
    matrix.write!(dense, point)
    GC.@preserve dense unsafe_copyto!(address, pointer(dense), length(dense))
    return nothing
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
        # The exception may hold one of these arrays, which a later solve must not overwrite.
        empty!(context.buffers)
        context.matrix = zeros(0, 0)
        return ABORT
    end
end

"Calls a function of the library that runs callbacks, and throws what one of them threw."
function call_with_callbacks(action::F, handle::Handle, arguments::Vararg{Any,N})::Int32 where {F,N}
    handle.failure = nothing
    code = disable_sigint(() -> action(handle, arguments...))
    failure, handle.failure = handle.failure, nothing
    failure === nothing && return code
    @debug "A callback threw" exception = failure
    throw(failure[1])
end

function on_value(n::Csize_t, x::Reals, value::Reals, context::Context)::Int32
    return guarded(context) do
        unsafe_store!(value, context.target.value(input(context, :x, x, n)))
        nothing
    end
end

function on_gradient(n::Csize_t, x::Reals, g::Reals, context::Context)::Int32
    return guarded(context) do
        point = input(context, :x, x, n)
        output(gradient -> context.target.gradient!(gradient, point), context, :g, g, n)
    end
end

function on_value_gradient(n::Csize_t, x::Reals, value::Reals, g::Reals, context::Context)::Int32
    return guarded(context) do
        point = input(context, :x, x, n)
        output(gradient -> unsafe_store!(value, context.target(gradient, point)), context, :g, g, n)
    end
end

function on_hessian_product(n::Csize_t, x::Reals, v::Reals, out::Reals, context::Context)::Int32
    return guarded(context) do
        point, factor = input(context, :x, x, n), input(context, :v, v, n)
        output(product -> context.target(product, point, factor), context, :Hv, out, n)
    end
end

function on_hessian(n::Csize_t, x::Reals, entries::Reals, context::Context)::Int32
    return guarded(() -> output_entries(context, n, n, x, entries), context)
end

function on_jacobian(n::Csize_t, m::Csize_t, x::Reals, entries::Reals, context::Context)::Int32
    return guarded(() -> output_entries(context, m, n, x, entries), context)
end

function on_map(n::Csize_t, m::Csize_t, x::Reals, r::Reals, context::Context)::Int32
    return guarded(context) do
        point = input(context, :x, x, n)
        output(values -> context.target.evaluate!(values, point), context, :r, r, m)
    end
end

function on_jprod(n::Csize_t, m::Csize_t, x::Reals, v::Reals, out::Reals, context::Context)::Int32
    return guarded(context) do
        point, factor = input(context, :x, x, n), input(context, :v, v, n)
        output(product -> context.target.jprod!(product, point, factor), context, :Jv, out, m)
    end
end

function on_jtprod(n::Csize_t, m::Csize_t, x::Reals, w::Reals, out::Reals, context::Context)::Int32
    return guarded(context) do
        point, factor = input(context, :x, x, n), input(context, :w, w, m)
        output(product -> context.target.jtprod!(product, point, factor), context, :Jtv, out, n)
    end
end

"As `output`, for a `write!` that also gets `arguments`, and the box if the library gives one."
function output_in_box(write!::F, context::Context, role::Symbol, n::Csize_t, lower::Reals,
                       upper::Reals, address::Reals, arguments::Vararg{Any,N})::Nothing where {F,N}
    return output(context, role, address, n) do result
        if lower == C_NULL
            write!(result, arguments...)
        else
            box = input(context, :lower, lower, n), input(context, :upper, upper, n)
            write!(result, arguments..., box...)
        end
        nothing
    end
end

function on_prox(n::Csize_t, q::Reals, ν::Float64, lower::Reals, upper::Reals, z::Reals,
                 context::Context)::Int32
    return guarded(context) do
        output_in_box(context.target.prox!, context, :z, n, lower, upper, z, input(context, :q, q, n), ν)
    end
end

function on_prox_jacobian(n::Csize_t, q::Reals, ν::Float64, lower::Reals, upper::Reals, z::Reals,
                          v::Reals, out::Reals, context::Context)::Int32
    return guarded(context) do
        arguments = input(context, :q, q, n), ν, input(context, :z, z, n), input(context, :v, v, n)
        output_in_box(context.target, context, :Pv, n, lower, upper, out, arguments...)
    end
end

function on_model_value(n::Csize_t, x::Reals, z::Reals, value::Reals, context::Context)::Int32
    return guarded(context) do
        center, point = input(context, :x, x, n), input(context, :z, z, n)
        unsafe_store!(value, context.target.model(center, point))
        nothing
    end
end

function on_model_prox(n::Csize_t, x::Reals, q::Reals, ν::Float64, lower::Reals, upper::Reals,
                       z::Reals, context::Context)::Int32
    return guarded(context) do
        center, point = input(context, :x, x, n), input(context, :q, q, n)
        output_in_box(context.target.prox!, context, :z, n, lower, upper, z, center, point, ν)
    end
end

function on_iteration(::Ptr{Cvoid}, n::Csize_t, x::Reals, context::Context)::Int32
    code = guarded(() -> observe(context.target, input(context, :x, x, n)), context)
    return context.target.stats.status === :unknown ? code : ABORT
end

function on_log(line::Cstring, context::Context)::Int32
    return guarded(context) do
        text = unsafe_string(line)
        # The rows of the table start with a space, and rewording would shift their columns.
        @info(startswith(text, ' ') ? text : reworded(text))
    end
end

# address(callback, target): the C function that runs `callback` on a context for `target`.
for (callback, types) in (
    :on_value => (Csize_t, Reals, Reals),
    :on_gradient => (Csize_t, Reals, Reals),
    :on_value_gradient => (Csize_t, Reals, Reals, Reals),
    :on_hessian_product => (Csize_t, Reals, Reals, Reals),
    :on_hessian => (Csize_t, Reals, Reals),
    :on_jacobian => (Csize_t, Csize_t, Reals, Reals),
    :on_map => (Csize_t, Csize_t, Reals, Reals),
    :on_jprod => (Csize_t, Csize_t, Reals, Reals, Reals),
    :on_jtprod => (Csize_t, Csize_t, Reals, Reals, Reals),
    :on_prox => (Csize_t, Reals, Float64, Reals, Reals, Reals),
    :on_prox_jacobian => (Csize_t, Reals, Float64, Reals, Reals, Reals, Reals, Reals),
    :on_model_value => (Csize_t, Reals, Reals, Reals),
    :on_model_prox => (Csize_t, Reals, Reals, Float64, Reals, Reals, Reals),
    :on_iteration => (Ptr{Cvoid}, Csize_t, Reals),
    :on_log => (Cstring,),
)
    @eval function address(::typeof($callback), ::T)::Ptr{Cvoid} where {T}
        return @cfunction($callback, Int32, ($(types...), Ref{Context{T}}))
    end
end
