//! The two problems that the loop poses at each iteration: for the Cauchy step, and for the step.

use crate::clock::Clock;
use crate::error::Result;
use crate::hessian::{EvaluationPoint, Model};
use crate::kernels::{Executor, Values};
use crate::regularizer::{self, Nonsmooth, Quadratic, Region, Step};

/// Equation [12]: minimize gᵀs + ‖s‖²/(2ν) + ψ(s) over a region.
pub struct CauchyProblem<'c> {
    /// Runs vector loops on the threads, and sums across ranks.
    pub executor: &'c Executor,
    /// x, g and ν.
    pub quadratic: Quadratic<'c>,
    /// ψ.
    pub h: Nonsmooth<'c>,
    /// Where x + s must lie.
    pub region: Region<'c>,
}

impl CauchyProblem<'_> {
    /// Writes the Cauchy point to `z`, by one prox over all the variables.
    pub fn solve(&mut self, z: &mut [f64]) -> Result<Step> {
        regularizer::minimize(self.executor, &mut *self.h, &self.quadratic, &self.region, z)
    }
}

/// When an iterative subsolver stops.
#[derive(Clone, Copy, Debug)]
pub struct Accuracy {
    /// Its own stationarity measure must fall to `absolute` + `relative` times its first.
    pub absolute: f64,
    /// See `absolute`.
    pub relative: f64,
    /// The most iterations.
    pub max_iter: u64,
}

/// Equation [16]: minimize the model over a region. The matrix belongs to the subsolver.
pub struct Subproblem<'s> {
    /// f and the iterate x.
    pub at: EvaluationPoint<'s>,
    /// g.
    pub gradient: &'s [f64],
    /// ψ.
    pub h: Nonsmooth<'s>,
    /// h(x).
    pub h_value: f64,
    /// Where x + s must lie.
    pub region: Region<'s>,
    /// The Cauchy step.
    pub cauchy: Step,
    /// Its step length ν.
    pub nu: f64,
    /// When to stop.
    pub accuracy: Accuracy,
    /// The time limit.
    pub clock: &'s Clock,
    /// A vector that is free for any use.
    pub scratch: &'s mut [f64],
    /// Where the subsolver counts its iterations.
    pub iterations: &'s mut u64,
}

impl Subproblem<'_> {
    /// sᵀ(B + σI)s for the step s to `z`. This leaves s in the scratch, and the product in `image`.
    pub fn curvature_to(&mut self, model: &mut Model, z: &[f64], image: &mut [f64]) -> Result<f64> {
        self.at.executor.subtract(z, self.at.x, self.scratch);
        model.product(&mut self.at, self.scratch, image)?;
        self.at.executor.dot(self.scratch, image)
    }

    /// The step to `z`, of which only the decreases of h and of the whole model are known.
    pub fn step_to(&self, z: &[f64], h_decrease: f64, decrease: f64) -> Result<Step> {
        let (executor, x) = (self.at.executor, self.at.x);
        let [slope, squared_norm] = executor.slope_and_squared_norm(self.gradient, x, z)?;
        let norm_inf = executor.distance_inf(z, Values::Each(x))?;
        let curvature = 2.0 * (h_decrease - slope - decrease);
        Ok(Step { slope, h_decrease, curvature, squared_norm, norm_inf, ..Step::default() })
    }
}
