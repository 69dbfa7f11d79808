//! The options in force.

use super::choices::{Hessian, Method, NormMethod, Preset, Region, Subsolver};
use crate::methods::{AugmentedSettings, Settings};

/// Every option, with its default filled in. The option table documents the fields.
#[derive(Clone, Copy, Debug)]
pub struct Config {
    pub preset: Preset,
    pub method: Method,
    pub al_method: Method,
    /// It stays `Auto` in a method that has a model of its own.
    pub hessian: Hessian,
    /// The plan of a solve resolves `Auto`, since that needs the working form of h.
    pub subsolver: Subsolver,
    pub region: Region,
    pub norm_method: NormMethod,
    pub norm_steps: usize,
    pub memory: usize,
    /// Unless `memory` is set, the pairs that L-BFGS keeps before its first warm start.
    pub cold_memory: Option<usize>,
    /// Whether dense matrices are the best way to a step, and the options leave room for them.
    pub prefers_dense: bool,
    /// Whether the options let AL add the penalties to a quasi-Newton model.
    pub may_structure: bool,
    pub threads: usize,
    pub warm_start: bool,
    pub max_time: f64,
    pub settings: Settings,
    pub al: AugmentedSettings,
}

impl Config {
    /// The method that takes the steps: AL's inner one, or the method itself.
    pub fn step_method(&self) -> Method {
        if self.method == Method::Al { self.al_method } else { self.method }
    }
}
