//! Every choice in which the presets differ, as plain data. The loop and its parts read these
//! fields, and never ask which preset they came from.

use crate::hessian::Lsr1Start;
use crate::subproblem::LineSearch;

/// How Δ changes after a step (step 6 of Algorithm 2.1).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RadiusRule {
    /// It grows to γ times a very good step. After a poor one it shrinks to the minimum of the
    /// parabola along that step, which can save several rejections.
    Interpolate,
    /// It is multiplied or divided by γ.
    Geometric,
    /// It grows to γ times a very good step, and is halved after a rejection.
    Halve,
}

/// What is done about the rounding error in the ratio ρ.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RoundingRule {
    /// A decrease that the values of f are too coarse to show is computed from the gradients.
    UseGradients,
    /// A few roundings of the objective are added to both decreases, so that ρ tends to 1.
    AddAllowance,
}

impl RoundingRule {
    /// The allowance for rounding in a number of this size.
    pub fn allowance(size: f64) -> f64 {
        /// RegularizedOptimization.jl's number of roundings.
        const ROUNDINGS: f64 = 10.0;
        ROUNDINGS * f64::EPSILON * size.abs().max(1.0)
    }
}

/// How accurately a subsolver minimizes the model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AccuracyRule {
    /// To a share of the stationarity measure, whatever the units of f.
    Relative,
    /// To a schedule of absolute tolerances.
    Absolute,
}

/// The rules of one run of the loop.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rules {
    /// How Δ changes.
    pub radius: RadiusRule,
    /// Below this ρ, Δ shrinks and σ rises even if the step is accepted.
    pub poor_ratio: f64,
    /// Whether σ rises at once to where it would have shortened a poor step enough, or only by γ.
    pub interpolates_sigma: bool,
    /// Whether a method with σ keeps a region for a model that may be indefinite, which would
    /// otherwise have no minimum.
    pub confines_indefinite_models: bool,
    /// Whether R2DH counts σ as a part of its model of f, in the measure and in ρ.
    pub r2dh_model_has_sigma: bool,
    /// What is done about rounding in ρ.
    pub rounding: RoundingRule,
    /// How accurate a subsolver is.
    pub accuracy: AccuracyRule,
    /// The first radius of a subsolver with a region of its own is the outer radius over this.
    pub inner_radius_divisor: f64,
    /// Whether the certificate is computed wherever √(ξ/ν) alone could mislead: for the measure that
    /// `rtol` is relative to, and in a subproblem if it costs no prox.
    pub prefers_certificate: bool,
    /// Whether the first radius is raised so that the first step can change a large x.
    pub raises_first_radius: bool,
    /// Whether the loop has the [safeguards](super::safeguards) that the paper does not have.
    pub has_safeguards: bool,
    /// Whether L-BFGS is the textbook's, with no working set and no diagonal scaling.
    pub has_textbook_lbfgs: bool,
    /// How L-SR1 chooses the θI that its updates start from.
    pub lsr1_start: Lsr1Start,
    /// How the Newton subsolver shortens a step that has failed.
    pub newton_line_search: LineSearch,
    /// Whether the first inner tolerance of AL is absolute, or else relative to the first measure.
    pub has_absolute_al_tolerance: bool,
    /// Whether option `subsolver` = `auto` means the fastest that applies. Otherwise it means R2,
    /// and the Cauchy step in R2DH.
    pub chooses_fastest_subsolver: bool,
    /// Whether `auto` may also mean dense matrices for few variables, the factors of the user's matrix, or
    /// conjugate gradients.
    pub chooses_by_structure: bool,
}
