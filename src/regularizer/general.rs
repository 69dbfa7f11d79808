//! An [`Operator`] as a [`Regularizer`]: selection, clipping, and checks of what the prox gives.

use super::operator::{Operator, ProxKind};
use super::region::clip;
use super::{BoundsView, Quadratic, Region, Regularizer, Scales, Step, Traits, scale_values};
use crate::error::{Error, Result};
use crate::kernels::vector::{gather, scatter};
use crate::kernels::{Executor, Reduction, Values};
use crate::memory;

/// The selected variables of a point, and the model's value there once it is known.
#[derive(Default)]
struct Known {
    point: Vec<f64>,
    value: Option<f64>,
}

/// A regularizer that is known through an [`Operator`] on the selected variables. The operator,
/// and every vector here, is in the user's units.
pub struct General<'a> {
    operator: Box<dyn Operator + 'a>,
    selected: Vec<u32>,
    from: Known,
    to: Known,
    target: Vec<f64>,
    lower: Vec<f64>,
    upper: Vec<f64>,
    scales: Scales,
    /// With scales, the ν of each variable, and room for a prox with one of them.
    lengths: Vec<f64>,
    partial: Vec<f64>,
    proxes: u64,
}

impl<'a> General<'a> {
    /// It acts on no variable until [`Self::select`] is called.
    pub fn new(operator: Box<dyn Operator + 'a>) -> Self {
        let (from, to, [target, lower, upper, lengths, partial]) = Default::default();
        let (selected, scales) = (Vec::new(), None);
        Self {
            operator,
            selected,
            from,
            to,
            target,
            lower,
            upper,
            scales,
            lengths,
            partial,
            proxes: 0,
        }
    }

    /// Sets the variables that the operator sees, in this order.
    pub fn select(&mut self, selected: Vec<u32>) -> Result<()> {
        let len = selected.len();
        let known = || memory::zeros(len).map(|point| Known { point, value: None });
        let boxed = if self.operator.kind() == ProxKind::Boxed { len } else { 0 };
        (self.from, self.to, self.target) = (known()?, known()?, memory::zeros(len)?);
        (self.lower, self.upper) = (memory::zeros(boxed)?, memory::zeros(boxed)?);
        (self.lengths, self.partial) = (memory::zeros(len)?, memory::zeros(len)?);
        self.selected = selected;
        Ok(())
    }

    /// Drops the values that were kept, since the user's data may have changed.
    pub fn forget(&mut self) {
        (self.from.value, self.to.value) = (None, None);
    }

    fn is_at(&self, known: &Known, x: &[f64]) -> bool {
        let scales = scale_values(&self.scales);
        let is_same = |(entry, &i): (&f64, &u32)| *entry == scales.at(i as usize) * x[i as usize];
        known.value.is_some() && known.point.iter().zip(&self.selected).all(is_same)
    }

    /// The model's value at `x`. A step usually starts where the last one started or ended.
    fn start_from(&mut self, x: &[f64]) -> Result<f64> {
        if !self.is_at(&self.from, x) {
            if self.is_at(&self.to, x) {
                std::mem::swap(&mut self.from, &mut self.to);
            } else {
                gather_scaled(x, &self.scales, &self.selected, &mut self.from.point);
                self.from.value = None;
            }
        }
        let value = self.from.value.map_or_else(|| self.operator.value(&self.from.point), Ok)?;
        self.from.value = Some(value);
        Ok(value)
    }

    /// Sets the ν of the next prox, in the user's units, and gives it if there are no scales.
    fn set_lengths(&mut self, nu: impl Fn(usize) -> f64) -> Option<f64> {
        let Some(scales) = &self.scales else { return Some(nu(0)) };
        for (length, i) in self.lengths.iter_mut().zip(self.selected.iter().map(|&i| i as usize)) {
            *length = nu(i) * scales[i] * scales[i];
        }
        None
    }

    /// Calls the operator's prox with `nu`, or else with the ν of each variable.
    fn call_prox(&mut self, nu: Option<f64>) -> Result<()> {
        let Self { operator, target, lengths, partial, to, proxes, .. } = self;
        let limits =
            (operator.kind() == ProxKind::Boxed).then_some((&self.lower[..], &self.upper[..]));
        *proxes += 1;
        if let Some(nu) = nu {
            return operator.prox(target, nu, limits, &mut to.point);
        }
        if let Some(outcome) = operator.prox_each(target, lengths, limits, &mut to.point) {
            return outcome;
        }
        let longest_below =
            |last: f64| lengths.iter().copied().filter(|&nu| nu < last).reduce(f64::max);
        let mut next = longest_below(f64::INFINITY);
        while let Some(nu) = next {
            operator.prox(target, nu, limits, partial)?;
            for ((z, result), _) in
                to.point.iter_mut().zip(&*partial).zip(&*lengths).filter(|(_, own)| **own == nu)
            {
                *z = *result;
            }
            next = longest_below(nu);
            *proxes += u64::from(next.is_some());
        }
        Ok(())
    }

    /// Replaces `to` with the prox at `target`, for the ν that [`Self::set_lengths`] gave.
    fn apply_prox(&mut self, nu: Option<f64>, from: &[f64], region: &Region) -> Result<()> {
        let (kind, shared) = (self.operator.kind(), self.scales.clone());
        let scales = scale_values(&shared);
        let interval = |&i: &u32| {
            let (scale, (lower, upper)) =
                (scales.at(i as usize), region.interval(i as usize, from[i as usize]));
            (scale * lower, scale * upper)
        };
        for ((lower, upper), i) in self.lower.iter_mut().zip(&mut self.upper).zip(&self.selected) {
            (*lower, *upper) = interval(i);
        }
        self.to.value = None;
        self.call_prox(nu)?;
        for (k, (z, i)) in self.to.point.iter_mut().zip(&self.selected).enumerate() {
            let (lower, upper) = interval(i);
            let inside = if kind == ProxKind::Plain { *z } else { clip(*z, (lower, upper)) };
            let start = scales.at(*i as usize) * from[*i as usize];
            let rounding = 1e-9 * (z.abs() + start.abs() + self.target[k].abs());
            let fault = match kind {
                _ if !z.is_finite() => "which is not finite".to_string(),
                ProxKind::Boxed if (*z - inside).abs() > rounding => format!(
                    "outside its box [{lower}, {upper}]; a prox that ignores boxes has the kind \
                     PLAIN or SEPARABLE_CONVEX"
                ),
                _ => {
                    *z = inside;
                    continue;
                }
            };
            return Err(Error::InvalidProx(format!("the prox gave {z} at index {k}, {fault}")));
        }
        Ok(())
    }

    fn step(&mut self, quadratic: &Quadratic, region: &Region, z: &mut [f64]) -> Result<Step> {
        let Quadratic { from, gradient, pull, .. } = *quadratic;
        let metric = quadratic.metric;
        let shared_length =
            matches!(metric.entries, Values::Same(_)).then(|| 1.0 / (metric.at(0) + pull));
        let length = |i: usize| shared_length.unwrap_or_else(|| 1.0 / (metric.at(i) + pull));
        let center = region.ball.center.unwrap_or(from);
        let target = |i: usize| from[i] - length(i) * (gradient[i] + pull * (from[i] - center[i]));
        let scales = scale_values(&self.scales);
        for (entry, &i) in self.target.iter_mut().zip(&self.selected) {
            *entry = scales.at(i as usize) * target(i as usize);
        }
        if self.selected.len() < z.len() {
            for (i, z) in z.iter_mut().enumerate() {
                *z = clip(target(i), region.interval(i, from[i]));
            }
        }
        let nu = self.set_lengths(length);
        if !self.is_ready(nu) {
            z.copy_from_slice(from);
            return Ok(Step::from_totals([f64::NAN; 5]));
        }
        let before = self.start_from(from)?;
        self.apply_prox(nu, from, region)?;
        scatter(&self.to.point, &self.selected, z);
        if let Some(scales) = &self.scales {
            self.selected.iter().for_each(|&i| z[i as usize] /= scales[i as usize]);
        }
        let mut step = Step { h_decrease: self.h_decrease(before, nu)?, ..Step::default() };
        for ((z, x), g) in z.iter().zip(from).zip(gradient) {
            step.slope += g * (z - x);
            step.squared += (z - x) * (z - x);
            step.norm_inf = step.norm_inf.max((z - x).abs());
        }
        let curvature = match metric.entries {
            Values::Same(_) => metric.at(0) * step.squared,
            Values::Each(_) => (0..z.len()).map(|i| metric.at(i) * (z[i] - from[i]).powi(2)).sum(),
        };
        Ok(Step { curvature, ..step })
    }

    /// Whether the target and ν are fit for a prox.
    fn is_ready(&self, nu: Option<f64>) -> bool {
        let is_length = |nu: f64| nu > 0.0 && nu.is_finite();
        nu.map_or_else(|| self.lengths.iter().copied().all(is_length), is_length)
            && self.target.iter().all(|entry| entry.is_finite())
    }

    /// ψ(from) − ψ(to), where `before` is the first and `to` is the prox at `target`.
    fn h_decrease(&mut self, before: f64, nu: Option<f64>) -> Result<f64> {
        if let Some(decrease) = self.operator.decrease(&self.from.point, &self.to.point) {
            return Ok(decrease);
        }
        let after = match self.operator.value(&self.to.point) {
            Err(error) if error.is_undefined() => return Ok(f64::NEG_INFINITY),
            other => other?,
        };
        self.to.value = Some(after);
        // Near a solution the difference of the values is mostly rounding. (target − to)/ν is a
        // subgradient at `to`, and its linear estimate is then the more accurate.
        let points = self.from.point.iter().zip(&self.to.point).zip(&self.target);
        let terms = points.map(|((x, z), q)| (q - z) * (x - z));
        let linear = match nu {
            Some(nu) => terms.sum::<f64>() / nu,
            None => terms.zip(&self.lengths).map(|(term, nu)| term / nu).sum(),
        };
        let rounding = 8.0 * f64::EPSILON * (before.abs() + after.abs());
        let is_noise =
            (before - after - linear).abs() <= rounding * (self.target.len() as f64).sqrt();
        Ok(if is_noise && rounding.is_finite() { linear } else { before - after })
    }

    /// Differences the prox, which acts by variable, at the point of the last call.
    fn difference(
        &mut self,
        quadratic: &Quadratic,
        region: &Region,
        z: &[f64],
        held: &mut [f32],
    ) -> Result<()> {
        let d = quadratic.metric.at(0);
        let free = (quadratic.metric.shift / d) as f32;
        let nudge = |i: usize| {
            let size = quadratic.from[i].abs() + (quadratic.gradient[i] / d).abs();
            (1e-7 * size).max(f64::MIN_POSITIVE)
        };
        for (i, held) in held.iter_mut().enumerate() {
            let (lower, upper) = region.interval(i, quadratic.from[i]);
            *held = if lower < z[i] && z[i] < upper { free } else { 1.0 };
        }
        for (entry, &i) in self.target.iter_mut().zip(&self.selected) {
            *entry += scale_values(&self.scales).at(i as usize) * nudge(i as usize);
        }
        let nu = self.set_lengths(|_| 1.0 / d);
        if !(d.is_normal() && self.is_ready(nu)) {
            return Ok(());
        }
        self.apply_prox(nu, quadratic.from, region)?;
        for (moved, &i) in self.to.point.iter().zip(&self.selected) {
            let moved = moved / scale_values(&self.scales).at(i as usize);
            let slope = ((moved - z[i as usize]) / nudge(i as usize)).max(0.0);
            let slope = if slope < 1.0 - 1e-6 { slope as f32 } else { 1.0 };
            held[i as usize] = free + (1.0 - free) * (1.0 - slope);
        }
        Ok(())
    }
}

/// The selected variables of `x`, in the user's units.
fn gather_scaled(x: &[f64], scales: &Scales, selected: &[u32], to: &mut [f64]) {
    gather(x, selected, to);
    if let Some(scales) = scales {
        to.iter_mut().zip(selected).for_each(|(entry, &i)| *entry *= scales[i as usize]);
    }
}

impl Regularizer for General<'_> {
    fn traits(&self) -> Traits {
        let operator = &self.operator;
        let (kind, convex, modelled) = (operator.kind(), operator.is_convex(), operator.is_model());
        Traits { kind, convex, separable: false, modelled }
    }

    fn set_scales(&mut self, scales: Scales) {
        self.scales = scales;
    }

    fn couple_scales(&mut self, logarithms: &mut [f64]) {
        gather(logarithms, &self.selected, &mut self.partial);
        self.operator.couple_scales(&mut self.partial);
        scatter(&self.partial, &self.selected, logarithms);
    }

    fn anchor(&mut self, executor: &Executor, x: &[f64]) -> Result<()> {
        if !self.operator.is_model() {
            return Ok(());
        }
        self.forget();
        gather_scaled(x, &self.scales, &self.selected, &mut self.from.point);
        executor.agree(self.operator.anchor(&self.from.point))
    }

    fn value(&mut self, executor: &Executor, z: &[f64]) -> Result<f64> {
        // No rank may skip the reductions below on its own.
        let reusable = !self.operator.is_model() && !executor.is_distributed();
        if let Some(value) = self.to.value.filter(|_| reusable && self.is_at(&self.to, z)) {
            return Ok(value);
        }
        gather_scaled(z, &self.scales, &self.selected, &mut self.to.point);
        self.to.value = None;
        let local = self.operator.true_value(&self.to.point);
        let value = local.as_ref().copied().unwrap_or(0.0);
        executor.agree(local.map(drop))?;
        self.to.value = reusable.then_some(value);
        executor.combined(value, Reduction::Sum)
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
            if !(q.is_finite() && z.is_finite() && bounds.lower.at(i) <= bounds.upper.at(i)) {
                return Ok(false);
            }
        }
        self.anchor(executor, z)?;
        gather(q, &self.selected, &mut self.target);
        self.apply_prox(Some(nu), q, &Region::of_bounds(bounds))?;
        scatter(&self.to.point, &self.selected, z);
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
        held: &mut [f32],
    ) -> Result<()> {
        executor.agree(self.difference(quadratic, region, z, held))
    }

    fn prox_count(&self) -> u64 {
        self.proxes
    }
}
