# Gives a regularizer to a handle. Julia's h sees x[selected], while the library's weights and
# group labels go by the variables of x.

"A setter of the library and its arguments after the handle."
setter(::Nothing, ::Vector{Int}, ::Int)::Tuple = (C.clear_regularizer,)
setter(h::NormL0, ::Vector{Int}, ::Int)::Tuple = (C.set_l0, h.lambda)
setter(h::NormL1, ::Vector{Int}, ::Int)::Tuple = (C.set_l1, h.lambda)
setter(h::NormL2, ::Vector{Int}, ::Int)::Tuple = (C.set_l2, h.lambda)
setter(h::RootNormLhalf, ::Vector{Int}, ::Int)::Tuple = (C.set_lhalf, h.lambda)
setter(h::ElasticNet, ::Vector{Int}, ::Int)::Tuple = (C.set_elastic_net, h.mu, h.lambda)
setter(h::MCP, ::Vector{Int}, ::Int)::Tuple = (C.set_mcp, h.lambda, h.gamma)
setter(h::SCAD, ::Vector{Int}, ::Int)::Tuple = (C.set_scad, h.lambda, h.a)
setter(h::IndBallL0, ::Vector{Int}, ::Int)::Tuple = (C.set_l0_ball, h.r)
setter(h::TotalVariation1D, ::Vector{Int}, ::Int)::Tuple = (C.set_total_variation, h.lambda)
setter(h::Rank, ::Vector{Int}, ::Int)::Tuple = (C.set_rank, h.lambda, h.shape...)
setter(h::Nuclearnorm, ::Vector{Int}, ::Int)::Tuple = (C.set_nuclear_norm, h.lambda, h.shape...)
setter(h::Cappedl1, ::Vector{Int}, ::Int)::Tuple =
    (C.set_capped_nuclear_norm, h.lambda, h.theta, h.shape...)
setter(h::GroupNormL2, selected::Vector{Int}, n::Int)::Tuple =
    (C.set_weighted_group_l2, 1.0, group_arguments(h, selected, n)...)
setter(h::SparseGroupNormL2, selected::Vector{Int}, n::Int)::Tuple =
    (C.set_sparse_group_l2, h.lambda, 1.0, group_arguments(h.groups, selected, n)...)
setter(h::Union{CustomRegularizer,ExactPenalty}, ::Vector{Int}, ::Int)::Tuple = (set_callbacks, h)
setter(::NormLinf, ::Vector{Int}, ::Int)::Tuple =
    throw(ArgumentError("NormLinf serves only as χ; as h, give it as a CustomRegularizer"))
setter(::Weighted, ::Vector{Int}, ::Int)::Tuple =
    throw(ArgumentError("a regularizer takes one set of weights: multiply them first"))

"The label of each variable, the number of groups, and their weights."
function group_arguments(h::GroupNormL2, selected::Vector{Int}, n::Int)::Tuple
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
    with_context(handle, :regularizer, h.map) do data
        call(C.set_exact_penalty, handle, h.lambda, h.m, map_addresses(h.map)..., data)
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
    return C.OK
end

function checked_selection(selected::AbstractVector{<:Integer}, n::Int)::Vector{Int}
    checkbounds(Bool, 1:n, selected) || throw(ArgumentError("selected must index 1:$n"))
    indices = collect(Int, (1:n)[selected])
    selected isa AbstractRange || allunique(indices) ||
        throw(ArgumentError("selected names a variable twice"))
    return indices
end

function spread_weights(h::Weighted, selected::Vector{Int}, n::Int)::Vector{Float64}
    weights = ones(n)
    weights[selected] = sized("weights", h.weights, length(selected))
    return weights
end

function install_regularizer(handle::Handle, given::Any,
                             selection::AbstractVector{<:Integer})::Nothing
    n, h = handle.n, native_regularizer(given)
    selected = checked_selection(selection, n)
    weights = h isa Weighted ? spread_weights(h, selected, n) : C_NULL
    set, arguments = Iterators.peel(setter(h isa Weighted ? h.h : h, selected, n))
    return install_once(handle, :regularizer, (set, arguments..., selected, weights)) do
        # An empty vector may have a null address, which would mean all the variables.
        indices = selected == 1:n ? C_NULL : Csize_t[selected .- 1; 0]
        call(C.set_selected, handle, length(selected), indices)
        call(C.set_weights, handle, weights)
        call(set, handle, arguments...)
    end
end
