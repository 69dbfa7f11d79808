# Chooses between the matrices and the products of a model.

"A derivative that a model may have as a matrix."
abstract type Role end

struct ResidualJacobian <: Role end
struct ConstraintJacobian <: Role end
struct Hessian <: Role end

# What a model offers in each role. The extensions answer for the models of other packages.

own_matrix(::PlainModel, ::Role)::Nothing = nothing
own_matrix(model::NLSModel, ::ResidualJacobian) = model.residual.matrix
own_matrix(model::NLPModel, ::ConstraintJacobian) = constraints_of(model).matrix
own_matrix(model::NLPModel, ::Hessian) = model.hess

has_matrix(model::PlainModel, role::Role)::Bool = own_matrix(model, role) !== nothing

has_products(model::PlainModel, ::ResidualJacobian)::Bool = has_products(residual_of(model))
has_products(model::PlainModel, ::ConstraintJacobian)::Bool = has_products(constraints_of(model))
has_products(model::Any, ::Hessian)::Bool = has_hprod(model)

row_count(model::Any, ::ResidualJacobian)::Int = residual_count(model)
row_count(model::Any, ::ConstraintJacobian)::Int = constraint_count(model)
row_count(model::Any, ::Hessian)::Int = variable_count(model)

function entry_count(model::PlainModel, role::Role)::Int
    pattern = own_matrix(model, role).pattern
    return pattern === nothing ? row_count(model, role) * model.meta.nvar : length(pattern.rows)
end

copied_arrays(model::PlainModel, role::Role) = copied_arrays(own_matrix(model, role))

"Whether a model of NLPModels.jl must be given multipliers for its Hessian matrix."
function hessian_takes_multipliers end

counter_name(::ResidualJacobian)::Symbol = :neval_jac_residual
counter_name(::ConstraintJacobian)::Symbol = :neval_jac
counter_name(::Hessian)::Symbol = :neval_hess

"The matrix for the library. Its evaluations are counted by the model."
function counted_matrix(model::PlainModel, role::Role)::Union{MatrixFunction,Affine}
    matrix, counters = own_matrix(model, role), model.counters
    (matrix isa Affine || matrix.write! isa Differences) && return matrix
    function write!(entries::Array{Float64}, x::Vector{Float64})::Nothing
        setfield!(counters, counter_name(role), getfield(counters, counter_name(role)) + 1)
        matrix.write!(entries, x)
        return nothing
    end
    return MatrixFunction(matrix.pattern, write!)
end

"""
A model that also has products is solved by its matrix up to this many entries, and so many more for
each variable. That admits a dense Hessian as large as the library factors, and no matrix that would
exhaust the memory of a problem that its products can solve.
"""
const FREE_ENTRIES = 4096^2
const ENTRIES_PER_VARIABLE = 100

"Whether to use the matrix of `role`. `is_preferred` decides if there are products too."
function uses_matrix(@nospecialize(model::Any), role::Role, is_preferred::Bool)::Bool
    has_matrix(model, role) || return false
    has_products(model, role) || return true
    # A model that leaves its matrix out may say so by a pattern without entries.
    most = FREE_ENTRIES + ENTRIES_PER_VARIABLE * variable_count(model)
    return is_preferred && 0 < entry_count(model, role) <= most
end

"The forms in which the library gets the parts of a model."
struct Forms
    "Whether f is set by its residual."
    by_residual::Bool
    has_hessian::Bool
    # Whether each is a matrix.
    residual_matrix::Bool
    constraint_matrix::Bool
    hessian_matrix::Bool
end

function choose_forms(@nospecialize(model::Any), needs_residual::Bool, has_hessian::Bool,
                      prefers_matrices::Bool)::Forms
    # NLPModels computes the gradient of a least-squares model by a product, which it may lack.
    by_residual = needs_residual || model isa NLSModel ||
                  has_residual(model) && uses_matrix(model, ResidualJacobian(), false)
    return Forms(by_residual, has_hessian,
                 by_residual && uses_matrix(model, ResidualJacobian(), prefers_matrices),
                 model.meta.ncon > 0 && uses_matrix(model, ConstraintJacobian(), prefers_matrices),
                 has_hessian && uses_matrix(model, Hessian(), prefers_matrices))
end
