//! Begins an attempt: reads the problem at the iterate, and makes the first model.

use super::Linearized;
use super::attempt::Attempt;
use super::program::Program;
use super::units::{measure_units, steepening};
use crate::dense::FEW_VARIABLES;
use crate::error::Result;
use crate::kernels::Values;
use crate::methods::augmented::outer::OuterLoop;

/// The first model lets its step promise at least this share of the objective, as in the other methods.
const FIRST_PROMISE: f64 = 1e-3;

impl OuterLoop<'_, '_, '_> {
    /// Evaluates the iterate, and makes the first model unless there is one.
    pub(super) fn begin_attempt(&mut self, steps: &mut Linearized) -> Result<()> {
        let (executor, program) = (self.task.executor, &mut steps.program);
        self.task.smooth.value(executor, &self.saved.x, &mut program.gradient)?;
        self.task.smooth.gradient(executor, &self.saved.x, &mut program.gradient)?;
        // At a warm start the multipliers cancel the slope of f, which would leave B far too soft.
        let slope = if steps.attempts == 0 { executor.norm(&program.gradient)? } else { 0.0 };
        let (length, force) = self.length_and_force(FIRST_PROMISE, slope)?;
        let (x, n) = (&self.saved.x, self.saved.x.len());
        steps.origin.copy_from_slice(x);
        steps.attempt = Attempt::new(length, n <= FEW_VARIABLES && self.options.is_ctol_free);
        let multipliers = self.terms.iter().flat_map(|term| &term.multipliers);
        steps.estimates.iter_mut().zip(multipliers).for_each(|(own, y)| *own = *y);
        program.begin(&steps.estimates);
        program.jacobians.read(self.terms, x, &mut self.saved.scratch)?;
        self.write_offsets(program);
        if !steps.has_model {
            self.reset_model(steps, force / length);
        }
        Ok(())
    }

    /// Makes B diagonal, with this `curvature` unless the variables have unlike units.
    fn reset_model(&self, steps: &mut Linearized, curvature: f64) {
        let (x, Linearized { program, trial: diagonal, change, before, .. }) =
            (&self.saved.x, steps);
        let Program { jacobians, gradient, .. } = &*program;
        if self.task.typical.is_none()
            && x.len() > FEW_VARIABLES
            && measure_units(jacobians, gradient, diagonal, [change, before])
        {
            let level = curvature * steepening(diagonal, gradient, x);
            diagonal.iter_mut().for_each(|entry| *entry *= level);
        } else {
            let typical = self.task.typical.unwrap_or(Values::Same(1.0));
            let largest = (0..x.len()).fold(0f64, |most, j| most.max(typical.at(j)));
            for (j, entry) in diagonal.iter_mut().enumerate() {
                *entry = curvature * (largest / typical.at(j)).powi(2);
            }
        }
        program.model.reset(diagonal);
    }
}
