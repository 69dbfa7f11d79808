//! Spectral regularizers: the nuclear norm, the rank and the capped ℓ1 norm of a matrix.
//!
//! The prox applies a scalar prox to each singular value, and keeps the singular vectors.

use super::interface::{Limits, Operator, ProxKind};
use super::numerics::add_multiple;
use super::svd::Svd;
use crate::error::Result;

/// A singular value is taken for a rounded zero up to this share of the largest, times the longer side
/// of the matrix. The usual numerical rank takes ε. This round multiple also covers the rounding of
/// a prox that rebuilt the matrix, at the price of missing true values that are as small.
const RANK_ROUNDING: f64 = 16.0 * f64::EPSILON;
/// If no singular value changes by more than this share of the largest, the prox adds the changes to
/// q. A larger change is rebuilt from zero, so that dropped values leave no trace. A round value.
const SMALL_CHANGE: f64 = 1e-3;

/// A function of the singular values σ.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Spectrum {
    /// The nuclear norm, λ Σ σᵢ.
    Nuclear {
        /// λ.
        lambda: f64,
    },
    /// λ times the number of singular values above 16·max(rows, columns)·ε·σ₁.
    Rank {
        /// λ.
        lambda: f64,
    },
    /// The capped ℓ1 norm, λ Σ min(σᵢ, cap).
    Capped {
        /// λ.
        lambda: f64,
        /// The singular value beyond which the cost is constant.
        cap: f64,
    },
}

impl Spectrum {
    fn is_zero(self) -> bool {
        match self {
            Self::Nuclear { lambda } | Self::Rank { lambda } => lambda == 0.0,
            Self::Capped { lambda, cap } => lambda == 0.0 || cap == 0.0,
        }
    }

    /// The cost of one singular value. Those up to `noise` may be rounding errors.
    fn cost(self, sigma: f64, noise: f64) -> f64 {
        match self {
            Self::Nuclear { lambda } => lambda * sigma,
            Self::Rank { lambda } => lambda * f64::from(sigma > noise),
            Self::Capped { lambda, cap } => lambda * sigma.min(cap),
        }
    }

    /// The prox of [`Self::cost`].
    fn shrink(self, sigma: f64, nu: f64, noise: f64) -> f64 {
        match self {
            Self::Nuclear { lambda } => (sigma - nu * lambda).max(0.0),
            // What is kept stays clear of the noise, so the result's rank is counted correctly.
            Self::Rank { lambda } if sigma > (2.0 * nu * lambda).sqrt().max(2.0 * noise) => sigma,
            Self::Rank { .. } => 0.0,
            Self::Capped { lambda, cap } => {
                let threshold = nu * lambda;
                let break_even = if threshold <= 2.0 * cap {
                    cap + 0.5 * threshold
                } else {
                    (2.0 * threshold).sqrt() * cap.sqrt()
                };
                if sigma > break_even { sigma } else { (sigma - threshold).max(0.0) }
            }
        }
    }
}

/// A [`Spectrum`] of the matrix that the variables fill by columns. Each call costs one SVD.
pub struct SingularValues {
    spectrum: Spectrum,
    svd: Svd,
}

impl SingularValues {
    /// The function `spectrum` of a matrix of `rows` by `columns` variables.
    pub fn new(rows: usize, columns: usize, spectrum: Spectrum) -> Result<Self> {
        Ok(Self { spectrum, svd: Svd::new(rows, columns)? })
    }

    /// The size up to which a computed singular value may be a rounded zero.
    fn noise(&self) -> f64 {
        RANK_ROUNDING * self.svd.rows.max(self.svd.columns) as f64 * self.svd.largest()
    }

    /// Adds `factor`·uvᵀ to `z`, for the singular vectors of number `index`.
    fn add_component(&self, z: &mut [f64], index: usize, factor: f64) {
        if factor != 0.0 {
            let (left, right) = self.svd.vectors(index);
            for (column, entry) in z.chunks_exact_mut(left.len()).zip(right) {
                add_multiple(column, factor * entry, left);
            }
        }
    }
}

impl Operator for SingularValues {
    fn kind(&self) -> ProxKind {
        ProxKind::Plain
    }

    fn is_convex(&self) -> bool {
        matches!(self.spectrum, Spectrum::Nuclear { .. }) || self.spectrum.is_zero()
    }

    fn value(&mut self, z: &[f64]) -> Result<f64> {
        self.svd.factor(z, false)?;
        let noise = self.noise();
        Ok(self.svd.values.iter().fold(0.0, |sum, &sigma| sum + self.spectrum.cost(sigma, noise)))
    }

    fn prox(&mut self, q: &[f64], nu: f64, _limits: Option<Limits>, z: &mut [f64]) -> Result<()> {
        z.copy_from_slice(q);
        if self.spectrum.is_zero() {
            return Ok(());
        }
        self.svd.factor(q, true)?;
        let noise = self.noise();
        let pairs = self.svd.values.iter().map(|&old| (old, self.spectrum.shrink(old, nu, noise)));
        // The SVD's error is relative to what is summed, so a small change is added to q.
        let small_change =
            pairs.clone().all(|(old, new)| old - new <= SMALL_CHANGE * self.svd.largest());
        if !small_change {
            z.fill(0.0);
        }
        for (index, (old, new)) in pairs.enumerate() {
            self.add_component(z, index, if small_change { new - old } else { new });
        }
        Ok(())
    }
}
