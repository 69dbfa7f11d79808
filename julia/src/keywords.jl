# Translates keywords into the library's options. Each is applied or refused.

const Keywords = Dict{Symbol,Any}

"The library's options, each with its value and the keyword that asked for it."
const Options = Dict{Symbol,Tuple{Any,Symbol}}

const METHODS = (:tr, :trdh, :r2, :r2dh, :r2n, :lm, :lmtr, :al)
const WITH_RADIUS = (:tr, :trdh, :lmtr)
const WITH_SIGMA = (:r2, :r2dh, :r2n, :lm)
const WITH_SUBSOLVER = (:tr, :r2n, :lm, :lmtr)
const WITH_RESIDUAL = (:lm, :lmtr)

const RENAMED = Dict(
    :Δk => :radius, :α => :alpha, :β => :beta, :η1 => :eta1, :η2 => :eta2, :γ => :gamma,
    :σk => :sigma, :σmin => :min_sigma, :θ => :theta, :m_monotone => :nonmonotone,
    :init_penalty => :al_penalty, :factor_penalty_up => :al_penalty_factor,
    :factor_primal_linear_improvement => :al_progress, :init_subtol => :al_tolerance,
    :factor_decrease_subtol => :al_tolerance_factor,
)

"The methods that read an option, for those that the library lets the others pass over."
const READERS = Dict(
    :radius => WITH_RADIUS, :max_radius => WITH_RADIUS, :alpha => WITH_RADIUS,
    :region => WITH_RADIUS, :beta => WITH_RADIUS, :sigma => WITH_SIGMA,
    :min_sigma => WITH_SIGMA, :theta => (:r2dh, :r2n, :lm), :memory => (:tr, :r2n),
    :sub_atol => WITH_SUBSOLVER, :sub_rtol => WITH_SUBSOLVER, :sub_max_iter => WITH_SUBSOLVER,
    :norm_steps => WITH_SUBSOLVER, :norm_method => WITH_SUBSOLVER,
)

"Keywords with no counterpart: a test for the values that ask for nothing, and the reason."
const FIXED = Dict(
    :compute_obj => (isequal(true), "the library always evaluates f at the start"),
    :compute_grad => (isequal(true), "the library always evaluates the gradient at the start"),
    :subsolver_logger => (logger -> logger isa NullLogger, "the subsolvers log nothing"),
    :qn_update_y! => (isnothing, "the quasi-Newton pairs are kept inside the library"),
    :qn_copy! => (isnothing, "the quasi-Newton pairs are kept inside the library"),
    :dual_safeguard => (isnothing, "multipliers are only clipped, at ±al_max_multiplier"),
    :method => (isnothing, "the solver that you call is the method"),
)

refuse(keyword::Symbol, reason::String)::Union{} =
    throw(ArgumentError("keyword $keyword cannot be honoured: $reason"))

solver_name(method::Symbol)::String = uppercase(String(method))

"The method that a subsolver names. Solver types and solver functions add methods."
method_of(name::Union{Symbol,AbstractString})::Symbol = Symbol(name)
method_of(other::Any)::Symbol = refuse(:subsolver, "$other is not a solver of RegOpt")

function region_of(χ::Any)::Symbol
    native = native_regularizer(χ)
    native isa Union{NormLinf,NormL2} && isone(native.lambda) ||
        refuse(:χ, "it must be NormLinf(1.0) or NormL2(1.0)")
    return native isa NormL2 ? :l2 : :linf
end

function add!(options::Options, name::Symbol, value::Any, keyword::Symbol)::Nothing
    if haskey(options, name) && !isequal(options[name][1], value)
        refuse(keyword, "$(options[name][2]) also sets the option $name")
    end
    options[name] = (value, keyword)
    return nothing
end

"Adds the options for one keyword of `method`."
function translate!(options::Options, method::Symbol, keyword::Symbol, value::Any)::Nothing
    if haskey(FIXED, keyword)
        is_harmless, reason = FIXED[keyword]
        is_harmless(value) || refuse(keyword, reason)
    elseif keyword === :χ
        add!(options, :region, region_of(value), keyword)
    elseif keyword === :ν
        add!(options, :sigma, 1 / value, keyword)
    elseif keyword === :σmin && value == 0
        add!(options, :min_sigma, floatmin(Float64), keyword)
    elseif keyword === :β && method === :r2n
        value >= 1 / eps() || refuse(keyword, "R2N does not limit its step by the Cauchy step")
    elseif keyword === :D
        value === nothing || add!(options, :hessian, diagonal_hessian(value), keyword)
    elseif keyword === :opnorm_maxiter
        add!(options, :norm_method, value > 0 ? :power : :lanczos, keyword)
        value > 0 && add!(options, :norm_steps, value, keyword)
    elseif keyword === :reduce_TR
        method in (:trdh, :al) || refuse(keyword, "only TRDH takes it")
        value || add!(options, :beta, Inf, keyword)
    elseif keyword === :nonlinear
        # `false` permits keeping the first ‖J‖. Computing it again gives the same iterates.
        method in (:lm, :al) || refuse(keyword, "only LM takes it")
    elseif keyword === :matrices
        # This chooses how the model is given to the library, and is no option there.
        value isa Bool || refuse(keyword, "it must be true or false")
    elseif keyword === :subsolver
        add!(options, method === :al ? :al_method : :subsolver, method_of(value), keyword)
    elseif keyword === :sub_kwargs
        foreach(pair -> translate_inner!(options, method, pair...), pairs(value))
    else
        add!(options, get(RENAMED, keyword, keyword), value, keyword)
    end
    return nothing
end

"Adds the options for one entry of `sub_kwargs`."
function translate_inner!(options::Options, method::Symbol, keyword::Symbol, value::Any)::Nothing
    path = Symbol("sub_kwargs.", keyword)
    keyword === :verbose && value == 0 && return nothing
    if method !== :al
        keyword in (:atol, :rtol, :max_iter) ||
            refuse(path, "a subsolver takes only atol, rtol and max_iter")
        return add!(options, Symbol(:sub_, keyword), value, path)
    end
    keyword in (:atol, :rtol, :max_time, :max_eval, :verbose, :preset, :matrices) &&
        refuse(path, "AL sets it for its inner solves; give it to AL itself")
    keyword === :max_iter && return add!(options, :al_max_iter, value, path)
    inner = keyword in (:subsolver, :sub_kwargs) ? :tr : :al
    return translate!(options, inner, keyword, value)
end

"The method that takes the steps: AL's inner one, or the method itself."
function stepper_of(handle::Handle, method::Symbol)::Symbol
    return method === :al ? get_symbol(handle, :al_method) : method
end

function check_is_read(name::Symbol, keyword::Symbol, method::Symbol, stepper::Symbol)::Nothing
    if method !== :al && (name === :ctol || startswith(String(name), "al_"))
        refuse(keyword, "only AL takes it")
    elseif !(stepper in get(READERS, name, METHODS))
        readers = join(solver_name.(READERS[name]), ", ", " and ")
        refuse(keyword, "it applies to $readers, not to $(solver_name(stepper))")
    end
    return nothing
end

# A number is tried as the other type too, so that `atol = 0` and `max_iter = 1e4` work.
set_option(handle::Handle, name::Symbol, value::Union{Symbol,AbstractString})::Int32 =
    C.set_string(handle, name, String(value))

function set_option(handle::Handle, name::Symbol, value::Real)::Int32
    code = C.set_real(handle, name, value)
    is_integer = isinteger(value) && typemin(Int64) <= value <= typemax(Int64)
    return code == C.ERROR_UNKNOWN_NAME && is_integer ? C.set_int(handle, name, value) : code
end

function set_option(handle::Handle, name::Symbol, value::Any, keyword::Symbol)::Nothing
    value isa Union{Real,Symbol,AbstractString} ||
        refuse(keyword, "no option takes a $(typeof(value))")
    code = set_option(handle, name, value)
    code == C.OK || refuse(keyword, last_message(handle))
    return nothing
end

"Adds the Hessian that a wrapper asks for, if the method can use it and no keyword chose another."
function add_wrapper!(options::Options, @nospecialize(model::Any), stepper::Symbol)::Nothing
    model isa QuasiNewtonModel || return nothing
    is_diagonal = model.hessian in DIAGONAL_HESSIANS
    stepper in (:tr, :r2n) || (is_diagonal && stepper in (:trdh, :r2dh)) || return nothing
    get!(options, :hessian, (model.hessian, :hessian))
    model.memory === nothing || get!(options, :memory, (model.memory, :mem))
    return nothing
end

"Replaces all the handle's options, and returns those that were set."
function apply_keywords(handle::Handle, method::Symbol, @nospecialize(model::Any),
                        keywords::Keywords)::Options
    options = Options()
    foreach(pair -> translate!(options, method, pair...), keywords)
    call(C.reset_option, handle, C_NULL)
    set_option(handle, :method, method, :method)
    haskey(options, :al_method) && set_option(handle, :al_method, options[:al_method]...)
    stepper = stepper_of(handle, method)
    add_wrapper!(options, native_model(model), stepper)
    for (name, (value, keyword)) in options
        check_is_read(name, keyword, method, stepper)
        set_option(handle, name, value, keyword)
    end
    return options
end
