# Describes a vector function, or a Hessian matrix, to the library.

"Indices from 0. One below 1 wraps around, so that the library refuses it and names its entry."
function zero_based(indices::AbstractVector{<:Integer})::Vector{Csize_t}
    # An empty vector may have a null address, which would mean a dense matrix.
    return push!(Csize_t[(index - 1) % Csize_t for index in indices], 0)
end

"The count, the rows and the columns of a pattern, as the library takes them."
pattern_arguments(::Nothing)::Tuple = (0, nothing, nothing)

function pattern_arguments(pattern::Pattern)::Tuple
    check_length("cols", pattern.columns, length(pattern.rows))
    return length(pattern.rows), zero_based(pattern.rows), zero_based(pattern.columns)
end

"The pattern and the entries of a constant matrix."
function constant_entries(A::AbstractMatrix)::Tuple
    is_sparse(A) || return nothing, convert(Matrix{Float64}, A)
    rows, columns, entries = findnz(sparse(A))
    return Pattern(rows, columns), push!(collect(Float64, entries), 0)
end

address_of(::Nothing)::Ptr{Cvoid} = C_NULL
address_of(array::Array)::Ptr{Cvoid} = pointer(array)

"""
Calls `install` with the regopt_map of `m` values for `map`, whose matrix is used if it has one. The
callbacks are kept in `slot`.
"""
function with_map(@nospecialize(install::Function), handle::Handle, slot::Symbol, m::Int,
                  @nospecialize(map::VectorMap))::Nothing
    matrix, entries, offset = map.matrix, nothing, nothing
    pattern = matrix isa MatrixFunction ? matrix.pattern : nothing
    if matrix isa Affine
        check_size(matrix, m, handle.n)
        pattern, entries = constant_entries(matrix.A)
        offset = matrix.b === nothing ? nothing : sized("the offset b", matrix.b, m)
    end
    count, rows, columns = pattern_arguments(pattern)
    by_differences = matrix isa MatrixFunction && matrix.write! isa Differences
    target, callbacks = map_callbacks(map, count)
    return with_context(handle, slot, target) do data
        GC.@preserve rows columns entries offset begin
            arrays = address_of.((rows, columns, entries, offset))
            install(Ref(C.Map(m, callbacks..., by_differences, true, count, arrays..., data)))
        end
    end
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
        call(C.set_hessian_matrix, handle, address(on_hessian, target), count,
             something(rows, C_NULL), something(columns, C_NULL), data)
    end
end
