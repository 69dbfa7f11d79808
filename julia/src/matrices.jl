# The forms in which a Jacobian or a Hessian can be given as a matrix.

"The places of the entries of a sparse matrix, from 1. The vectors are the user's own."
struct Pattern{R<:AbstractVector{<:Integer},K<:AbstractVector{<:Integer}}
    rows::R
    columns::K
end

"Stands in for a derivative that the library is to find by differences."
struct Differences end

"""
A matrix that depends on x. `write!(entries, x)` fills a `Matrix` if `pattern` is `nothing`, and
otherwise a vector in the order of the pattern. It may also be `Differences()`.
"""
struct MatrixFunction{P<:Union{Nothing,Pattern},F}
    pattern::P
    write!::F
end

"The map Ax − b. Both arrays are the user's own, and `b` may be `nothing`."
struct Affine{M<:AbstractMatrix{<:Real},V<:Union{Nothing,AbstractVector{<:Real}}}
    A::M
    b::V
end

function (map::Affine)(out::AbstractVector, x::AbstractVector)::AbstractVector
    mul!(out, map.A, x)
    return map.b === nothing ? out : out .-= map.b
end

function check_size(map::Affine, m::Integer, n::Integer)::Nothing
    size(map.A) == (m, n) || throw(DimensionMismatch(
        "the matrix A has the size $(size(map.A)), but needs $m rows and $n columns"))
    return map.b === nothing ? nothing : check_length("the offset b", map.b, m)
end

"The value of the keyword `name`: a function, or `:differences`."
function derivative(name::Symbol, given::Any)
    given === :differences && return Differences()
    given isa Union{Symbol,AbstractString,AbstractArray,Tuple,Number} && throw(ArgumentError(
        "$name needs a function, or :differences for a first derivative, but it has " *
        (given isa Symbol ? repr(given) : "a $(nameof(typeof(given)))")))
    return given
end

"The matrix that the keywords `name` and `name_coord` describe, or `nothing` if neither is given."
function matrix_function(name::Symbol, @nospecialize(dense::Any), @nospecialize(triplets::Any))
    triplets === nothing &&
        return dense === nothing ? nothing : MatrixFunction(nothing, derivative(name, dense))
    keyword = Symbol(name, :_coord)
    dense === nothing || throw(ArgumentError("give $name or $keyword, not both"))
    triplets isa Tuple{AbstractVector{<:Integer},AbstractVector{<:Integer},Any} || throw(ArgumentError(
        "$keyword must be (rows, cols, vals!), with two vectors of integers and vals!(vals, x)"))
    rows, columns, write! = triplets
    check_length("cols in $keyword", columns, length(rows))
    return MatrixFunction(Pattern(rows, columns), derivative(keyword, write!))
end

"The matrix at `x`, of `m` rows. Only evaluations outside a solve use this, since it allocates."
matrix_at(map::Affine, ::AbstractVector, ::Int)::AbstractMatrix = map.A

function matrix_at(matrix::MatrixFunction, x::AbstractVector, m::Int)::AbstractMatrix
    matrix.write! isa Differences && refuse_differences("Jacobian")
    pattern = matrix.pattern
    entries = pattern === nothing ? zeros(m, length(x)) : zeros(length(pattern.rows))
    matrix.write!(entries, x)
    return pattern === nothing ? entries : sparse(pattern.rows, pattern.columns, entries, m, length(x))
end

refuse_differences(what::String)::Union{} =
    throw(ArgumentError("this $what comes from differences, which are only taken inside a solve"))

"As [`matrix_at`](@ref), where each entry of a pattern stands for its mirror image too."
function symmetric_at(matrix::MatrixFunction, x::AbstractVector)::AbstractMatrix
    given = matrix_at(matrix, x, length(x))
    return matrix.pattern === nothing ? given : given + given' - Diagonal(given)
end

const Flipped = Union{Adjoint,Transpose}

is_sparse(A::AbstractMatrix)::Bool = issparse(A)
is_sparse(::Diagonal)::Bool = true
is_sparse(A::Flipped)::Bool = parent(A) isa AbstractMatrix && is_sparse(parent(A))

"""
The arrays of a matrix that the library copies, and that their owner may change between solves. Those
of a sparse matrix are laid open, because comparing two such matrices would visit all their zeros.
"""
copied_arrays(::Nothing)::Nothing = nothing
copied_arrays(matrix::MatrixFunction) = copied_arrays(matrix.pattern)
copied_arrays(pattern::Pattern)::Tuple = (pattern.rows, pattern.columns)
copied_arrays(map::Affine)::Tuple = (copied_arrays(map.A), map.b)
copied_arrays(A::SparseMatrixCSC)::Tuple = (A.colptr, A.rowval, A.nzval)
copied_arrays(A::Union{Flipped,Diagonal}) = copied_arrays(parent(A))
copied_arrays(A::AbstractArray)::AbstractArray = A
