//! The measured Hessian of a solve, and its work space.

use super::eigen::ScaledEigen;
use super::rows::Rows;
use crate::curvature::prober::Prober;
use crate::error::Result;
use crate::memory;

/// The rows that are known at the iterate, and their last decomposition.
pub struct MeasuredHessian {
    pub(super) rows: Rows,
    pub(super) eigen: ScaledEigen,
    pub(super) scratch: Vec<f64>,
}

impl MeasuredHessian {
    /// For `n` variables.
    pub fn new(n: usize) -> Result<Self> {
        Ok(Self { rows: Rows::new(n)?, eigen: ScaledEigen::new(n)?, scratch: memory::zeros(n)? })
    }

    /// Forgets the rows, which belong to another point.
    pub fn forget(&mut self) {
        self.rows.forget();
    }

    /// Measures and decomposes the Hessian of the `wanted` variables, plus the diagonal `added`.
    /// Gives false if a limit of the solve is reached, or the decomposition fails.
    pub(super) fn measure_and_decompose(
        &mut self,
        prober: &mut Prober,
        wanted: impl Fn(usize) -> bool,
        added: impl Fn(usize) -> f64,
    ) -> Result<bool> {
        memory::prepare_products(prober.base.x.len())?;
        Ok(self.rows.measure(prober, &wanted)? && self.decompose(wanted, added))
    }

    /// The same for the rows that are known already.
    pub(super) fn decompose(
        &mut self,
        wanted: impl Fn(usize) -> bool,
        added: impl Fn(usize) -> f64,
    ) -> bool {
        let Self { rows, eigen, scratch } = self;
        let members = (0..scratch.len()).filter(|&j| wanted(j) && rows.is_known(j));
        eigen.decompose(rows, members, added, scratch)
    }
}
