//! The proximal step of an operator, the decrease of h along it, and the derivative of its prox.

use super::cache::CachedPoint;
use super::prox_call::ProxCall;
use super::selection::Selection;
use crate::error::Result;
use crate::kernels::real::{clip, empty_interval};
use crate::kernels::vector::{gather, scatter};
use crate::kernels::{Executor, Reduction, Values};
use crate::map::AnyMap;
use crate::regularizer::interface::{Regularizer, Traits};
use crate::regularizer::operator::Operator;
use crate::regularizer::quadratic::Quadratic;
use crate::regularizer::region::{BoundsView, Region};
use crate::regularizer::scales::Scales;
use crate::regularizer::step::Step;

/// The relative rounding error of a value of h, per square root of its number of terms. A larger one
/// would replace accurate differences with an estimate. A round multiple of ε.
const VALUE_ROUNDING: f64 = 8.0 * f64::EPSILON;
/// The step of a finite difference of the prox, as a share of its argument. A shorter one loses
/// digits, and a longer one crosses more kinks. A round value near √ε.
const DIFFERENCE_STEP: f64 = 1e-7;
/// A differenced slope this close to 1 counts as 1. A round value above the difference's rounding
/// error, which is about ε/[`DIFFERENCE_STEP`].
const SLOPE_ROUNDING: f64 = 1e-6;

/// A regularizer that is known through an [`Operator`] on the selected variables.
pub struct General<'a> {
    operator: Box<dyn Operator + 'a>,
    selection: Selection,
    /// Where the last step started.
    from: CachedPoint,
    /// The last result of the prox, or the last point at which h was asked for.
    to: CachedPoint,
    prox: ProxCall,
}

impl<'a> General<'a> {
    /// It acts on no variable until [`Self::select`] is called.
    pub fn new(operator: Box<dyn Operator + 'a>) -> Self {
        let (selection, from, to, prox) = Default::default();
        Self { operator, selection, from, to, prox }
    }

    /// Sets the variables that the operator sees, in this order.
    pub fn select(&mut self, selected: Vec<u32>) -> Result<()> {
        let len = selected.len();
        (self.from, self.to) = (CachedPoint::new(len)?, CachedPoint::new(len)?);
        self.prox.resize(self.operator.kind(), len)?;
        self.selection.indices = selected;
        Ok(())
    }

    /// The user's map inside h, if there is one.
    pub fn map(&mut self) -> Option<&mut dyn AnyMap> {
        self.operator.map()
    }

    /// Drops the values that were kept, since the user's data may have changed.
    pub fn forget(&mut self) {
        (self.from.value, self.to.value) = (None, None);
    }

    /// Moves `from` to `x`, and gives ψ there. A step usually starts where the last one started or
    /// ended, so that the value is known.
    fn start_from(&mut self, x: &[f64]) -> Result<f64> {
        if !self.from.has_value_at(&self.selection, x) {
            if self.to.has_value_at(&self.selection, x) {
                std::mem::swap(&mut self.from, &mut self.to);
            } else {
                self.from.move_to(&self.selection, x);
            }
        }
        let value = self.from.value.map_or_else(|| self.operator.value(&self.from.point), Ok)?;
        self.from.value = Some(value);
        Ok(value)
    }

    /// Replaces `to` with the prox whose target and ν have been set.
    fn apply_prox(&mut self, from: &[f64], region: &Region) -> Result<()> {
        self.to.value = None;
        self.prox.apply(&mut *self.operator, &self.selection, from, region, &mut self.to.point)
    }

    /// Makes the quadratic's minimizer the target of the prox, and sets ν. The variables that are
    /// not selected have no h, so for them that minimizer is clipped and written to `z`.
    fn gradient_step(&mut self, quadratic: &Quadratic, region: &Region, z: &mut [f64]) {
        let Quadratic { from, gradient, metric, damping, .. } = *quadratic;
        let own_nu = |i: usize| 1.0 / (metric.at(i) + damping);
        let shared_nu = matches!(metric.entries, Values::Same(_)).then(|| own_nu(0));
        let nu = |i: usize| shared_nu.unwrap_or_else(|| own_nu(i));
        let center = region.ball.center.unwrap_or(from);
        let target = |i: usize| from[i] - nu(i) * (gradient[i] + damping * (from[i] - center[i]));
        for (entry, (i, scale)) in self.prox.target.iter_mut().zip(self.selection.iter()) {
            *entry = scale * target(i);
        }
        if self.selection.indices.len() < z.len() {
            for (i, z) in z.iter_mut().enumerate() {
                *z = clip(target(i), region.interval(i, from[i]));
            }
        }
        self.prox.set_nu(&self.selection, nu);
    }

    /// This rank's part of the proximal step. If its data overflow, z stays and the sums are NaN.
    fn step(&mut self, quadratic: &Quadratic, region: &Region, z: &mut [f64]) -> Result<Step> {
        self.gradient_step(quadratic, region, z);
        if !self.prox.is_valid() {
            z.copy_from_slice(quadratic.from);
            return Ok(Step::from_totals([f64::NAN; 5]));
        }
        let before = self.start_from(quadratic.from)?;
        self.apply_prox(quadratic.from, region)?;
        self.selection.scatter(&self.to.point, z);
        Ok(Step { h_decrease: self.h_decrease(before)?, ..measure_step(quadratic, z) })
    }

    /// ψ(from) − ψ(to), where `before` is the first and `to` is the last result of the prox.
    fn h_decrease(&mut self, before: f64) -> Result<f64> {
        if let Some(decrease) = self.operator.decrease(&self.from.point, &self.to.point) {
            return Ok(decrease);
        }
        let after = match self.operator.value(&self.to.point) {
            Err(error) if error.is_undefined() => return Ok(f64::NEG_INFINITY),
            other => other?,
        };
        self.to.value = Some(after);
        // Near a solution the difference of the values is mostly rounding. If the linear estimate
        // agrees with it to within that, the estimate is the more accurate.
        let linear = self.prox.linear_decrease(&self.from.point, &self.to.point);
        let rounding = VALUE_ROUNDING * (before.abs() + after.abs());
        let is_noise =
            (before - after - linear).abs() <= rounding * (self.to.point.len() as f64).sqrt();
        Ok(if is_noise && rounding.is_finite() { linear } else { before - after })
    }

    /// The inactive weights, by a finite difference from the last prox, which gave `z`. One more
    /// prox serves all the variables, since it acts on each alone.
    fn difference_prox(
        &mut self,
        quadratic: &Quadratic,
        region: &Region,
        z: &[f64],
        inactive_weights: &mut [f32],
    ) -> Result<()> {
        let Quadratic { from, gradient, metric, .. } = *quadratic;
        let d = metric.at(0);
        // A variable that neither h nor a limit holds back has only the shift's share.
        let if_free = (metric.shift / d) as f32;
        for (i, inactive_weight) in inactive_weights.iter_mut().enumerate() {
            let (lower, upper) = region.interval(i, from[i]);
            *inactive_weight = if lower < z[i] && z[i] < upper { if_free } else { 1.0 };
        }
        let increment = |i: usize| {
            (DIFFERENCE_STEP * (from[i].abs() + (gradient[i] / d).abs())).max(f64::MIN_POSITIVE)
        };
        for (entry, (i, scale)) in self.prox.target.iter_mut().zip(self.selection.iter()) {
            *entry += scale * increment(i);
        }
        self.prox.set_nu(&self.selection, |_| 1.0 / d);
        if !(d.is_normal() && self.prox.is_valid()) {
            return Ok(());
        }
        self.apply_prox(from, region)?;
        for (moved, (i, scale)) in self.to.point.iter().zip(self.selection.iter()) {
            let slope = ((moved / scale - z[i]) / increment(i)).max(0.0);
            let slope = if slope < 1.0 - SLOPE_ROUNDING { slope as f32 } else { 1.0 };
            inactive_weights[i] = if_free + (1.0 - if_free) * (1.0 - slope);
        }
        Ok(())
    }
}

/// The sums that describe the step to `z`, but for the decrease of h.
fn measure_step(quadratic: &Quadratic, z: &[f64]) -> Step {
    let Quadratic { from, gradient, metric, .. } = *quadratic;
    let mut step = Step::default();
    for ((z, x), g) in z.iter().zip(from).zip(gradient) {
        step.slope += g * (z - x);
        step.squared_norm += (z - x) * (z - x);
        step.norm_inf = step.norm_inf.max((z - x).abs());
    }
    let curvature = match metric.entries {
        Values::Same(_) => metric.at(0) * step.squared_norm,
        Values::Each(_) => (0..z.len()).map(|i| metric.at(i) * (z[i] - from[i]).powi(2)).sum(),
    };
    Step { curvature, ..step }
}

impl Regularizer for General<'_> {
    fn traits(&self) -> Traits {
        let operator = &self.operator;
        let (kind, convex, has_model) =
            (operator.kind(), operator.is_convex(), operator.is_model());
        Traits { kind, convex, separable: false, has_model }
    }

    fn set_scales(&mut self, scales: Scales) {
        self.selection.scales = scales;
    }

    fn couple_scales(&mut self, logarithms: &mut [f64]) {
        // Every prox sets its own target, so that vector is free to be scratch space.
        let (indices, scratch) = (&self.selection.indices, &mut self.prox.target);
        gather(logarithms, indices, scratch);
        self.operator.couple_scales(scratch);
        scatter(scratch, indices, logarithms);
    }

    fn anchor(&mut self, executor: &Executor, x: &[f64]) -> Result<()> {
        if !self.operator.is_model() {
            return Ok(());
        }
        self.forget();
        self.from.move_to(&self.selection, x);
        executor.agree(self.operator.anchor(&self.from.point))
    }

    fn value(&mut self, executor: &Executor, z: &[f64]) -> Result<f64> {
        // A model's cached value is not that of h, and no rank may skip the reductions on its own.
        let reusable = !self.operator.is_model() && !executor.is_distributed();
        if let Some(value) =
            self.to.value.filter(|_| reusable && self.to.has_value_at(&self.selection, z))
        {
            return Ok(value);
        }
        self.to.move_to(&self.selection, z);
        let local = self.operator.true_value(&self.to.point);
        let value = local.as_ref().copied().unwrap_or(0.0);
        executor.agree(local.map(drop))?;
        self.to.value = reusable.then_some(value);
        executor.all_reduce_one(value, Reduction::Sum)
    }

    fn model_value(&mut self, _: &Executor, z: &[f64]) -> Result<f64> {
        self.start_from(z)
    }

    fn prox(
        &mut self,
        executor: &Executor,
        q: &[f64],
        nu: f64,
        bounds: BoundsView,
        z: &mut [f64],
    ) -> Result<bool> {
        for (i, (z, &q)) in z.iter_mut().zip(q).enumerate() {
            *z = bounds.project(i, q);
            if !q.is_finite() || empty_interval(bounds.lower.at(i), bounds.upper.at(i)) != 0.0 {
                return Ok(false);
            }
        }
        self.anchor(executor, z)?;
        self.selection.gather(q, &mut self.prox.target);
        self.prox.set_nu(&self.selection, |_| nu);
        self.apply_prox(q, &Region::of_bounds(bounds))?;
        self.selection.scatter(&self.to.point, z);
        Ok(true)
    }

    fn minimize_in_box(
        &mut self,
        executor: &Executor,
        quadratic: &Quadratic,
        region: &Region,
        z: &mut [f64],
    ) -> Result<Step> {
        let local = self.step(quadratic, region, z);
        let step = local.as_ref().copied().unwrap_or_default();
        executor.agree(local.map(drop)).map(|()| step)
    }

    fn write_inactive_weights(
        &mut self,
        executor: &Executor,
        quadratic: &Quadratic,
        region: &Region,
        z: &[f64],
        inactive_weights: &mut [f32],
    ) -> Result<()> {
        executor.agree(self.difference_prox(quadratic, region, z, inactive_weights))
    }

    fn prox_count(&self) -> u64 {
        self.prox.count
    }
}
