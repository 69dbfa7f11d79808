//! The three presets. No other file of the loop knows their names.

use super::rules::{AccuracyRule, RadiusRule, RoundingRule, Rules};
use super::settings::{AugmentedSettings, Settings, Unset};
use crate::hessian::{GrowthLimit, Lsr1Start};
use crate::regularizer::Norm;
use crate::subproblem::LineSearch;

/// Whose rules and defaults apply.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Preset {
    /// This library's.
    Default,
    /// Algorithm 2.1 of the paper.
    Paper,
    /// RegularizedOptimization.jl's.
    Reference,
}

/// A step that overshoots to about the same height passes η₁, and would be repeated for ever. This
/// is far enough below the usual 0.25 that a fair step never costs the radius.
const POOR_RATIO: f64 = 0.05;

const DEFAULT: Rules = Rules {
    radius: RadiusRule::Interpolate,
    poor_ratio: POOR_RATIO,
    interpolates_sigma: true,
    confines_indefinite_models: true,
    r2dh_model_has_sigma: false,
    rounding: RoundingRule::UseGradients,
    accuracy: AccuracyRule::Relative,
    // The outer region is then the only one that the first inner step meets.
    inner_radius_divisor: 0.5,
    prefers_certificate: true,
    raises_first_radius: true,
    has_safeguards: true,
    has_textbook_lbfgs: false,
    lsr1_start: Lsr1Start::AllPairs,
    newton_line_search: LineSearch::TowardsKinks,
    has_absolute_al_tolerance: false,
    chooses_fastest_subsolver: true,
    chooses_by_structure: true,
};

const PAPER: Rules = Rules {
    radius: RadiusRule::Geometric,
    poor_ratio: f64::NEG_INFINITY,
    prefers_certificate: false,
    raises_first_radius: false,
    has_safeguards: false,
    lsr1_start: Lsr1Start::NewestPair,
    newton_line_search: LineSearch::Backtracking,
    chooses_by_structure: false,
    ..DEFAULT
};

const REFERENCE: Rules = Rules {
    radius: RadiusRule::Halve,
    interpolates_sigma: false,
    confines_indefinite_models: false,
    r2dh_model_has_sigma: true,
    rounding: RoundingRule::AddAllowance,
    accuracy: AccuracyRule::Absolute,
    inner_radius_divisor: 10.0,
    has_textbook_lbfgs: true,
    lsr1_start: Lsr1Start::Reference,
    has_absolute_al_tolerance: true,
    chooses_fastest_subsolver: false,
    ..PAPER
};

impl Preset {
    /// Its rules.
    pub fn rules(self) -> Rules {
        match self {
            Self::Default => DEFAULT,
            Self::Paper => PAPER,
            Self::Reference => REFERENCE,
        }
    }

    /// The rules and the settings of a method that serves as this preset's subsolver.
    /// `is_in_reference` says whether RegularizedOptimization.jl has that subsolver.
    pub fn for_subsolver(self, is_in_reference: bool) -> (Rules, Settings) {
        let inner = if self == Self::Reference && is_in_reference { self } else { Self::Default };
        // The iterates of `paper` and `reference` are a promise, which covers their subsolvers.
        let newton_line_search = self.rules().newton_line_search;
        (Rules { newton_line_search, ..inner.rules() }, inner.settings())
    }

    /// The settings when no option is set. docs/options.md lists them.
    pub fn settings(self) -> Settings {
        let epsilon = f64::EPSILON;
        let default = Settings {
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
            is_provisional: false,
            has_valleys: false,
            earlier_gain: 0.0,
            gain_factor: 1.0,
        };
        match self {
            Self::Default => default,
            Self::Paper => Settings { max_radius: 1e3, eta2: 0.9, ..default },
            Self::Reference => Settings {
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

    /// The settings of AL when no option is set.
    pub fn augmented_settings(self) -> AugmentedSettings {
        let default = AugmentedSettings {
            ctol: 1e-8,
            penalty: None,
            penalty_factor: 10.0,
            progress: 0.25,
            tolerance: 0.01,
            tolerance_factor: 0.1,
            max_multiplier: 1e20,
            max_iter: 10_000,
            adapts: false,
            is_ctol_free: false,
            may_linearize: false,
        };
        match self {
            Self::Default | Self::Paper => default,
            Self::Reference => AugmentedSettings {
                penalty: Some(AugmentedSettings::USUAL_PENALTY),
                penalty_factor: 2.0,
                progress: 0.75,
                tolerance: 0.1,
                tolerance_factor: 0.25,
                ..default
            },
        }
    }
}
