//! The options in force, and the defaults that depend on the preset, the method or the problem.

use super::Value;
use crate::dense::FEW_VARIABLES;
use crate::methods::{AugmentedSettings, Preset, Settings, Unset};
use crate::regularizer::Norm;
use crate::solver::plan::Facts;

/// The value of a string option that leaves the choice to the library.
pub const AUTO: &str = "auto";

/// Every option, with its default filled in.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs, reason = "the option table documents the fields")]
pub struct Config {
    pub preset: &'static str,
    pub method: &'static str,
    pub al_method: &'static str,
    pub hessian: &'static str,
    pub subsolver: &'static str,
    pub region: &'static str,
    pub norm_method: &'static str,
    pub norm_steps: usize,
    pub memory: usize,
    /// Unless `memory` is set, the pairs that L-BFGS keeps before its first warm start.
    pub first_memory: Option<usize>,
    /// Whether any rank gives scales, once a solve has asked them.
    pub has_scales: bool,
    pub threads: usize,
    pub warm_start: usize,
    pub max_time: f64,
    pub settings: Settings,
    pub al: AugmentedSettings,
}

/// More pairs save evaluations, and cost time and memory in proportion to n. Along a sequence of
/// warm starts they save far more, since f stays the same.
fn default_memory(n: usize, is_sequence: bool) -> usize {
    if n <= 100_000 { (3 * n).clamp(1, if is_sequence { 80 } else { 32 }) } else { 10 }
}

impl Config {
    /// The string options' own defaults, with arbitrary numbers.
    pub(super) fn unresolved() -> Self {
        Self {
            preset: "default",
            method: AUTO,
            al_method: "tr",
            hessian: AUTO,
            subsolver: AUTO,
            region: "linf",
            norm_method: AUTO,
            norm_steps: 1,
            memory: 1,
            first_memory: None,
            has_scales: false,
            threads: 1,
            warm_start: 0,
            max_time: -1.0,
            settings: Preset::Default.settings(),
            al: Preset::Default.augmented_settings(),
        }
    }

    /// Whose rules apply.
    pub fn preset(&self) -> Preset {
        match self.preset {
            "paper" => Preset::Paper,
            "reference" => Preset::Reference,
            _ => Preset::Default,
        }
    }

    /// The method that takes the steps: AL's inner one, or the method itself.
    pub fn stepper(&self) -> &'static str {
        if self.method == "al" { self.al_method } else { self.method }
    }

    /// Whether dense matrices are the best way to a step, and the options leave room for them.
    pub fn suits_dense(&self, facts: &Facts) -> bool {
        let is_free = self.preset().rules().chooses_dense_models
            && self.subsolver == AUTO
            && self.region == "linf";
        is_free && facts.n <= FEW_VARIABLES && facts.is_separable && !facts.is_distributed
    }

    /// Makes the choices that were left to the library, but for the subsolver.
    fn choose(&mut self, facts: &Facts) {
        if self.method == AUTO {
            self.method = if facts.has_constraints { "al" } else { "tr" };
        }
        if self.hessian == AUTO {
            self.hessian = match self.stepper() {
                "r2" | "lm" | "lmtr" => AUTO,
                _ if facts.has_hessian => "exact",
                "trdh" | "r2dh" => "spectral",
                _ if self.subsolver == "factor" => "bfgs",
                _ if self.suits_dense(facts) && !facts.has_memory => "bfgs",
                _ => "lbfgs",
            };
        }
        if self.norm_method == AUTO {
            self.norm_method = match self.preset() {
                Preset::Reference if self.hessian != AUTO => "power",
                Preset::Default if self.settings.growth.mu.is_infinite() => "bound",
                _ => "lanczos",
            };
        }
    }

    /// The numeric defaults that go with these string options.
    pub(super) fn defaults(mut self, facts: &Facts) -> Self {
        self.choose(facts);
        let rules = self.preset();
        (self.settings, self.al) = (rules.settings(), rules.augmented_settings());
        self.norm_steps = if self.norm_method == "power" { 5 } else { 64 };
        let is_sequence = self.warm_start == 1 && self.hessian == "lbfgs" && self.method != "al";
        self.memory =
            if rules == Preset::Reference { 5 } else { default_memory(facts.n, is_sequence) };
        if self.stepper() == "r2dh" {
            self.settings.nonmonotone = 6;
        }
        if rules == Preset::Reference && self.stepper() == "r2" {
            // The reference's R2 starts from that value of ν, not of σ.
            self.settings.sigma = self.settings.sigma.map(f64::recip);
        }
        if rules == Preset::Reference && self.method == "al" {
            self.settings.rtol = 0.0;
        }
        self
    }

    /// Moves defaults out of the way of the options that the user has set.
    pub(super) fn settle(&mut self, facts: &Facts, is_set: impl Fn(&str) -> bool) {
        self.choose(facts);
        self.first_memory = (!is_set("memory")).then(|| default_memory(facts.n, false));
        let follows_atol = self.preset() == Preset::Reference && !is_set("ctol");
        let is_automatic = |name| self.preset() == Preset::Default && !is_set(name);
        let unset = Unset { atol: is_automatic("atol"), rtol: is_automatic("rtol") };
        (self.settings.unset, self.settings.is_radius_free) = (unset, is_automatic("radius"));
        let settings = &mut self.settings;
        settings.region = if self.region == "l2" { Norm::Euclidean } else { Norm::Infinity };
        if !is_set("max_radius") {
            settings.max_radius = settings.max_radius.max(settings.radius);
        } else if !is_set("radius") {
            settings.radius = settings.radius.min(settings.max_radius);
        }
        if !is_set("eta2") {
            settings.eta2 = settings.eta2.max(settings.eta1);
        } else if !is_set("eta1") {
            settings.eta1 = settings.eta1.min(settings.eta2);
        }
        if follows_atol {
            self.al.ctol = settings.atol;
        }
    }
}

/// A field of [`Config`] that an option sets. The table has checked the value's type and range.
pub trait Field {
    /// Stores the value.
    fn set(&mut self, value: Value<'static>);
    /// The value, unless the solver chooses it as it goes.
    fn get(&self) -> Option<Value<'static>>;
}

macro_rules! field {
    ($type:ty, $variant:ident, $store:expr, $load:expr) => {
        impl Field for $type {
            fn set(&mut self, value: Value<'static>) {
                if let Value::$variant(value) = value {
                    *self = $store(value);
                }
            }

            fn get(&self) -> Option<Value<'static>> {
                Some(Value::$variant($load(*self)))
            }
        }
    };
}
field!(f64, Real, std::convert::identity, std::convert::identity);
field!(&'static str, Text, std::convert::identity, std::convert::identity);
field!(usize, Int, |value| value as usize, |value| value as i64);
// A negative limit is none, which is stored as the largest number.
field!(u64, Int, |value| u64::try_from(value).unwrap_or(u64::MAX), |value| value as i64);

impl<T: Field + Default> Field for Option<T> {
    fn set(&mut self, value: Value<'static>) {
        self.get_or_insert_default().set(value);
    }

    fn get(&self) -> Option<Value<'static>> {
        self.as_ref().and_then(Field::get)
    }
}
