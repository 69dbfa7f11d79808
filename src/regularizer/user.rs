//! A regularizer, or a model of one, that the user gives as callbacks for its value and its prox.

use super::interface::{JacobianForm, StepLengths, Traits};
use super::operator::rows::mark_moved;
use super::operator::{IN_USE, Operator, OuterProduct, ProxInput, ProxKind};
use super::region::BoundsView;
use crate::callback::{Outcome, ValueFn, answer, finite_value};
use crate::error::{Error, Result};
use crate::kernels::{Executor, Values};
use crate::memory;

/// Lower and upper limits. They may be infinite or equal, and need not contain zero.
pub type Limits<'a> = (&'a [f64], &'a [f64]);
/// (anchor, q, ν, limits, z). The anchor is empty unless there is a model.
pub type ProxFn<'a> =
    Box<dyn FnMut(&[f64], &[f64], f64, Option<Limits>, &mut [f64]) -> Outcome + 'a>;
/// (anchor, z) ↦ ψ(z − anchor; anchor).
pub type ModelFn<'a> = Box<dyn FnMut(&[f64], &[f64]) -> Outcome<f64> + 'a>;
/// (q, ν, limits, z, v, out), which writes the product of the prox's Jacobian with v.
pub type JacobianFn<'a> =
    Box<dyn FnMut(&[f64], f64, Option<Limits>, &[f64], &[f64], &mut [f64]) -> Outcome + 'a>;

/// A boxed prox may miss its box by this share of the numbers involved, and is then clipped. More is
/// an error. A round value, far above the rounding of a correct prox and far below a real fault.
const BOX_ROUNDING: f64 = 1e-9;
/// The step of a finite difference of the prox, as a share of its argument. A shorter one loses
/// digits, and a longer one crosses more kinks. A round value near √ε.
const DIFFERENCE_STEP: f64 = 1e-7;
/// A differenced slope this close to 1 counts as 1. A round value above the difference's rounding
/// error, which is about ε/[`DIFFERENCE_STEP`].
const SLOPE_ROUNDING: f64 = 1e-6;
/// The slope of a separable prox for one ν gives that for any other. One difference serves all that
/// are within this factor, which leaves the slopes three digits.
const SLOPE_RANGE: f64 = 1024.0;

/// A regularizer made of callbacks.
pub struct UserOperator<'a> {
    kind: ProxKind,
    value: ValueFn<'a>,
    /// The prox of ψ, which is h unless there is a model.
    prox: ProxFn<'a>,
    model: Option<ModelFn<'a>>,
    /// Where the model was built.
    anchor: Vec<f64>,
    /// Room for two sides of a box, or for a separable prox's argument and result.
    scratch: [Vec<f64>; 2],
    /// For a separable prox, room for the steps of a difference.
    increments: Vec<f64>,
    extra_proxes: u64,
}

/// A callback's value, which must be finite or +∞. That marks a point outside the domain of h.
fn checked(callback: &'static str, outcome: Outcome<f64>) -> Result<f64> {
    match answer(callback, outcome)? {
        f64::INFINITY => Ok(f64::INFINITY),
        value => finite_value(callback, value),
    }
}

/// The largest of the `len` entries of `nu` that is below `ceiling`.
fn largest_below(nu: Values, len: usize, ceiling: f64) -> Option<f64> {
    let largest = match nu {
        Values::Same(nu) => {
            if nu < ceiling {
                nu
            } else {
                0.0
            }
        }
        // The bits of positive numbers are in the same order, and their maximum vectorizes.
        Values::Each(nu) => f64::from_bits(
            nu[..len]
                .iter()
                .fold(0, |most, &nu| most.max(if nu < ceiling { nu.to_bits() } else { 0 })),
        ),
    };
    (largest > 0.0).then_some(largest)
}

/// The box as two arrays, if the prox takes one. A side that is not stored is written to `scratch`.
fn box_for<'b>(
    kind: ProxKind,
    limits: BoundsView<'b>,
    [lower, upper]: &'b mut [Vec<f64>; 2],
) -> Option<Limits<'b>> {
    let side = |side: Values<'b>, buffer: &'b mut [f64]| match side {
        Values::Each(entries) => entries,
        Values::Same(entry) => {
            buffer.fill(entry);
            buffer
        }
    };
    (kind == ProxKind::Boxed).then(|| (side(limits.lower, lower), side(limits.upper, upper)))
}

/// Writes ν times the user's `product` of `v` with the Jacobian of a prox of this `kind`, whose result
/// for `input` is `z`. `scratch` has room for the two sides of a box.
pub fn apply_jacobian(
    product: &mut JacobianFn,
    (kind, input, z): (ProxKind, &ProxInput, &[f64]),
    scratch: &mut [Vec<f64>; 2],
    v: &[f64],
    out: &mut [f64],
) -> Result<()> {
    let (nu, limits) = (input.shared_nu(), box_for(kind, input.limits, scratch));
    out.fill(0.0);
    answer("prox Jacobian", product(input.q, nu, limits, z, v, out))?;
    input.executor.check_finite("prox Jacobian", out)?;
    for (i, entry) in out.iter_mut().enumerate() {
        // The user knows nothing of the clipping that follows a separable prox.
        let is_clipped = limits.is_none() && !input.limits.is_interior(i, z[i]);
        *entry *= if is_clipped { 0.0 } else { nu };
    }
    Ok(())
}

impl<'a> UserOperator<'a> {
    /// `value` is h, and `prox` is that of the `model` if there is one.
    pub fn new(
        kind: ProxKind,
        value: ValueFn<'a>,
        prox: ProxFn<'a>,
        model: Option<ModelFn<'a>>,
    ) -> Self {
        let (anchor, scratch, increments, extra_proxes) = Default::default();
        Self { kind, value, prox, model, anchor, scratch, increments, extra_proxes }
    }

    /// Calls a separable prox once for each distinct ν, and keeps the entries that have that ν.
    fn call_for_each_nu(&mut self, q: &[f64], each: &[f64], z: &mut [f64]) -> Result<()> {
        let mut ceiling = f64::INFINITY;
        while let Some(nu) = largest_below(Values::Each(each), q.len(), ceiling) {
            self.extra_proxes += u64::from(ceiling.is_finite());
            answer("prox", (self.prox)(&self.anchor, q, nu, None, &mut self.scratch[0]))?;
            for ((z, &result), &own_nu) in z.iter_mut().zip(&self.scratch[0]).zip(each) {
                *z = if own_nu == nu { result } else { *z };
            }
            ceiling = nu;
        }
        Ok(())
    }

    /// Fails unless the result `z` is finite, and within rounding of its box if it was given one. Then
    /// clips it.
    fn check_and_clip(&self, input: &ProxInput, z: &mut [f64]) -> Result<()> {
        let fault = |k: usize, z: f64, fault: &str| {
            Err(Error::InvalidProx(format!("the prox gave {z} at index {k}, {fault}")))
        };
        if input.executor.check_finite("prox", z).is_err()
            && let Some(k) = z.iter().position(|z| !z.is_finite())
        {
            return fault(k, z[k], "which is not finite");
        }
        for (k, z) in z.iter_mut().enumerate().take_while(|_| !input.limits.is_open()) {
            let inside = input.limits.project(k, *z);
            let size = || z.abs() + input.from[k].abs() + input.q[k].abs();
            if self.kind == ProxKind::Boxed && (*z - inside).abs() > BOX_ROUNDING * size() {
                let (lower, upper) = input.limits.at(k);
                let advice = "a prox that ignores boxes has the kind `ProxKind::Plain` or \
                              `ProxKind::SeparableConvex`";
                return fault(k, *z, &format!("outside its box [{lower}, {upper}]; {advice}"));
            }
            *z = inside;
        }
        Ok(())
    }

    /// Leaves in the second scratch vector the slopes of a separable prox with the step length `nu`, at
    /// the arguments that have the same subgradients and the same result `z` as `input`.
    fn measure_slopes(&mut self, input: &ProxInput, z: &[f64], nu: f64) -> Result<()> {
        let (ProxInput { q, from, .. }, [point, slopes]) = (*input, &mut self.scratch);
        for (i, point) in point.iter_mut().enumerate() {
            let ratio = nu / input.nu.at(i);
            *point = if ratio > 1.0 && ratio <= SLOPE_RANGE {
                z[i] + ratio * (q[i] - z[i])
            } else {
                q[i]
            };
        }
        slopes.fill(1.0);
        let increments = &mut self.increments;
        for ((point, increment), from) in point.iter_mut().zip(&mut *increments).zip(from) {
            let size = from.abs() + (*point - from).abs();
            *increment = (DIFFERENCE_STEP * size).max(f64::MIN_POSITIVE);
            *point += *increment;
        }
        if input.executor.check_finite("prox", point).is_ok() {
            self.extra_proxes += 1;
            answer("prox", (self.prox)(&self.anchor, point, nu, None, slopes))?;
            for ((slope, z), increment) in slopes.iter_mut().zip(z).zip(&*increments) {
                *slope = (*slope - z) / increment;
            }
        }
        Ok(())
    }
}

impl Operator for UserOperator<'_> {
    fn traits(&self) -> Traits {
        let is_separable = self.kind == ProxKind::SeparableConvex;
        Traits {
            kind: if self.kind == ProxKind::Convex { ProxKind::Plain } else { self.kind },
            convex: is_separable || self.kind == ProxKind::Convex,
            has_model: self.model.is_some(),
            // One more call gives all the slopes of a separable prox.
            jacobian: if is_separable { JacobianForm::Explicit } else { JacobianForm::Unknown },
            step_lengths: if is_separable { StepLengths::Few } else { StepLengths::One },
            ..Traits::CONVEX
        }
    }

    fn resize(&mut self, len: usize) -> Result<()> {
        let if_separable = if self.kind == ProxKind::SeparableConvex { len } else { 0 };
        self.anchor = memory::zeros(if self.model.is_some() { len } else { 0 })?;
        self.scratch = [memory::zeros(len)?, memory::zeros(len)?];
        self.increments = memory::zeros(if_separable)?;
        Ok(())
    }

    fn value(&mut self, executor: &Executor, z: &[f64]) -> Result<f64> {
        match &mut self.model {
            Some(model) => checked("regularizer model", model(&self.anchor, z)),
            None => self.true_value(executor, z),
        }
    }

    fn has_costly_value(&self) -> bool {
        true
    }

    fn prox(&mut self, input: &ProxInput, z: &mut [f64]) -> Result<()> {
        match input.nu {
            Values::Each(each) if self.kind == ProxKind::SeparableConvex => {
                self.call_for_each_nu(input.q, each, z)?;
            }
            _ => {
                let (nu, limits) =
                    (input.shared_nu(), box_for(self.kind, input.limits, &mut self.scratch));
                answer("prox", (self.prox)(&self.anchor, input.q, nu, limits, z))?;
            }
        }
        self.check_and_clip(input, z)
    }

    fn extra_proxes(&self) -> u64 {
        self.extra_proxes
    }

    fn write_jacobian(
        &mut self,
        input: &ProxInput,
        z: &[f64],
        slopes: &mut [f64],
        _: &mut dyn FnMut(OuterProduct),
    ) -> Result<()> {
        slopes.iter_mut().zip(z).enumerate().for_each(|(i, (slope, &z))| {
            *slope = f64::from(input.limits.is_interior(i, z));
        });
        let mut ceiling = if self.kind == ProxKind::SeparableConvex { f64::INFINITY } else { 0.0 };
        while let Some(nu) = largest_below(input.nu, z.len(), ceiling) {
            self.measure_slopes(input, z, nu)?;
            ceiling = nu / SLOPE_RANGE;
            for (i, (slope, &measured)) in slopes.iter_mut().zip(&self.scratch[1]).enumerate() {
                let own_nu = input.nu.at(i);
                // A slope is 1/(1 + νh″).
                if measured < 1.0 - SLOPE_ROUNDING && (ceiling..=nu).contains(&own_nu) {
                    let measured = measured.max(0.0);
                    *slope *= measured / (measured + own_nu / nu * (1.0 - measured));
                }
            }
        }
        Ok(())
    }

    fn anchor(&mut self, x: &[f64]) -> Result<()> {
        if self.model.is_some() {
            self.anchor.copy_from_slice(x);
        }
        Ok(())
    }

    fn true_value(&mut self, _: &Executor, z: &[f64]) -> Result<f64> {
        checked("regularizer value", (self.value)(z))
    }

    fn mark(&self, executor: &Executor, x: &[f64], z: &[f64], marks: &mut [u8]) {
        match self.kind {
            ProxKind::SeparableConvex => mark_moved(executor, x, z, marks),
            _ => marks.iter_mut().for_each(|mark| *mark |= IN_USE),
        }
    }
}
