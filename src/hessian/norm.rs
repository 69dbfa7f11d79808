//! Estimates of ‖B‖ from products.

use super::interface::{EvaluationPoint, Hessian};
use crate::error::Result;
use crate::kernels::Reduction;
use crate::kernels::vector::pseudorandom;
use crate::memory;
use faer::diag::{DiagMut, DiagRef};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd;
use faer::{MatMut, Par};

/// How ‖B‖ is found, unless B is diagonal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NormMethod {
    /// The Hessian's own bound, or without one a Lanczos estimate that is within 5%.
    Bound,
    /// A Lanczos estimate, to rounding if the steps allow.
    Lanczos,
    /// A few steps of the power method, which falls short of the norm.
    Power,
}

/// The options `norm_method` and `norm_steps`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct NormSettings {
    /// How ‖B‖ is found.
    pub method: NormMethod,
    /// The most products in an estimate.
    pub steps: usize,
}

impl NormSettings {
    /// For a Hessian that has a bound of its own.
    pub const BOUND: Self = Self { method: NormMethod::Bound, steps: 0 };
}

/// The residuals, as shares of the Ritz value, at which the rough and the accurate Lanczos estimates
/// stop. ν needs only one digit. The accurate one stops just above its own rounding error.
const ROUGH: f64 = 0.05;
const ACCURATE: f64 = 1e-13;
/// A new Lanczos vector this much shorter than the matrix's entries is only rounding error.
const BREAKDOWN: f64 = 1e-14;
/// Ritz values are first computed after this many steps. Fewer can miss a lone large eigenvalue.
const FIRST_CHECK: usize = 4;
/// The gap between two such eigenproblems grows by one every so many steps, which trades a few more
/// products for far fewer eigenproblems.
const CHECK_SPACING: usize = 6;

/// The work space of an estimate.
pub struct NormEstimate {
    method: NormMethod,
    steps: usize,
    vectors: [Vec<f64>; 3],
    tridiagonal: Option<Tridiagonal>,
}

impl NormEstimate {
    /// An estimate for `hessian` in `n` variables.
    pub fn new(n: usize, hessian: &dyn Hessian, settings: NormSettings) -> Result<Self> {
        let NormSettings { method, steps } = settings;
        let is_bounded = method == NormMethod::Bound && hessian.norm_bound().is_some();
        if is_bounded || hessian.diagonal().is_some() {
            let (method, vectors) = (NormMethod::Bound, Default::default());
            return Ok(Self { method, steps, vectors, tridiagonal: None });
        }
        let vectors = [memory::zeros(n)?, memory::zeros(n)?, memory::zeros(n)?];
        let tridiagonal =
            (method != NormMethod::Power).then(|| Tridiagonal::new(steps)).transpose()?;
        Ok(Self { method, steps, vectors, tridiagonal })
    }

    /// sᵀBs/sᵀs for the step to `z`, as a check on a Lanczos estimate. With another method, 0.
    pub fn curvature_to(
        &mut self,
        hessian: &mut dyn Hessian,
        at: &mut EvaluationPoint,
        z: &[f64],
    ) -> Result<f64> {
        if self.tridiagonal.is_none() {
            return Ok(0.0);
        }
        let ([step, image, _], executor) = (&mut self.vectors, at.executor);
        executor.subtract(z, at.x, step);
        hessian.product(at, step, image)?;
        Ok(executor.dot(step, image)? / executor.dot(step, step)?)
    }

    /// Starts the power method again from (1, −1, 1, …).
    pub fn reset(&mut self) {
        for (i, entry) in self.vectors[0].iter_mut().enumerate() {
            *entry = if i % 2 == 0 { 1.0 } else { -1.0 };
        }
    }

    /// ‖B‖.
    pub fn of(&mut self, hessian: &mut dyn Hessian, at: &mut EvaluationPoint) -> Result<f64> {
        match (self.method, hessian.norm_bound()) {
            (NormMethod::Bound, Some(bound)) => Ok(bound),
            (NormMethod::Bound, None) => self.lanczos(hessian, at, ROUGH),
            (NormMethod::Lanczos, _) => self.lanczos(hessian, at, ACCURATE),
            (NormMethod::Power, _) => self.power(hessian, at),
        }
    }

    fn power(&mut self, hessian: &mut dyn Hessian, at: &mut EvaluationPoint) -> Result<f64> {
        let ([v, image, _], executor) = (&mut self.vectors, at.executor);
        hessian.product(at, v, image)?;
        for _ in 1..self.steps {
            let length = executor.norm(image)?;
            if !length.is_normal() {
                break;
            }
            executor.axpby(1.0 / length, image, 0.0, v);
            hessian.product(at, v, image)?;
        }
        Ok((executor.dot(v, image)? / executor.dot(v, v)?).abs())
    }

    /// The Ritz value of largest magnitude, plus its residual.
    fn lanczos(
        &mut self,
        hessian: &mut dyn Hessian,
        at: &mut EvaluationPoint,
        tolerance: f64,
    ) -> Result<f64> {
        let ([v, image, previous], executor) = (&mut self.vectors, at.executor);
        let Some(matrix) = &mut self.tridiagonal else { return Ok(0.0) };
        image.iter_mut().enumerate().for_each(|(i, entry)| *entry = pseudorandom(i));
        let (mut length, mut estimate, mut size) = (executor.norm(image)?, 0.0, 0.0f64);
        previous.fill(0.0);
        for k in 1..=self.steps {
            v.iter_mut().zip(&*image).for_each(|(entry, next)| *entry = next / length);
            hessian.product(at, v, image)?;
            executor.axpby(-length, previous, 1.0, image);
            let diagonal = executor.dot(v, image)?;
            executor.axpby(-diagonal, v, 1.0, image);
            std::mem::swap(v, previous);
            length = executor.norm(image)?;
            (matrix.diagonal[k - 1], matrix.below[k - 1]) = (diagonal, length);
            size = size.max(diagonal.abs());
            let exhausted = !length.is_normal() || length <= BREAKDOWN * size;
            if exhausted || k == self.steps || k >= FIRST_CHECK && k % (1 + k / CHECK_SPACING) == 0
            {
                // faer's last bits may depend on the processor, and all ranks must stop together.
                let mut extreme: [f64; 2] = matrix.extreme(k).into();
                executor.all_reduce(&mut extreme, Reduction::Max)?;
                let [value, residual] = extreme;
                estimate = value + residual;
                if exhausted || residual <= tolerance * value {
                    break;
                }
            }
        }
        Ok(estimate)
    }
}

/// The Lanczos matrix, with room for its eigenvectors.
struct Tridiagonal {
    diagonal: Vec<f64>,
    below: Vec<f64>,
    values: Vec<f64>,
    vectors: Vec<f64>,
    scratch: MemBuffer,
}

impl Tridiagonal {
    fn new(size: usize) -> Result<Self> {
        let with_vectors = evd::ComputeEigenvectors::Yes;
        let need =
            evd::self_adjoint_evd_scratch::<f64>(size, with_vectors, Par::Seq, Default::default());
        let (diagonal, below, values) =
            (memory::zeros(size)?, memory::zeros(size)?, memory::zeros(size)?);
        let (vectors, scratch) = (memory::zeros(size * size)?, memory::scratch(need)?);
        Ok(Self { diagonal, below, values, vectors, scratch })
    }

    /// The magnitude and the residual of the lowest or the highest Ritz value: the one for which
    /// their sum, a bound on an eigenvalue, is larger.
    fn extreme(&mut self, k: usize) -> (f64, f64) {
        let (diagonal, below) = (&self.diagonal[..k], &self.below[..k]);
        let largest = |entries: &[f64]| entries.iter().fold(0.0f64, |most, x| most.max(x.abs()));
        let crude = (largest(diagonal), 2.0 * largest(below));
        if k == 1 || !(crude.0 + crude.1).is_normal() {
            return crude;
        }
        let solved = evd::tridiagonal_self_adjoint_evd(
            DiagRef::from_slice(diagonal),
            DiagRef::from_slice(below),
            DiagMut::from_slice_mut(&mut self.values[..k]),
            Some(MatMut::from_column_major_slice_mut(&mut self.vectors[..k * k], k, k)),
            Par::Seq,
            MemStack::new(&mut self.scratch),
            Default::default(),
        );
        let end =
            |j: usize| (self.values[j].abs(), below[k - 1] * self.vectors[j * k + k - 1].abs());
        match (solved, end(0), end(k - 1)) {
            (Err(_), ..) => crude,
            (_, low, high) if low.0 + low.1 > high.0 + high.1 => low,
            (.., high) => high,
        }
    }
}
