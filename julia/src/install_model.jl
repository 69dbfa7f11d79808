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

"The product with the Hessian of f, as a function of (Hv, x, v)."
objective_hprod(model::Any)::Function = (out, x, v) -> hprod!(model, x, v, out)

function install_hessian(handle::Handle, model::Any, is_exact::Bool)::Nothing
    is_exact || return call(C.set_hessian_product, handle, C_NULL, C_NULL)
    product! = objective_hprod(model)
    return with_context(handle, :hessian, product!) do data
        call(C.set_hessian_product, handle, address(on_hessian_product, product!), data)
    end
end

"Sets f by its residual if `by_residual`, and with its Hessian products if `is_exact`."
function install_smooth(handle::Handle, model::Any, by_residual::Bool, is_exact::Bool)::Nothing
    return install_once(handle, :smooth, (model, by_residual, is_exact)) do
        by_residual ? install_residual(handle, model) : install_objective(handle, model)
        install_hessian(handle, model, is_exact)
    end
end

function install_bounds(handle::Handle, model::Any)::Nothing
    lvar, uvar = model.meta.lvar, model.meta.uvar
    return install_once(handle, :bounds, (lvar, uvar)) do
        call(C.set_bounds, handle, sized("lvar", lvar, handle.n), sized("uvar", uvar, handle.n))
    end
end

function install_constraints(handle::Handle, model::Any)::Nothing
    m, lcon, ucon = model.meta.ncon, model.meta.lcon, model.meta.ucon
    return install_once(handle, :constraints, (model, lcon, ucon)) do
        # The library forgets the multipliers along with the old constraints.
        delete!(handle.installed, :multipliers)
        lower, upper = sized("lcon", lcon, m), sized("ucon", ucon, m)
        m == 0 && return call(C.set_constraints, handle, 0, fill(C_NULL, 6)...)
        map = VectorMap((c, x) -> cons!(model, x, c), (out, x, v) -> jprod!(model, x, v, out),
                        (out, x, v) -> jtprod!(model, x, v, out))
        with_context(handle, :constraints, map) do data
            call(C.set_constraints, handle, m, map_addresses(map)..., lower, upper, data)
        end
    end
end

function install_multipliers(handle::Handle, y::AbstractVector, m::Int)::Nothing
    check_length("y", y, m)
    m == 0 && return nothing
    return install_once(handle, :multipliers, y) do
        call(C.set_multipliers, handle, sized("y", y, m))
    end
end
