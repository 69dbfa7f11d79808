# Gives the terms of a sum to a handle as blocks, and notices when one of them has changed.

function clear_blocks(handle::Handle)::Nothing
    call(C.clear_blocks, handle)
    delete!(handle.roots, :blocks)
    return nothing
end

"Keeps `context` from the collector, along with the others in `slot`."
keep!(handle::Handle, slot::Symbol, context::Context)::Vector{Any} =
    push!(get!(Vector{Any}, handle.roots, slot), context)

"Calls `add` with a handle of `count` variables that has `h`. `handle` keeps its callbacks in `slot`."
function with_term(@nospecialize(add::Function), handle::Handle, slot::Symbol, @nospecialize(h::Any),
                   count::Int)::Nothing
    return with_handle(count) do term
        set_regularizer(term, h, 1:count)
        # The callbacks outlive `term`. They run for `handle`, which must get what they throw.
        for context in values(term.roots)
            context.handle = handle
            keep!(handle, slot, context)
        end
        add(term)
    end
end

function add_block(handle::Handle, @nospecialize(h::Any), variables::Indices)::Nothing
    count = length(variables)
    return with_term(handle, :blocks, h, count) do term
        call(C.add_block, handle, term, count, Csize_t.(variables .- 1))
    end
end

function set_blocks(handle::Handle, h::SlicedSeparableSum, selected::Indices)::Nothing
    set_regularizer(handle, nothing, 1:handle.n)
    for (number, (term, variables)) in enumerate(blocks_of(h, selected))
        naming(() -> add_block(handle, term, variables), "block $number")
    end
    return nothing
end

"""
The [`parameters`](@ref) of each of `terms`. A vector of them would be allocated at every solve, so only
a snapshot has one.
"""
struct EachParameters{V<:AbstractVector}
    terms::V
    saved::Union{Nothing,Vector{Any}}
end

EachParameters(terms::AbstractVector)::EachParameters = EachParameters(terms, nothing)

snapshot(each::EachParameters) = EachParameters(each.terms, Any[snapshot(parameters(h)) for h in each.terms])

function has_parameters(h::H, @nospecialize(saved::Any))::Bool where {H}
    current = parameters(h)
    return saved isa typeof(current) && isequal(saved, current)
end

function Base.isequal(old::EachParameters, new::EachParameters)::Bool
    saved, terms = old.saved, new.terms
    saved !== nothing && length(saved) == length(terms) || return false
    for k in eachindex(terms)
        has_parameters(terms[k], saved[k])::Bool || return false
    end
    return true
end
