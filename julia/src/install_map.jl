# Describes a vector function, or a Hessian matrix, to the library.

"""
Indices from 0. One below 1 wraps around, so that the library refuses it and names its entry. The
library takes no empty pattern, so that gets the first entry, which stays 0.
"""
zero_based(indices::AbstractVector{<:Integer})::Vector{Csize_t} =
    isempty(indices) ? Csize_t[0] : Csize_t[(index - 1) % Csize_t for index in indices]

"The number of entries that the user writes, and the rows and the columns for the library."
pattern_arguments(::Nothing)::Tuple = (0, nothing, nothing)

function pattern_arguments(pattern::Pattern)::Tuple
    check_length("cols", pattern.columns, length(pattern.rows))
    return length(pattern.rows), zero_based(pattern.rows), zero_based(pattern.columns)
end

"The pattern, the entries and the offset of a constant map."
function constant_arguments(map::Affine, m::Int, n::Int)::Tuple
    check_size(map, m, n)
    offset = map.b === nothing ? nothing : sized("the offset b", map.b, m)
    is_sparse(map.A) || return nothing, convert(Matrix{Float64}, map.A), offset
    rows, columns, entries = findnz(sparse(map.A))
    return Pattern(rows, columns), isempty(entries) ? [0.0] : convert(Vector{Float64}, entries), offset
end

length_of(indices::Union{Nothing,Vector{Csize_t}})::Int = indices === nothing ? 0 : length(indices)

address_of(::Nothing)::Ptr{Cvoid} = C_NULL
address_of(array::Array)::Ptr{Cvoid} = pointer(array)

"""
Calls `install` with the regopt_map of `m` values for `map`, whose matrix is used if it has one. The
callbacks are kept in `slot`.
"""
function with_map(@nospecialize(install::Function), handle::Handle, slot::Symbol, m::Int,
                  @nospecialize(map::VectorMap))::Nothing
    matrix = map.matrix
    is_function = matrix isa MatrixFunction
    pattern, entries, offset = matrix isa Affine ? constant_arguments(matrix, m, handle.n) :
                               (is_function ? matrix.pattern : nothing, nothing, nothing)
    count, rows, columns = pattern_arguments(pattern)
    by_differences = is_function && matrix.write! isa Differences
    target, callbacks = map_callbacks(map, count)
    GC.@preserve rows columns entries offset begin
        arrays = Ptr{Cvoid}[address_of(rows), address_of(columns), address_of(entries), address_of(offset)]
        fields = Any[m, callbacks..., by_differences, true, length_of(rows), arrays...]
        with_context(data -> install(Ref(C.Map(fields..., data))), handle, slot, target)
    end
    return nothing
end

"The callbacks' target, and their addresses: those for the value, the matrix, and the two products."
function map_callbacks(@nospecialize(map::VectorMap), count::Int)::Tuple
    matrix = map.matrix
    matrix isa Affine && return nothing, (C_NULL, C_NULL, C_NULL, C_NULL)
    matrix === nothing &&
        return map, (address(on_map, map), C_NULL, address(on_jprod, map), address(on_jtprod, map))
    target = (evaluate! = map.evaluate!, matrix = matrix, count = Csize_t(count))
    jacobian = matrix.write! isa Differences ? C_NULL : address(on_jacobian, target)
    return target, (address(on_map, target), jacobian, C_NULL, C_NULL)
end

function install_hessian_matrix(handle::Handle, @nospecialize(matrix::MatrixFunction))::Nothing
    count, rows, columns = pattern_arguments(matrix.pattern)
    target = (matrix = matrix, count = Csize_t(count))
    return with_context(handle, :hessian, target) do data
        call(C.set_hessian_matrix, handle, address(on_hessian, target), length_of(rows),
             something(rows, C_NULL), something(columns, C_NULL), data)
    end
end
