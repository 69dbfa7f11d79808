# Wrappers that choose the model Hessian. The library keeps the approximation itself.

"A model, with the values of the options \"hessian\" and \"memory\" that it asks for."
struct QuasiNewtonModel{M,K<:Union{Nothing,Int}} <: AbstractModel
    model::M
    hessian::Symbol
    memory::K
end

"Whether a wrapper passes this property on. The compiler folds these tests, but would not fold `in`."
is_inherited(name::Symbol)::Bool = name === :meta || name === :counters

function Base.getproperty(wrapper::QuasiNewtonModel, name::Symbol)
    is_inherited(name) && return getproperty(getfield(wrapper, :model), name)
    return getfield(wrapper, name)
end

Base.show(io::IO, wrapper::QuasiNewtonModel) =
    print(io, wrapper.hessian, " approximation of ", wrapper.model)

function reset!(wrapper::QuasiNewtonModel)::QuasiNewtonModel
    reset!(wrapper.model)
    return wrapper
end

"The model in this package's terms. An extension converts the wrappers of NLPModelsModifiers.jl."
native_model(model::Any) = model

"The model that is evaluated."
function unwrapped(model::Any)
    native = native_model(model)
    return native isa QuasiNewtonModel ? unwrapped(native.model) : native
end

function limited_memory(model::Any, hessian::Symbol; mem::Union{Nothing,Integer} = nothing,
                        scaling::Bool = true, damped::Bool = false)::QuasiNewtonModel
    scaling || refuse(:scaling, "the library always scales its quasi-Newton models")
    damped && refuse(:damped, "the library has no damped update to choose")
    return QuasiNewtonModel(model, hessian, mem === nothing ? nothing : Int(mem))
end

function check_first_diagonal(keyword::Symbol, diagonal::Union{Real,AbstractVector})::Nothing
    all(isone, diagonal) || refuse(keyword, "a diagonal model starts from the identity, which " *
                                            "the default preset scales by the first gradient")
    return nothing
end

function diagonal_model(model::Any, hessian::Symbol, keyword::Symbol, first::Any)::QuasiNewtonModel
    check_first_diagonal(keyword, first)
    return QuasiNewtonModel(model, hessian, nothing)
end

"`LBFGSModel(model; mem)`: `model` with an L-BFGS Hessian of `mem` pairs."
LBFGSModel(model::Any; keywords...)::QuasiNewtonModel = limited_memory(model, :lbfgs; keywords...)

"`LSR1Model(model; mem)`: `model` with an L-SR1 Hessian of `mem` pairs."
LSR1Model(model::Any; keywords...)::QuasiNewtonModel = limited_memory(model, :lsr1; keywords...)

"`model` with a multiple of the identity for its Hessian."
SpectralGradientModel(model::Any; σ::Real = 1)::QuasiNewtonModel =
    diagonal_model(model, :spectral, :σ, σ)

"`model` with a diagonal Hessian, updated by the weak secant rule of Powell and Broyden."
DiagonalPSBModel(model::Any; d0 = 1)::QuasiNewtonModel = diagonal_model(model, :psb, :d0, d0)

"`model` with a diagonal Hessian, updated by Andrei's rule."
DiagonalAndreiModel(model::Any; d0 = 1)::QuasiNewtonModel = diagonal_model(model, :andrei, :d0, d0)

"`SpectralGradient(1.0, n)`: a value of the keyword `D`."
struct SpectralGradient
    d::Float64
    n::Int
end

"`DiagonalPSB(ones(n))`: a value of the keyword `D`."
struct DiagonalPSB
    d::Vector{Float64}
end

"`DiagonalAndrei(ones(n))`: a value of the keyword `D`."
struct DiagonalAndrei
    d::Vector{Float64}
end

const DIAGONAL_HESSIANS =
    (SpectralGradient = :spectral, DiagonalPSB = :psb, DiagonalAndrei = :andrei)

"The option \"hessian\" for an operator. Going by name also serves those of LinearOperators.jl."
function diagonal_hessian(operator::Any)::Symbol
    hessian = get(DIAGONAL_HESSIANS, nameof(typeof(operator)), nothing)
    hessian === nothing && refuse(:D, "it must be a $(join(keys(DIAGONAL_HESSIANS), ", ", " or "))")
    check_first_diagonal(:D, operator.d)
    return hessian
end
