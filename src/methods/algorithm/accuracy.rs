//! How accurately the subsolver minimizes the model in step 4. The theory asks for no accuracy at all,
//! so these numbers only trade the subsolver's work against evaluations of f.

use crate::methods::layout::{HessianKind, Layout, Nested, SubsolverKind};
use crate::methods::rules::AccuracyRule;
use crate::methods::settings::Settings;
use crate::subproblem::Accuracy;

// The numbers of `AccuracyRule::Relative` were chosen on the problems of the benchmark.

/// A quasi-Newton model is minimized to this share of the measure. Its products are cheap.
const QUASI_NEWTON_SHARE: f64 = 0.02;
/// The user's products are not, so their model is minimized only to this share while the solution is
/// far. Near it, the share is the root of what remains of the measure, for superlinear convergence.
const LOOSEST_SHARE: f64 = 0.1;
/// No model is minimized to below this share of the outer tolerance, which would gain nothing.
const TOLERANCE_SHARE: f64 = 0.3;
/// The most inner iterations. Newton's method needs a few, or is cycling. The others converge
/// linearly, and get more where the model is exact enough to deserve them.
const MOST_NEWTON_STEPS: u64 = 30;
const MOST_LBFGS_STEPS: u64 = 200;
const MOST_LBFGS_STEPS_ON_STRUCTURED: u64 = 50;
const MOST_GRADIENT_STEPS: u64 = 300;
const MOST_GRADIENT_STEPS_ON_PRODUCTS: u64 = 1000;

/// Where the outer loop stands.
pub struct OuterProgress {
    /// The stationarity measure.
    pub measure: f64,
    /// The tolerance for it.
    pub tolerance: f64,
    /// The decrease ξ of the Cauchy step.
    pub decrease: f64,
    /// The measure as a share of the start's.
    pub remaining: f64,
    /// The subsolver's last absolute tolerance, or `None` at the first iteration.
    pub last_inner_tolerance: Option<f64>,
}

/// When the subsolver stops. The options `sub_*` win over the rule.
pub fn accuracy(layout: &Layout, settings: &Settings, outer: &OuterProgress) -> Accuracy {
    let by_rule = match layout.rules.accuracy {
        AccuracyRule::Relative => relative(layout, outer),
        AccuracyRule::Absolute => absolute(layout, outer),
    };
    Accuracy {
        absolute: settings.sub_atol.unwrap_or(by_rule.absolute),
        relative: settings.sub_rtol.unwrap_or(by_rule.relative),
        max_iter: settings.sub_max_iter.unwrap_or(by_rule.max_iter),
    }
}

fn relative(layout: &Layout, outer: &OuterProgress) -> Accuracy {
    let has_products = matches!(layout.hessian, HessianKind::Products(_) | HessianKind::Probed);
    let share =
        if has_products { outer.remaining.sqrt().min(LOOSEST_SHARE) } else { QUASI_NEWTON_SHARE };
    let floor = (TOLERANCE_SHARE * outer.tolerance).min(TOLERANCE_SHARE * outer.measure);
    let max_iter = match layout.subsolver {
        SubsolverKind::Newton | SubsolverKind::GeneralNewton | SubsolverKind::Factor => {
            MOST_NEWTON_STEPS
        }
        _ if layout.is_structured => MOST_LBFGS_STEPS_ON_STRUCTURED,
        SubsolverKind::Nested(Nested::Lbfgs) => MOST_LBFGS_STEPS,
        _ if has_products => MOST_GRADIENT_STEPS_ON_PRODUCTS,
        _ => MOST_GRADIENT_STEPS,
    };
    Accuracy { absolute: (share * outer.measure).max(floor), relative: 0.0, max_iter }
}

/// The schedule of RegularizedOptimization.jl, whose numbers these are.
fn absolute(layout: &Layout, outer: &OuterProgress) -> Accuracy {
    const FIRST_WITH_SIGMA: f64 = 1e-3;
    const SHARE_WITH_SIGMA: f64 = 1e-3;
    const POWER_WITH_SIGMA: f64 = 1.5;
    const FIRST_WITH_RADIUS: f64 = 1e-5;
    const LOOSEST_IN_TR: f64 = 1e-2;
    const LOOSEST_IN_LMTR: f64 = 0.1;
    const DIVISOR_IN_LMTR: f64 = 10.0;
    const MOST_STEPS: u64 = 10_000;
    let measure = outer.measure;
    let absolute = match (layout.uses_sigma, outer.last_inner_tolerance) {
        (true, None) => FIRST_WITH_SIGMA,
        (true, Some(_)) => libm::pow(measure, POWER_WITH_SIGMA).min(SHARE_WITH_SIGMA * measure),
        (false, None) => FIRST_WITH_RADIUS,
        (false, Some(_)) if layout.is_gauss_newton() => {
            outer.tolerance.max((outer.decrease / DIVISOR_IN_LMTR).min(LOOSEST_IN_LMTR))
        }
        (false, Some(last)) => last.max(measure.min(LOOSEST_IN_TR)),
    };
    Accuracy { absolute, relative: libm::cbrt(f64::EPSILON), max_iter: MOST_STEPS }
}
