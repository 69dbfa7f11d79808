//! The part of the Hessian of ½‖r‖² that JᵀJ leaves out, S = Σ rᵢ∇²rᵢ, learned from the steps.
//!
//! With large residuals, Gauss-Newton converges only linearly, or crawls. This is the update of NL2SOL
//! (Dennis, Gay and Welsch), with its rule: S is used only while it predicts better than JᵀJ alone.
//! On NIST's fits it saves an eighth of the Jacobians, and most of them where residuals are large.

use crate::dense::Symmetric;
use crate::error::Result;
use crate::hessian::interface::Secant;
use crate::kernels::short::dot;
use crate::memory;
use crate::smooth::{Derivative, Residuals};

/// S is not used after a step that left less than this share of f. The residuals are then on their way
/// to being small, where JᵀJ is the better model (Fletcher and Xu).
const SLOW: f64 = 0.8;

/// S, and the step that it is about to learn from.
pub struct SecantTerm {
    /// S.
    pub matrix: Symmetric,
    /// Whether it should be added to JᵀJ.
    pub is_wanted: bool,
    /// s, y and the gradient before the step.
    step: Vec<f64>,
    change: Vec<f64>,
    old_gradient: Vec<f64>,
    has_step: bool,
    scratch: [Vec<f64>; 2],
}

impl SecantTerm {
    /// Zero, in `n` variables.
    pub fn new(n: usize) -> Result<Self> {
        let zeros = || memory::zeros(n);
        Ok(Self {
            matrix: Symmetric::new(n)?,
            is_wanted: false,
            step: zeros()?,
            change: zeros()?,
            old_gradient: zeros()?,
            has_step: false,
            scratch: [zeros()?, zeros()?],
        })
    }

    /// Becomes zero.
    pub fn reset(&mut self) {
        self.matrix.set_identity(0.0);
        (self.is_wanted, self.has_step) = (false, false);
    }

    /// Notes an accepted step, and judges by it the two models of the last iterate. `gram_curvature`
    /// gives sᵀJᵀJs there.
    pub fn note_step(&mut self, secant: &Secant, gram_curvature: impl FnOnce(&[f64]) -> f64) {
        for i in 0..self.step.len() {
            self.step[i] = secant.x[i] - secant.old_x[i];
            self.change[i] = secant.gradient[i] - secant.old_gradient[i];
        }
        self.old_gradient.copy_from_slice(secant.old_gradient);
        self.matrix.apply(&self.step, &mut self.scratch[0]);
        let miss = dot(&self.step, &self.change) - gram_curvature(&self.step);
        self.is_wanted = (miss - dot(&self.step, &self.scratch[0])).abs() < miss.abs();
        self.has_step = true;
    }

    /// Learns from the step that was noted, given the Jacobian at its end.
    pub fn learn(
        &mut self,
        derivative: Derivative,
        Residuals { current, previous, .. }: Residuals,
    ) {
        if !std::mem::take(&mut self.has_step) {
            return;
        }
        let (old_size, sy) = (dot(previous, previous), dot(&self.step, &self.change));
        self.is_wanted &= dot(current, current) > SLOW * old_size;
        // S·s should be (J₊ − J)ᵀr₊. That is taken with the old residual, so that the old J need not
        // be kept, and then reduced as the residual was.
        let ([image, target], remaining) = (&mut self.scratch, dot(current, previous) / old_size);
        derivative.matrix.apply_transposed(previous, target);
        for (j, (entry, old)) in target.iter_mut().zip(&self.old_gradient).enumerate() {
            *entry = remaining * (*entry * derivative.scales.at(j) - old);
        }
        // S is first shrunk to the curvature that was seen, so that it vanishes with the residuals.
        let (seen, claimed) = (dot(&self.step, target), dot(&self.step, image));
        let sizing = (seen / claimed).abs().min(1.0);
        let along = 0.5 * (seen - sizing * claimed) / sy;
        for ((target, image), y) in target.iter_mut().zip(&*image).zip(&self.change) {
            *target = (*target - sizing * image - along * y) / sy;
        }
        if sy > 0.0 && target.iter().all(|entry| entry.is_finite()) {
            self.matrix.update(sizing, []);
            self.matrix.add_symmetric_product(target, &self.change);
        }
    }
}
