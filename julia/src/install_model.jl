# Gives a smooth model, its bounds and its constraints to a handle.

function install_objective(handle::Handle, model::Any)::Nothing
    if has_objgrad(model)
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

function install_residual(handle::Handle, model::Any)::Nothing
    map = VectorMap((r, x) -> residual!(model, x, r),
                    (out, x, v) -> jprod_residual!(model, x, v, out),
                    (out, x, v) -> jtprod_residual!(model, x, v, out))
    return with_context(handle, :residual, map) do data
        call(C.set_residual, handle, model.nls_meta.nequ, map_addresses(map)..., data)
    end
end

function install_hessian(handle::Handle, model::Any, is_exact::Bool)::Nothing
    is_exact || return call(C.set_hessian_product, handle, C_NULL, C_NULL)
    product! = (out, x, v) -> hprod!(model, x, v, out)
    return with_context(handle, :hessian, product!) do data
        call(C.set_hessian_product, handle, address(on_hessian_product, product!), data)
    end
end

function install_constraints(handle::Handle, model::Any, lower::Vector{Float64},
                             upper::Vector{Float64})::Nothing
    isempty(lower) && return call(C.set_constraints, handle, 0, fill(C_NULL, 6)...)
    map = VectorMap((c, x) -> cons!(model, x, c), (out, x, v) -> jprod!(model, x, v, out),
                    (out, x, v) -> jtprod!(model, x, v, out))
    return with_context(handle, :constraints, map) do data
        call(C.set_constraints, handle, length(lower), map_addresses(map)..., lower, upper, data)
    end
end

"Sets f by its residual if `by_residual`, and with its Hessian products if `is_exact`."
function install_model(handle::Handle, model::Any, by_residual::Bool, is_exact::Bool)::Nothing
    meta = model.meta
    meta.nvar == handle.n || throw(DimensionMismatch(
        "the solver was made for $(handle.n) variables, but the model has $(meta.nvar)"))
    install_once(handle, :smooth, (model, by_residual, is_exact)) do
        by_residual ? install_residual(handle, model) : install_objective(handle, model)
        install_hessian(handle, model, is_exact)
    end
    bounds = sized("lvar", meta.lvar, handle.n), sized("uvar", meta.uvar, handle.n)
    install_once(() -> call(C.set_bounds, handle, bounds...), handle, :bounds, bounds)
    limits = sized("lcon", meta.lcon, meta.ncon), sized("ucon", meta.ucon, meta.ncon)
    install_once(handle, :constraints, (model, limits)) do
        install_constraints(handle, model, limits...)
    end
    return nothing
end
