# Gives a regularizer to a handle. Julia's h sees x[selected], while the library's weights and
# group labels go by the variables of x.

const Indices = AbstractVector{Int}

"A setter of the library and its arguments after the handle."
setter(::Nothing, ::Indices, ::Int)::Tuple = (C.clear_regularizer,)
setter(h::NormL0, ::Indices, ::Int)::Tuple = (C.set_l0, h.lambda)
setter(h::NormL1, ::Indices, ::Int)::Tuple = (C.set_l1, h.lambda)
setter(h::NormL2, ::Indices, ::Int)::Tuple = (C.set_l2, h.lambda)
setter(h::RootNormLhalf, ::Indices, ::Int)::Tuple = (C.set_lhalf, h.lambda)
setter(h::ElasticNet, ::Indices, ::Int)::Tuple = (C.set_elastic_net, h.mu, h.lambda)
setter(h::MCP, ::Indices, ::Int)::Tuple = (C.set_mcp, h.lambda, h.gamma)
setter(h::SCAD, ::Indices, ::Int)::Tuple = (C.set_scad, h.lambda, h.a)
setter(h::IndBallL0, ::Indices, ::Int)::Tuple = (C.set_l0_ball, h.r)
setter(h::TotalVariation1D, ::Indices, ::Int)::Tuple = (C.set_total_variation, h.lambda)
setter(h::TotalVariation2D, ::Indices, ::Int)::Tuple =
    (C.set_total_variation_2d, h.lambda, h.shape..., h.isotropic)
setter(h::SeparableHuberLoss, ::Indices, ::Int)::Tuple = (C.set_huber, h.mu, h.rho)
setter(h::PinballLoss, ::Indices, ::Int)::Tuple = (C.set_pinball, h.mu, h.tau)
setter(h::HingeLoss, ::Indices, ::Int)::Tuple = (C.set_hinge, h.mu)
setter(h::FusedLasso, ::Indices, ::Int)::Tuple = (C.set_fused_lasso, h.mu, h.lambda)
setter(h::SortedNormL1, ::Indices, ::Int)::Tuple =
    (C.set_sorted_l1, h.lambda, length(h.weights), h.weights)
setter(h::IndSimplex, ::Indices, ::Int)::Tuple = (C.set_simplex, h.a)
setter(h::IndBallL1, ::Indices, ::Int)::Tuple = (C.set_l1_ball, h.r)
setter(h::IndBallL2, ::Indices, ::Int)::Tuple = (C.set_l2_ball, h.r)
setter(h::Rank, ::Indices, ::Int)::Tuple = (C.set_rank, h.lambda, h.shape...)
setter(h::Nuclearnorm, ::Indices, ::Int)::Tuple = (C.set_nuclear_norm, h.lambda, h.shape...)
setter(h::Cappedl1, ::Indices, ::Int)::Tuple =
    (C.set_capped_nuclear_norm, h.lambda, h.theta, h.shape...)
setter(h::GroupNormL2, selected::Indices, n::Int)::Tuple =
    (C.set_weighted_group_l2, 1.0, group_arguments(h, selected, n)...)
setter(h::SparseGroupNormL2, selected::Indices, n::Int)::Tuple =
    (C.set_sparse_group_l2, h.lambda, 1.0, group_arguments(h.groups, selected, n)...)
setter(h::Union{CustomRegularizer,ExactPenalty}, ::Indices, ::Int)::Tuple = (set_callbacks, h)
setter(::NormLinf, ::Indices, ::Int)::Tuple =
    throw(ArgumentError("NormLinf serves only as χ; as h, give it as a CustomRegularizer"))
setter(::Weighted, ::Indices, ::Int)::Tuple =
    throw(ArgumentError("a regularizer takes one set of weights: multiply them first"))
setter(::SlicedSeparableSum, ::Indices, ::Int)::Tuple =
    throw(ArgumentError("a SlicedSeparableSum takes no weights: give them to its terms"))

"The label of each variable, the number of groups, and their weights."
function group_arguments(h::GroupNormL2, selected::Indices, n::Int)::Tuple
    ungrouped = typemax(Csize_t)
    labels = fill(ungrouped, n)
    for (number, group) in enumerate(h.idx)
        checkbounds(Bool, selected, group) || throw(ArgumentError(
            "group $number has an index outside 1:$(length(selected)), the variables of h"))
        for variable in selected[group]
            labels[variable] == ungrouped || throw(ArgumentError(
                "groups must not overlap, but group $number repeats variable $variable"))
            labels[variable] = number - 1
        end
    end
    return labels, length(h.idx), sized("weights", h.lambda, length(h.idx))
end

function set_callbacks(handle::Handle, h::ExactPenalty)::Int32
    with_map(handle, :regularizer, h.m, h.map) do map
        call(C.set_exact_penalty_map, handle, h.lambda, map)
    end
    return C.OK
end

function set_callbacks(handle::Handle, h::CustomRegularizer)::Int32
    with_context(handle, :regularizer, h) do data
        value = address(on_value, h)
        if h.model === nothing
            call(C.set_prox, handle, value, address(on_prox, h), h.kind, data)
        else
            model, prox = address(on_model_value, h), address(on_model_prox, h)
            call(C.set_prox_model, handle, value, model, prox, h.kind, data)
        end
    end
    h.jprod! === nothing || with_context(handle, :prox_jacobian, h.jprod!) do data
        call(C.set_prox_jacobian, handle, address(on_prox_jacobian, h.jprod!), data)
    end
    return C.OK
end

function checked_selection(selected::AbstractVector{<:Integer}, n::Int)::Indices
    checkbounds(Bool, 1:n, selected) || throw(ArgumentError("selected must index 1:$n"))
    indices = (1:n)[selected]
    selected isa AbstractRange || allunique(indices) ||
        throw(ArgumentError("selected names a variable twice"))
    return indices
end

function spread_weights(h::Weighted, selected::Indices, n::Int)::Vector{Float64}
    weights = ones(n)
    weights[selected] = sized("weights", h.weights, length(selected))
    # The library would name the variable, which need not be the position in the user's vector.
    bad = findfirst(weight -> !(0 <= weight < Inf), h.weights)
    bad === nothing || throw(RegOptError(:invalid_argument,
        "the weights must be finite and at least 0, but weight $bad is $(h.weights[bad])"))
    return weights
end

"What tells one regularizer from another, with its arrays laid open for [`snapshot`](@ref)."
parameters(h::Any) = parameters_of_native(native_regularizer(h))
parameters_of_native(h::Weighted)::Tuple = (parameters(h.h), h.weights)
parameters_of_native(h::GroupNormL2)::Tuple = (h.lambda, h.idx)
parameters_of_native(h::SparseGroupNormL2)::Tuple = (h.lambda, parameters(h.groups))
parameters_of_native(h::SortedNormL1)::Tuple = (h.lambda, h.weights)
parameters_of_native(h::HingeLoss)::NamedTuple = (y = h.y, mu = h.mu)
parameters_of_native(h::SlicedSeparableSum)::Tuple = (EachParameters(h.fs), h.idxs)
parameters_of_native(h::ExactPenalty)::Tuple = (h, copied_arrays(h.map.matrix))
parameters_of_native(h::Any) = h

"Sets the regularizer that the library keeps beside the blocks."
function set_regularizer(handle::Handle, given::Union{Nothing,Regularizer}, selected::Indices)::Nothing
    n, h = handle.n, without_labels(given, length(selected))
    weights = h isa Weighted ? spread_weights(h, selected, n) : C_NULL
    set, arguments = Iterators.peel(setter(h isa Weighted ? h.h : h, selected, n))
    # An empty vector may have a null address, which would mean all the variables.
    indices = selected == 1:n ? C_NULL : Csize_t[selected .- 1; 0]
    call(C.set_selected, handle, length(selected), indices)
    call(C.set_weights, handle, weights)
    return call(set, handle, arguments...)
end

function install_regularizer(handle::Handle, given::H,
                             selection::AbstractVector{<:Integer})::Nothing where {H}
    return install_once(handle, :regularizer, (parameters(given), selection)) do
        h, selected = checked_regularizer(given), checked_selection(selection, handle.n)
        clear_blocks(handle)
        h isa SlicedSeparableSum ? set_blocks(handle, h, selected) : set_regularizer(handle, h, selected)
        handle.image_size = image_size(h)
    end
end
