//! Steps on the linearized maps, for a problem whose Jacobians can be factored.
//!
//! The model keeps each term exactly, as gⱼ(cⱼ + Jⱼs), and BFGS learns only the curvature of the
//! ordinary Lagrangian. For constraints this is sequential quadratic programming. The subproblem
//! gives the next multipliers too, and its step descends on the augmented Lagrangian that has them,
//! for any penalty. So each step is an outer iteration with an inner solve of one line search.
//! These steps make no claim: the usual iterations take over where they converge or fail.
//!
//! | file | its job |
//! | --- | --- |
//! | `plan.rs` | whether there are such steps, and with which matrices |
//! | `program/` | the subproblem, on the functions of `pieces.rs` and the matrix of `jacobians.rs` |
//! | `model.rs` | what that asks of B, which `dense.rs` and `iterative.rs` each supply |
//! | `preconditioner.rs` | the factors that the latter needs |
//! | `attempt.rs` | the state of one run of steps, and when it has failed |
//! | `start.rs` | begins an attempt, with the scales that `units.rs` finds |
//! | `line_search.rs` | takes a point along the step |
//! | `confirming.rs` | readies the inner solve that confirms the steps |

mod attempt;
mod confirming;
mod dense;
mod iterative;
mod jacobians;
mod line_search;
mod model;
mod pieces;
mod plan;
mod preconditioner;
mod program;
mod start;
mod units;

pub use plan::Plan;

use super::feasibility::NEARLY;
use super::iteration::Progress;
use super::outer::OuterLoop;
use super::penalties::scale_penalties;
use crate::error::Result;
use crate::map::Stencil;
use crate::memory;
use crate::methods::algorithm::{NEAR_GAIN, NEAR_MOVE};
use crate::smooth::{Composite, FeasiblePoint, Smooth};
use attempt::{Attempt, TakenStep};
use confirming::CONFIRMING_STIFFNESS;
use line_search::MOST_TRIALS;
use pieces::Pieces;
use program::Program;

/// The penalties of the line search, as a stiffness of the subproblem. More would shorten the steps
/// along a curved constraint, and less would let them stray from it.
const MERIT_STIFFNESS: f64 = 3.0;
/// No step is longer than this many times the last, or than the size of x.
const LENGTHENING: f64 = 10.0;
/// The steps have converged once the next would gain this share of the objective, which leaves the
/// gain test a margin, or would change no variable by this share of the largest.
const NO_GAIN: f64 = 1e-13;
const NO_MOVE: f64 = 1e-9;
/// The tolerances of the terms are loose if the user sets them, or with many variables. Digits are
/// cheap here, and the multipliers need them, so one more step is then taken unless the terms are
/// met to this share.
const POLISHED: f64 = 1e-3;
/// The most attempts in a solve.
const MOST_ATTEMPTS: u32 = 3;
/// Among many solutions B may have fallen so far that rounding drives the steps, so each idle step from
/// the second on multiplies it by this factor.
const IDLE_FACTOR: f64 = 100.0;

/// The model, and the state of the steps.
pub struct Linearized {
    program: Program,
    /// The inner iterations that come first in a solve without a model.
    head_start: u64,
    /// The attempts that have ended, and the steps of the current one. `None` while there is none.
    attempts: u32,
    steps: Option<usize>,
    attempt: Attempt,
    /// Whether B has learned from a step.
    has_model: bool,
    /// Where the attempt has started.
    origin: Vec<f64>,
    /// The multipliers of the Lagrangian that B learns. They go as far towards those of the
    /// subproblem as x does. Otherwise, while steps are cut short, they and B could raise each
    /// other without limit.
    estimates: Vec<f64>,
    /// The gradient of that Lagrangian before the step.
    before: Vec<f64>,
    trial: Vec<f64>,
    change: Vec<f64>,
}

impl Linearized {
    /// Steps from this subproblem, which begin after a `head_start` of so many inner iterations.
    fn new(program: Program, head_start: u64) -> Result<Self> {
        let [rows, n] = program.jacobians.size();
        Ok(Self {
            program,
            head_start,
            attempts: 0,
            steps: None,
            attempt: Attempt::default(),
            has_model: false,
            origin: memory::zeros(n)?,
            estimates: memory::zeros(rows)?,
            before: memory::zeros(n)?,
            trial: memory::zeros(n)?,
            change: memory::zeros(n)?,
        })
    }

    /// Starts a solve. Unless it `is_cold`, B stays.
    pub fn begin(&mut self, is_cold: bool) {
        (self.attempts, self.steps, self.has_model) = (0, Some(0), self.has_model && !is_cold);
    }

    /// Whether the steps were made for maps of the same shapes as these `terms` have.
    pub fn fits(&self, terms: &[Composite]) -> bool {
        self.program.jacobians.fits(terms)
    }

    /// Whether B has learned from a step.
    pub fn has_model(&self) -> bool {
        self.has_model
    }

    /// The inner iterations that come first, unless it has.
    pub fn head_start(&self) -> u64 {
        self.head_start
    }

    /// Counts a step, and stiffens B if it was not the first idle one.
    fn note_step(&mut self, step: &TakenStep) {
        self.attempt.note(step);
        if step.is_idle && self.attempt.idle_steps > 1 {
            self.program.model.write_diagonal(&mut self.trial);
            self.trial.iter_mut().for_each(|entry| *entry *= IDLE_FACTOR);
            self.program.model.reset(&self.trial);
        }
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

impl OuterLoop<'_, '_, '_> {
    /// Takes one step, if an attempt is under way.
    pub fn linearized_step(&mut self) -> Result<Progress> {
        let is_due = self.is_head_start_over()?;
        let Some(mut steps) =
            self.saved.linearized.take_if(|steps| is_due && steps.steps.is_some())
        else {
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
        if size > steps.attempt.largest_size() && !self.is_feasible(NEARLY) {
            self.saved.x.copy_from_slice(&steps.origin);
            return Ok(Progress::Failed);
        }
        if steps.steps.is_some_and(|count| steps.attempt.has_stalled(count, n)) {
            return Ok(self.after_stall());
        }
        let program = &mut steps.program;
        if !program.solve(&mut Pieces::of(&mut self.task, self.terms))? {
            return Ok(match steps.steps {
                _ if self.task.clock.is_up_here() => Progress::Moved,
                Some(0) => Progress::None,
                _ => self.after_stall(),
            });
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
        let is_solved =
            (is_small || self.report.stationarity <= 0.5 * tolerance) && self.meets_all(1.0);
        if is_solved
            && (std::mem::replace(&mut steps.attempt.is_polished, true) || self.meets_all(POLISHED))
            || length == 0.0
        {
            if self.leave_symmetry(steps)? {
                return Ok(Progress::Moved);
            }
            let program = &steps.program;
            self.take_multipliers(program, CONFIRMING_STIFFNESS.0);
            return Ok(Progress::Converged);
        }
        if energy <= NEAR_GAIN * self.size() || length <= NEAR_MOVE * size {
            self.use_central_differences();
        }
        let first_share = (LENGTHENING * steps.attempt.last_length.max(size) / length).min(1.0);
        let Some((share, h)) = self.search_line(steps, (first_share, MOST_TRIALS), energy)? else {
            return Ok(if self.task.is_out_of_budget()? {
                Progress::Moved
            } else {
                self.after_stall()
            });
        };
        let is_idle = energy <= NO_GAIN * self.size() && !self.meets_all(1.0);
        let violation = self.report.infeasibility;
        self.accept_trial(steps, h)?;
        let has_strayed = self.report.infeasibility > violation;
        steps.note_step(&TakenStep { length, share, has_strayed, is_idle });
        Ok(Progress::Moved)
    }

    /// Forward differences, if there are any, are too rough to show that the steps have converged.
    fn use_central_differences(&mut self) {
        let feasible = &FeasiblePoint::default();
        let mut lagrangian = self.lagrangian(feasible);
        if lagrangian.stencil() == Some(Stencil::Forward) {
            lagrangian.set_stencil(Stencil::Central);
        }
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

    /// Writes the values at the iterate to the subproblem.
    pub(super) fn write_offsets(&self, program: &mut Program) {
        let values = self.saved.x.iter().chain(self.terms.iter().flat_map(|term| &term.values));
        program.offsets.iter_mut().zip(values).for_each(|(offset, value)| *offset = *value);
    }
}
