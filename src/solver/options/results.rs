//! The result table: a name, how to read it, and what it is.

use crate::methods::Report;

/// One result.
pub struct Entry<T> {
    pub name: &'static str,
    pub read: fn(&Report) -> T,
    pub help: &'static str,
}

macro_rules! results {
    ($($field:ident: $help:literal;)*) => {
        &[$(Entry { name: stringify!($field), read: |report| report.$field, help: $help }),*]
    };
}

/// The real results.
pub const REAL_RESULTS: &[Entry<f64>] = results! {
    objective: "f + h, with the composite terms.";
    smooth_objective: "f.";
    nonsmooth_objective: "h, with the composite terms.";
    stationarity: "√(ξ/ν). At the end, and whenever that meets the tolerance, the larger of it and the certificate. It is in your units, whatever the scales.";
    tolerance: "What `stationarity` must reach. With no tolerance set it is 0, until the solve finds nothing left to gain; then it is the stationarity that was accepted.";
    infeasibility: "The largest violation of a constraint, or of a composite term whose g is a set.";
    seconds: "Time since the solve began.";
    current_radius: "Δ, in a trust-region method. This and the next four, and `hessian_norm`, are those of the [scaled variables](scales.md).";
    current_sigma: "σ, in the other methods.";
    step_length: "ν of the Cauchy step at this point.";
    cauchy_decrease: "ξ of that step.";
    cauchy_norm: "Its Euclidean norm.";
    model_decrease: "The decrease that the model predicted for the last step tried.";
    ratio: "ρ of that step.";
    hessian_norm: "The ‖B‖ that ν was computed from; see `norm_method`. Your own products are read after the iteration callback, so inside it this is the previous iterate's.";
    max_hessian_norm: "The largest ‖B‖ that a step was computed with. With scales, an upper bound on it in your units.";
    growth_exponent: "The observed p: the least-squares slope of log max ‖B‖ against the log of the successful iterations.";
};

/// The integer results.
pub const INTEGER_RESULTS: &[Entry<u64>] = results! {
    iterations: "Outer iterations.";
    successful_iterations: "Those whose step was accepted.";
    inner_iterations: "Iterations of the subsolver, or of the inner method of `al`.";
    objective_evals: "Evaluations of f or of the residual, probes and differences included.";
    gradient_evals: "Evaluations of the gradient.";
    prox_evals: "Proxes.";
    hessian_products: "Products with your Hessian.";
    jacobian_products: "Products with the residual's Jacobian or its transpose, besides those for gradients.";
    constraint_evals: "Evaluations of the constraints and of the maps of composite terms, differences included.";
    jacobian_evals: "Jacobians of the residual and of the other maps, as matrices or by differences.";
    hessian_evals: "Evaluations of your Hessian matrix.";
    reductions: "Calls of the reduction callback during the iterations.";
};
