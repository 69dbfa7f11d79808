//! The setters of h.

use super::callbacks::{Context, MapCallbacks, ProxCallbacks};
use super::failure::Attempt;
use super::handle::{regopt_solver, set};
use super::pointers::{optional, slice};
use super::types::*;
use crate::{Error, Groups, ProxKind, Regularizer, Solver, memory};
use libc::c_void;
use ndarray::aview1;

/// Sets a built-in h. The handle is null or live.
unsafe fn set_builtin(solver: *mut regopt_solver, regularizer: Regularizer) -> regopt_error {
    // SAFETY: the caller vouches for the handle.
    unsafe { set(solver, "h", |inner| Ok(inner.set_regularizer(regularizer)?)) }
}

/// Copies the labels of the solver's variables, and `count` weights unless they are null.
unsafe fn groups(
    solver: &Solver,
    group_of: *const usize,
    count: usize,
    weights: *const f64,
) -> Attempt<Groups> {
    // SAFETY: the caller vouches for both arrays.
    let (group_of, weights) = unsafe {
        (
            slice("group_of", group_of, solver.variables())?,
            optional("group_weights", weights, count)?,
        )
    };
    let weights = weights.map(|weights| memory::collect(weights.iter().copied())).transpose()?;
    Ok(Groups { group_of: memory::collect(group_of.iter().copied())?, weights })
}

fn prox_kind(kind: i32) -> Attempt<ProxKind> {
    match kind {
        REGOPT_PROX_PLAIN => Ok(ProxKind::Plain),
        REGOPT_PROX_SEPARABLE_CONVEX => Ok(ProxKind::SeparableConvex),
        REGOPT_PROX_BOXED => Ok(ProxKind::Boxed),
        REGOPT_PROX_CONVEX => Ok(ProxKind::Convex),
        _ => Err(Error::InvalidArgument(format!(
            "the kind of a prox must be REGOPT_PROX_PLAIN, REGOPT_PROX_SEPARABLE_CONVEX, \
             REGOPT_PROX_BOXED or REGOPT_PROX_CONVEX, but it is {kind}"
        ))
        .into()),
    }
}

/// Sets h = 0. This and each function down to regopt_set_exact_penalty replaces h, but for the blocks of
/// regopt_add_block, which stay beside it. In their formulas,
/// lambda is the strength, sums run over the selected variables, and the w_i are the weights of
/// regopt_set_weights. They give REGOPT_ERROR_INVALID_ARGUMENT for a parameter that is negative, not
/// finite or out of its range.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_clear_regularizer(solver: *mut regopt_solver) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe { set_builtin(solver, Regularizer::None) }
}

/// h = lambda sum w_i |x_i|.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_set_l1(solver: *mut regopt_solver, lambda: f64) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe { set_builtin(solver, Regularizer::L1(lambda)) }
}

/// h = lambda sum w_i over the x_i that are not zero.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_set_l0(solver: *mut regopt_solver, lambda: f64) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe { set_builtin(solver, Regularizer::L0(lambda)) }
}

/// h = lambda sum w_i sqrt|x_i|.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_set_lhalf(solver: *mut regopt_solver, lambda: f64) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe { set_builtin(solver, Regularizer::LHalf(lambda)) }
}

/// h = sum w_i (l1 |x_i| + l2 x_i^2 / 2).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_set_elastic_net(
    solver: *mut regopt_solver,
    l1: f64,
    l2: f64,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe { set_builtin(solver, Regularizer::ElasticNet { l1, l2 }) }
}

/// h = sum w_i p(|x_i|), where p(t) = lambda t - t^2/(2 gamma) up to gamma lambda, and is constant
/// beyond. gamma > 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_set_mcp(
    solver: *mut regopt_solver,
    lambda: f64,
    gamma: f64,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe { set_builtin(solver, Regularizer::Mcp { lambda, gamma }) }
}

/// h = sum w_i p(|x_i|), where the slope of p is lambda up to lambda, and falls evenly to 0 at
/// a lambda. a > 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_set_scad(
    solver: *mut regopt_solver,
    lambda: f64,
    a: f64,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe { set_builtin(solver, Regularizer::Scad { lambda, a }) }
}

/// h = 0 if at most `max_nonzeros` of the x_i are not zero, and infinity otherwise. A start with more
/// is projected.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_set_l0_ball(
    solver: *mut regopt_solver,
    max_nonzeros: usize,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe { set_builtin(solver, Regularizer::L0Ball(max_nonzeros)) }
}

/// h = lambda |x|_2.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_set_l2(solver: *mut regopt_solver, lambda: f64) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe { set_builtin(solver, Regularizer::L2(lambda)) }
}

/// h = lambda sum |x_G|_2 over the groups G. `group_of` has a label for each of the n variables: any
/// number, or SIZE_MAX for a variable in no group.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_set_group_l2(
    solver: *mut regopt_solver,
    lambda: f64,
    group_of: *const usize,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe { regopt_set_weighted_group_l2(solver, lambda, group_of, 0, std::ptr::null()) }
}

/// h = lambda sum group_weights[G] |x_G|_2. Labels are below `group_count`, the number of weights, or
/// are SIZE_MAX. NULL weights are all 1, and then any label will do.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_set_weighted_group_l2(
    solver: *mut regopt_solver,
    lambda: f64,
    group_of: *const usize,
    group_count: usize,
    group_weights: *const f64,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe {
        set(solver, "h", |inner| {
            let groups = groups(inner, group_of, group_count, group_weights)?;
            Ok(inner.set_regularizer(Regularizer::GroupL2 { lambda, groups })?)
        })
    }
}

/// h = l1 sum w_i |x_i|, plus the h of regopt_set_weighted_group_l2: the sparse group lasso.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_set_sparse_group_l2(
    solver: *mut regopt_solver,
    l1: f64,
    lambda: f64,
    group_of: *const usize,
    group_count: usize,
    group_weights: *const f64,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe {
        set(solver, "h", |inner| {
            let groups = groups(inner, group_of, group_count, group_weights)?;
            Ok(inner.set_regularizer(Regularizer::SparseGroupL2 { l1, lambda, groups })?)
        })
    }
}

/// h = lambda sum |x_(i+1) - x_i|, in the order of the selected variables.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_set_total_variation(
    solver: *mut regopt_solver,
    lambda: f64,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe { set_builtin(solver, Regularizer::TotalVariation(lambda)) }
}

/// h = l1 sum w_i |x_i|, plus the h of regopt_set_total_variation: the fused lasso.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_set_fused_lasso(
    solver: *mut regopt_solver,
    l1: f64,
    lambda: f64,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe { set_builtin(solver, Regularizer::FusedLasso { l1, lambda }) }
}

/// h = the total variation of the image that the selected variables fill by columns. The
/// differences dx and dy are forward ones, and 0 past the last row and column. It is lambda sum
/// sqrt(dx^2 + dy^2) if `isotropic` is not 0, and else lambda sum |dx| + |dy|. It takes bounds. It
/// is solved as a composite term, so the method becomes al, and regopt_prox refuses it. For an
/// image that is stored by rows, swap the two sizes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_set_total_variation_2d(
    solver: *mut regopt_solver,
    lambda: f64,
    rows: usize,
    columns: usize,
    isotropic: i32,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe {
        set_builtin(
            solver,
            Regularizer::TotalVariation2d { lambda, rows, columns, is_isotropic: isotropic != 0 },
        )
    }
}

/// h = lambda sum w_i p(|x_i|), with p(t) = t^2/2 up to delta > 0 and delta (t - delta/2) beyond.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_set_huber(
    solver: *mut regopt_solver,
    lambda: f64,
    delta: f64,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe { set_builtin(solver, Regularizer::Huber { lambda, delta }) }
}

/// h = lambda sum w_i max(quantile x_i, (quantile - 1) x_i), for a quantile from 0 to 1. As the g of a
/// composite term whose map is the data less the fit, it gives quantile regression.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_set_pinball(
    solver: *mut regopt_solver,
    lambda: f64,
    quantile: f64,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe { set_builtin(solver, Regularizer::Pinball { lambda, quantile }) }
}

/// h = lambda sum w_i max(0, 1 - x_i). As the g of a composite term whose map is each label times its
/// score, it gives a support-vector machine.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_set_hinge(solver: *mut regopt_solver, lambda: f64) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe { set_builtin(solver, Regularizer::Hinge(lambda)) }
}

/// h = lambda sum sorted_weights[j] times the j-th largest |x_i|: the penalty of SLOPE. No weight may be
/// above the one before. The selected variables take no bounds, and the solve checks that there are
/// `count` of them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_set_sorted_l1(
    solver: *mut regopt_solver,
    lambda: f64,
    count: usize,
    sorted_weights: *const f64,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe {
        set(solver, "h", |inner| {
            let weights =
                memory::collect(slice("sorted_weights", sorted_weights, count)?.iter().copied())?;
            Ok(inner.set_regularizer(Regularizer::SortedL1 { lambda, weights })?)
        })
    }
}

/// h = 0 if x >= 0 and sum x_i = total, and infinity otherwise. With this set and the next two, a start
/// outside is projected, and a solve gives REGOPT_ERROR_INVALID_BOUNDS if the bounds leave none of it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_set_simplex(
    solver: *mut regopt_solver,
    total: f64,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe { set_builtin(solver, Regularizer::Simplex(total)) }
}

/// h = 0 if sum |x_i| <= radius, and infinity otherwise.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_set_l1_ball(
    solver: *mut regopt_solver,
    radius: f64,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe { set_builtin(solver, Regularizer::L1Ball(radius)) }
}

/// h = 0 if |x|_2 <= radius, and infinity otherwise.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_set_l2_ball(
    solver: *mut regopt_solver,
    radius: f64,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe { set_builtin(solver, Regularizer::L2Ball(radius)) }
}

/// h = lambda times the sum of the singular values of the matrix that holds the selected variables by
/// columns. They take no bounds, and the solve checks that there are rows * columns of them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_set_nuclear_norm(
    solver: *mut regopt_solver,
    lambda: f64,
    rows: usize,
    columns: usize,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe { set_builtin(solver, Regularizer::NuclearNorm { lambda, rows, columns }) }
}

/// h = lambda times the rank of the matrix of regopt_set_nuclear_norm.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_set_rank(
    solver: *mut regopt_solver,
    lambda: f64,
    rows: usize,
    columns: usize,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe { set_builtin(solver, Regularizer::Rank { lambda, rows, columns }) }
}

/// As regopt_set_nuclear_norm, with each singular value counted up to `cap` > 0 only.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_set_capped_nuclear_norm(
    solver: *mut regopt_solver,
    lambda: f64,
    cap: f64,
    rows: usize,
    columns: usize,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe { set_builtin(solver, Regularizer::CappedNuclearNorm { lambda, cap, rows, columns }) }
}

/// Sets the caller's own h. `kind` is one of REGOPT_PROX_*. Both callbacks see the selected variables
/// only, so their n is the number of those. The value may be infinity outside the domain of h.
/// Errors: REGOPT_ERROR_MISSING_CALLBACK if either is NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_set_prox(
    solver: *mut regopt_solver,
    value: regopt_value_fn,
    prox: regopt_prox_fn,
    kind: i32,
    data: *mut c_void,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe {
        set(solver, "h", |inner| {
            let jacobian = (None, std::ptr::null_mut());
            let callbacks = ProxCallbacks { kind: prox_kind(kind)?, value, prox, data, jacobian };
            callbacks.install(solver, inner)?;
            (*solver).user_prox.set(Some(callbacks));
            Ok(())
        })
    }
}

/// Adds to the prox of regopt_set_prox the products with its Jacobian, or with NULL removes them. Steps
/// then take about four proxes, in place of up to eight. The next h that is set has none. A
/// REGOPT_PROX_SEPARABLE_CONVEX prox needs none, and solves do not call it: one more prox gives its
/// slopes.
/// Errors: REGOPT_ERROR_MISSING_CALLBACK unless h was last set by regopt_set_prox.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_set_prox_jacobian(
    solver: *mut regopt_solver,
    product: regopt_prox_jacobian_fn,
    data: *mut c_void,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe {
        set(solver, "prox Jacobian", |inner| {
            match Context::new(solver, data).prox_jacobian(product) {
                Some(product) => inner.set_prox_jacobian(product)?,
                None => inner.replace_prox_jacobian(None)?,
            }
            let with_jacobian = |prox| ProxCallbacks { jacobian: (product, data), ..prox };
            (*solver).user_prox.update(|prox| prox.map(with_jacobian));
            Ok(())
        })
    }
}

/// As regopt_set_prox, for an h whose steps are computed with a model psi(s; x) of h(x + s).
/// `value` is h itself, and `kind` describes the prox of the model.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_set_prox_model(
    solver: *mut regopt_solver,
    value: regopt_value_fn,
    model: regopt_model_value_fn,
    prox: regopt_model_prox_fn,
    kind: i32,
    data: *mut c_void,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe {
        set(solver, "h", |inner| {
            let context = Context::new(solver, data);
            let (value, model) =
                (context.value("regularizer value", value)?, context.model_value(model)?);
            Ok(inner.set_prox_model(prox_kind(kind)?, value, model, context.model_prox(prox)?)?)
        })
    }
}

/// h = lambda |c(x)|_2 for `m` functions c, with the model lambda |c(x) + J(x) s|_2. It takes neither
/// bounds nor selected variables, and stores J densely.
/// Errors: REGOPT_ERROR_MISSING_CALLBACK, REGOPT_ERROR_INVALID_SIZE.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_set_exact_penalty(
    solver: *mut regopt_solver,
    lambda: f64,
    m: usize,
    c: regopt_residual_fn,
    jprod: regopt_jacobian_product_fn,
    jtprod: regopt_jacobian_product_fn,
    data: *mut c_void,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe {
        set(solver, "h", |inner| {
            let callbacks = MapCallbacks { m, value: c, jprod, jtprod };
            let map = Context::new(solver, data).map("exact penalty", callbacks)?;
            Ok(inner.set_exact_penalty(lambda, map)?)
        })
    }
}

/// Makes this and every later h act only on these `count` variables, in this order. NULL: on all.
/// Errors: REGOPT_ERROR_INVALID_ARGUMENT for an index that is not below n, or comes twice.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_set_selected(
    solver: *mut regopt_solver,
    count: usize,
    indices: *const usize,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe {
        set(solver, "selected", |inner| {
            Ok(inner.set_selected(optional("indices", indices, count)?)?)
        })
    }
}

/// Sets the weight w_i of each of the n variables, for this and every later h. NULL: all are 1.
/// A solve refuses weights if the formula of h has no w_i.
/// Errors: REGOPT_ERROR_INVALID_ARGUMENT for a weight that is negative or not finite.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_set_weights(
    solver: *mut regopt_solver,
    weights: *const f64,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe {
        set(solver, "weights", |inner| {
            Ok(inner.set_weights(optional("weights", weights, inner.variables())?.map(aview1))?)
        })
    }
}
