# A vector function with its Jacobian: a residual, the constraints, or that of an exact penalty or a
# composite term.

"""
A vector function as `evaluate!(r, x)`, with `jprod!(Jv, x, v)` and `jtprod!(Jtv, x, v)`. `matrix` is
a [`MatrixFunction`](@ref), an [`Affine`](@ref) or `nothing`.
"""
struct VectorMap{F,J,T,M}
    evaluate!::F
    jprod!::J
    jtprod!::T
    matrix::M
end

VectorMap(evaluate!::Any, jprod!::Any, jtprod!::Any)::VectorMap =
    VectorMap(evaluate!, jprod!, jtprod!, nothing)

"A product that the user did not give, and that is computed from the matrix or its transpose."
struct MatrixProduct{IsTransposed,M}
    matrix::M
end

(product::MatrixProduct{false})(out::AbstractVector, x::AbstractVector, v::AbstractVector) =
    mul!(out, matrix_at(product.matrix, x, length(out)), v)
(product::MatrixProduct{true})(out::AbstractVector, x::AbstractVector, v::AbstractVector) =
    mul!(out, matrix_at(product.matrix, x, length(v))', v)

matrix_map(evaluate!::Any, matrix::M) where {M<:Union{MatrixFunction,Affine}} =
    VectorMap(evaluate!, MatrixProduct{false,M}(matrix), MatrixProduct{true,M}(matrix), matrix)

has_products(map::VectorMap)::Bool = !(map.jprod! isa MatrixProduct)

"The map that `what` was given. `evaluate!` is an [`Affine`](@ref) if it needs no derivative."
function vector_map(what::String, evaluate!::Any; jprod = nothing, jtprod = nothing, jac = nothing,
                    jac_coord = nothing)::VectorMap
    matrix = matrix_function(:jac, jac, jac_coord)
    has_either = jprod !== nothing || jtprod !== nothing
    has_both = jprod !== nothing && jtprod !== nothing
    if evaluate! isa Affine
        (has_either || matrix !== nothing) && throw(ArgumentError(
            "$what has a constant matrix, which is its Jacobian: give no other derivative"))
        return matrix_map(evaluate!, evaluate!)
    elseif matrix !== nothing && matrix.write! isa Differences && has_either
        throw(ArgumentError("$what takes :differences or Jacobian products, not both"))
    elseif matrix === nothing && !has_both
        throw(ArgumentError("$what needs a Jacobian: give jac(J, x), jac_coord, both of the " *
                            "products jprod and jtprod, or jac = :differences"))
    end
    return has_both ? VectorMap(evaluate!, jprod, jtprod, matrix) : matrix_map(evaluate!, matrix)
end
