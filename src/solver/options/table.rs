//! The option table. The setters, their messages and the reference page all come from it.

use super::Value;
use super::config::{Config, Field};
use crate::kernels::columns::MOST_COLUMNS;
use crate::methods::Settings;
use std::fmt;
use std::ops::Bound::{self, Excluded, Included};
use std::ops::RangeBounds;

/// The values that an option takes.
#[derive(Clone, Copy)]
pub enum Range {
    /// An interval of real numbers.
    Real(Bound<f64>, Bound<f64>),
    /// The integers from one to another.
    Int(i64, i64),
    /// Some strings.
    Choice(&'static [&'static str]),
}

impl Range {
    /// The value, if it is in the range.
    pub fn admit(self, value: Value) -> Option<Value<'static>> {
        match (self, value) {
            (Self::Real(low, high), Value::Real(x)) => {
                (low, high).contains(&x).then_some(Value::Real(x))
            }
            (Self::Int(low, high), Value::Int(x)) => {
                (low..=high).contains(&x).then_some(Value::Int(x))
            }
            (Self::Choice(all), Value::Text(x)) => {
                all.iter().find(|&&one| one == x).map(|one| Value::Text(one))
            }
            _ => None,
        }
    }
}

impl fmt::Display for Range {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let end = |bound: Bound<f64>, brackets: [char; 2]| match bound {
            Included(value) => (brackets[0], Value::Real(value)),
            Excluded(value) => (brackets[1], Value::Real(value)),
            Bound::Unbounded => (brackets[1], Value::Real(f64::INFINITY)),
        };
        match *self {
            Self::Real(low, high) => {
                let ((open, low), (close, high)) = (end(low, ['[', '(']), end(high, [']', ')']));
                write!(formatter, "in {open}{low}, {high}{close}")
            }
            Self::Int(i64::MIN, i64::MAX) => write!(formatter, "any integer"),
            Self::Int(low, i64::MAX) => write!(formatter, "at least {low}"),
            Self::Int(low, high) => write!(formatter, "from {low} to {high}"),
            Self::Choice(all) => write!(formatter, "one of {}", all.join(", ")),
        }
    }
}

/// One option. Its default is what [`Config`] has in its field.
pub struct Spec {
    /// Its name.
    pub name: &'static str,
    /// Its type and its values.
    pub range: Range,
    /// Where it is kept.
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

macro_rules! options {
    ($($name:literal: $($field:ident).+, $range:expr, $help:literal;)*) => {
        /// Every option.
        pub const OPTIONS: &[Spec] =
            &[$(Spec { name: $name, range: $range, field: |config| &mut config.$($field).+, help: $help }),*];
    };
}

options! {
    "preset": preset, Range::Choice(&["default", "paper", "reference"]),
        "Whose rules and defaults apply. An option that you set wins, whichever came first.";
    "method": method, Range::Choice(&["tr", "trdh", "r2", "r2dh", "r2n", "lm", "lmtr", "al"]),
        "The method. The default is `al` once constraints are set.";
    "hessian": hessian, Range::Choice(&["auto", "lbfgs", "lsr1", "exact", "spectral", "psb", "andrei", "bfgs"]),
        "The model Hessian. `auto` is `exact` once Hessian products are set, else `spectral` in `trdh` and `r2dh`, else `bfgs` with [few variables](methods.md#subsolvers) unless `memory` is set, else `lbfgs`.";
    "subsolver": subsolver, Range::Choice(&["auto", "newton", "gradient", "lbfgs", "r2", "r2dh", "trdh", "factor"]),
        "What minimizes the model. `auto` is the fastest that applies, and `r2` in the `reference` preset.";
    "region": region, Range::Choice(&["linf", "l2"]),
        "The norm of the trust region.";
    "atol": settings.atol, TOLERANCE,
        "A stationarity of at most `atol` + `rtol` times the start's ends the solve in `first_order`. In the `default` preset, one that is not set counts as 0 here, and the solve also ends once [nothing is left to gain](stopping.md).";
    "rtol": settings.rtol, TOLERANCE,
        "See `atol`. The default is 0 for `al` in the `reference` preset.";
    "max_iter": settings.max_iter, LIMIT,
        "The most iterations. Negative: no limit.";
    "max_eval": settings.max_eval, LIMIT,
        "The most evaluations of f. Negative: no limit.";
    "max_time": max_time, Range::Real(Included(-INFINITY), Included(INFINITY)),
        "The most seconds, tested at each outer and inner iteration. Negative: no limit.";
    "memory": memory, Range::Int(1, MOST_COLUMNS as i64 / 2),
        "The pairs that L-BFGS and L-SR1 keep. The default is min(3n, 32), or 10 above n = 100,000, and L-BFGS then keeps fewer, down to 6, while many variables are in play. With `warm_start`, warm solves keep up to 80 in place of 32.";
    "warm_start": warm_start, Range::Int(0, 1),
        "1 keeps the model, the radius and the multipliers of the last solve. If the problem and x are unchanged, the solve resumes bit for bit; otherwise the radius is at least `radius` again.";
    "threads": threads, Range::Int(1, 256),
        "Threads for the solver's own loops over many variables. Results do not depend on it. Callbacks stay on the caller's thread.";
    "verbose": settings.verbose, Range::Int(0, i64::MAX),
        "k > 0 logs every k-th iteration.";
    "radius": settings.radius, POSITIVE,
        "The first radius Δ₀. Unless it is set, the `default` preset raises it to the size of the start.";
    "max_radius": settings.max_radius, POSITIVE,
        "Δmax.";
    "alpha": settings.alpha, POSITIVE,
        "α in the step length ν = αΔ / (1 + ‖B‖(1 + αΔ)).";
    "beta": settings.beta, Range::Real(Included(1.0), Included(INFINITY)),
        "β: a trust-region step is at most β times as long as the Cauchy step.";
    "eta1": settings.eta1, FRACTION,
        "η₁: a step is accepted when ρ ≥ η₁.";
    "eta2": settings.eta2, FRACTION,
        "η₂ ≥ η₁: the radius grows, or σ falls, when ρ ≥ η₂.";
    "gamma": settings.gamma, FACTOR,
        "γ₃: the factor by which the radius grows and σ changes.";
    "sigma": settings.sigma, POSITIVE,
        "The first weight σ of `r2`, `r2dh`, `r2n` and `lm`. `auto` takes it from the first gradient. The reference's `r2` starts from the reciprocal of the default shown.";
    "min_sigma": settings.min_sigma, POSITIVE,
        "σ is never lowered below this.";
    "theta": settings.theta, Range::Real(Excluded(0.0), Included(1.0)),
        "θ in the step length ν = θ / (‖B‖ + σ) of `r2dh`, `r2n` and `lm`.";
    "nonmonotone": settings.nonmonotone, Range::Int(1, Settings::MOST_NONMONOTONE as i64),
        "M > 1 scores a step against the largest of the last M − 1 objectives. The default is 6 in `r2dh`.";
    "growth_mu": settings.growth.mu, Range::Real(Excluded(0.0), Included(INFINITY)),
        "μ: B is scaled so that ‖B‖ ≤ μ(1 + sᵖ) after s successful iterations. A finite μ turns automatic scales off.";
    "growth_p": settings.growth.exponent, Range::Real(Included(0.0), Excluded(1.0)),
        "p: see `growth_mu`.";
    "norm_method": norm_method, Range::Choice(&["auto", "bound", "lanczos", "power"]),
        "How ‖B‖ is found. `bound` is a free upper bound for L-BFGS and L-SR1, and a Lanczos estimate within 5% for products. `lanczos` is accurate to rounding, and is the default with `growth_mu` and for the reference's `lm` and `lmtr`.";
    "norm_steps": norm_steps, Range::Int(1, 100),
        "The most products in an estimate of ‖B‖.";
    "sub_atol": settings.sub_atol, TOLERANCE,
        "The subsolver's absolute tolerance. `auto` follows the outer measure. `newton` has a rule of its own.";
    "sub_rtol": settings.sub_rtol, TOLERANCE,
        "The subsolver's tolerance relative to its first measure.";
    "sub_max_iter": settings.sub_max_iter, LIMIT,
        "The most iterations of a subsolver. Negative: no limit.";
    "neg_tol": settings.neg_tol, Range::Real(Included(0.0), Included(INFINITY)),
        "A prox whose step gives ξ < 0, with √(−ξ/ν) above this, is an error.";
    "ctol": al.ctol, TOLERANCE,
        "`first_order` needs each constraint to hold within this, and to be that near its bound if its multiplier is not 0. The `reference` preset takes `atol`.";
    "al_method": al_method, Range::Choice(&["tr", "trdh", "r2", "r2dh", "r2n", "lm", "lmtr"]),
        "The inner method of `al`. All its options apply.";
    "al_max_iter": al.max_iter, LIMIT,
        "The most iterations of one inner solve. Negative: no limit.";
    "al_penalty": al.penalty, Range::Real(Included(1e-100), Included(1e100)),
        "The first penalty μ. `auto` is 10, less if the constraints' gradients are large.";
    "al_penalty_factor": al.penalty_factor, FACTOR,
        "The factor by which the penalty grows.";
    "al_progress": al.progress, FRACTION,
        "The penalty grows unless the violation has fallen to this share of its last value.";
    "al_tolerance": al.tolerance, POSITIVE,
        "The first inner tolerance, relative to the start's stationarity; absolute in the `reference` preset.";
    "al_tolerance_factor": al.tolerance_factor, FRACTION,
        "The factor by which the inner tolerance falls.";
    "al_max_multiplier": al.max_multiplier, POSITIVE,
        "Multipliers are kept within ± this.";
}
