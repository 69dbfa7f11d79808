# Gives a handle the options, the problem and the start of a solve.

"Sets the options, and notes the forms of the model that they ask for. `wrapped` may choose a Hessian."
function install_method(handle::Handle, method::Symbol, @nospecialize(wrapped::Any),
                        keywords::Keywords)::Nothing
    model = unwrapped(wrapped)
    options = apply_keywords(handle, method, wrapped, keywords)
    stepper = stepper_of(handle, method)
    check_model(model, stepper in WITH_RESIDUAL)
    # The presets that repeat a published method take products, as that method does.
    prefers_matrices = get(keywords, :matrices, get_symbol(handle, :preset) === :default)
    has_hessian = uses_own_hessian(model, stepper, options)
    handle.installed[:forms] = choose_forms(model, stepper in WITH_RESIDUAL, has_hessian, prefers_matrices)
    return nothing
end

"Whether `stepper` is to use the Hessian that the model has, and not an approximation."
function uses_own_hessian(@nospecialize(model::Any), stepper::Symbol, options::Options)::Bool
    hessian = haskey(options, :hessian) ? Symbol(options[:hessian][1]) : :auto
    hessian === :exact || hessian === :auto && stepper in (:tr, :r2n) || return false
    by_products, by_matrix = has_hprod(model), has_matrix(model, Hessian())
    hessian === :exact && !(by_products || by_matrix) &&
        refuse(:hessian, "the model has no hprod, hess or hess_coord")
    haskey(options, :memory) || return by_products || by_matrix
    (by_products || hessian === :exact) &&
        refuse(:memory, "the model's own Hessian is in use; add hessian = :lbfgs or :lsr1")
    return false
end

"Sets f, the bounds, the constraints, the composite terms and h."
function install_problem(handle::Handle, method::Symbol, problem::Any)::Nothing
    model = unwrapped(problem.model)
    n = model.meta.nvar
    n == handle.n || throw(DimensionMismatch(
        "the solver was made for $(handle.n) variables, but the model has $n"))
    if model.meta.ncon > 0 && method !== :al
        throw(ArgumentError("$(solver_name(method)) takes bounds, but no constraints: use AL"))
    end
    if has_composites(problem) && method !== :al
        throw(ArgumentError("$(solver_name(method)) takes no CompositeTerm or TotalVariation2D: use AL"))
    end
    forms = handle.installed[:forms]::Forms
    install_smooth(handle, model, forms)
    install_bounds(handle, model)
    install_constraints(handle, model, forms.constraint_matrix)
    install_composites(handle, composites_of(problem))
    return install_regularizer(handle, problem.h, problem.selected)
end

const RealVector = AbstractVector{<:Real}

"Sets the point `x` and the multipliers `y` to start from. `nothing` stands for the model's."
function install_start(handle::Handle, method::Symbol, problem::Any, x::Any, y::Any)::Nothing
    meta = problem.model.meta
    y === nothing || method === :al || refuse(:y, "only AL takes it")
    y === nothing || y isa RealVector || refuse(:y, "it must be a vector of real numbers")
    install_multipliers(handle, something(y, meta.y0), meta.ncon)
    start = something(x, meta.x0)
    start isa Real || start isa RealVector || refuse(:x, "it must be a vector of real numbers")
    start isa Real || check_length("x", start, handle.n)
    resize!(handle.x, handle.n) .= start
    return nothing
end

"Sets the typical magnitudes of the variables. `nothing` lets the library find them."
function install_scale(handle::Handle, scale::Any)::Nothing
    scale === nothing || scale isa RealVector || refuse(:scale, "it must be a vector of real numbers")
    return install_once(handle, :scale, scale) do
        call(C.set_scale, handle, scale === nothing ? C_NULL : sized("scale", scale, handle.n))
    end
end
