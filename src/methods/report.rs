//! What a solve tells its caller.

use crate::curvature::Cause;
use crate::error::Result;
use crate::smooth::Calls;
use std::fmt;

/// Why a solve ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// No solve has ended, or it ended with an error.
    Unknown,
    /// The point is stationary to the tolerance.
    FirstOrder,
    /// The limit on iterations was reached.
    MaxIter,
    /// The limit on evaluations of f was reached.
    MaxEval,
    /// The limit on time was reached.
    MaxTime,
    /// The iteration callback asked to stop.
    User,
    /// No step makes progress, yet the point is not stationary to the tolerance.
    SmallStep,
    /// The objective seems to fall without limit.
    Unbounded,
    /// The point violates the constraints, and no small move reduces that.
    Infeasible,
}

impl Status {
    /// Every status, in the order of their numbers in the C interface.
    pub const ALL: &[Self] = &[
        Self::Unknown,
        Self::FirstOrder,
        Self::MaxIter,
        Self::MaxEval,
        Self::MaxTime,
        Self::User,
        Self::SmallStep,
        Self::Unbounded,
        Self::Infeasible,
    ];

    /// Its name, such as `first_order`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Unknown => "unknown",
            Self::FirstOrder => "first_order",
            Self::MaxIter => "max_iter",
            Self::MaxEval => "max_eval",
            Self::MaxTime => "max_time",
            Self::User => "user",
            Self::SmallStep => "small_step",
            Self::Unbounded => "unbounded",
            Self::Infeasible => "infeasible",
        }
    }

    /// What it means, and what to do about it.
    pub fn explanation(self) -> &'static str {
        match self {
            Self::Unknown => "no solve has ended, or it ended with an error",
            Self::FirstOrder => "the point is stationary to the tolerance",
            Self::MaxIter => "the solve reached max_iter",
            Self::MaxEval => "the solve reached max_eval",
            Self::MaxTime => "the solve reached max_time",
            Self::User => "the iteration callback asked to stop",
            Self::SmallStep => {
                "no step makes progress, yet the point is not stationary to the tolerance; either \
                 the tolerance is below the rounding error, or a derivative or the prox is wrong: \
                 try `check_derivatives` and `check_prox`"
            }
            Self::Unbounded => "the objective fell by 1e20 times its scale at the start",
            Self::Infeasible => "the constraints are violated, and no small move reduces that",
        }
    }
}

impl fmt::Display for Status {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(self.name())
    }
}

/// The state of a solve, at its last accepted point. A number that is not known is NaN.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Report {
    /// Why the solve ended.
    pub status: Status,
    /// f + h, with the composite terms.
    pub objective: f64,
    /// f.
    pub smooth_objective: f64,
    /// h, with the composite terms.
    pub nonsmooth_objective: f64,
    /// The stationarity measure.
    pub stationarity: f64,
    /// The value that the measure must reach.
    pub tolerance: f64,
    /// The largest violation of a constraint.
    pub infeasibility: f64,
    /// Time since the solve began.
    pub seconds: f64,
    /// The radius Δ.
    pub current_radius: f64,
    /// The regularization parameter σ.
    pub current_sigma: f64,
    /// The step length ν of the last Cauchy step.
    pub step_length: f64,
    /// The decrease ξ of the last Cauchy step.
    pub cauchy_decrease: f64,
    /// The Euclidean norm of the last Cauchy step.
    pub cauchy_norm: f64,
    /// The model's decrease along the last step that was tried.
    pub model_decrease: f64,
    /// The ratio ρ of the last step that was tried.
    pub ratio: f64,
    /// The value of ‖B‖ that ν was computed from.
    pub hessian_norm: f64,
    /// The largest such value that a step was computed with.
    pub max_hessian_norm: f64,
    /// The observed p in max ‖B‖ ~ (successful iterations)ᵖ.
    pub growth_exponent: f64,
    /// Outer iterations.
    pub iterations: u64,
    /// Those whose step was accepted.
    pub successful_iterations: u64,
    /// Iterations of subsolvers.
    pub inner_iterations: u64,
    /// Evaluations of f or of the residual.
    pub objective_evals: u64,
    /// Evaluations of the gradient.
    pub gradient_evals: u64,
    /// Proxes.
    pub prox_evals: u64,
    /// Products with the user's Hessian.
    pub hessian_products: u64,
    /// Products with the residual's Jacobian or its transpose, besides those for gradients.
    pub jacobian_products: u64,
    /// Evaluations of the constraints, and of the maps of composite terms.
    pub constraint_evals: u64,
    /// Jacobians of the residual and of the constraints, as matrices or by differences.
    pub jacobian_evals: u64,
    /// Hessians as matrices.
    pub hessian_evals: u64,
    /// Calls of the reduction callback.
    pub reductions: u64,
    pub(crate) cause: Cause,
}

impl Default for Report {
    fn default() -> Self {
        let unknown = f64::NAN;
        Self {
            status: Status::Unknown,
            objective: unknown,
            smooth_objective: unknown,
            nonsmooth_objective: unknown,
            stationarity: unknown,
            tolerance: unknown,
            infeasibility: 0.0,
            seconds: 0.0,
            current_radius: unknown,
            current_sigma: unknown,
            step_length: unknown,
            cauchy_decrease: unknown,
            cauchy_norm: unknown,
            model_decrease: unknown,
            ratio: unknown,
            hessian_norm: unknown,
            max_hessian_norm: 0.0,
            growth_exponent: 0.0,
            iterations: 0,
            successful_iterations: 0,
            inner_iterations: 0,
            objective_evals: 0,
            gradient_evals: 0,
            prox_evals: 0,
            hessian_products: 0,
            jacobian_products: 0,
            constraint_evals: 0,
            jacobian_evals: 0,
            hessian_evals: 0,
            reductions: 0,
            cause: Cause::Unknown,
        }
    }
}

impl Report {
    /// What the status means, and what to do about it. For [`Status::SmallStep`] this names the
    /// likely cause, if the solve saw one.
    pub fn explanation(&self) -> &'static str {
        match self.cause {
            _ if self.status != Status::SmallStep => self.status.explanation(),
            Cause::Unknown => self.status.explanation(),
            Cause::Undefined => {
                "no step makes progress, since f is not defined just downhill of this point; state the \
                 edge of its domain as bounds or constraints"
            }
            Cause::Nonsmooth => {
                "no step makes progress, and the gradient jumps here, so f seems to be nonsmooth; move \
                 its nonsmooth part to h, or smooth it"
            }
            Cause::Noise => {
                "no step makes progress, since f is noisy, as it is in single precision or after an \
                 inexact inner solve; the point is as good as that noise allows"
            }
            Cause::WrongGradient => {
                "no step makes progress, and f does not change as its gradient says, so a derivative \
                 seems to be wrong: try `check_derivatives`"
            }
            Cause::Differences => {
                "the finite differences are too inaccurate to show that this point is a solution; give \
                 derivatives, or typical magnitudes by `set_scale`, or a looser tolerance"
            }
            Cause::Rounding => {
                "no step makes progress, although f seems smooth and agrees with its gradient; either \
                 rounding errors hide what is left to gain, or the prox is wrong: try \
                 `check_prox`, and `check_derivatives` for a Hessian"
            }
        }
    }

    pub(crate) fn set_values(&mut self, smooth: f64, nonsmooth: f64) {
        (self.smooth_objective, self.nonsmooth_objective) = (smooth, nonsmooth);
        self.objective = smooth + nonsmooth;
    }

    pub(crate) fn set_calls(&mut self, calls: Calls) {
        (self.objective_evals, self.gradient_evals) = (calls.values, calls.gradients);
        self.hessian_products = calls.hessian_products;
        self.jacobian_products = calls.jacobian_products;
        self.constraint_evals = calls.constraints;
        (self.jacobian_evals, self.hessian_evals) = (calls.jacobians, calls.hessians);
    }
}

/// Receives the iterates and the log of a solve.
pub trait Monitor {
    /// Sees an accepted point and its gradient, and says whether to stop.
    fn observe(&mut self, _report: &Report, _x: &[f64], _gradient: &[f64]) -> Result<bool> {
        Ok(false)
    }

    /// Takes a line of the iteration table.
    fn log(&mut self, _line: fmt::Arguments) -> Result<()> {
        Ok(())
    }
}

/// Ignores both. A loop that serves as a subsolver has this monitor.
impl Monitor for () {}
