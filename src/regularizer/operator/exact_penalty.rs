//! The exact penalty λ‖c(z)‖₂, and its model through the linearization of c.
//!
//! With τ = νλ and b the linearization at q, the prox is q − τJᵀu for u = (τJJᵀ + βI)⁻¹b. The number
//! β ≥ 0 is the norm of the linearization at the prox: either it is 0 and ‖u‖ ≤ 1, or ‖u‖ = 1. In
//! the basis of J's singular vectors this is one equation in β.

use super::interface::{Operator, ProxInput, ProxKind};
use super::numerics::{add_multiple, dot, norm};
use super::svd::Svd;
use crate::error::{Error, Result};
use crate::kernels::Executor;
use crate::map::{AnyMap, VectorMap};
use crate::memory;
use crate::regularizer::{JacobianForm, StepLengths, Traits};

/// Newton's method on β is monotone and usually ends within ten steps. This is only a safeguard.
const MAX_NEWTON_STEPS: usize = 200;
/// The error of a singular value, as a share of the largest and per square root of the matrix's size.
/// More would drop true directions of J, and less would keep false ones. A round multiple of ε.
const SVD_ROUNDING: f64 = 4.0 * f64::EPSILON;

/// h(z) = λ‖c(z)‖₂, modelled at the anchor x by λ‖c(x) + J(x)(z − x)‖₂.
///
/// J is stored as a dense matrix. For m values of k variables, an anchor costs min(m, k) Jacobian
/// products and one SVD. The model's value and prox cost O(mk) and call nothing.
pub struct ExactPenalty<'a> {
    lambda: f64,
    map: VectorMap<'a>,
    model: Linearization,
    anchored: bool,
    /// The decomposition of Jᵀ.
    svd: Svd,
    /// One for each singular value, then one for the part of b outside their span.
    modes: Vec<Mode>,
    /// Scratch, with an entry for each value of c.
    residual: Vec<f64>,
    /// Scratch, with an entry for each variable.
    direction: Vec<f64>,
}

/// z ↦ c(x) + J(z − x).
struct Linearization {
    anchor: Vec<f64>,
    constant: Vec<f64>,
    /// J by rows, which is Jᵀ by columns.
    jacobian: Vec<f64>,
}

impl Linearization {
    /// J(`to` − `from`), entry by entry.
    fn change(&self, from: &[f64], to: &[f64]) -> impl Iterator<Item = f64> + Clone {
        let len = self.anchor.len();
        (0..self.constant.len()).map(move |i| {
            let row = &self.jacobian[i * len..][..len];
            row.iter().zip(from.iter().zip(to)).map(|(entry, (from, to))| entry * (to - from)).sum()
        })
    }

    fn evaluate(&self, z: &[f64], out: &mut [f64]) {
        let entries = self.change(&self.anchor, z).zip(&self.constant);
        out.iter_mut().zip(entries).for_each(|(out, (change, constant))| *out = constant + change);
    }
}

/// One coordinate of the equation for u.
#[derive(Clone, Copy)]
struct Mode {
    /// The coordinate of b.
    coordinate: f64,
    /// τσ², the eigenvalue of τJJᵀ.
    eigenvalue: f64,
}

impl Mode {
    /// The coordinate of u when β is `shift`.
    fn multiplier(&self, shift: f64) -> f64 {
        if self.coordinate == 0.0 { 0.0 } else { self.coordinate / (self.eigenvalue + shift) }
    }
}

/// The least β ≥ 0 with ‖u‖ ≤ 1. Since 1/‖u‖ is concave in β, Newton's method rises to it.
fn find_shift(modes: &[Mode]) -> f64 {
    let mut shift =
        modes.iter().fold(0.0, |low, mode| (mode.coordinate.abs() - mode.eigenvalue).max(low));
    for _ in 0..MAX_NEWTON_STEPS {
        let (mut squares, mut descent) = (0.0, 0.0);
        for mode in modes.iter().filter(|mode| mode.coordinate != 0.0) {
            let square = mode.multiplier(shift).powi(2);
            squares += square;
            descent += square / (mode.eigenvalue + shift);
        }
        let next = shift + (squares.sqrt() - 1.0) * squares / descent;
        if next > shift {
            shift = next;
        } else {
            break;
        }
    }
    shift
}

impl<'a> ExactPenalty<'a> {
    /// The penalty `lambda`·‖`map`(z)‖₂ on `len` variables. It has no model until it is anchored.
    pub fn new(len: usize, lambda: f64, map: VectorMap<'a>) -> Result<Self> {
        let model = Linearization {
            anchor: memory::zeros(len)?,
            constant: memory::zeros(map.len)?,
            jacobian: memory::zeros(len.saturating_mul(map.len))?,
        };
        Ok(Self {
            lambda,
            model,
            anchored: false,
            svd: Svd::new(len, map.len)?,
            modes: memory::with_capacity(len.min(map.len) + 1)?,
            residual: memory::zeros(map.len)?,
            direction: memory::zeros(len)?,
            map,
        })
    }

    fn require_anchor(&self) -> Result<()> {
        let message = "the exact penalty has no model before it is linearized at a point";
        if self.anchored { Ok(()) } else { Err(Error::InvalidArgument(message.into())) }
    }

    /// Forms J by rows or by columns, whichever takes fewer products.
    fn form_jacobian(&mut self, x: &[f64]) -> Result<()> {
        let (len, jacobian) = (self.direction.len(), &mut self.model.jacobian);
        if self.map.len <= len {
            for i in 0..self.map.len {
                set_unit(&mut self.residual, i);
                self.map.apply_transposed(x, &self.residual, &mut jacobian[i * len..][..len])?;
            }
        } else {
            for j in 0..len {
                set_unit(&mut self.direction, j);
                self.map.apply(x, &self.direction, &mut self.residual)?;
                let column = jacobian[j..].iter_mut().step_by(len);
                column.zip(&self.residual).for_each(|(entry, value)| *entry = *value);
            }
        }
        Ok(())
    }

    /// Zeroes the singular values that are rounding errors, which a large τ would magnify.
    fn drop_noise(&mut self) {
        let size = self.svd.rows.max(self.svd.columns) as f64;
        let noise = SVD_ROUNDING * size.sqrt() * self.svd.largest();
        self.svd.values.iter_mut().filter(|sigma| **sigma <= noise).for_each(|sigma| *sigma = 0.0);
    }

    /// Splits the linearization at `q` along the singular vectors.
    fn find_modes(&mut self, q: &[f64], threshold: f64) {
        self.model.evaluate(q, &mut self.residual);
        self.modes.clear();
        for (index, sigma) in self.svd.values.iter().enumerate() {
            let (_, vector) = self.svd.vectors(index);
            let coordinate = dot(vector, &self.residual);
            add_multiple(&mut self.residual, -coordinate, vector);
            self.modes.push(Mode { coordinate, eigenvalue: threshold * sigma * sigma });
        }
        if self.modes.len() < self.residual.len() {
            self.modes.push(Mode { coordinate: self.residual_norm(), eigenvalue: 0.0 });
        }
    }

    fn residual_norm(&self) -> f64 {
        norm(self.residual.iter().copied())
    }
}

fn set_unit(vector: &mut [f64], index: usize) {
    vector.fill(0.0);
    vector[index] = 1.0;
}

impl Operator for ExactPenalty<'_> {
    fn traits(&self) -> Traits {
        Traits {
            kind: ProxKind::Plain,
            has_model: true,
            jacobian: JacobianForm::Unknown,
            step_lengths: StepLengths::One,
            ..Traits::CONVEX
        }
    }

    fn map(&mut self) -> Option<&mut dyn AnyMap> {
        Some(&mut self.map)
    }

    fn value(&mut self, _: &Executor, z: &[f64]) -> Result<f64> {
        self.require_anchor()?;
        self.model.evaluate(z, &mut self.residual);
        Ok(self.lambda * self.residual_norm())
    }

    /// With residuals a and a + d, ‖a‖ − ‖a + d‖ is −dᵀ(2a + d)/(‖a‖ + ‖a + d‖).
    fn decrease(&mut self, _: &Executor, from: &[f64], to: &[f64]) -> Option<f64> {
        if !self.anchored {
            return None;
        }
        self.model.evaluate(from, &mut self.residual);
        let pairs = self.residual.iter().zip(self.model.change(from, to));
        let total = self.residual_norm() + norm(pairs.clone().map(|(a, d)| a + d));
        if total == 0.0 {
            return Some(0.0);
        }
        Some(self.lambda * pairs.map(|(a, d)| -d * ((2.0 * a + d) / total)).sum::<f64>())
    }

    fn prox(&mut self, input: &ProxInput, z: &mut [f64]) -> Result<()> {
        self.require_anchor()?;
        let (q, threshold) = (input.q, input.shared_nu() * self.lambda);
        self.find_modes(q, threshold);
        let shift = find_shift(&self.modes);
        // The step is summed apart from q, so that z is rounded once.
        z.fill(0.0);
        for (index, (sigma, mode)) in self.svd.values.iter().zip(&self.modes).enumerate() {
            add_multiple(z, -threshold * sigma * mode.multiplier(shift), self.svd.vectors(index).0);
        }
        add_multiple(z, 1.0, q);
        Ok(())
    }

    fn anchor(&mut self, x: &[f64]) -> Result<()> {
        self.anchored = false;
        self.model.anchor.copy_from_slice(x);
        // The user's data may have changed since a matrix was last evaluated here.
        self.map.forget();
        self.map.evaluate(x, &mut self.model.constant)?;
        self.form_jacobian(x)?;
        self.svd.factor(&self.model.jacobian, true)?;
        self.drop_noise();
        self.anchored = true;
        Ok(())
    }

    fn true_value(&mut self, _: &Executor, z: &[f64]) -> Result<f64> {
        self.map.evaluate(z, &mut self.residual)?;
        Ok(self.lambda * self.residual_norm())
    }
}
