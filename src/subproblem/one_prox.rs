//! Steps for a costly prox: the Cauchy step itself, from an estimate of the prox.
//!
//! The model is a multiple of I, so nothing could improve on that step, and an iteration takes one
//! decomposition. From a matrix of zeros, the first steps see a stronger h, as in fixed-point
//! continuation. That keeps the rank low, and so the estimates cheap, and it saves iterations. The
//! strength is 1 after a bounded number of steps, and the method is R2DH from there on.

use super::direct::CauchyStep;
use super::problem::{CauchyProblem, Subproblem};
use super::subsolver::{Minimizer, NextStep, Restart, Subsolver};
use crate::error::Result;
use crate::hessian::{Model, Secant};
use crate::kernels::{Executor, Values};
use crate::memory;
use crate::regularizer::{self, Metric, Nonsmooth, Quadratic, Step};

/// The factor on the strength after each accepted step. With 0.5 the rank outran the iterates, on
/// completion and on robust PCA, and they needed up to twice the iterations.
const WEAKENING: f64 = 0.7;
/// The first strength is at most this, which it takes 65 steps to undo.
const STRONGEST: f64 = 1e10;
/// An estimate improves with each try. After so many that fail, the prox is computed exactly.
const MOST_ESTIMATES: usize = 2;

/// The model, and the strength of h.
pub struct OneProx {
    model: Box<Model>,
    /// The factor on h, or `None` before the first step.
    strength: Option<f64>,
    /// The gradient, divided by the strength. Between estimates, the end of the `unused` step.
    weakened: Vec<f64>,
    /// A step that has not been tried yet, and the 1/ν and the ‖g‖² that it was for. A second estimate
    /// would differ, so a solve that resumes takes this one.
    unused: Option<(Step, [f64; 2])>,
}

/// Whether the step lowers the model with the curvature 1/ν, as an exact prox does.
fn descends(step: &Step, quadratic: &Quadratic) -> bool {
    step.linear_decrease() >= 0.5 * quadratic.metric.at(0) * step.squared_norm
}

impl OneProx {
    /// For `n` variables.
    pub fn new(n: usize, model: Box<Model>) -> Result<Self> {
        Ok(Self { model, strength: None, weakened: memory::zeros(n)?, unused: None })
    }

    /// Estimates the proximal step for `strength` times h. Its sums are those for h itself.
    fn estimate(
        &mut self,
        problem: &mut CauchyProblem,
        strength: f64,
        z: &mut [f64],
    ) -> Result<Step> {
        let CauchyProblem { executor, quadratic, h, region } = problem;
        let mut estimated = Quadratic { may_estimate: true, ..*quadratic };
        if strength > 1.0 {
            executor.multiply(
                Values::Same(strength.recip()),
                quadratic.gradient,
                &mut self.weakened,
            );
            let metric = Metric { scale: quadratic.metric.scale / strength, ..quadratic.metric };
            estimated = Quadratic { gradient: &self.weakened, metric, ..estimated };
        }
        let step = regularizer::minimize(executor, &mut **h, &estimated, region, z)?;
        Ok(Step { slope: strength * step.slope, curvature: strength * step.curvature, ..step })
    }

    /// The step for the strongest h that descends, and an exact one if no estimate does.
    fn find_step(&mut self, problem: &mut CauchyProblem, z: &mut [f64]) -> Result<Step> {
        let mut strength = match (self.strength, &mut problem.h) {
            (None, Nonsmooth::General(h)) => {
                (WEAKENING * h.start_estimates(problem.executor, &problem.quadratic)).min(STRONGEST)
            }
            (strength, _) => strength.unwrap_or(1.0),
        };
        let mut weakening = WEAKENING;
        while strength > 1.0 {
            self.strength = Some(strength);
            let step = self.estimate(problem, strength, z)?;
            if step.squared_norm > 0.0 && descends(&step, &problem.quadratic) {
                return Ok(step);
            }
            strength *= weakening;
            weakening *= weakening;
        }
        self.strength = Some(1.0);
        for _ in 0..MOST_ESTIMATES {
            let step = self.estimate(problem, 1.0, z)?;
            if descends(&step, &problem.quadratic) {
                return Ok(step);
            }
        }
        problem.solve(z)
    }
}

impl Subsolver for OneProx {
    fn model(&self) -> &Model {
        &self.model
    }

    fn model_mut(&mut self) -> &mut Model {
        &mut self.model
    }

    fn cauchy_step(&mut self, problem: &mut CauchyProblem, z: &mut [f64]) -> Result<Step> {
        let Quadratic { gradient, metric, .. } = problem.quadratic;
        let posed = [metric.at(0), problem.executor.dot(gradient, gradient)?];
        if let Some((step, _)) = self.unused.take().filter(|unused| unused.1 == posed) {
            z.copy_from_slice(&self.weakened);
            self.unused = Some((step, posed));
            return Ok(step);
        }
        let step = self.find_step(problem, z)?;
        self.weakened.copy_from_slice(z);
        self.unused = Some((step, posed));
        Ok(step)
    }

    fn improve(&mut self, subproblem: &mut Subproblem, z: &mut [f64]) -> Result<Step> {
        self.unused = None;
        CauchyStep.improve(&mut self.model, subproblem, z)
    }

    fn update_hessian(&mut self, executor: &Executor, secant: &Secant, _: NextStep) -> Result<()> {
        self.strength = self.strength.map(|strength| WEAKENING * strength);
        self.model.hessian.update(executor, secant)
    }

    fn restart(&mut self, restart: Restart) {
        self.unused = None;
        restart.apply_to(&mut self.model);
        if let Restart::Cold(_) = restart {
            self.strength = None;
        }
    }
}
