//! Calls an operator's prox: sets up its arguments in the user's units, and checks what it gives.

use super::selection::Selection;
use crate::error::{Error, Result};
use crate::kernels::real::clip;
use crate::memory;
use crate::regularizer::operator::{Operator, ProxKind};
use crate::regularizer::region::Region;

/// A boxed prox may miss its box by this share of the numbers involved, and is then clipped. More is
/// an error. A round value, far above the rounding of a correct prox and far below a real fault.
const BOX_ROUNDING: f64 = 1e-9;

/// The arguments of a prox, with an entry for each selected variable.
#[derive(Default)]
pub struct ProxCall {
    /// The point q at which the prox is taken.
    pub target: Vec<f64>,
    /// The ν of all the variables, if there are no scales.
    shared_nu: Option<f64>,
    /// Otherwise the ν of each. Scales can arrive in any iteration, so the room is always there.
    nu: Vec<f64>,
    /// The box. These are empty unless the prox takes one.
    lower: Vec<f64>,
    upper: Vec<f64>,
    /// For the result with one of several ν. It is empty unless the prox is called once for each.
    scratch: Vec<f64>,
    /// The proxes so far.
    pub count: u64,
}

impl ProxCall {
    /// Makes room for a prox of this `kind` on `len` variables.
    pub fn resize(&mut self, kind: ProxKind, len: usize) -> Result<()> {
        let zeros_for = |needs: ProxKind| memory::zeros(if kind == needs { len } else { 0 });
        (self.target, self.nu) = (memory::zeros(len)?, memory::zeros(len)?);
        (self.lower, self.upper) = (zeros_for(ProxKind::Boxed)?, zeros_for(ProxKind::Boxed)?);
        self.scratch = zeros_for(ProxKind::SeparableConvex)?;
        Ok(())
    }

    /// Sets ν, given that of each of the solver's variables. Without scales, those are all the same.
    pub fn set_nu(&mut self, selection: &Selection, nu: impl Fn(usize) -> f64) {
        self.shared_nu = selection.scales.is_none().then(|| nu(0));
        if self.shared_nu.is_none() {
            for (entry, (i, scale)) in self.nu.iter_mut().zip(selection.iter()) {
                *entry = nu(i) * scale * scale;
            }
        }
    }

    /// Whether the target is finite and ν is positive and finite, as a prox is promised.
    pub fn is_valid(&self) -> bool {
        let is_length = |nu: f64| nu > 0.0 && nu.is_finite();
        self.shared_nu.map_or_else(|| self.nu.iter().copied().all(is_length), is_length)
            && self.target.iter().all(|entry| entry.is_finite())
    }

    /// Writes the prox to `z`, in the operator's variables, for a step that starts at the solver's
    /// point `from`. It is inside the region's box unless the prox is plain.
    pub fn apply(
        &mut self,
        operator: &mut dyn Operator,
        selection: &Selection,
        from: &[f64],
        region: &Region,
        z: &mut [f64],
    ) -> Result<()> {
        let interval = |i: usize, scale: f64| {
            let (lower, upper) = region.interval(i, from[i]);
            (scale * lower, scale * upper)
        };
        let sides = self.lower.iter_mut().zip(&mut self.upper);
        for ((lower, upper), (i, scale)) in sides.zip(selection.iter()) {
            (*lower, *upper) = interval(i, scale);
        }
        self.call(operator, z)?;
        let kind = operator.kind();
        for (k, (z, (i, scale))) in z.iter_mut().zip(selection.iter()).enumerate() {
            let size = z.abs() + (scale * from[i]).abs() + self.target[k].abs();
            *z = checked_entry(kind, *z, interval(i, scale), size).map_err(|fault| {
                Error::InvalidProx(format!("the prox gave {z} at index {k}, {fault}"))
            })?;
        }
        Ok(())
    }

    fn call(&mut self, operator: &mut dyn Operator, z: &mut [f64]) -> Result<()> {
        let kind = operator.kind();
        let limits = (kind == ProxKind::Boxed).then_some((&self.lower[..], &self.upper[..]));
        self.count += 1;
        if let Some(nu) = self.shared_nu {
            return operator.prox(&self.target, nu, limits, z);
        }
        if let Some(outcome) = operator.prox_each(&self.target, &self.nu, limits, z) {
            return outcome;
        }
        if kind == ProxKind::SeparableConvex {
            return self.call_for_each_nu(operator, z);
        }
        // Any other prox couples all its variables, so they share their scale and their ν.
        debug_assert!(self.nu.windows(2).all(|pair| pair[0] == pair[1]));
        self.nu.first().map_or(Ok(()), |&nu| operator.prox(&self.target, nu, limits, z))
    }

    /// Calls a separable prox once for each distinct ν, and keeps the entries that have that ν.
    fn call_for_each_nu(&mut self, operator: &mut dyn Operator, z: &mut [f64]) -> Result<()> {
        let largest_below =
            |last: f64| self.nu.iter().copied().filter(|&nu| nu < last).reduce(f64::max);
        let mut next = largest_below(f64::INFINITY);
        while let Some(nu) = next {
            operator.prox(&self.target, nu, None, &mut self.scratch)?;
            for ((z, &result), &own_nu) in z.iter_mut().zip(&self.scratch).zip(&self.nu) {
                if own_nu == nu {
                    *z = result;
                }
            }
            next = largest_below(nu);
            self.count += u64::from(next.is_some());
        }
        Ok(())
    }

    /// Estimates ψ(x) − ψ(z) for the last result `z`, by the subgradient (target − z)/ν there.
    pub fn linear_decrease(&self, x: &[f64], z: &[f64]) -> f64 {
        let terms = x.iter().zip(z).zip(&self.target).map(|((x, z), q)| (q - z) * (x - z));
        match self.shared_nu {
            Some(nu) => terms.sum::<f64>() / nu,
            None => terms.zip(&self.nu).map(|(term, nu)| term / nu).sum(),
        }
    }
}

/// One entry of a prox, clipped to its limits unless the prox is plain, or what is wrong with it.
/// `size` is the magnitude of the numbers that it was computed from.
#[inline]
fn checked_entry(
    kind: ProxKind,
    z: f64,
    (lower, upper): (f64, f64),
    size: f64,
) -> std::result::Result<f64, String> {
    let inside = clip(z, (lower, upper));
    match kind {
        _ if !z.is_finite() => Err("which is not finite".into()),
        ProxKind::Plain => Ok(z),
        ProxKind::Boxed if (z - inside).abs() > BOX_ROUNDING * size => Err(format!(
            "outside its box [{lower}, {upper}]; a prox that ignores boxes has the kind \
             `ProxKind::Plain` or `ProxKind::SeparableConvex`"
        )),
        _ => Ok(inside),
    }
}
