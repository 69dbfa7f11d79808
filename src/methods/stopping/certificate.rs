//! The certificate: a bound on the distance from 0 to ∇f(x) + ∂h(p) + the normal cone of the bounds
//! at p, in the user's units.
//!
//! For a separable built-in h, p is x. For any other, p is the prox for a step so short that p is x
//! but for rounding, and the certificate is ‖p − x‖/ν.

use crate::error::Result;
use crate::kernels::Values;
use crate::memory;
use crate::methods::context::Context;
use crate::methods::layout::Layout;
use crate::methods::points::Points;
use crate::regularizer::operator::ProxKind;
use crate::regularizer::{Nonsmooth, Norm, Quadratic};

/// Where no tolerance says how fine the certificate must be, it resolves this share of the gradient,
/// which is the default `rtol`.
const USUAL_LEVEL: f64 = 1e-7;
/// A subgradient is resolved down to this share of the gradient. A finer one needs a ν so long that a
/// nonconvex prox would jump.
const FINEST_LEVEL: f64 = 1e-9;
/// ν is this many times the length at which one rounding of x would equal the level. A larger margin
/// means less rounding error, and a p that is further from x. The prox of a plain h may be a long
/// computation, such as an SVD, which rounds more.
const MARGIN: f64 = 128.0;
const PLAIN_MARGIN: f64 = 1e4;
/// The margin gives way to the Cauchy step's ν, but not below this.
const LEAST_MARGIN: f64 = 16.0;
/// At x = 0 nothing is lost to rounding, and ν is this share of the Cauchy step's, or of 1.
const SHARE_AT_ZERO: f64 = 1e-8;
/// That step counts as at least this long, so that the square of the move does not underflow.
const SHORTEST_AT_ZERO: f64 = 1e-100;
/// To tell a jump, the prox is repeated with this many times the ν. ‖p − x‖/ν then falls by that
/// factor for a jump, and hardly at all otherwise, so a fall to below `JUMP_FALL` tells them apart.
const JUMP_TEST: f64 = 16.0;
const JUMP_FALL: f64 = 0.5;

/// ‖x‖ and ‖∇f(x)‖.
#[derive(Clone, Copy)]
struct Norms {
    x: f64,
    gradient: f64,
}

impl Norms {
    fn in_loop_variables(Context { task, points, .. }: &Context) -> Result<Self> {
        let norm = |vector| task.executor.norm(vector);
        Ok(Self { x: norm(&points.x)?, gradient: norm(&points.gradient)? })
    }

    fn in_user_units(context: &Context) -> Result<Self> {
        let Values::Each(scales) = context.scales.each else {
            return Self::in_loop_variables(context);
        };
        let Points { x, gradient, .. } = &*context.points;
        let squares = context.task.executor.sums(x.len(), (), |slab, ()| {
            slab.range().fold([0.0; 2], |[size, slope], i| {
                [size + (x[i] * scales[i]).powi(2), slope + (gradient[i] / scales[i]).powi(2)]
            })
        })?;
        Ok(Self { x: squares[0].sqrt(), gradient: squares[1].sqrt() })
    }

    /// A ν for which the prox moves x by little more than rounding, yet resolves slopes of `level`.
    fn short_step_length(self, context: &Context, level: Option<f64>) -> f64 {
        // Rounding in the prox adds about ε‖x‖/ν, which must stay well below the level.
        let level = level.unwrap_or(USUAL_LEVEL * self.gradient);
        let shortest = f64::EPSILON * self.x / level.max(f64::EPSILON * self.gradient);
        let is_plain = context.task.h.traits().kind == ProxKind::Plain;
        let (margin, nu) =
            (if is_plain { PLAIN_MARGIN } else { MARGIN }, context.report.step_length);
        match shortest {
            _ if !(self.x + self.gradient).is_finite() => f64::NAN,
            _ if shortest.is_normal() => nu.min(margin * shortest).max(LEAST_MARGIN * shortest),
            _ => SHARE_AT_ZERO * nu.clamp(SHORTEST_AT_ZERO, 1.0),
        }
    }
}

/// Computes certificates, in the scratch vector of the points.
#[derive(Default)]
pub struct Certificate {
    /// Room for the squares of the scales, in which metric a prox is the one in the user's units.
    metric: Vec<f64>,
}

impl Certificate {
    /// For a loop that may run in scaled variables.
    pub fn with_scales(layout: &Layout) -> Result<Self> {
        Ok(Self { metric: memory::zeros(if layout.h.separable { 0 } else { layout.n })? })
    }

    /// The certificate, accurately enough to be compared with `level`, or else to a few digits.
    pub fn compute(&mut self, context: &mut Context, level: Option<f64>) -> Result<f64> {
        let Context { task, points, .. } = &*context;
        match &task.h {
            Nonsmooth::Separable(h) => {
                h.subgradient_distance(task.executor, &points.x, &points.gradient, task.bounds)
            }
            Nonsmooth::General(_) => {
                let nu = Norms::in_user_units(context)?.short_step_length(context, level);
                self.by_prox(context, nu)
            }
        }
    }

    /// The size of the slopes at the start, where √(ξ/ν) is `measure` and the trial point is the Cauchy
    /// point. It leaves out the jump of a nonconvex prox, which near 0 is huge whatever the slopes are.
    pub fn first_slope(&mut self, context: &mut Context, measure: f64) -> Result<f64> {
        let h = context.task.h.traits();
        if h.convex {
            return Ok(measure.max(self.compute(context, None)?));
        }
        let cauchy = slope_of_cauchy_step(context)?;
        if h.separable {
            return Ok(cauchy);
        }
        let norms = Norms::in_user_units(context)?;
        let nu = norms.short_step_length(context, None);
        let (short, long) = (self.by_prox(context, nu)?, self.by_prox(context, JUMP_TEST * nu)?);
        Ok(cauchy.max(if long >= JUMP_FALL * short { short } else { short.min(norms.gradient) }))
    }

    /// ‖p − x‖/ν, where p is the proximal gradient step of length ν, all in the user's units.
    fn by_prox(&mut self, context: &mut Context, nu: f64) -> Result<f64> {
        if nu.is_nan() {
            return Ok(f64::INFINITY);
        }
        let Context { task, points, scales, .. } = context;
        let mut quadratic = Quadratic::proximal(&points.x, &points.gradient, nu);
        if let Values::Each(each) = scales.each {
            task.executor.multiply(scales.each, each, &mut self.metric);
            quadratic.metric.entries = Values::Each(&self.metric);
        }
        let step = task.prox_step(&quadratic, &mut points.scratch)?;
        let certificate = match scales.each {
            Values::Each(scales) if !step.squared_norm.is_nan() => {
                slope_of_step(context, &context.points.scratch, |i| nu / scales[i] / scales[i])?
            }
            _ => step.length(Norm::Euclidean) / nu,
        };
        Ok(if certificate.is_nan() { f64::INFINITY } else { certificate })
    }
}

/// ‖s₁‖/ν in the user's units, while the trial point is the Cauchy point.
pub fn slope_of_cauchy_step(context: &Context) -> Result<f64> {
    let nu = context.report.step_length;
    slope_of_step(context, &context.points.trial, |_| nu)
}

/// The norm, in the user's units, of the slopes (zᵢ − xᵢ)/νᵢ.
fn slope_of_step(context: &Context, z: &[f64], nu: impl Fn(usize) -> f64 + Sync) -> Result<f64> {
    let (x, scales) = (&context.points.x, context.scales.each);
    let square = |i: usize| ((z[i] - x[i]) / nu(i) / scales.at(i)).powi(2);
    let [sum] =
        context.task.executor.sums(x.len(), (), |slab, ()| [slab.range().map(square).sum()])?;
    Ok(sum.sqrt())
}

/// Writes the least element of ∇f(x) + ∂h(x) + the normal cone, in the loop's variables, by one prox.
pub fn write_least_subgradient(context: &mut Context, out: &mut [f64]) -> Result<()> {
    let norms = Norms::in_loop_variables(context)?;
    let cauchy_slope = context.report.cauchy_norm / context.report.step_length;
    let nu =
        norms.short_step_length(context, Some(cauchy_slope.max(FINEST_LEVEL * norms.gradient)));
    let Context { task, points, .. } = context;
    let step = task.prox_step(&Quadratic::proximal(&points.x, &points.gradient, nu), out)?;
    for (i, entry) in out.iter_mut().enumerate() {
        let (x, gradient) = (points.x[i], points.gradient[i]);
        // A variable that did not move may have a slope that rounding swallowed.
        let hidden = gradient.abs().min(f64::EPSILON * x.abs() / nu).copysign(gradient);
        let is_blocked = task.bounds.project(i, x - gradient.signum() * f64::MAX) == x;
        *entry = match *entry {
            _ if step.squared_norm.is_nan() => gradient,
            moved if moved != x => (x - moved) / nu,
            _ if is_blocked => 0.0,
            _ => hidden,
        };
    }
    Ok(())
}
