# Gives a smooth model, its bounds and its constraints to a handle.

function install_objective(handle::Handle, @nospecialize(model::Any))::Nothing
    if by_differences(model)
        alone = (value = x -> obj(model, x),)
        return with_context(handle, :objective, alone) do data
            call(C.set_objective_by_differences, handle, address(on_value, alone), data)
        end
    elseif has_objgrad(model)
        both = (g, x) -> objgrad!(model, x, g)[1]
        return with_context(handle, :objective, both) do data
            call(C.set_objective_combined, handle, address(on_value_gradient, both), data)
        end
    end
    f = (value = x -> obj(model, x), gradient! = (g, x) -> grad!(model, x, g))
    return with_context(handle, :objective, f) do data
        call(C.set_objective, handle, address(on_value, f), address(on_gradient, f), data)
    end
end

function install_residual(handle::Handle, @nospecialize(model::Any), is_matrix::Bool)::Nothing
    map = VectorMap((r, x) -> residual!(model, x, r),
                    (out, x, v) -> jprod_residual!(model, x, v, out),
                    (out, x, v) -> jtprod_residual!(model, x, v, out),
                    is_matrix ? counted_matrix(model, ResidualJacobian()) : nothing)
    return with_map(handle, :residual, residual_count(model), map) do described
        call(C.set_residual_map, handle, described)
    end
end

"The product with the Hessian of f, as a function of (Hv, x, v)."
objective_hprod(model::Any)::Function = (out, x, v) -> hprod!(model, x, v, out)

function install_hessian(handle::Handle, @nospecialize(model::Any), forms::Forms)::Nothing
    forms.has_hessian || return call(C.set_hessian_product, handle, C_NULL, C_NULL)
    forms.hessian_matrix && return install_hessian_matrix(handle, counted_matrix(model, Hessian()))
    product! = objective_hprod(model)
    return with_context(handle, :hessian, product!) do data
        call(C.set_hessian_product, handle, address(on_hessian_product, product!), data)
    end
end

"Sets f and its Hessian. Each is set again only if it has changed, which repeats a sparse analysis."
function install_smooth(handle::Handle, model::Any, forms::Forms)::Nothing
    by_residual, is_matrix = forms.by_residual, forms.residual_matrix
    jacobian = copied_arrays(model, ResidualJacobian())
    install_once(handle, :smooth, (model, by_residual, is_matrix, jacobian)) do
        any_model = untyped(model)
        by_residual ? install_residual(handle, any_model, is_matrix) : install_objective(handle, any_model)
    end
    hessian = (model, forms.has_hessian, forms.hessian_matrix, copied_arrays(model, Hessian()))
    return install_once(() -> install_hessian(handle, untyped(model), forms), handle, :hessian, hessian)
end

function install_bounds(handle::Handle, model::Any)::Nothing
    lvar, uvar = model.meta.lvar, model.meta.uvar
    return install_once(handle, :bounds, (lvar, uvar)) do
        call(C.set_bounds, handle, sized("lvar", lvar, handle.n), sized("uvar", uvar, handle.n))
    end
end

function install_constraints(handle::Handle, model::Any, is_matrix::Bool)::Nothing
    jacobian = copied_arrays(model, ConstraintJacobian())
    source = (model, model.meta.lcon, model.meta.ucon, is_matrix, jacobian)
    return install_once(() -> set_constraints(handle, untyped(model), is_matrix), handle, :constraints, source)
end

function set_constraints(handle::Handle, @nospecialize(model::Any), is_matrix::Bool)::Nothing
    # The library forgets the multipliers along with the old constraints.
    delete!(handle.installed, :multipliers)
    m = model.meta.ncon
    lower, upper = sized("lcon", model.meta.lcon, m), sized("ucon", model.meta.ucon, m)
    m == 0 && return call(C.set_constraints_map, handle, C_NULL, C_NULL, C_NULL)
    map = VectorMap((c, x) -> cons!(model, x, c), (out, x, v) -> jprod!(model, x, v, out),
                    (out, x, v) -> jtprod!(model, x, v, out),
                    is_matrix ? counted_matrix(model, ConstraintJacobian()) : nothing)
    return with_map(handle, :constraints, m, map) do described
        call(C.set_constraints_map, handle, described, lower, upper)
    end
end
