# A convex function of a map of x, which a problem adds to f + h.

"""
    CompositeTerm(g, A, b = nothing)
    CompositeTerm(g, c!, m; jac, jac_coord, jprod, jtprod)

g(Ax − b), or g(c(x)) for `m` functions `c!(c, x)` with a Jacobian as in [`NLSModel`](@ref). `g` is a
convex regularizer, and x is all the variables. A problem takes such terms by its keyword `composites`,
and [`AL`](@ref) solves it. `A` and `b` may be changed in place between solves.
"""
struct CompositeTerm{G,M<:VectorMap}
    g::G
    m::Int
    map::M
    function CompositeTerm(g::G, c!::Any, m::Integer; derivatives...) where {G}
        m > 0 || throw(ArgumentError("CompositeTerm needs at least one function, but m is $m"))
        map = vector_map("CompositeTerm", c!; derivatives...)
        return new{G,typeof(map)}(g, m, map)
    end
end

CompositeTerm(g::Any, A::AbstractMatrix{<:Real},
              b::Union{Nothing,AbstractVector{<:Real}} = nothing)::CompositeTerm =
    CompositeTerm(g, Affine(A, b), size(A, 1))

function (term::CompositeTerm)(x::AbstractVector)::Float64
    g, c = checked_regularizer(term.g), zeros(term.m)
    term.map.evaluate!(c, x)
    return g === nothing ? 0.0 : g(c)
end

Base.show(io::IO, term::CompositeTerm) =
    print(io, "CompositeTerm: ", nameof(typeof(term.g)), " of ", term.m, " values")

"The value of the keyword `composites`, which is one term, or a tuple or a vector of them."
function checked_composites(@nospecialize(given::Any))::Vector{CompositeTerm}
    terms = CompositeTerm[]
    for term in (given isa Union{Tuple,AbstractVector} ? given : (given,))
        term isa CompositeTerm || refuse(:composites, "a $(nameof(typeof(term))) is not a CompositeTerm")
        push!(terms, term)
    end
    return terms
end
