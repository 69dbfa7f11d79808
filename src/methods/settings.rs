//! The numbers that steer the loop.

use crate::hessian::GrowthLimit;
use crate::regularizer::Norm;

/// Whose rules the loop follows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Preset {
    /// This library's.
    Default,
    /// Algorithm 2.1 of the paper.
    Paper,
    /// RegularizedOptimization.jl's.
    Reference,
}

/// Which tolerances are left to the solver. It then asks whether anything is left to gain.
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
    /// In a subproblem, the value of ψ at its start, which sets the size of rounding errors.
    pub outer_h: f64,
}

impl Settings {
    /// The longest memory of the non-monotone variants.
    pub const MOST_NONMONOTONE: usize = 64;

    /// `atol` + `rtol` times the start's measure, with the defaults of those that are not set.
    pub fn usual_tolerance(&self, first_measure: f64) -> f64 {
        self.atol + self.rtol * first_measure
    }

    /// As [`Self::usual_tolerance`], with 0 for those that are left to the solver.
    pub fn set_tolerance(&self, first_measure: f64) -> f64 {
        let atol = if self.unset.atol { 0.0 } else { self.atol };
        atol + if self.unset.rtol { 0.0 } else { self.rtol * first_measure }
    }

    /// What a preset gives when no option is set.
    pub fn of(preset: Preset) -> Self {
        let epsilon = f64::EPSILON;
        let default = Self {
            atol: 1e-9,
            rtol: 1e-7,
            unset: Unset::default(),
            neg_tol: f64::INFINITY,
            max_iter: 10_000,
            max_eval: u64::MAX,
            region: Norm::Infinity,
            radius: 1.0,
            is_radius_free: false,
            max_radius: 1e100,
            alpha: 1e16,
            beta: 1e16,
            eta1: 1e-4,
            eta2: 0.5,
            gamma: 3.0,
            sigma: None,
            min_sigma: 1e-100,
            theta: 1.0 / (1.0 + libm::pow(epsilon, 0.2)),
            nonmonotone: 1,
            growth: GrowthLimit { mu: f64::INFINITY, exponent: 0.0 },
            sub_atol: None,
            sub_rtol: None,
            sub_max_iter: None,
            verbose: 0,
            first_curvature: None,
            outer_h: 0.0,
        };
        match preset {
            Preset::Default => default,
            Preset::Paper => Self { max_radius: 1e3, eta2: 0.9, ..default },
            Preset::Reference => Self {
                atol: libm::cbrt(epsilon),
                rtol: libm::cbrt(epsilon),
                alpha: 1.0 / epsilon,
                beta: 1.0 / epsilon,
                eta1: libm::pow(epsilon, 0.25),
                eta2: 0.9,
                sigma: Some(libm::pow(epsilon, 0.2)),
                min_sigma: epsilon,
                first_curvature: Some(1.0),
                ..default
            },
        }
    }
}

/// The reference's allowance for rounding in a number of this size.
pub fn allowance(size: f64) -> f64 {
    10.0 * f64::EPSILON * size.abs().max(1.0)
}
