//! Finds and takes a point along the step of the subproblem.

use super::Linearized;
use super::pieces::Pieces;
use super::program::Program;
use crate::error::Result;
use crate::methods::augmented::outer::OuterLoop;
use crate::smooth::{Composite, FeasiblePoint, Lagrangian, Smooth};

/// A step is taken if it gains this share of what the linearization promises.
const SUFFICIENT_DECREASE: f64 = 1e-4;
/// One that fails is shortened by interpolation, to between these shares, and at most so many times.
const SHORTENING: (f64, f64) = (0.1, 0.5);
pub const MOST_TRIALS: usize = 12;
/// The values of the Lagrangian cannot show a decrease below this share of their terms.
const ROUNDING: f64 = 1e-13;
/// The move that tests for a saddle, as a share of the largest variable, and the share of the
/// Lagrangian's terms that it must gain, which is far above their rounding error.
const SYMMETRY_MOVE: f64 = 1e-2;
const SYMMETRY_GAIN: f64 = 1e-10;

impl OuterLoop<'_, '_, '_> {
    /// Leaves in `trial` a point along the step that lowers the augmented Lagrangian, in so many
    /// `trials` from this `share` of it down. Leaves in `change` the gradient of f there, and in
    /// the subproblem the Jacobians, and moves the estimates of the multipliers. Gives the share that it
    /// has taken, and h there.
    pub(super) fn search_line(
        &mut self,
        steps: &mut Linearized,
        (mut share, trials): (f64, usize),
        promise: f64,
    ) -> Result<Option<(f64, f64)>> {
        let Linearized {
            program, estimates, trial, change: gradient, before: old_gradient, ..
        } = steps;
        let executor = self.task.executor;
        let (x, mut before) =
            (&self.saved.x, self.saved.memory.objective.value + self.saved.state.h);
        let mut rounding = ROUNDING * self.size();
        for term in self.terms.iter_mut() {
            before += term.augment_iterate(executor)?;
            rounding += ROUNDING * term.effect();
        }
        for _ in 0..trials {
            if self.task.is_out_of_budget()? {
                break;
            }
            for (j, entry) in trial.iter_mut().enumerate() {
                let along = self.task.bounds.project(j, x[j] + share * program.step[j]);
                *entry = if share == 1.0 { program.slacks[j] } else { along };
            }
            let (feasible, memory) = (&FeasiblePoint::default(), &mut self.saved.memory);
            let mut lagrangian =
                Lagrangian { objective: self.task.smooth, terms: self.terms, memory, feasible };
            let evaluated = self.task.h.value(executor, trial).and_then(|h| {
                let fall = before - (lagrangian.value(executor, trial, gradient)? + h);
                let is_enough = fall >= SUFFICIENT_DECREASE * share * promise - rounding;
                if is_enough {
                    lagrangian.gradient_of_f(executor, trial, gradient)?;
                    for (estimate, y) in estimates.iter_mut().zip(&program.multipliers[x.len()..]) {
                        *estimate = share * y + (1.0 - share) * *estimate;
                    }
                    program.write_gradient(executor, estimates, old_gradient);
                    program.jacobians.read(lagrangian.terms, trial, &mut self.saved.scratch)?;
                    lagrangian.accept();
                }
                Ok((is_enough, fall, h))
            });
            share *= match evaluated {
                Ok((true, _, h)) => return Ok(Some((share, h))),
                Ok((_, fall, _)) => {
                    (0.5 / (1.0 - fall / (share * promise))).max(SHORTENING.0).min(SHORTENING.1)
                }
                Err(error) if error.is_undefined() => SHORTENING.0,
                Err(error) => return Err(error),
            };
        }
        Ok(None)
    }

    /// The trial point, where h is as given, becomes the iterate.
    pub(super) fn accept_trial(&mut self, steps: &mut Linearized, h: f64) -> Result<()> {
        let (executor, Linearized { program, estimates, before, trial, change, has_model, .. }) =
            (self.task.executor, &mut *steps);
        executor.subtract(trial, &self.saved.x, &mut program.step);
        self.saved.state.recent_size = self.size_before_move_to(trial)?;
        self.saved.x.copy_from_slice(trial);
        self.assess(h, f64::NAN)?;
        std::mem::swap(&mut program.gradient, change);
        self.write_offsets(program);
        program.write_gradient(
            executor,
            &program.multipliers[trial.len()..],
            &mut self.saved.gradient,
        );
        program.write_gradient(executor, estimates, change);
        executor.axpby(-1.0, before, 1.0, change);
        self.report.stationarity =
            program.measure(&mut Pieces::of(&mut self.task, self.terms), &self.saved.gradient)?;
        let mut start = 0;
        for term in self.terms.iter_mut() {
            term.measure_given_rows(&self.saved.x, |i| program.jacobians.row(start + i));
            term.note_slopes(1.0, false);
            start += term.map.len;
        }
        *has_model |= program.model.learn(executor, &program.step, change);
        self.report.successful_iterations += 1;
        self.report.inner_iterations += 1;
        self.set_tolerances();
        self.offer_iterate();
        Ok(())
    }

    /// A variable in which f and all the maps are flat, as x² is at 0, never moves, though the
    /// point may be a saddle. Tries one short move of all such variables, and says whether it has
    /// gained and was taken.
    pub(super) fn leave_symmetry(&mut self, steps: &mut Linearized) -> Result<bool> {
        let (x, bounds, Program { gradient, jacobians, slacks, step, .. }) =
            (&self.saved.x, self.task.bounds, &mut steps.program);
        let (n, size) = (x.len(), self.task.executor.norm_inf(x)?);
        let length = SYMMETRY_MOVE * if size > 0.0 { size } else { steps.attempt.first_length };
        step.iter_mut().zip(&*gradient).for_each(|(sum, slope)| *sum = slope.abs());
        let entries = (0..jacobians.size()[0]).flat_map(|i| jacobians.row(i));
        entries.for_each(|(j, a)| step[j] += a.abs());
        for j in 0..n {
            let is_flat = step[j] == 0.0;
            let moves = [length, -length].map(|length| bounds.project(j, x[j] + length));
            slacks[j] = moves.into_iter().find(|&moved| is_flat && moved != x[j]).unwrap_or(x[j]);
            step[j] = slacks[j] - x[j];
        }
        if step.iter().all(|&entry| entry == 0.0) {
            return Ok(false);
        }
        let least_gain =
            SYMMETRY_GAIN * (self.size() + self.terms.iter().map(Composite::effect).sum::<f64>());
        match self.search_line(
            steps,
            (1.0, 1),
            least_gain.max(f64::MIN_POSITIVE) / SUFFICIENT_DECREASE,
        )? {
            Some((_, h)) => self.accept_trial(steps, h).map(|()| true),
            None => Ok(false),
        }
    }
}
