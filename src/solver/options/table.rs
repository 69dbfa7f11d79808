//! The option table. The typed options, the setters by name, their messages and the reference page
//! all come from it.

use super::choices::{Hessian, Method, NormMethod, Preset, Region, Subsolver};
use super::config::Config;
use super::value::{Field, Range, Typed, Value};
use crate::kernels::columns::MOST_COLUMNS;
use crate::methods::Settings;
use std::fmt;
use std::ops::Bound::{Excluded, Included};

/// One option.
pub struct Spec {
    /// Its name.
    pub name: &'static str,
    /// Its type and its values.
    pub range: Range,
    /// Reads what the user has set.
    pub load: fn(&Options) -> Option<Value<'static>>,
    /// Sets or unsets it.
    pub store: fn(&mut Options, Option<Value>),
    /// Where its value in force is kept.
    pub field: fn(&mut Config) -> &mut dyn Field,
    /// What it does.
    pub help: &'static str,
}

const INFINITY: f64 = f64::INFINITY;
const TOLERANCE: Range = Range::Real(Included(0.0), Excluded(INFINITY));
const POSITIVE: Range = Range::Real(Excluded(0.0), Excluded(INFINITY));
const FRACTION: Range = Range::Real(Excluded(0.0), Excluded(1.0));
const FACTOR: Range = Range::Real(Excluded(1.0), Excluded(INFINITY));
const LIMIT: Range = Range::Int(i64::MIN, i64::MAX);

/// A row is `name: Rust type => field of Config, range, help;`.
macro_rules! options {
    ($($name:ident: $type:ty => $($field:ident).+, $range:expr, $help:literal;)*) => {
        /// Typed options, for [`Solver::set_options`](crate::Solver::set_options), which checks their
        /// ranges. Each is a field, and a method that sets that field. `None` leaves it to the preset.
        ///
        /// They are the options of [`options_manual`](crate::options_manual), under the same names.
        /// Where that page has a negative integer for no limit, a field has `u64::MAX`.
        ///
        /// ```
        /// use regopt::options::{Hessian, Method};
        /// use regopt::{Error, Options, Solver};
        ///
        /// let mut solver = Solver::new(10)?;
        /// solver.set_options(&Options::new().method(Method::R2n).hessian(Hessian::Lsr1).atol(1e-8))?;
        /// assert_eq!(solver.options().method, Some(Method::R2n));
        /// assert_eq!(solver.get_string("hessian")?, "lsr1");
        ///
        /// let refused = solver.set_options(&Options::new().eta1(2.0));
        /// assert!(matches!(refused, Err(Error::OutOfRange(_))));
        /// # Ok::<(), Error>(())
        /// ```
        #[derive(Clone, Default, PartialEq)]
        #[non_exhaustive]
        pub struct Options {
            $(#[doc = $help] pub $name: Option<$type>,)*
        }

        impl Options {
            /// Options of which none is set.
            pub fn new() -> Self {
                Self::default()
            }

            $(
                #[doc = concat!("Sets [`", stringify!($name), "`](field@Self::", stringify!($name), ").")]
                #[must_use]
                pub fn $name(mut self, value: $type) -> Self {
                    self.$name = Some(value);
                    self
                }
            )*
        }

        /// Lists only those that are set.
        impl fmt::Debug for Options {
            fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
                let mut fields = formatter.debug_struct("Options");
                $(if let Some(value) = &self.$name {
                    fields.field(stringify!($name), value);
                })*
                fields.finish_non_exhaustive()
            }
        }

        /// Every option.
        pub const OPTIONS: &[Spec] = &[$(Spec {
            name: stringify!($name),
            range: $range,
            load: |options| options.$name.get(),
            store: |options, value| options.$name = value.and_then(Typed::from_value),
            field: |config| &mut config.$($field).+,
            help: $help,
        }),*];
    };
}

impl Options {
    /// Those that are set, in the order of the table.
    pub(super) fn given(&self) -> impl Iterator<Item = (&'static Spec, Value<'static>)> {
        OPTIONS.iter().filter_map(|spec| Some((spec, (spec.load)(self)?)))
    }

    /// Copies those that are set to their fields of `config`.
    pub(super) fn write_to(&self, config: &mut Config) {
        self.given().for_each(|(spec, value)| (spec.field)(config).set(value));
    }
}

options! {
    preset: Preset => preset, Range::Choice(Preset::NAMES),
        "Whose rules and defaults apply. An option that you set wins, whichever came first.";
    method: Method => method, Range::Choice(Method::NAMES),
        "The method. The default is `al` once constraints or composite terms are set, `r2dh` for functions of the singular values of a large matrix, and `lmtr` for [most problems that have only a residual](derivatives.md#which-method-runs).";
    hessian: Hessian => hessian, Range::Choice(Hessian::NAMES),
        "The model Hessian. `auto` is `exact` once a Hessian is set, else `spectral` in `trdh` and `r2dh`, else `bfgs` with [few variables](methods.md#subsolvers) unless `memory` is set, else `lbfgs`. In `al`, only `auto` [adds the penalties](constraints.md#the-method) to a model that learns.";
    subsolver: Subsolver => subsolver, Range::Choice(Subsolver::NAMES),
        "What minimizes the model. `auto` is the fastest that applies, and `r2` in the `reference` preset.";
    region: Region => region, Range::Choice(Region::NAMES),
        "The norm of the trust region.";
    atol: f64 => settings.atol, TOLERANCE,
        "A stationarity of at most `atol` + `rtol` times the start's ends the solve in `first_order`. In the `default` preset, one that is not set counts as 0 here, and the solve also ends once [nothing is left to gain](stopping.md).";
    rtol: f64 => settings.rtol, TOLERANCE,
        "See `atol`. The default is 0 for `al` in the `reference` preset.";
    max_iter: u64 => settings.max_iter, LIMIT,
        "The most iterations. Negative: no limit.";
    max_eval: u64 => settings.max_eval, LIMIT,
        "The most evaluations of f. Negative: no limit.";
    max_time: f64 => max_time, Range::Real(Included(-INFINITY), Included(INFINITY)),
        "The most seconds, tested at each outer and inner iteration. Negative: no limit.";
    memory: usize => memory, Range::Int(1, MOST_COLUMNS as i64 / 2),
        "The pairs that L-BFGS and L-SR1 keep. The default is min(3n, 32), or 10 above n = 100,000, and L-BFGS then keeps fewer, down to 6, while many variables are in play, or with total variation. With that of an image it is 4. With `warm_start`, warm solves keep up to 80 in place of 32.";
    warm_start: bool => warm_start, Range::Int(0, 1),
        "1 keeps the model, the radius and the multipliers of the last solve. If the problem and x are unchanged, the solve resumes bit for bit; otherwise the radius is at least `radius` again.";
    threads: usize => threads, Range::Int(1, 256),
        "Threads for the solver's own loops over many variables. Results do not depend on it. Callbacks stay on the caller's thread.";
    verbose: u64 => settings.verbose, Range::Int(0, i64::MAX),
        "k > 0 logs every k-th iteration.";
    radius: f64 => settings.radius, POSITIVE,
        "The first radius Δ₀. Unless it is set, the `default` preset raises it to the size of the start.";
    max_radius: f64 => settings.max_radius, POSITIVE,
        "Δmax.";
    alpha: f64 => settings.alpha, POSITIVE,
        "α in the step length ν = αΔ / (1 + ‖B‖(1 + αΔ)).";
    beta: f64 => settings.beta, Range::Real(Included(1.0), Included(INFINITY)),
        "β: a trust-region step is at most β times as long as the Cauchy step. The default is 1e32 where `lmtr` factors a Jacobian.";
    eta1: f64 => settings.eta1, FRACTION,
        "η₁: a step is accepted when ρ ≥ η₁.";
    eta2: f64 => settings.eta2, FRACTION,
        "η₂ ≥ η₁: the radius grows, or σ falls, when ρ ≥ η₂.";
    gamma: f64 => settings.gamma, FACTOR,
        "γ₃: the factor by which the radius grows and σ changes. The default is 2 where `lmtr` factors a Jacobian.";
    sigma: f64 => settings.sigma, POSITIVE,
        "The first regularization parameter σ of `r2`, `r2dh`, `r2n` and `lm`. `auto` takes it from the first gradient. The reference's `r2` starts from the reciprocal of the default shown.";
    min_sigma: f64 => settings.min_sigma, POSITIVE,
        "σ is never lowered below this.";
    theta: f64 => settings.theta, Range::Real(Excluded(0.0), Included(1.0)),
        "θ in the step length ν = θ / (‖B‖ + σ) of `r2dh`, `r2n` and `lm`.";
    nonmonotone: usize => settings.nonmonotone, Range::Int(1, Settings::MOST_NONMONOTONE as i64),
        "M > 1 scores a step against the largest of the last M − 1 objectives. The default is 6 in `r2dh`.";
    growth_mu: f64 => settings.growth.mu, Range::Real(Excluded(0.0), Included(INFINITY)),
        "μ: B is scaled so that ‖B‖ ≤ μ(1 + sᵖ) after s successful iterations. A finite μ turns automatic scales off.";
    growth_p: f64 => settings.growth.exponent, Range::Real(Included(0.0), Excluded(1.0)),
        "p: see `growth_mu`.";
    norm_method: NormMethod => norm_method, Range::Choice(NormMethod::NAMES),
        "How ‖B‖ is found. `bound` is a free upper bound for L-BFGS and L-SR1, and a Lanczos estimate within 5% for products. `lanczos` is accurate to rounding, and is the default with `growth_mu` and for the reference's `lm` and `lmtr`.";
    norm_steps: usize => norm_steps, Range::Int(1, 100),
        "The most products in an estimate of ‖B‖.";
    sub_atol: f64 => settings.sub_atol, TOLERANCE,
        "The subsolver's absolute tolerance. `auto` follows the outer measure. `newton` has a rule of its own.";
    sub_rtol: f64 => settings.sub_rtol, TOLERANCE,
        "The subsolver's tolerance relative to its first measure.";
    sub_max_iter: u64 => settings.sub_max_iter, LIMIT,
        "The most iterations of a subsolver. Negative: no limit.";
    neg_tol: f64 => settings.neg_tol, Range::Real(Included(0.0), Included(INFINITY)),
        "A prox whose step gives ξ < 0, with √(−ξ/ν) above this, is an error.";
    ctol: f64 => al.ctol, TOLERANCE,
        "`first_order` needs each constraint to hold within this, and to be that near its bound if its multiplier is not 0. Unless it is set, [each row has a tolerance that follows its size](constraints.md#when-it-ends). The `reference` preset takes `atol`.";
    al_method: Method => al_method, Range::Choice(Method::INNER_NAMES),
        "The inner method of `al`. All its options apply. With `tr`, [some problems take other steps first](constraints.md#the-method).";
    al_max_iter: u64 => al.max_iter, LIMIT,
        "The most iterations of one inner solve. Negative: no limit.";
    al_penalty: f64 => al.penalty, Range::Real(Included(1e-100), Included(1e100)),
        "The first penalty μ, for all rows as they are. `auto` follows the sizes of f and of each row; in `paper` it is 10, less if the constraints' gradients are large.";
    al_penalty_factor: f64 => al.penalty_factor, FACTOR,
        "The factor by which the penalty of the constraints grows.";
    al_progress: f64 => al.progress, FRACTION,
        "The penalty grows unless the violation has fallen to this share of its last value.";
    al_tolerance: f64 => al.tolerance, POSITIVE,
        "The first inner tolerance, relative to the start's stationarity; absolute in the `reference` preset.";
    al_tolerance_factor: f64 => al.tolerance_factor, FRACTION,
        "The factor by which the inner tolerance falls.";
    al_max_multiplier: f64 => al.max_multiplier, POSITIVE,
        "Multipliers are kept within ± this.";
}
