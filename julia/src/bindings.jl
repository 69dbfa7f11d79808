"The constants and functions of regopt.h that the package uses, without their prefix."
module C

const VERSION_MAJOR = 0
const VERSION_MINOR = 1
const VERSION_PATCH = 0
const MAX_VARIABLES = 2147483647
const OK = Int32(0)
const ERROR_INVALID_SIZE = Int32(-3)
const ERROR_UNKNOWN_NAME = Int32(-5)
const ERROR_CHECK_FAILED = Int32(-15)
const PROX_PLAIN = Int32(0)
const PROX_SEPARABLE_CONVEX = Int32(1)
const PROX_BOXED = Int32(2)
const PROX_CONVEX = Int32(3)

# A handle, a callback, or a callback's data.
const Opaque = Ptr{Cvoid}
const Reals = Ptr{Float64}
const Sizes = Ptr{Csize_t}

"A regopt_map."
struct Map
    m::Csize_t
    value::Opaque
    jacobian::Opaque
    jprod::Opaque
    jtprod::Opaque
    differences::Int32
    by_columns::Int32
    nonzeros::Csize_t
    rows::Sizes
    columns::Sizes
    matrix::Reals
    offset::Reals
    data::Opaque
end

"Each function's name, result and arguments."
const SIGNATURES = [
    (:version, Cstring, ()),
    (:create, Int32, (Csize_t, Ptr{Opaque})),
    (:destroy, Cvoid, (Opaque,)),
    (:last_error, Cstring, (Opaque,)),
    (:error_name, Cstring, (Int32,)),
    (:status_name, Cstring, (Int32,)),
    (:set_objective, Int32, (Opaque, Opaque, Opaque, Opaque)),
    (:set_objective_combined, Int32, (Opaque, Opaque, Opaque)),
    (:set_objective_by_differences, Int32, (Opaque, Opaque, Opaque)),
    (:set_hessian_product, Int32, (Opaque, Opaque, Opaque)),
    (:set_hessian_matrix, Int32, (Opaque, Opaque, Csize_t, Sizes, Sizes, Opaque)),
    (:set_residual_map, Int32, (Opaque, Ptr{Map})),
    (:set_bounds, Int32, (Opaque, Reals, Reals)),
    (:set_scale, Int32, (Opaque, Reals)),
    (:set_constraints_map, Int32, (Opaque, Ptr{Map}, Reals, Reals)),
    (:set_multipliers, Int32, (Opaque, Reals)),
    (:set_iteration_callback, Int32, (Opaque, Opaque, Opaque)),
    (:set_log_callback, Int32, (Opaque, Opaque, Opaque)),
    (:clear_regularizer, Int32, (Opaque,)),
    (:set_l1, Int32, (Opaque, Float64)),
    (:set_l0, Int32, (Opaque, Float64)),
    (:set_lhalf, Int32, (Opaque, Float64)),
    (:set_l2, Int32, (Opaque, Float64)),
    (:set_elastic_net, Int32, (Opaque, Float64, Float64)),
    (:set_mcp, Int32, (Opaque, Float64, Float64)),
    (:set_scad, Int32, (Opaque, Float64, Float64)),
    (:set_l0_ball, Int32, (Opaque, Csize_t)),
    (:set_weighted_group_l2, Int32, (Opaque, Float64, Sizes, Csize_t, Reals)),
    (:set_sparse_group_l2, Int32, (Opaque, Float64, Float64, Sizes, Csize_t, Reals)),
    (:set_total_variation, Int32, (Opaque, Float64)),
    (:set_fused_lasso, Int32, (Opaque, Float64, Float64)),
    (:set_total_variation_2d, Int32, (Opaque, Float64, Csize_t, Csize_t, Int32)),
    (:set_huber, Int32, (Opaque, Float64, Float64)),
    (:set_pinball, Int32, (Opaque, Float64, Float64)),
    (:set_hinge, Int32, (Opaque, Float64)),
    (:set_sorted_l1, Int32, (Opaque, Float64, Csize_t, Reals)),
    (:set_simplex, Int32, (Opaque, Float64)),
    (:set_l1_ball, Int32, (Opaque, Float64)),
    (:set_l2_ball, Int32, (Opaque, Float64)),
    (:set_nuclear_norm, Int32, (Opaque, Float64, Csize_t, Csize_t)),
    (:set_rank, Int32, (Opaque, Float64, Csize_t, Csize_t)),
    (:set_capped_nuclear_norm, Int32, (Opaque, Float64, Float64, Csize_t, Csize_t)),
    (:set_prox, Int32, (Opaque, Opaque, Opaque, Int32, Opaque)),
    (:set_prox_jacobian, Int32, (Opaque, Opaque, Opaque)),
    (:set_prox_model, Int32, (Opaque, Opaque, Opaque, Opaque, Int32, Opaque)),
    (:set_exact_penalty_map, Int32, (Opaque, Float64, Ptr{Map})),
    (:set_selected, Int32, (Opaque, Csize_t, Sizes)),
    (:set_weights, Int32, (Opaque, Reals)),
    (:add_block, Int32, (Opaque, Opaque, Csize_t, Sizes)),
    (:clear_blocks, Int32, (Opaque,)),
    (:add_composite, Int32, (Opaque, Opaque, Ptr{Map})),
    (:clear_composites, Int32, (Opaque,)),
    (:set_composite_multipliers, Int32, (Opaque, Csize_t, Reals)),
    (:get_composite_multipliers, Int32, (Opaque, Csize_t, Reals)),
    (:set_real, Int32, (Opaque, Cstring, Float64)),
    (:set_int, Int32, (Opaque, Cstring, Int64)),
    (:set_string, Int32, (Opaque, Cstring, Cstring)),
    (:reset_option, Int32, (Opaque, Cstring)),
    (:get_real, Int32, (Opaque, Cstring, Reals)),
    (:get_int, Int32, (Opaque, Cstring, Ptr{Int64})),
    (:get_string, Int32, (Opaque, Cstring, Ptr{UInt8}, Csize_t)),
    (:get_gradient, Int32, (Opaque, Reals)),
    (:get_multipliers, Int32, (Opaque, Reals)),
    (:solve, Int32, (Opaque, Reals, Ptr{Int32})),
    (:prox, Int32, (Opaque, Reals, Float64, Reals, Reals, Reals)),
    (:check_derivatives, Int32, (Opaque, Reals, Reals, Sizes)),
    (:check_prox, Int32, (Opaque, Reals, Reals, Sizes)),
]

"Their addresses. The library is only known when the package loads, too late for a literal name."
const ADDRESSES = fill(C_NULL, length(SIGNATURES))

for (index, (name, result, types)) in enumerate(SIGNATURES)
    arguments = [Symbol(:argument, i) for i in eachindex(types)]
    @eval $name($(arguments...))::$result =
        ccall(ADDRESSES[$index], $result, ($(types...),), $(arguments...))
end

end
