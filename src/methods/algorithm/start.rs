//! The first point and the first model of a solve.

use super::control::StepControl;
use super::trial::HValues;
use crate::callback::finite_value;
use crate::error::{Error, Result};
use crate::kernels::Values;
use crate::methods::context::Context;
use crate::methods::layout::Layout;
use crate::methods::points::Objective;
use crate::regularizer::Quadratic;

// These numbers were chosen on the tuning half of CUTEst, with its own units and with random ones.

/// The first step changes x by at least this share, and the first radius is at least its square.
/// Otherwise the first step from a large x would round to nothing.
const RESOLUTION: f64 = 1e-6;
/// Unless `radius` is set, the start is a hint of the variables' size. The first radius is at least,
/// and the first step at most, this share of it: less than 1, so that no step lands exactly on 0,
/// where many functions are singular or symmetric.
pub const FIRST_REACH: f64 = 0.7;
/// The first step is then at least this share of the start, so that large variables do not need many
/// iterations just to lengthen the steps.
const SHORTEST_FIRST: f64 = 0.01;
/// A tiny start may only stand for 0, and is then no hint. So the first step may always be long enough
/// to promise this share of the objective.
const LEAST_PROMISE: f64 = 1e-3;
/// The first σ as a share of the first curvature. It is small since σ rises at once after a rejection,
/// and falls only slowly.
const FIRST_SIGMA_SHARE: f64 = 1e-4;

/// Makes the point nearest to `x`, which is in the user's units, the trial point, and evaluates it with
/// its gradient. `None` if `max_eval` forbids even that.
pub fn evaluate(context: &mut Context, h_values: HValues, x: &[f64]) -> Result<Option<Objective>> {
    let is_outside_bounds = project(context, x)?;
    if context.task.executor.on_any_rank(context.task.is_out_of_evaluations())? {
        return Ok(None);
    }
    let (h, is_outside_domain) = match h_values {
        HValues::Evaluated => enter_domain(context)?,
        HValues::Accumulated { .. } => (0.0, false),
    };
    let Context { task, points, report, .. } = context;
    let f = task.smooth.value(task.executor, &points.trial, &mut points.scratch)?;
    finite_value("objective", f + h)?;
    if !is_outside_bounds && !is_outside_domain {
        // These are the values at the caller's x, even if the gradient fails.
        report.set_values(f, h);
    }
    task.smooth.gradient(task.executor, &points.trial, &mut points.scratch)?;
    Ok(Some(Objective { f, h }))
}

/// Writes the projection of `x` on the bounds to the trial point, and says whether it differs.
fn project(context: &mut Context, x: &[f64]) -> Result<bool> {
    let (bounds, scales, trial) =
        (context.task.bounds, context.scales.each, &mut context.points.trial);
    let [moved] = context.task.executor.sums(x.len(), &mut trial[..], |slab, trial| {
        let mut has_moved = false;
        for (entry, i) in trial.iter_mut().zip(slab.range()) {
            let given = if let Values::Each(scales) = scales { x[i] / scales[i] } else { x[i] };
            *entry = bounds.project(i, given);
            has_moved |= *entry != given;
        }
        [f64::from(has_moved)]
    })?;
    Ok(moved > 0.0)
}

/// Gives h at the trial point, and says whether a prox first had to move that into the domain of h.
fn enter_domain(Context { task, points, .. }: &mut Context) -> Result<(f64, bool)> {
    task.h.anchor(task.executor, &points.trial)?;
    let mut value = task.h.value(task.executor, &points.trial)?;
    let is_outside = value == f64::INFINITY;
    if is_outside {
        points.scratch.fill(0.0);
        // The last iterate's gradient gives the room. Without it, that solve cannot be resumed.
        let nearest = &mut points.gradient;
        task.prox_step(&Quadratic::proximal(&points.trial, &points.scratch, 1.0), nearest)?;
        points.trial.copy_from_slice(nearest);
        task.h.anchor(task.executor, &points.trial)?;
        value = task.h.value(task.executor, &points.trial)?;
    }
    if !value.is_finite() {
        return Err(Error::NotFinite { callback: "regularizer value", index: None, value });
    }
    Ok((value, is_outside))
}

/// A model that knows nothing yet, and the step control that goes with it.
pub struct FirstModel {
    /// B is this multiple of I.
    pub curvature: f64,
    /// Δ₀ and σ₀.
    pub control: StepControl,
}

impl FirstModel {
    /// For the iterate. A `curvature` or a `sigma` that is not given comes from its gradient.
    pub fn new(
        context: &Context,
        layout: &Layout,
        curvature: Option<f64>,
        sigma: Option<f64>,
    ) -> Result<Self> {
        let (curvature, radius) = match curvature {
            Some(curvature) => (curvature, context.task.settings.radius),
            None => guess_curvature_and_radius(context, layout)?,
        };
        let sigma = match sigma {
            _ if !layout.uses_sigma => 0.0,
            Some(sigma) => sigma,
            None if layout.is_first_order() => curvature,
            None => FIRST_SIGMA_SHARE * curvature,
        };
        Ok(Self { curvature, control: StepControl { radius, sigma } })
    }
}

/// Chooses the length of the first step, and gives the curvature that leads to it, and Δ₀.
fn guess_curvature_and_radius(context: &Context, layout: &Layout) -> Result<(f64, f64)> {
    let (executor, settings, points) =
        (context.task.executor, context.task.settings, &*context.points);
    let (size, slope) = (executor.norm_inf(&points.x)?, executor.norm(&points.gradient)?);
    let (shortest, mut radius) = (RESOLUTION * size, settings.radius);
    // The first step has length 1, unless the radius is smaller or x would hardly change.
    let mut length = radius.min(1.0).max(shortest);
    if settings.is_radius_free && size > 0.0 {
        let promising = LEAST_PROMISE * points.objective.size() / slope;
        let longest = promising.max(FIRST_REACH * executor.norm(&points.x)?);
        length = length.min(longest).max(SHORTEST_FIRST * size);
        radius = radius.max(FIRST_REACH * size);
    }
    if layout.rules.raises_first_radius {
        radius = radius.max(RESOLUTION * shortest).min(settings.max_radius);
    }
    let curvature = slope / length;
    Ok((if curvature.is_normal() { curvature } else { 1.0 }, radius))
}
