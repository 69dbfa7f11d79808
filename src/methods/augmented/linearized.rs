//! Steps on the linearized maps, for a problem that is small enough for dense matrices.
//!
//! The model keeps each term exactly, as gⱼ(cⱼ + Jⱼs), and BFGS learns only the curvature of the ordinary
//! Lagrangian. For constraints this is sequential quadratic programming. The subproblem gives the next
//! multipliers too, and its step descends on the augmented Lagrangian that has them, for any penalty. So each
//! step is an outer iteration with an inner solve of one line search. These steps make no claim: the usual
//! iterations take over where they converge or fail.

use super::feasibility::NEARLY;
use super::outer::OuterLoop;
use super::penalties::scale_penalties;
use super::program::{Pieces, Program, multiply};
use crate::error::Result;
use crate::kernels::Values;
use crate::kernels::vector::{add_multiple, dot_product};
use crate::memory;
use crate::smooth::{Composite, FeasiblePoint, Lagrangian, Smooth};

/// The penalties of the line search, as a stiffness of the subproblem. More would shorten the steps along a
/// curved constraint, and less would let them stray from it.
const MERIT_STIFFNESS: f64 = 3.0;
/// A step is taken if it gains this share of what the linearization promises.
const SUFFICIENT_DECREASE: f64 = 1e-4;
/// One that fails is shortened by interpolation, to between these shares, and at most so many times.
const SHORTENING: (f64, f64) = (0.1, 0.5);
const MOST_TRIALS: usize = 12;
/// No step is longer than this many times the last, or than the size of x.
const LENGTHENING: f64 = 10.0;
/// The values of the Lagrangian cannot show a decrease below this share of their terms.
const ROUNDING: f64 = 1e-13;
/// The steps have converged once the next would gain this share of the objective, which leaves the gain test
/// a margin, or would change no variable by this share of the largest.
const NO_GAIN: f64 = 1e-13;
const NO_MOVE: f64 = 1e-9;
/// The move that tests for a saddle, as a share of the largest variable, and the share of the Lagrangian's
/// terms that it must gain, which is far above their rounding error.
const SYMMETRY_MOVE: f64 = 1e-2;
const SYMMETRY_GAIN: f64 = 1e-10;
/// Before an update, B is multiplied by the share of its curvature that the step has found, but by no less than
/// the first of these after the first step. Later it is never raised, and falls by at most the second, which
/// took a tenth fewer evaluations than no such factor.
const LEAST_FIRST_FACTOR: f64 = 1e-3;
const LEAST_FACTOR: f64 = 0.5;
/// Powell's damping keeps this share of the model's curvature along a step.
const KEPT_CURVATURE: f64 = 0.2;
/// An attempt fails after so many steps, and so many more for each variable, or once x has grown by this
/// factor. There are at most so many attempts.
const FEWEST_STEPS: usize = 100;
const STEPS_PER_VARIABLE: usize = 10;
const MOST_GROWTH: f64 = 1e15;
const MOST_ATTEMPTS: u32 = 3;

/// What a call has done.
pub enum Progress {
    /// It has moved the iterate.
    Moved,
    /// It has found the iterate and its multipliers to be a solution, as far as the model knows.
    Converged,
    /// It has failed, and left multipliers and penalties that are of no use.
    Failed,
    /// Nothing.
    None,
}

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

    /// The damped BFGS update for the step in the program, along which the gradient has made the `change`.
    fn learn(&mut self, executor: &crate::kernels::Executor) {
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
        let kept = KEPT_CURVATURE;
        if curvature < kept * energy {
            let share = (1.0 - kept) * energy / (energy - curvature);
            change
                .iter_mut()
                .zip(&*response)
                .for_each(|(y, own)| *y = share * *y + (1.0 - share) * own);
            curvature = kept * energy;
        }
        for (i, row) in model.chunks_exact_mut(n).enumerate() {
            add_multiple(arch, change[i] / curvature, change, row);
            add_multiple(arch, -response[i] / energy, response, row);
        }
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

    fn pieces_of<'p, 'a>(
        task: &'p mut crate::methods::Task,
        terms: &'p mut [Composite<'a>],
    ) -> Pieces<'p, 'a> {
        Pieces { executor: task.executor, h: task.h.reborrow(), bounds: task.bounds, terms }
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
        if !program.solve(&mut Self::pieces_of(&mut self.task, self.terms))? {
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
            self.take_multipliers(program, 10.0);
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

    /// A variable in which f and all the maps are flat, as x² is at 0, never moves, though the point may be
    /// a saddle. Tries one short move of all such variables, and says whether it has gained and was taken.
    fn leave_symmetry(&mut self, steps: &mut Linearized) -> Result<bool> {
        let (x, bounds, Program { gradient, rows, slacks, step, .. }) =
            (&self.saved.x, self.task.bounds, &mut steps.program);
        let (n, size) = (x.len(), self.task.executor.norm_inf(x)?);
        let length = SYMMETRY_MOVE * if size > 0.0 { size } else { steps.lengths[1] };
        for j in 0..n {
            let is_flat =
                gradient[j] == 0.0 && rows[n * n + j..].iter().step_by(n).all(|&a| a == 0.0);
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
            (self.task.executor, self.saved.x.len(), self.length_and_force()?);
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
            let most = executor.norm_inf(x)?;
            for j in 0..n {
                let own = if x[j] == 0.0 || self.task.typical.is_some() {
                    1.0
                } else {
                    (x[j].abs() / most).max(1.0)
                };
                program.model[j * n + j] =
                    1.0 * force / length * (largest / typical.at(j) / own).powi(2);
            }
        }
        write_jacobians(self.terms, x, &mut program.rows, &mut self.saved.scratch)?;
        self.write_offsets(program);
        Ok(())
    }

    /// Writes the values at the iterate to the subproblem.
    fn write_offsets(&self, program: &mut Program) {
        let values = self.saved.x.iter().chain(self.terms.iter().flat_map(|term| &term.values));
        program.offsets.iter_mut().zip(values).for_each(|(offset, value)| *offset = *value);
    }

    /// Leaves in `trial` a point along the step that lowers the augmented Lagrangian, in so many `trials` from
    /// this `share` of it down, in `change` the gradient of f there, and in the subproblem its Jacobians. Gives that share, and h there.
    fn search_line(
        &mut self,
        steps: &mut Linearized,
        (mut share, trials): (f64, usize),
        promise: f64,
    ) -> Result<Option<(f64, f64)>> {
        let (executor, Linearized { program, trial, change: gradient, before: old_gradient, .. }) =
            (self.task.executor, steps);
        self.write_gradient(program, old_gradient);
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
                    write_jacobians(
                        lagrangian.terms,
                        trial,
                        &mut program.rows,
                        &mut self.saved.scratch,
                    )?;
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

    /// Writes the gradient of the ordinary Lagrangian, from the subproblem's data.
    fn write_gradient(&self, program: &Program, out: &mut [f64]) {
        let n = out.len();
        out.copy_from_slice(&program.gradient);
        for (row, y) in program.rows.chunks_exact(n).zip(&program.multipliers).skip(n) {
            add_multiple(self.task.executor.arch(), -y, row, out);
        }
    }

    /// The trial point, where h is as given, becomes the iterate.
    fn accept_trial(&mut self, steps: &mut Linearized, h: f64) -> Result<()> {
        let (executor, Linearized { program, before, trial, change, .. }) =
            (self.task.executor, &mut *steps);
        executor.subtract(trial, &self.saved.x, &mut program.step);
        self.saved.state.recent_size = self.size_before_move_to(trial)?;
        self.saved.x.copy_from_slice(trial);
        self.assess(h, f64::NAN)?;
        std::mem::swap(&mut program.gradient, change);
        self.write_offsets(program);
        self.write_gradient(program, change);
        self.saved.gradient.copy_from_slice(change);
        executor.axpby(-1.0, before, 1.0, change);
        self.report.stationarity = program
            .measure(&mut Self::pieces_of(&mut self.task, self.terms), &self.saved.gradient)?;
        let mut start = self.saved.x.len();
        for term in self.terms.iter_mut() {
            let rows =
                &program.rows[start * self.saved.x.len()..][..term.map.len * self.saved.x.len()];
            term.measure_dense_rows(&self.saved.x, rows);
            term.note_slopes(1.0, false);
            start += term.map.len;
        }
        steps.learn(executor);
        self.report.successful_iterations += 1;
        self.report.inner_iterations += 1;
        self.set_tolerances();
        self.offer_iterate();
        Ok(())
    }

    /// Moves into `scales` those of the variables in the augmented Lagrangian, as the model has them. Gives a
    /// bound on its curvature in the scaled variables.
    pub fn lend_scales(&mut self, scales: &mut Vec<f64>) -> Option<f64> {
        self.fit_penalties_to_claim(|own, most| most.clamp(own, 1e3 * own));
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
