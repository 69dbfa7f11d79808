//! Learns the curvature of the ordinary Lagrangian, which need not be convex, by damped BFGS updates.

use super::Linearized;
use super::program::{Program, multiply};
use crate::kernels::Executor;
use crate::kernels::vector::{add_multiple, dot_product};

/// Before an update, B is multiplied by the share of its curvature that the step has found, but by
/// no less than the first of these after the first step. Later it is never raised, and falls by at
/// most the second, which took a tenth fewer evaluations than no such factor.
const LEAST_FIRST_FACTOR: f64 = 1e-3;
const LEAST_FACTOR: f64 = 0.5;
/// Powell's damping keeps this share of the model's curvature along a step.
const KEPT_CURVATURE: f64 = 0.2;

impl Linearized {
    /// The damped BFGS update for the step in the program, along which the gradient has made the
    /// `change`.
    pub(super) fn learn(&mut self, executor: &Executor) {
        let Self { program: Program { model, step, .. }, change, trial: response, .. } = self;
        let (arch, n) = (executor.arch(), step.len());
        multiply(executor, model, step, response);
        let (mut energy, mut curvature) =
            (dot_product(arch, step, response), dot_product(arch, step, change));
        let ratio = curvature / energy;
        if !(energy.is_normal() && ratio.is_finite()) {
            return;
        }
        let factor = match std::mem::replace(&mut self.has_model, true) {
            false if ratio > 0.0 => ratio.max(LEAST_FIRST_FACTOR),
            _ => ratio.clamp(LEAST_FACTOR, 1.0),
        };
        model.iter_mut().chain(&mut *response).for_each(|entry| *entry *= factor);
        energy *= factor;
        if curvature < KEPT_CURVATURE * energy {
            let share = (1.0 - KEPT_CURVATURE) * energy / (energy - curvature);
            change
                .iter_mut()
                .zip(&*response)
                .for_each(|(y, own)| *y = share * *y + (1.0 - share) * own);
            curvature = KEPT_CURVATURE * energy;
        }
        for (i, row) in model.chunks_exact_mut(n).enumerate() {
            add_multiple(arch, change[i] / curvature, change, row);
            add_multiple(arch, -response[i] / energy, response, row);
        }
    }
}
