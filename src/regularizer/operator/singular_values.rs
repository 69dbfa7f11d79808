//! Spectral regularizers: the nuclear norm, the rank and the capped ℓ1 norm of a matrix.
//!
//! The prox applies a scalar prox to each singular value, and keeps the singular vectors. An
//! estimate of it looks only at the leading ones, which a [`Subspace`] follows.

use super::interface::{Operator, ProxInput, ProxKind};
use super::subspace::Subspace;
use super::svd::{Svd, view, view_mut};
use crate::error::Result;
use crate::kernels::Executor;
use crate::regularizer::{JacobianForm, StepLengths, Traits};
use faer::linalg::matmul::matmul;
use faer::{Accum, MatRef, Par};

/// A singular value is taken for a rounded zero up to this share of the largest, times the longer side
/// of the matrix. The usual numerical rank takes ε. This round multiple also covers the rounding of
/// a prox that rebuilt the matrix, at the price of missing true values that are as small.
const RANK_ROUNDING: f64 = 16.0 * f64::EPSILON;
/// If no singular value changes by more than this share of the largest, the prox adds the changes to
/// q. A larger change is rebuilt from zero, so that dropped values leave no trace. A round value.
const SMALL_CHANGE: f64 = 1e-3;
/// The SVD of a matrix with at most so many rows or columns takes some hundred operations for each
/// entry. That is less than a step of L-BFGS, whose few evaluations are then worth several SVDs
/// each.
const LONGEST_CHEAP_SIDE: usize = 16;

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

    /// About the factor on λ at which the prox of `sigma` becomes 0.
    fn vanishing_factor(self, sigma: f64, nu: f64) -> f64 {
        match self {
            Self::Nuclear { lambda } | Self::Capped { lambda, .. } => sigma / (nu * lambda),
            Self::Rank { lambda } => sigma / (2.0 * nu * lambda) * sigma,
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

/// A [`Spectrum`] of the matrix that the variables fill by columns. A value or an exact prox costs
/// one SVD.
pub struct SingularValues {
    spectrum: Spectrum,
    svd: Svd,
    /// Unless the SVD is cheap.
    subspace: Option<Subspace>,
    /// h at the result of the last prox.
    last_value: f64,
    /// The sum of the singular values of the last estimate, and its ν.
    last_sum: f64,
    last_nu: f64,
}

/// Whether the SVD of such a matrix costs far more than the rest of an iteration.
pub fn is_costly(rows: usize, columns: usize) -> bool {
    rows.min(columns) > LONGEST_CHEAP_SIDE
}

/// Adds to `z`, or writes there, Σ factorₖ·uₖvₖᵀ over the first columns. This scales those of `left`.
fn compose(
    z: &mut [f64],
    accumulate: Accum,
    (left, right): (&mut [f64], MatRef<f64>),
    factors: impl ExactSizeIterator<Item = f64>,
) {
    let (rank, columns) = (factors.len(), right.nrows());
    let rows = z.len() / columns;
    for (column, factor) in left.chunks_exact_mut(rows).zip(factors) {
        column.iter_mut().for_each(|entry| *entry *= factor);
    }
    let (left, right) = (view(left, rows, rank), right.subcols(0, rank).transpose());
    matmul(view_mut(z, rows, columns), accumulate, left, right, 1.0, Par::Seq);
}

/// The prox of the singular values of one matrix.
#[derive(Clone, Copy)]
struct Thresholding {
    spectrum: Spectrum,
    nu: f64,
    /// The size up to which a computed singular value may be a rounded zero.
    noise: f64,
}

impl Thresholding {
    fn apply(self, sigma: f64) -> f64 {
        self.spectrum.shrink(sigma, self.nu, self.noise)
    }

    /// How many of these falling `values` it leaves above zero, and h for what it leaves.
    fn rank_and_value(self, values: &[f64]) -> (usize, f64) {
        let kept = values.iter().map(|&sigma| self.apply(sigma)).take_while(|&sigma| sigma > 0.0);
        kept.fold((0, 0.0), |(rank, sum), sigma| {
            (rank + 1, sum + self.spectrum.cost(sigma, self.noise))
        })
    }
}

impl SingularValues {
    /// The function `spectrum` of a matrix of `rows` by `columns` variables.
    pub fn new(rows: usize, columns: usize, spectrum: Spectrum) -> Result<Self> {
        let svd = Svd::new(rows, columns)?;
        let subspace =
            is_costly(rows, columns).then(|| Subspace::new(rows, columns)).transpose()?;
        Ok(Self { spectrum, svd, subspace, last_value: 0.0, last_sum: 0.0, last_nu: 0.0 })
    }

    /// The noise in the singular values, as a share of the largest.
    fn relative_noise(&self) -> f64 {
        RANK_ROUNDING * self.svd.rows.max(self.svd.columns) as f64
    }

    /// The prox among the matrices whose columns lie in the subspace, unless that cannot serve.
    fn estimate(&mut self, q: &[f64], nu: f64, z: &mut [f64]) -> Option<()> {
        let (spectrum, relative_noise) = (self.spectrum, self.relative_noise());
        self.last_nu = nu;
        let subspace = self.subspace.as_mut()?;
        let values = subspace.follow(q)?;
        let thresholding = Thresholding { spectrum, nu, noise: relative_noise * values[0] };
        let rank;
        (rank, self.last_value) = thresholding.rank_and_value(values);
        let kept = || values[..rank].iter().map(|&sigma| thresholding.apply(sigma));
        let (sum, least) = (kept().sum(), kept().next_back().unwrap_or(0.0));
        let has_settled = (std::mem::replace(&mut self.last_sum, sum) - sum).abs() < least;
        let (left, values, right) = subspace.leading(rank);
        compose(z, Accum::Replace, (left, right), values.iter().map(|&v| thresholding.apply(v)));
        subspace.fit(rank, has_settled);
        Some(())
    }

    fn exact_prox(&mut self, q: &[f64], nu: f64, z: &mut [f64]) -> Result<()> {
        self.svd.factor(q, true)?;
        let (spectrum, largest) = (self.spectrum, self.svd.largest());
        let thresholding = Thresholding { spectrum, nu, noise: self.relative_noise() * largest };
        let Svd { columns, values, left, right, .. } = &mut self.svd;
        let rank;
        (rank, self.last_value) = thresholding.rank_and_value(values);
        // Only a prox that replaces an estimate renews the subspace. A certificate must leave it as
        // it is, or a solve that stops and resumes would take other steps.
        if let Some(subspace) = self.subspace.as_mut().filter(|_| nu == self.last_nu) {
            subspace.start_from(right, rank);
        }
        let factors = (&mut left[..], view(right, *columns, values.len()));
        // The SVD's error is relative to what is summed, so a small change is added to q.
        let changes = values.iter().map(|&old| thresholding.apply(old) - old);
        if changes.clone().all(|change| -change <= SMALL_CHANGE * largest) {
            z.copy_from_slice(q);
            compose(z, Accum::Add, factors, changes);
        } else {
            let kept = values[..rank].iter().map(|&old| thresholding.apply(old));
            compose(z, Accum::Replace, factors, kept);
        }
        Ok(())
    }
}

impl Operator for SingularValues {
    fn traits(&self) -> Traits {
        Traits {
            kind: ProxKind::Plain,
            convex: matches!(self.spectrum, Spectrum::Nuclear { .. }) || self.spectrum.is_zero(),
            jacobian: JacobianForm::Unknown,
            step_lengths: StepLengths::One,
            is_costly: self.subspace.is_some(),
            ..Traits::CONVEX
        }
    }

    fn value(&mut self, _: &Executor, z: &[f64]) -> Result<f64> {
        if z.iter().all(|&entry| entry == 0.0) {
            return Ok(0.0);
        }
        self.svd.factor(z, false)?;
        let noise = self.relative_noise() * self.svd.largest();
        Ok(self.svd.values.iter().fold(0.0, |sum, &sigma| sum + self.spectrum.cost(sigma, noise)))
    }

    fn has_costly_value(&self) -> bool {
        true
    }

    fn is_fixed(&self) -> bool {
        true
    }

    fn prox(&mut self, input: &ProxInput, z: &mut [f64]) -> Result<()> {
        let (q, nu) = (input.q, input.shared_nu());
        if self.spectrum.is_zero() || q.is_empty() {
            z.copy_from_slice(q);
            return Ok(());
        }
        if input.may_estimate && self.estimate(q, nu, z).is_some() {
            return Ok(());
        }
        self.exact_prox(q, nu, z)
    }

    fn value_of_last_prox(&self) -> Option<f64> {
        Some(self.last_value)
    }

    fn start_estimates(&mut self, input: &ProxInput) -> f64 {
        let Some(subspace) = &mut self.subspace else { return 0.0 };
        subspace.start_at_random();
        self.last_sum = 0.0;
        if self.spectrum.is_zero() || input.from.iter().any(|&entry| entry != 0.0) {
            return 0.0;
        }
        let largest = subspace.follow(input.q).map_or(0.0, |values| values[0]);
        self.spectrum.vanishing_factor(largest, input.shared_nu())
    }
}
