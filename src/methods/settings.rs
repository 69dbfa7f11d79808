//! The numbers that steer the loop.

use crate::hessian::GrowthLimit;
use crate::regularizer::Norm;

/// Which tolerances are left to the solver. The gain test then takes their place.
#[derive(Clone, Copy, Debug, Default)]
pub struct Unset {
    /// Whether `atol` is.
    pub atol: bool,
    /// Whether `rtol` is.
    pub rtol: bool,
}

impl Unset {
    /// Whether either is.
    pub fn any(self) -> bool {
        self.atol || self.rtol
    }

    /// Whether both are.
    pub fn all(self) -> bool {
        self.atol && self.rtol
    }
}

/// The options of the same names, with their defaults filled in. No limit is `u64::MAX`.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs, reason = "the option table documents the fields")]
pub struct Settings {
    pub atol: f64,
    pub rtol: f64,
    pub unset: Unset,
    pub neg_tol: f64,
    pub max_iter: u64,
    pub max_eval: u64,
    pub region: Norm,
    pub radius: f64,
    /// Whether the first radius may grow to the size of the variables.
    pub is_radius_free: bool,
    pub max_radius: f64,
    pub alpha: f64,
    pub beta: f64,
    pub eta1: f64,
    pub eta2: f64,
    pub gamma: f64,
    /// `None` takes it from the first gradient.
    pub sigma: Option<f64>,
    pub min_sigma: f64,
    pub theta: f64,
    pub nonmonotone: usize,
    pub growth: GrowthLimit,
    pub sub_atol: Option<f64>,
    pub sub_rtol: Option<f64>,
    pub sub_max_iter: Option<u64>,
    pub verbose: u64,
    /// The first model is this multiple of I. `None` takes it from the first gradient.
    pub first_curvature: Option<f64>,
    /// Whether another solve is sure to follow, so that a claim needs no check against the error of
    /// finite differences.
    pub is_provisional: bool,
    /// Whether f has penalties in it, whose valleys are narrow however quick the solve has been.
    pub has_valleys: bool,
    /// What the solves before this one have gained, if it is one of a sequence on the same problem.
    pub earlier_gain: f64,
    /// The factor on the gain that counts as nothing.
    pub gain_factor: f64,
}

impl Settings {
    /// The longest memory of the non-monotone variants.
    pub const MOST_NONMONOTONE: usize = 64;
    /// The default memory of R2DH, which is that of RegularizedOptimization.jl.
    pub const R2DH_NONMONOTONE: usize = 6;

    /// `atol` + `rtol` times the start's measure, with the defaults of those that are not set.
    pub fn tolerance_with_defaults(&self, first_measure: f64) -> f64 {
        self.atol + self.rtol * first_measure
    }

    /// As [`Self::tolerance_with_defaults`], with 0 for those that are left to the solver.
    pub fn tolerance_as_set(&self, first_measure: f64) -> f64 {
        let atol = if self.unset.atol { 0.0 } else { self.atol };
        atol + if self.unset.rtol { 0.0 } else { self.rtol * first_measure }
    }
}

/// The options `ctol` and `al_*`.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs, reason = "the option table documents the fields")]
pub struct AugmentedSettings {
    pub ctol: f64,
    pub penalty: Option<f64>,
    pub penalty_factor: f64,
    pub progress: f64,
    pub tolerance: f64,
    pub tolerance_factor: f64,
    pub max_multiplier: f64,
    pub max_iter: u64,
    /// Whether the penalties and the inner tolerances follow the problem, and not a fixed schedule.
    pub adapts: bool,
    /// Whether the tolerance of each row follows its size, with `ctol` as the most.
    pub is_ctol_free: bool,
    /// Whether steps on the linearized maps, or those for a large image, may come first.
    pub may_linearize: bool,
}

impl AugmentedSettings {
    /// The first penalty on constraints whose gradients are not large.
    pub const USUAL_PENALTY: f64 = 10.0;
}
