# Gives the composite terms of a problem to a handle, and carries the multipliers both ways. Julia has
# one vector of those: the constraints' come first, then each term's, and last those of an image.

parameters(term::CompositeTerm)::Tuple = (parameters(term.g), term.m, term.map, copied_arrays(term.map.matrix))

function add_composite(handle::Handle, @nospecialize(term::CompositeTerm))::Nothing
    g = checked_regularizer(term.g)
    g isa SlicedSeparableSum && throw(ArgumentError(
        "the g of a CompositeTerm cannot be a SlicedSeparableSum: give each slice a term of its own"))
    with_term(handle, :composites, g, term.m) do outer
        with_map(map -> call(C.add_composite, handle, outer, map), handle, :last_map, term.m, term.map)
    end
    keep!(handle, :composites, handle.roots[:last_map])
    delete!(handle.roots, :last_map)
    push!(handle.term_sizes, term.m)
    return nothing
end

function set_composites(handle::Handle, terms::Vector{CompositeTerm})::Nothing
    call(C.clear_composites, handle)
    delete!(handle.roots, :composites)
    empty!(handle.term_sizes)
    # The library forgets the multipliers along with the old terms.
    delete!(handle.installed, :multipliers)
    for (number, term) in enumerate(terms)
        naming(() -> add_composite(handle, untyped(term)), "composite term $number")
    end
    return nothing
end

function install_composites(handle::Handle, terms::Vector{CompositeTerm})::Nothing
    return install_once(() -> set_composites(handle, terms), handle, :composites, EachParameters(terms))
end

"The number of multipliers that `h` has."
image_size(h::Any)::Int = h isa TotalVariation2D ? 2prod(h.shape) : 0

"The number of multipliers that follow those of the constraints."
composite_size(handle::Handle)::Int = sum(handle.term_sizes) + handle.image_size

"Calls `action(index, range)` with the library's index of each term, and its place after `m` constraints."
function foreach_term(action::F, handle::Handle, m::Int)::Nothing where {F}
    stop = m
    for (number, size) in enumerate(handle.term_sizes)
        action(number - 1, stop+1:stop+size)
        stop += size
    end
    handle.image_size > 0 && action(length(handle.term_sizes), stop+1:stop+handle.image_size)
    return nothing
end

"Sets the multipliers to start from. If `y` ends after those of the `m` constraints, the rest are 0."
function install_multipliers(handle::Handle, y::AbstractVector, m::Int)::Nothing
    total = m + composite_size(handle)
    length(y) == m || check_length("y", y, total)
    if total == 0
        delete!(handle.installed, :multipliers)
        return nothing
    end
    return install_once(handle, :multipliers, (y, handle.image_size)) do
        given = collect(Float64, y)
        m > 0 && call(C.set_multipliers, handle, given)
        foreach_term(handle, m) do index, range
            part = length(given) == m ? C_NULL : given[range]
            naming(() -> call(C.set_composite_multipliers, handle, index, part), "composite term $(index + 1)")
        end
    end
end

function read_multipliers!(y::Vector{Float64}, handle::Handle, m::Int)::Nothing
    resize!(y, m + composite_size(handle))
    m > 0 && call(C.get_multipliers, handle, y)
    return foreach_term(handle, m) do index, range
        GC.@preserve y call(C.get_composite_multipliers, handle, index, pointer(y, first(range)))
    end
end

"""
    RegOpt.multiplier_range(problem, k)

Where the multipliers of composite term `k` are, in `stats.multipliers` and in the keyword `y`. A
[`TotalVariation2D`](@ref) as h counts as one more term, after the others.
"""
function multiplier_range(problem::Any, k::Integer)::UnitRange{Int}
    checked_size(problem)
    sizes = Int[term.m for term in composites_of(problem)]
    problem.h isa TotalVariation2D && push!(sizes, image_size(problem.h))
    k in eachindex(sizes) || throw(ArgumentError("there is no composite term $k: there are $(length(sizes))"))
    stop = problem.model.meta.ncon + sum(sizes[1:k])
    return stop-sizes[k]+1:stop
end
