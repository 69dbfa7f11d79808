//! The sums that describe a step, from which the decrease of the model follows.

use super::region::Norm;
use crate::error::Result;
use crate::kernels::{Executor, Reduction};

/// What a model needs to know of a step s.
#[derive(Clone, Copy, Debug, Default)]
pub struct Step {
    /// gᵀs.
    pub slope: f64,
    /// h(x) − ψ(s), summed term by term where that is possible.
    pub h_decrease: f64,
    /// sᵀDs, for the matrix that the step was computed with.
    pub curvature: f64,
    /// ‖s‖₂².
    pub squared_norm: f64,
    /// ‖s‖∞.
    pub norm_inf: f64,
    /// The damping that was added to 1/ν to bring the prox inside the region. It is 0 if the step
    /// is the exact minimizer over the region.
    pub damping: f64,
}

impl Step {
    /// From an array in the order of the fields, without damping.
    pub(super) fn from_totals(
        [slope, h_decrease, curvature, squared_norm, norm_inf]: [f64; 5],
    ) -> Self {
        Self { slope, h_decrease, curvature, squared_norm, norm_inf, damping: 0.0 }
    }

    /// The decrease of the linear model, ξ.
    pub fn linear_decrease(&self) -> f64 {
        self.h_decrease - self.slope
    }

    /// The decrease of the quadratic model.
    pub fn decrease(&self) -> f64 {
        self.linear_decrease() - 0.5 * self.curvature
    }

    /// ‖s‖.
    pub fn length(&self, norm: Norm) -> f64 {
        match norm {
            Norm::Infinity => self.norm_inf,
            Norm::Euclidean => self.squared_norm.sqrt().max(self.norm_inf),
        }
    }

    /// The whole step, from each rank's part.
    pub fn all_reduce(self, executor: &Executor) -> Result<Self> {
        let mut sums = [self.slope, self.h_decrease, self.curvature, self.squared_norm];
        executor.all_reduce(&mut sums, Reduction::Sum)?;
        let [slope, h_decrease, curvature, squared_norm] = sums;
        let norm_inf = executor.all_reduce_one(self.norm_inf, Reduction::Max)?;
        Ok(Self { slope, h_decrease, curvature, squared_norm, norm_inf, ..self })
    }
}
