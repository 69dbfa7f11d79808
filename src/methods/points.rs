//! The iterate and the trial point.

use crate::error::Result;
use crate::hessian::Secant;
use crate::memory;
use crate::regularizer::{BoundsView, Quadratic};

/// The two terms of the objective at one point.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Objective {
    /// f.
    pub f: f64,
    /// h.
    pub h: f64,
}

impl Objective {
    /// f + h.
    pub fn total(self) -> f64 {
        self.f + self.h
    }

    /// |f| + |h|, which sets the size of the rounding error in the total.
    pub fn size(self) -> f64 {
        self.f.abs() + self.h.abs()
    }
}

/// The four vectors of the loop. A step is kept as its point z = x + s, and never as s, since
/// 0.3 + (0.9 − 0.3) exceeds 0.9 and would leave the bounds.
pub struct Points {
    /// The iterate.
    pub x: Vec<f64>,
    /// ∇f there.
    pub gradient: Vec<f64>,
    /// f and h there.
    pub objective: Objective,
    /// The trial point.
    pub trial: Vec<f64>,
    /// Free for any use. An evaluation of the trial point writes its gradient here.
    pub scratch: Vec<f64>,
}

impl Points {
    /// For `n` variables.
    pub fn new(n: usize) -> Result<Self> {
        let zeros = || memory::zeros(n);
        let (x, gradient, trial, scratch) = (zeros()?, zeros()?, zeros()?, zeros()?);
        Ok(Self { x, gradient, objective: Objective::default(), trial, scratch })
    }

    /// The trial point, which has just been evaluated, changes places with the iterate.
    pub fn accept(&mut self, objective: Objective) {
        std::mem::swap(&mut self.x, &mut self.trial);
        std::mem::swap(&mut self.gradient, &mut self.scratch);
        self.objective = objective;
    }

    /// The step that led to the iterate, right after [`Self::accept`].
    pub fn last_step(&self, decrease: Option<f64>) -> Secant<'_> {
        let Self { x, gradient, trial, scratch, .. } = self;
        Secant { old_x: trial, x, old_gradient: scratch, gradient, decrease }
    }

    /// The quadratic of a proximal gradient step of length ν, and the trial point to write it to.
    pub fn proximal_step(&mut self, nu: f64) -> (Quadratic<'_>, &mut [f64]) {
        (Quadratic::proximal(&self.x, &self.gradient, nu), &mut self.trial)
    }

    /// Multiplies the step to the trial point by `factor`, as far as the bounds allow.
    pub fn stretch_step(&mut self, factor: f64, bounds: BoundsView) {
        for (i, (z, x)) in self.trial.iter_mut().zip(&self.x).enumerate() {
            *z = bounds.project(i, x + factor * (*z - x));
        }
    }
}

/// Changes a point and its gradient to variables that are divided by `factor(i)`.
pub fn rescale(x: &mut [f64], gradient: &mut [f64], factor: impl Fn(usize) -> f64) {
    for (i, (x, gradient)) in x.iter_mut().zip(gradient).enumerate() {
        (*x, *gradient) = (*x / factor(i), *gradient * factor(i));
    }
}
