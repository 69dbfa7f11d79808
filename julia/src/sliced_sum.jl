# A sum of regularizers on disjoint slices of x. The library calls these blocks.

"""
    SlicedSeparableSum((h₁, …, hₖ), (J₁, …, Jₖ))
    SlicedSeparableSum(h, (J₁, …, Jₖ))

Σ hᵢ(x[Jᵢ]), or the same `h` on each slice. A slice is a range or an array of indices, alone or in a
tuple of one as in ProximalOperators.jl. Slices must not overlap, and need not cover x. Vectors may
stand for the outer tuples.
"""
struct SlicedSeparableSum <: Regularizer
    # Their types are hidden, so that nothing is compiled again for each number of terms.
    fs::Vector{Any}
    idxs::Vector{Any}
    function SlicedSeparableSum(fs::Union{Tuple,AbstractVector}, idxs::Union{Tuple,AbstractVector})
        length(fs) == length(idxs) || throw(DimensionMismatch(
            "there are $(length(fs)) regularizers, but $(length(idxs)) slices"))
        return new(collect(Any, fs), Any[checked_slice(slice) for slice in idxs])
    end
end

SlicedSeparableSum(h::Any, idxs::Union{Tuple,AbstractVector})::SlicedSeparableSum =
    SlicedSeparableSum(Any[h for _ in idxs], idxs)

checked_slice(slice::Union{Colon,AbstractArray{<:Integer}}) = slice
checked_slice(slice::Tuple{Any}) = checked_slice(slice[1])
checked_slice(slice::Any)::Union{} = throw(ArgumentError(
    "x is a vector, so a slice is a range or an array of indices such as 1:3, not $(repr(slice))"))

function (h::SlicedSeparableSum)(x::AbstractArray)::Float64
    total = 0.0
    for (given, slice) in zip(h.fs, h.idxs)
        f = checked_regularizer(given)
        f === nothing || (total += f(vec(x[slice])))
    end
    return total
end

"Each term of `h` with its variables, which are among `selected`. An inner sum gives its own terms."
function blocks_of(h::SlicedSeparableSum, selected::AbstractVector{Int})::Vector{Any}
    check_length("the list of slices", h.idxs, length(h.fs))
    blocks = []
    for (number, (given, slice)) in enumerate(zip(h.fs, h.idxs))
        checkbounds(Bool, selected, slice) || throw(ArgumentError(
            "slice $number has an index outside 1:$(length(selected)), the variables of h"))
        f, variables = checked_regularizer(given), vec(selected[slice])
        isempty(variables) && throw(ArgumentError("slice $number is empty"))
        allunique(variables) || throw(ArgumentError("slice $number names a variable twice"))
        f isa SlicedSeparableSum ? append!(blocks, blocks_of(f, variables)) : push!(blocks, (f, variables))
    end
    return blocks
end
