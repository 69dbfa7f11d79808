# The library's prox and its checks, outside a solve.

"""
    RegOpt.prox(h, q, ν = 1; lower = -Inf, upper = Inf, selected = 1:n) -> z

The minimizer of ‖z − q‖²/(2ν) + h(z[selected]) over lower ≤ z ≤ upper.
"""
function prox(h::Any, q::AbstractVector{<:Real}, ν::Real = 1.0; lower = -Inf, upper = Inf,
              selected::AbstractVector{<:Integer} = 1:length(q))::Vector{Float64}
    n = length(q)
    z, box = sized("q", q, n), (sized("lower", lower, n), sized("upper", upper, n))
    with_handle(n) do handle
        install_regularizer(handle, h, selected)
        check(handle, call_with_callbacks(C.prox, handle, z, ν, box..., z))
    end
    return z
end

function run_check(action::Function, handle::Handle, x::AbstractVector)::NamedTuple
    worst, index = Ref(NaN), Ref{Csize_t}(0)
    code = call_with_callbacks(action, handle, sized("x", x, handle.n), worst, index)
    code == C.ERROR_CHECK_FAILED || check(handle, code)
    return (passed = code == C.OK, error = worst[], index = Int(index[]) + 1,
            message = code == C.OK ? "" : last_message(handle))
end

"""
    RegOpt.check_derivatives(model, x = model.meta.x0) -> (; passed, error, index, message)

Compares the model's derivatives with differences at `x`, and gives the largest relative error and
its variable. If the check fails, `message` names the entry. A model that has both matrices and
products has both checked. Given a problem, it checks the model and the maps of the composite terms.
"""
function check_derivatives(model::Any, x::AbstractVector = smooth_part(model).meta.x0)::NamedTuple
    plain, terms = smooth_part(model), composites_of(model)
    check_model(plain, false)
    is_fit = has_residual(plain)
    has_hessian = !is_fit && (has_hprod(plain) || has_matrix(plain, Hessian()))
    choices = unique([choose_forms(plain, is_fit, has_hessian, prefers) for prefers in (true, false)])
    outcomes = [check_forms(untyped(plain), forms, terms, x) for forms in choices]
    return outcomes[argmax([(!outcome.passed, outcome.error) for outcome in outcomes])]
end

function check_forms(model::Any, forms::Forms, terms::Vector{CompositeTerm}, x::AbstractVector)::NamedTuple
    return with_handle(model.meta.nvar) do handle
        install_smooth(handle, model, forms)
        install_bounds(handle, model)
        install_constraints(handle, model, forms.constraint_matrix)
        set_composites(handle, terms)
        run_check(C.check_derivatives, handle, x)
    end
end

"""
    RegOpt.check_prox(h, x) -> (; passed, error, index, message)

Looks near `x` for points that beat the answers of the prox of `h`.
"""
function check_prox(h::Any, x::AbstractVector)::NamedTuple
    return with_handle(length(x)) do handle
        install_regularizer(handle, h, 1:length(x))
        run_check(C.check_prox, handle, x)
    end
end
