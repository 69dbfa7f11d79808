//! The penalties and the scales of the inner solve that confirms the steps.

use super::Linearized;
use crate::methods::augmented::outer::OuterLoop;

/// The inner solve that confirms the steps has the steepest penalties that a claim allows, within
/// this range of stiffness. They must make the Lagrangian convex across the constraints.
pub const CONFIRMING_STIFFNESS: (f64, f64) = (10.0, 1e4);

impl OuterLoop<'_, '_, '_> {
    /// Moves into `scales` those of the variables in the augmented Lagrangian, as the model has
    /// them. Gives a bound on its curvature in the scaled variables.
    pub fn lend_scales(&mut self, scales: &mut Vec<f64>) -> Option<f64> {
        self.fit_penalties_to_claim(|own, most| {
            most.clamp(own, CONFIRMING_STIFFNESS.1 / CONFIRMING_STIFFNESS.0 * own)
        });
        let Linearized { program, trial, .. } = self.saved.linearized.as_mut()?;
        let n = trial.len();
        program.model.write_diagonal(trial);
        let mut rows = (0..).map(|i| program.jacobians.row(i));
        for term in self.terms.iter() {
            for ((i, y), row) in term.multipliers.iter().enumerate().zip(rows.by_ref()) {
                let penalty =
                    if *y == 0.0 { 0.0 } else { term.penalties[i / term.rows_per_penalty()] };
                row.for_each(|(j, a)| trial[j] += penalty * a * a);
            }
        }
        let least = trial.iter().copied().fold(f64::INFINITY, f64::min);
        trial.iter_mut().for_each(|entry| *entry = entry.sqrt().recip());
        let is_usable = least.is_normal() && trial.iter().all(|scale| scale.is_normal());
        is_usable.then(|| {
            std::mem::swap(scales, trial);
            n as f64 * least
        })
    }

    /// Takes those back, if they were lent.
    pub fn return_scales(&mut self, scales: Vec<f64>) {
        if let Some(steps) = self.saved.linearized.as_mut().filter(|_| !scales.is_empty()) {
            steps.trial = scales;
        }
    }
}
