//! Steps on the linearized maps, for a problem that is small enough for dense matrices.
//!
//! The model keeps each term exactly, as gⱼ(cⱼ + Jⱼs), and BFGS learns only the curvature of the
//! ordinary Lagrangian. For constraints this is sequential quadratic programming. The subproblem
//! gives the next multipliers too, and its step descends on the augmented Lagrangian that has them,
//! for any penalty. So each step is an outer iteration with an inner solve of one line search.
//! These steps make no claim: the usual iterations take over where they converge or fail.

mod bfgs;
mod line_search;
mod program;

use super::feasibility::NEARLY;
use super::iteration::Progress;
use super::outer::OuterLoop;
use super::penalties::scale_penalties;
use crate::error::Result;
use crate::kernels::Values;
use crate::memory;
use crate::smooth::Composite;
use line_search::MOST_TRIALS;
use program::{Pieces, Program};

/// The penalties of the line search, as a stiffness of the subproblem. More would shorten the steps
/// along a curved constraint, and less would let them stray from it.
const MERIT_STIFFNESS: f64 = 3.0;
/// The inner solve that confirms the steps has the steepest penalties that a claim allows, within
/// this range of stiffness. They must make the Lagrangian convex across the constraints.
const CONFIRMING_STIFFNESS: (f64, f64) = (10.0, 1e4);
/// The first model lets its step promise at least this share of the objective, as in the other methods.
const FIRST_PROMISE: f64 = 1e-3;
/// No step is longer than this many times the last, or than the size of x.
const LENGTHENING: f64 = 10.0;
/// The steps have converged once the next would gain this share of the objective, which leaves the
/// gain test a margin, or would change no variable by this share of the largest.
const NO_GAIN: f64 = 1e-13;
const NO_MOVE: f64 = 1e-9;
/// An attempt fails after so many steps, and so many more for each variable, or once x has grown by this
/// factor. There are at most so many attempts.
const FEWEST_STEPS: usize = 100;
const STEPS_PER_VARIABLE: usize = 10;
const MOST_GROWTH: f64 = 1e15;
const MOST_ATTEMPTS: u32 = 3;

/// The model, and the state of the steps.
pub struct Linearized {
    program: Program,
    /// The attempts that have ended, and the steps of the current one. `None` while there is none.
    attempts: u32,
    steps: Option<usize>,
    /// Whether B has learned from a step.
    has_model: bool,
    /// The length of the last step, and the one that the attempt has started with.
    lengths: [f64; 2],
    /// Where the attempt has started.
    origin: Vec<f64>,
    /// The gradient of the Lagrangian before the step, with the new multipliers.
    before: Vec<f64>,
    trial: Vec<f64>,
    change: Vec<f64>,
}

impl Linearized {
    /// For `n` variables, and maps with `rows` rows in all.
    pub fn new(n: usize, rows: usize) -> Result<Self> {
        Ok(Self {
            program: Program::new(n, rows)?,
            attempts: 0,
            steps: None,
            has_model: false,
            lengths: [0.0; 2],
            origin: memory::zeros(n)?,
            before: memory::zeros(n)?,
            trial: memory::zeros(n)?,
            change: memory::zeros(n)?,
        })
    }

    /// Starts a solve. Unless it `is_cold`, B stays.
    pub fn begin(&mut self, is_cold: bool) {
        (self.attempts, self.steps, self.has_model) = (0, Some(0), self.has_model && !is_cold);
    }

    /// Makes another attempt, if one is left.
    pub fn try_again(&mut self) {
        self.steps = (self.attempts < MOST_ATTEMPTS).then_some(0);
    }

    /// Makes no more.
    pub fn give_up(&mut self) {
        (self.attempts, self.steps) = (MOST_ATTEMPTS, None);
    }
}

/// Writes the Jacobians at `x` to the `rows` of the subproblem. `room` has one entry for each variable.
fn write_jacobians(
    terms: &mut [Composite],
    x: &[f64],
    rows: &mut [f64],
    room: &mut [f64],
) -> Result<()> {
    let mut start = x.len() * x.len();
    terms.iter_mut().try_for_each(|term| {
        start += term.map.len * x.len();
        term.write_rows(x, &mut rows[start - term.map.len * x.len()..start], room)
    })
}

impl OuterLoop<'_, '_, '_> {
    /// Takes one step, if an attempt is under way.
    pub fn linearized_step(&mut self) -> Result<Progress> {
        let Some(mut steps) = self.saved.linearized.take_if(|steps| steps.steps.is_some()) else {
            return Ok(Progress::None);
        };
        let outcome = self.attempt_step(&mut steps);
        match outcome {
            Ok(Progress::Moved) => steps.steps = steps.steps.map(|count| count + 1),
            _ => (steps.attempts, steps.steps) = (steps.attempts + 1, None),
        }
        steps.has_model &= matches!(outcome, Ok(Progress::Moved | Progress::Converged));
        self.saved.linearized = Some(steps);
        outcome
    }

    fn attempt_step(&mut self, steps: &mut Linearized) -> Result<Progress> {
        let (executor, n) = (self.task.executor, self.saved.x.len());
        if steps.steps == Some(0) {
            self.begin_attempt(steps)?;
        }
        let size = executor.norm_inf(&self.saved.x)?;
        if size > MOST_GROWTH * steps.lengths[1] {
            self.saved.x.copy_from_slice(&steps.origin);
            return Ok(Progress::Failed);
        }
        if steps.steps > Some(FEWEST_STEPS + STEPS_PER_VARIABLE * n) {
            return Ok(self.after_stall());
        }
        let program = &mut steps.program;
        if !program.solve(&mut Pieces::of(&mut self.task, self.terms))? {
            return Ok(if steps.steps == Some(0) { Progress::None } else { self.after_stall() });
        }
        executor.subtract(&program.slacks[..n], &self.saved.x, &mut program.step);
        let (energy, length) = (program.energy(executor), executor.norm_inf(&program.step)?);
        self.take_multipliers(program, MERIT_STIFFNESS);
        self.assess(self.saved.state.h, self.report.stationarity)?;
        let tolerance = self.task.settings.tolerance_as_set(self.saved.state.first_measure);
        let is_small = match self.task.settings.unset.any() {
            true => energy <= NO_GAIN * self.size() || length <= NO_MOVE * size,
            false => length <= f64::EPSILON * size,
        };
        if (is_small || self.report.stationarity <= 0.5 * tolerance) && self.meets_all(1.0)
            || length == 0.0
        {
            if self.leave_symmetry(steps)? {
                return Ok(Progress::Moved);
            }
            let program = &steps.program;
            self.take_multipliers(program, CONFIRMING_STIFFNESS.0);
            return Ok(Progress::Converged);
        }
        let first_share = (LENGTHENING * steps.lengths[0].max(size) / length).min(1.0);
        let Some((share, h)) = self.search_line(steps, (first_share, MOST_TRIALS), energy)? else {
            return Ok(if self.task.is_out_of_budget()? {
                Progress::Moved
            } else {
                self.after_stall()
            });
        };
        steps.lengths[0] = share * length;
        self.accept_trial(steps, h)?;
        Ok(Progress::Moved)
    }

    /// Steps that end near the terms have still found good multipliers.
    fn after_stall(&self) -> Progress {
        if self.meets_all(NEARLY) { Progress::Converged } else { Progress::Failed }
    }

    /// Gives the terms the multipliers of the subproblem, and its penalties for this `stiffness`.
    fn take_multipliers(&mut self, program: &Program, stiffness: f64) {
        let mut start = self.saved.x.len();
        for term in self.terms.iter_mut() {
            let (rows, count) = (start..start + term.map.len, term.rows_per_penalty());
            term.multipliers.copy_from_slice(&program.multipliers[rows.clone()]);
            for (penalty, own) in
                term.penalties.iter_mut().zip(program.compliances[rows.clone()].chunks(count))
            {
                *penalty = stiffness / own.iter().sum::<f64>() * count as f64;
            }
            scale_penalties(term, 1.0);
            start = rows.end;
        }
    }

    /// Evaluates the iterate, and makes the first model unless there is one.
    fn begin_attempt(&mut self, steps: &mut Linearized) -> Result<()> {
        let (executor, n, (length, force)) =
            (self.task.executor, self.saved.x.len(), self.length_and_force(FIRST_PROMISE)?);
        let (program, x) = (&mut steps.program, &self.saved.x);
        self.task.smooth.value(executor, x, &mut program.gradient)?;
        self.task.smooth.gradient(executor, x, &mut program.gradient)?;
        steps.origin.copy_from_slice(x);
        steps.lengths = [length; 2];
        program.multipliers[..n].fill(0.0);
        let multipliers = self.terms.iter().flat_map(|term| &term.multipliers);
        program.multipliers[n..].iter_mut().zip(multipliers).for_each(|(own, y)| *own = *y);
        if !steps.has_model {
            program.model.fill(0.0);
            let typical = self.task.typical.unwrap_or(Values::Same(1.0));
            let largest = (0..n).fold(0f64, |most, j| most.max(typical.at(j)));
            for j in 0..n {
                program.model[j * n + j] = force / length * (largest / typical.at(j)).powi(2);
            }
        }
        write_jacobians(self.terms, x, &mut program.rows, &mut self.saved.scratch)?;
        self.write_offsets(program);
        Ok(())
    }

    /// Writes the values at the iterate to the subproblem.
    pub(super) fn write_offsets(&self, program: &mut Program) {
        let values = self.saved.x.iter().chain(self.terms.iter().flat_map(|term| &term.values));
        program.offsets.iter_mut().zip(values).for_each(|(offset, value)| *offset = *value);
    }

    /// Moves into `scales` those of the variables in the augmented Lagrangian, as the model has
    /// them. Gives a bound on its curvature in the scaled variables.
    pub fn lend_scales(&mut self, scales: &mut Vec<f64>) -> Option<f64> {
        self.fit_penalties_to_claim(|own, most| {
            most.clamp(own, CONFIRMING_STIFFNESS.1 / CONFIRMING_STIFFNESS.0 * own)
        });
        let Linearized { program, trial, .. } = self.saved.linearized.as_mut()?;
        let n = trial.len();
        trial
            .iter_mut()
            .zip(program.model.iter().step_by(n + 1))
            .for_each(|(entry, own)| *entry = *own);
        let mut rows = program.rows.chunks_exact(n).skip(n);
        for term in self.terms.iter() {
            for ((i, y), row) in term.multipliers.iter().enumerate().zip(rows.by_ref()) {
                let penalty =
                    if *y == 0.0 { 0.0 } else { term.penalties[i / term.rows_per_penalty()] };
                trial.iter_mut().zip(row).for_each(|(entry, a)| *entry += penalty * a * a);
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
