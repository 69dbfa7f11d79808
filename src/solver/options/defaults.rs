//! The defaults, which depend on the preset, the method and the problem.

use super::choices::{Hessian, Method, NormMethod, Preset, Region, Subsolver};
use super::config::Config;
use super::table::Options;
use crate::dense::FEW_VARIABLES;
use crate::methods::{Settings, Unset};
use crate::regularizer::Norm;

/// What the defaults need to know of the problem.
#[derive(Default)]
pub struct ProblemTraits {
    /// The variables on all ranks.
    pub n: usize,
    /// Whether a Hessian is set.
    pub has_hessian: bool,
    /// Whether constraints are set.
    pub has_constraints: bool,
    /// Whether there is another composite term.
    pub has_composites: bool,
    /// Whether one is the total variation of an image.
    pub has_image: bool,
    /// Whether h is a sum of functions of one variable.
    pub is_separable: bool,
    /// Whether a prox costs far more than the rest of an iteration.
    pub has_costly_prox: bool,
    /// Whether f is given only as a residual, and Gauss-Newton steps are the best way to minimize it.
    pub suits_gauss_newton: bool,
    /// Whether the residual's Jacobian can be factored, with this h.
    pub can_factor_jacobian: bool,
    /// Whether other ranks take part.
    pub is_distributed: bool,
}

/// How a preset chooses the defaults that are not fixed numbers of its `Settings`.
struct PresetDefaults {
    /// `memory`, or `None` to choose it by the number of variables.
    memory: Option<usize>,
    /// Whether `norm_method` is `power` for a model that option `hessian` chooses.
    uses_power_method: bool,
    /// Whether `norm_method` is `bound` while there is no growth limit.
    uses_norm_bound: bool,
    /// Whether the solver adapts `method`, `beta`, `gamma`, `atol`, `rtol` and `radius` to the
    /// problem unless they are set.
    adapts_to_problem: bool,
    /// Whether R2 takes the default `sigma` for its first step length ν, so that σ is the reciprocal.
    r2_inverts_sigma: bool,
    /// `rtol` in AL, if it differs from that of the other methods.
    al_rtol: Option<f64>,
    /// Whether `ctol` is `atol` unless it is set.
    ctol_follows_atol: bool,
}

impl PresetDefaults {
    fn of(preset: Preset) -> Self {
        match preset {
            Preset::Default => Self {
                memory: None,
                uses_power_method: false,
                uses_norm_bound: true,
                adapts_to_problem: true,
                r2_inverts_sigma: false,
                al_rtol: None,
                ctol_follows_atol: false,
            },
            Preset::Paper => Self {
                memory: None,
                uses_power_method: false,
                uses_norm_bound: false,
                adapts_to_problem: false,
                r2_inverts_sigma: false,
                al_rtol: None,
                ctol_follows_atol: false,
            },
            Preset::Reference => Self {
                memory: Some(5),
                uses_power_method: true,
                uses_norm_bound: false,
                adapts_to_problem: false,
                r2_inverts_sigma: true,
                al_rtol: Some(0.0),
                ctol_follows_atol: true,
            },
        }
    }
}

// More quasi-Newton pairs save evaluations, and cost time and memory in proportion to n. Of the
// constants below, only `WARM_MEMORY` and `IMAGE_MEMORY` have a measurement on record.

/// The pairs of a solve that stands alone.
const MEMORY: usize = 32;
/// The pairs along a sequence of warm starts, where they save far more, since f stays the same. With
/// these, a path took under half the passes of cold solves.
const WARM_MEMORY: usize = 80;
/// The pairs with the total variation of an image. Twice as many took as many evaluations, and more
/// time.
const IMAGE_MEMORY: usize = 4;
/// All are cut to this many pairs for each variable, which keeps a step cheap in a small problem.
const PAIRS_PER_VARIABLE: usize = 3;
/// With more variables than this, only [`LARGE_PROBLEM_MEMORY`] pairs are kept, which saves
/// memory and costs evaluations.
const LARGE_PROBLEM: usize = 100_000;
const LARGE_PROBLEM_MEMORY: usize = 10;

/// The products of the power method. RegularizedOptimization.jl takes this many.
const POWER_STEPS: usize = 5;
/// The most products of the Lanczos method: a limit on its cost where it converges slowly.
const LANCZOS_STEPS: usize = 64;
/// `gamma` where LMTR factors a Jacobian, which is MINPACK's. In the curved valleys of NIST's fits, 3
/// overshoots so often that it takes a tenth more evaluations.
const GAUSS_NEWTON_GAMMA: f64 = 2.0;
/// `beta` there. A step can exceed the Cauchy step by the square of J's condition number, and QR solves
/// with a J whose own is near 1/ε.
const GAUSS_NEWTON_BETA: f64 = 1e32;

fn default_memory(n: usize, most: usize) -> usize {
    if n <= LARGE_PROBLEM {
        (PAIRS_PER_VARIABLE * n).clamp(1, most)
    } else {
        LARGE_PROBLEM_MEMORY.min(most)
    }
}

impl Options {
    /// The values in force: the user's, and else the defaults of the preset for this problem.
    pub(crate) fn resolve(&self, problem: &ProblemTraits) -> Config {
        let mut config = self.base_config(problem);
        let preset = PresetDefaults::of(config.preset);
        self.write_to(&mut config);
        if config.hessian == Hessian::Auto {
            config.hessian = self.default_hessian(&config, problem);
        }
        if config.norm_method == NormMethod::Auto {
            config.norm_method = default_norm_method(&config, &preset);
        }
        self.fill_method_defaults(&mut config, &preset, problem);
        self.keep_pairs_ordered(&mut config);
        config
    }

    /// The defaults that depend on no option but the preset, and what `auto` may mean.
    fn base_config(&self, problem: &ProblemTraits) -> Config {
        let preset = self.preset.unwrap_or(Preset::Default);
        let subsolver = self.subsolver.unwrap_or(Subsolver::Auto);
        let region = self.region.unwrap_or(Region::Linf);
        let leaves_step_free = preset.for_methods().rules().chooses_by_structure
            && subsolver == Subsolver::Auto
            && region == Region::Linf;
        let prefers_dense = leaves_step_free
            && problem.n <= FEW_VARIABLES
            && problem.is_separable
            && !problem.is_distributed;
        Config {
            preset,
            method: self.default_method(preset, problem),
            al_method: Method::Tr,
            hessian: Hessian::Auto,
            subsolver,
            region,
            norm_method: NormMethod::Auto,
            norm_steps: LANCZOS_STEPS,
            memory: MEMORY,
            cold_memory: None,
            prefers_dense,
            may_structure: leaves_step_free && matches!(self.hessian, None | Some(Hessian::Auto)),
            threads: 1,
            warm_start: false,
            max_time: -1.0,
            settings: preset.for_methods().settings(),
            al: preset.for_methods().augmented_settings(),
        }
    }

    fn default_method(&self, preset: Preset, problem: &ProblemTraits) -> Method {
        // To choose a model, or a subsolver that goes with one, is to ask for TR.
        let leaves_model_free = matches!(self.hessian, None | Some(Hessian::Auto))
            && self.memory.is_none()
            && matches!(
                self.subsolver,
                None | Some(Subsolver::Auto | Subsolver::Factor | Subsolver::Cg)
            )
            && self.region != Some(Region::L2);
        let may_choose = leaves_model_free && PresetDefaults::of(preset).adapts_to_problem;
        // R2DH has no subsolver, no radius, and no use for the user's Hessian.
        let suits_one_prox = problem.has_costly_prox
            && !problem.has_hessian
            && matches!(self.subsolver, None | Some(Subsolver::Auto))
            && self.radius.or(self.max_radius).is_none();
        match may_choose {
            _ if problem.has_constraints || problem.has_composites => Method::Al,
            true if suits_one_prox => Method::R2dh,
            true if problem.suits_gauss_newton => Method::Lmtr,
            _ => Method::Tr,
        }
    }

    /// Whether no option says how AL is to take its steps.
    fn leaves_steps_free(&self) -> bool {
        matches!(self.al_method, None | Some(Method::Tr))
            && matches!(self.hessian, None | Some(Hessian::Auto))
            && matches!(self.subsolver, None | Some(Subsolver::Auto))
            && self.memory.is_none()
            && self.al_penalty.or(self.radius).or(self.max_radius).or(self.growth_mu).is_none()
    }

    fn default_hessian(&self, config: &Config, problem: &ProblemTraits) -> Hessian {
        match config.step_method() {
            Method::R2 | Method::Lm | Method::Lmtr => Hessian::Auto,
            _ if problem.has_hessian => Hessian::Exact,
            Method::Trdh | Method::R2dh => Hessian::Spectral,
            _ if config.subsolver == Subsolver::Factor => Hessian::Bfgs,
            // To set the memory is to ask for a limited-memory model.
            _ if config.prefers_dense && self.memory.is_none() => Hessian::Bfgs,
            _ => Hessian::Lbfgs,
        }
    }

    /// Fills in the defaults that depend on the method, the model or other options.
    fn fill_method_defaults(
        &self,
        config: &mut Config,
        preset: &PresetDefaults,
        problem: &ProblemTraits,
    ) {
        let (step_method, is_al) = (config.step_method(), config.method == Method::Al);
        if self.norm_steps.is_none() && config.norm_method == NormMethod::Power {
            config.norm_steps = POWER_STEPS;
        }
        if self.memory.is_none() {
            let is_sequence = config.warm_start && config.hessian == Hessian::Lbfgs && !is_al;
            let usual = if problem.has_image { IMAGE_MEMORY } else { MEMORY };
            let most = if is_sequence { WARM_MEMORY } else { usual };
            config.memory = preset.memory.unwrap_or(default_memory(problem.n, most));
            config.cold_memory = Some(default_memory(problem.n, usual));
        }
        let settings = &mut config.settings;
        if self.nonmonotone.is_none() && step_method == Method::R2dh {
            settings.nonmonotone = Settings::R2DH_NONMONOTONE;
        }
        if config.method == Method::Lmtr && problem.can_factor_jacobian && preset.adapts_to_problem
        {
            settings.gamma = self.gamma.unwrap_or(GAUSS_NEWTON_GAMMA);
            settings.beta = self.beta.unwrap_or(GAUSS_NEWTON_BETA);
        }
        if self.sigma.is_none() && step_method == Method::R2 && preset.r2_inverts_sigma {
            settings.sigma = settings.sigma.map(f64::recip);
        }
        if self.rtol.is_none() && is_al {
            settings.rtol = preset.al_rtol.unwrap_or(settings.rtol);
        }
        if self.ctol.is_none() && preset.ctol_follows_atol {
            config.al.ctol = settings.atol;
        }
        // The other presets follow methods that have constraints only.
        let al = &mut config.al;
        al.adapts = preset.adapts_to_problem || problem.has_composites;
        al.is_ctol_free = al.adapts && self.ctol.is_none();
        al.may_linearize = preset.adapts_to_problem && self.leaves_steps_free();
        let is_adapted = |option: Option<f64>| preset.adapts_to_problem && option.is_none();
        settings.unset = Unset { atol: is_adapted(self.atol), rtol: is_adapted(self.rtol) };
        settings.is_radius_free = is_adapted(self.radius);
        settings.region = match config.region {
            Region::Linf => Norm::Infinity,
            Region::L2 => Norm::Euclidean,
        };
    }

    /// Moves a default that would break `radius` ≤ `max_radius` or `eta1` ≤ `eta2`.
    fn keep_pairs_ordered(&self, config: &mut Config) {
        let settings = &mut config.settings;
        if self.max_radius.is_none() {
            settings.max_radius = settings.max_radius.max(settings.radius);
        } else if self.radius.is_none() {
            settings.radius = settings.radius.min(settings.max_radius);
        }
        if self.eta2.is_none() {
            settings.eta2 = settings.eta2.max(settings.eta1);
        } else if self.eta1.is_none() {
            settings.eta1 = settings.eta1.min(settings.eta2);
        }
    }
}

fn default_norm_method(config: &Config, preset: &PresetDefaults) -> NormMethod {
    if preset.uses_power_method && config.hessian != Hessian::Auto {
        NormMethod::Power
    } else if preset.uses_norm_bound && config.settings.growth.mu.is_infinite() {
        NormMethod::Bound
    } else {
        NormMethod::Lanczos
    }
}
