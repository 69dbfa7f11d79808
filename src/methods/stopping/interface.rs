//! What the loop asks of a stopping test, and the measure √(ξ/ν) that every test starts from.

use crate::error::{Error, Result};
use crate::methods::context::Context;
use crate::methods::rules::RoundingRule;
use crate::regularizer::Step;

/// What the loop knows of the iterate, besides the context. The trial point is the Cauchy point.
#[derive(Clone, Copy)]
pub struct Evidence {
    /// √(ξ/ν), in the loop's variables.
    pub measure: f64,
    /// Whether no iteration has been taken yet.
    pub is_start: bool,
    /// Whether the gain test has found nothing left to gain here.
    pub has_nothing_to_gain: bool,
}

/// Decides whether the iterate is a solution. It keeps `stationarity` and `tolerance` in the report.
pub trait StoppingTest {
    /// Forgets the last solve.
    fn begin(&mut self);

    /// Forgets what it has computed at the iterate, which has changed.
    fn forget_iterate(&mut self);

    /// The measure for the decrease ξ of a Cauchy step of length ν, where h has the value `h`.
    fn measure(&self, decrease: f64, nu: f64, _h: f64) -> f64 {
        root_of_ratio(decrease, nu)
    }

    /// Whether the iterate meets the tolerance.
    fn is_met(&mut self, context: &mut Context, evidence: Evidence) -> Result<bool>;

    /// Raises the reported stationarity to the certificate, if this test has one.
    fn certify(&mut self, context: &mut Context) -> Result<()>;

    /// The measure that `rtol` is relative to.
    fn first_measure(&self) -> f64;

    /// Whether an objective this low counts as falling without limit.
    fn is_unbounded(&self, objective: f64) -> bool;
}

/// √(ξ/ν), or infinity if ξ is not a number.
pub(super) fn root_of_ratio(decrease: f64, nu: f64) -> f64 {
    if decrease >= 0.0 { decrease.sqrt() / nu.sqrt() } else { f64::INFINITY }
}

/// ξ of equation [13], for a Cauchy step of length ν, less `curvature`·‖s‖²/2. Fails if ξ is so
/// negative, by option `neg_tol`, that the prox cannot have minimized.
pub fn checked_decrease(
    context: &Context,
    step: &Step,
    nu: f64,
    curvature: Option<f64>,
    iteration: u64,
) -> Result<f64> {
    let mut decrease = step.linear_decrease();
    let deficit = -decrease - RoundingRule::allowance(context.points.objective.h);
    if deficit.is_finite() && (deficit / nu).sqrt() > context.task.settings.neg_tol {
        return Err(Error::InvalidProx(format!(
            "the prox does not minimize: its step raises the model by {deficit:e} at iteration \
             {iteration}; try `check_prox`"
        )));
    }
    if let Some(curvature) = curvature {
        decrease -= 0.5 * curvature * step.squared_norm;
    }
    // Equation [14] bounds ξ from below, by a number that does not suffer from cancellation.
    Ok(decrease.max(0.5 * step.squared_norm / nu))
}
