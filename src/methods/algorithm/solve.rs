//! The steps of Algorithm 2.1, as operations on one solve. Each asks the part that it belongs to.

use super::accuracy::{OuterProgress, accuracy};
use super::control::{StepControl, shortening};
use super::differences::{Comparison, Tunings};
use super::evaluator::{Noise, StepEvaluator};
use super::observer::{Observer, Tried};
use super::progress::Progress;
use super::start::{self, FirstModel};
use super::state::{SolveState, Workspace};
use super::trial::{HValues, Score, Trial};
use crate::dense::Symmetric;
use crate::error::Result;
use crate::hessian::EvaluationPoint;
use crate::map::Stencil;
use crate::methods::context::{Context, ScaleView};
use crate::methods::layout::{Layout, SubsolverKind};
use crate::methods::points::{Objective, Points};
use crate::methods::report::{Report, Status};
use crate::methods::settings::Settings;
use crate::methods::stopping::{Evidence, Limits, StoppingTest, checked_decrease};
use crate::methods::task::{Start, Task};
use crate::regularizer::{Ball, Region, Step};
use crate::subproblem::{CauchyProblem, NewtonStep, NextStep, Restart, Subproblem, Subsolver};

/// The parts that differ between a solve of the user's problem and one of a subproblem.
pub struct Parts<'p> {
    /// Decides whether the iterate is a solution.
    pub stopping_test: &'p mut dyn StoppingTest,
    /// Counts, logs, and shows iterates to the user.
    pub observer: &'p mut dyn Observer,
    /// A ball that all iterates stay in, for a method that has no region of its own.
    pub outer_region: Ball<'p>,
    /// How the values of h are found.
    pub h_values: HValues,
}

impl<'p> Parts<'p> {
    /// For a problem that has only its bounds, and an h of its own.
    pub fn of_whole_problem(
        stopping_test: &'p mut dyn StoppingTest,
        observer: &'p mut dyn Observer,
    ) -> Self {
        Self { stopping_test, observer, outer_region: Ball::ALL, h_values: HValues::Evaluated }
    }
}

/// The Cauchy step s₁, whose point is the trial point, and the verdict on the iterate.
#[derive(Clone, Copy)]
pub struct Cauchy {
    /// s₁.
    pub step: Step,
    /// The stationarity measure, in the loop's variables.
    pub measure: f64,
    /// The tolerance for that measure.
    pub tolerance: f64,
    /// Whether the iterate meets it.
    pub is_stationary: bool,
}

/// What came of a trial point that a safeguard proposed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Jump {
    /// It is the new iterate.
    Taken,
    /// It did not gain enough.
    Refused,
    /// It was not evaluated, since a limit of the solve is reached.
    OutOfBudget,
}

/// One solve in one set of scales.
pub struct Solve<'s, 't, 'p> {
    workspace: &'s mut Workspace,
    task: Task<'t>,
    scales: ScaleView<'s>,
    report: &'s mut Report,
    parts: Parts<'p>,
    /// The count of inner iterations before the last step was computed, for the log.
    inner_iterations_before: u64,
    /// Whether a trial point that was then rejected has replaced the model ψ of h.
    has_lost_model_of_h: bool,
}

/// The context of a solve. It is a macro so that it borrows only its own fields, and the part that it
/// is lent to can be borrowed beside it.
macro_rules! context {
    ($solve:ident) => {
        Context {
            task: &mut $solve.task,
            points: &mut $solve.workspace.points,
            report: $solve.report,
            scales: $solve.scales,
        }
    };
}

/// The six steps.
impl Solve<'_, '_, '_> {
    /// Step 1. Brings the model within the growth limit, and gives ν.
    pub(super) fn step_length(&mut self) -> f64 {
        let Workspace { layout, subsolver, state, .. } = &mut *self.workspace;
        let model = subsolver.model_mut();
        model.limit(self.task.settings.growth.after(state.successes));
        model.shift = state.control.sigma;
        state.control.step_length(layout, self.task.settings, model.norm())
    }

    /// Step 2. Makes the Cauchy point the trial point, and reports the step.
    pub(super) fn cauchy_step(&mut self, nu: f64) -> Result<Step> {
        let (Workspace { layout, points, subsolver, state, .. }, task) =
            (&mut *self.workspace, &mut self.task);
        let ball = state.control.cauchy_region(layout, task.settings, self.parts.outer_region);
        let ((quadratic, z), region) =
            (points.proximal_step(nu), Region { bounds: task.bounds, ball });
        let mut problem =
            CauchyProblem { executor: task.executor, quadratic, h: task.h.reborrow(), region };
        let step = subsolver.cauchy_step(&mut problem, z)?;
        let report = &mut *self.report;
        // A prox that knows no region is kept inside it by a shorter ν.
        report.step_length = if step.damping > 0.0 { 1.0 / (1.0 / nu + step.damping) } else { nu };
        report.hessian_norm = subsolver.model().norm();
        (report.cauchy_decrease, report.cauchy_norm) =
            (step.linear_decrease(), step.squared_norm.sqrt());
        if layout.uses_sigma {
            report.current_sigma = state.control.sigma;
        } else {
            report.current_radius = state.control.radius;
        }
        Ok(step)
    }

    /// Step 3. Asks the stopping test about the iterate.
    pub(super) fn test_stationarity(&mut self, step: Step) -> Result<Cauchy> {
        let Workspace { layout, subsolver, state, .. } = &*self.workspace;
        let has_curvature = layout.model_has_sigma() && layout.subsolver == SubsolverKind::Cauchy;
        let curvature = has_curvature.then(|| subsolver.model().scalar_curvature());
        let SolveState { iterations, has_nothing_to_gain, .. } = *state;
        let (context, test) = (&mut context!(self), &mut *self.parts.stopping_test);
        let nu = context.report.step_length;
        let decrease = checked_decrease(context, &step, nu, curvature, iterations)?;
        let measure = test.measure(decrease, nu, context.points.objective.h);
        let evidence = Evidence { measure, is_start: iterations == 0, has_nothing_to_gain };
        let is_stationary = test.is_met(context, evidence)?;
        // The report is in the user's units, and may have the certificate in place of the measure.
        let Report { stationarity, tolerance, .. } = *self.report;
        let measure = if self.scales.is_active() { measure } else { stationarity };
        let tolerance = tolerance * (measure / stationarity).min(1.0);
        Ok(Cauchy { step, measure, tolerance, is_stationary })
    }

    /// Step 4. Moves the trial point from the Cauchy point to one that is no worse in the model.
    pub(super) fn compute_step(&mut self, cauchy: &Cauchy) -> Result<Step> {
        if !(cauchy.step.linear_decrease().is_finite() && cauchy.step.squared_norm.is_finite()) {
            // The evaluator rejects such a step unseen, which shortens the next.
            return Ok(Step { norm_inf: f64::NAN, ..cauchy.step });
        }
        let Workspace { subsolver, state, .. } = &mut *self.workspace;
        let norm_in_user_units = subsolver.model().norm() / self.scales.least / self.scales.least;
        state.growth.note(state.successes, norm_in_user_units);
        self.inner_iterations_before = self.report.inner_iterations;
        self.pose_subproblem(cauchy, |subsolver, subproblem, z| subsolver.improve(subproblem, z))
    }

    /// Hands `work` the subsolver, the subproblem of step 4, and the trial point.
    fn pose_subproblem<T>(
        &mut self,
        cauchy: &Cauchy,
        work: impl FnOnce(&mut dyn Subsolver, &mut Subproblem, &mut [f64]) -> T,
    ) -> T {
        let remaining = self.report.stationarity / self.first_measure();
        let (Workspace { layout, points, subsolver, state, .. }, task) =
            (&mut *self.workspace, &mut self.task);
        let outer_region = self.parts.outer_region;
        let ball = state.control.step_region(layout, task.settings, outer_region, &cauchy.step);
        let progress = OuterProgress {
            measure: cauchy.measure,
            tolerance: cauchy.tolerance,
            decrease: cauchy.step.linear_decrease(),
            remaining,
            last_inner_tolerance: (state.iterations > 0).then_some(state.inner_tolerance),
        };
        let accuracy = accuracy(layout, task.settings, &progress);
        state.inner_tolerance = accuracy.absolute;
        let mut subproblem = Subproblem {
            at: EvaluationPoint { executor: task.executor, smooth: task.smooth, x: &points.x },
            gradient: &points.gradient,
            h: task.h.reborrow(),
            h_value: points.objective.h,
            region: Region { bounds: task.bounds, ball },
            cauchy: cauchy.step,
            nu: self.report.step_length,
            accuracy,
            clock: task.clock,
            scratch: &mut points.scratch,
            iterations: &mut self.report.inner_iterations,
        };
        work(&mut **subsolver, &mut subproblem, &mut points.trial)
    }

    /// Step 5. Evaluates the trial point, scores the step, and logs it. A step that fails gets a second
    /// chance if the subsolver can correct it, and is replaced if that succeeds.
    pub(super) fn evaluate_step(
        &mut self,
        cauchy: &Cauchy,
        mut step: Step,
    ) -> Result<(Step, Score)> {
        let mut score = self.score(&step)?;
        if score.is_clear_failure()
            && self.workspace.layout.matrix().is_some()
            && !self.task.is_out_of_budget()?
            && let Some(corrected) = self.pose_subproblem(cauchy, |subsolver, subproblem, z| {
                subsolver.correct(subproblem, &step, z)
            })?
            && let second = self.score(&corrected)?
            && second.is_accepted
        {
            (step, score) = (corrected, second);
        }
        self.log_step(&step, &score)?;
        Ok((step, score))
    }

    fn score(&mut self, step: &Step) -> Result<Score> {
        let sigma = self.workspace.subsolver.model().shift;
        let mut trial = Trial {
            context: context!(self),
            h_values: self.parts.h_values,
            has_lost_model_of_h: &mut self.has_lost_model_of_h,
        };
        self.workspace.state.evaluator.score(&self.workspace.layout, &mut trial, step, sigma)
    }

    /// Step 6. Updates Δ or σ, and the records that later steps are judged by.
    pub(super) fn update_radius(&mut self, step: &Step, score: &Score) {
        let (Workspace { layout, state, .. }, report) = (&mut *self.workspace, &mut *self.report);
        state.control.update(layout, self.task.settings, step, score);
        state.evaluator.note(self.task.settings, score);
        state.progress.note(score, report.objective, report.stationarity, state.iterations);
        (report.ratio, report.model_decrease) = (score.ratio, score.predicted);
    }
}

/// What happens between the steps.
impl<'s, 't, 'p> Solve<'s, 't, 'p> {
    /// A solve of `task`, whose variables have these scales.
    pub fn new(
        workspace: &'s mut Workspace,
        task: Task<'t>,
        scales: ScaleView<'s>,
        report: &'s mut Report,
        parts: Parts<'p>,
    ) -> Self {
        parts.stopping_test.forget_iterate();
        let (inner_iterations_before, has_lost_model_of_h) = (0, false);
        Self {
            workspace,
            task,
            scales,
            report,
            parts,
            inner_iterations_before,
            has_lost_model_of_h,
        }
    }

    /// Makes the point of the problem that is nearest to `x` the iterate. Says whether the last solve
    /// can be resumed from there, or gives `None` if `max_eval` forbids even one evaluation.
    pub(super) fn evaluate_start(&mut self, x: &[f64], start: Start) -> Result<Option<bool>> {
        if let Some(stencil) = self.stencil() {
            self.workspace.comparison.begin(x.len(), stencil)?;
        }
        let Some(objective) = start::evaluate(&mut context!(self), self.parts.h_values, x)? else {
            return Ok(None);
        };
        let Workspace { points, has_point, state, .. } = &mut *self.workspace;
        let is_same = start == Start::Resume
            && objective == points.objective
            && (&points.trial, &points.scratch) == (&points.x, &points.gradient);
        let is_same = !self.task.executor.on_any_rank(!is_same)?;
        points.accept(objective);
        self.task.smooth.accept();
        self.report.set_values(objective.f, objective.h);
        (*has_point, state.is_observed) = (true, false);
        Ok(Some(is_same))
    }

    /// Forgets all of the last solve but its model and its step control.
    pub(super) fn forget_last_solve(&mut self) {
        let objective = self.objective().total();
        self.workspace.state = SolveState {
            control: self.control(),
            evaluator: StepEvaluator::new(objective),
            progress: Progress::new(objective),
            ..SolveState::default()
        };
        self.parts.stopping_test.begin();
    }

    /// Readies the model and the step control for the first iteration.
    pub(super) fn start_model(&mut self, start: Start) -> Result<()> {
        let settings = self.task.settings;
        if start == Start::Cold {
            return self.restart_model(settings.first_curvature, settings.sigma);
        }
        // The last solve may have ended among steps that rounding spoilt, with a tiny radius.
        let control = &mut self.workspace.state.control;
        control.radius = control.radius.max(settings.radius).min(settings.max_radius);
        self.workspace.subsolver.restart(Restart::Warm);
        self.refresh_matrix_model()
    }

    /// Shows a new iterate to the user, and says which limit, if any, ends the solve.
    pub(super) fn check_limits(&mut self) -> Result<Option<Status>> {
        self.update_counts();
        let (is_noisy, objective) = (self.noise_level() > 0.0, self.objective().total());
        let is_new = !std::mem::replace(&mut self.workspace.state.is_observed, true);
        let context = &mut context!(self);
        let limits = Limits {
            user: if is_new { self.parts.observer.observe(context) } else { Ok(false) },
            is_unbounded: self.parts.stopping_test.is_unbounded(objective),
            has_stalled: self.workspace.state.progress.has_stalled(is_noisy),
        };
        limits.reached(context)
    }

    /// Whether B comes from the user's products, which may change at any iteration.
    pub(super) fn has_user_hessian(&self) -> bool {
        self.workspace.subsolver.model().hessian.is_from_callbacks()
    }

    /// Reads the user's Hessian again, and repeats steps 1 to 3 with its norm.
    pub(super) fn read_user_hessian(&mut self) -> Result<Cauchy> {
        self.update_hessian_norm()?;
        let cauchy = self.repeat_first_steps()?;
        let Workspace { points, subsolver, .. } = &mut *self.workspace;
        // All that Proposition 4 needs of ‖B‖ is that it bounds the curvature along the Cauchy step.
        let was_too_low = cauchy.step.squared_norm.is_normal()
            && subsolver.model_mut().check_norm(&mut self.task.at(&points.x), &points.trial)?;
        if was_too_low { self.repeat_first_steps() } else { Ok(cauchy) }
    }

    /// Steps 1 to 3 again.
    pub(super) fn repeat_first_steps(&mut self) -> Result<Cauchy> {
        let nu = self.step_length();
        let step = self.cauchy_step(nu)?;
        self.test_stationarity(step)
    }

    /// The trial point, which has been evaluated, becomes the iterate.
    pub(super) fn accept(&mut self, objective: Objective) {
        let Workspace { points, state, .. } = &mut *self.workspace;
        points.accept(objective);
        self.task.smooth.accept();
        self.parts.stopping_test.forget_iterate();
        (state.successes, state.has_nothing_to_gain) = (state.successes + 1, false);
        self.report.successful_iterations += 1;
        self.report.set_values(objective.f, objective.h);
        self.report.stationarity = f64::NAN;
    }

    /// Updates B with the step that was just accepted, along which f fell by `f_decrease`.
    pub(super) fn update_hessian(&mut self, f_decrease: Option<f64>) -> Result<()> {
        let (Workspace { points, subsolver, .. }, task) = (&mut *self.workspace, &mut self.task);
        let next =
            NextStep { h: task.h.reborrow(), bounds: task.bounds, nu: self.report.step_length };
        subsolver.update_hessian(task.executor, &points.last_step(f_decrease), next)?;
        if self.has_user_hessian() { Ok(()) } else { self.update_hessian_norm() }
    }

    /// Lets B learn from a rejected step that it was too long.
    pub(super) fn stiffen_hessian(&mut self, step: &Step, score: &Score) -> Result<()> {
        let Workspace { points: Points { x, trial, .. }, subsolver, .. } = &mut *self.workspace;
        let (hessian, share) = (&mut subsolver.model_mut().hessian, shortening(step, score));
        if step.norm_inf.is_normal() && hessian.shorten(self.task.executor, x, trial, share) {
            self.update_hessian_norm()?;
        }
        Ok(())
    }

    fn update_hessian_norm(&mut self) -> Result<()> {
        let Workspace { points, subsolver, .. } = &mut *self.workspace;
        subsolver.model_mut().update_norm(&mut self.task.at(&points.x))
    }

    /// The searches for the lengths of finite differences.
    pub(super) fn tunings(&mut self) -> &mut Tunings {
        &mut self.workspace.state.tunings
    }

    /// The context, and the vectors in which a claim is checked against the error of differences.
    pub(super) fn comparison(&mut self) -> (Context<'_, 't>, &mut Comparison) {
        (context!(self), &mut self.workspace.comparison)
    }

    /// Goes on with the gradient of another stencil, of which nothing is known yet.
    pub(super) fn start_with_new_gradient(&mut self) -> Result<()> {
        let (objective, state) = (self.objective().total(), &mut self.workspace.state);
        (state.has_nothing_to_gain, state.progress) = (false, Progress::new(objective));
        self.forget_gradient();
        self.refresh_matrix_model()
    }

    /// Forgets what rests on the gradient at the iterate, which has been replaced.
    pub(super) fn forget_gradient(&mut self) {
        self.parts.stopping_test.forget_iterate();
        self.discard_trial();
    }

    /// Builds ψ at the iterate again, if a trial point that was then rejected has replaced it.
    pub(super) fn restore_model_of_h(&mut self) -> Result<()> {
        if std::mem::take(&mut self.has_lost_model_of_h) {
            self.task.h.anchor(self.task.executor, &self.workspace.points.x)?;
        }
        Ok(())
    }

    fn log_step(&mut self, step: &Step, score: &Score) -> Result<()> {
        let inner_iterations = self.report.inner_iterations - self.inner_iterations_before;
        let tried = Tried { step, score, inner_iterations };
        self.parts.observer.log_step(&mut context!(self), &self.workspace.layout, tried)
    }

    /// Brings the report's counts up to date.
    pub(super) fn update_counts(&mut self) {
        self.parts.observer.count(&mut context!(self));
        if self.workspace.has_point {
            let growth = &self.workspace.state.growth;
            self.report.max_hessian_norm = growth.largest;
            self.report.growth_exponent = growth.exponent();
        }
    }

    /// Completes the report and the log of a solve that ends with `status`.
    pub(super) fn finish(&mut self, status: Status) -> Result<()> {
        self.certify()?;
        self.parts.observer.log_end(&mut context!(self), &self.workspace.layout, status)
    }
}

/// All that safeguards can see and do.
impl<'t> Solve<'_, 't, '_> {
    /// The problem, the points and the report.
    pub fn context(&mut self) -> Context<'_, 't> {
        context!(self)
    }

    /// The work space and the task, for other solves on the side. See [`Workspace::lend`].
    pub fn workspace_and_task(&mut self) -> (&mut Workspace, &mut Task<'t>) {
        (self.workspace, &mut self.task)
    }

    /// The method.
    pub fn layout(&self) -> &Layout {
        &self.workspace.layout
    }

    /// The options.
    pub fn settings(&self) -> &'t Settings {
        self.task.settings
    }

    /// f and h at the iterate.
    pub fn objective(&self) -> Objective {
        self.workspace.points.objective
    }

    /// f + h at the start.
    pub fn first_objective(&self) -> f64 {
        self.workspace.state.evaluator.first_objective()
    }

    /// The measure that `rtol` is relative to.
    pub fn first_measure(&self) -> f64 {
        self.parts.stopping_test.first_measure()
    }

    /// The iterations since the start, those of the solves that this one resumes included.
    pub fn iterations(&self) -> u64 {
        self.workspace.state.iterations
    }

    /// Those whose step was accepted.
    pub fn successes(&self) -> u64 {
        self.workspace.state.successes
    }

    /// Counts an iteration.
    pub fn count_iteration(&mut self) {
        self.workspace.state.iterations += 1;
        self.workspace.state.is_observed = false;
        self.report.iterations += 1;
    }

    /// Δ and σ.
    pub fn control(&self) -> StepControl {
        self.workspace.state.control
    }

    /// Replaces Δ and σ.
    pub fn set_control(&mut self, control: StepControl) {
        self.workspace.state.control = control;
    }

    /// The error that is allowed for in the objective at the iterate, beyond rounding.
    pub fn noise_level(&self) -> f64 {
        self.workspace.state.evaluator.noise.level(self.objective().size())
    }

    /// Allows for this noise from now on.
    pub fn set_noise(&mut self, noise: Noise) {
        self.workspace.state.evaluator.noise = noise;
    }

    /// Raises the reported stationarity to the certificate, and gives it.
    pub fn certify(&mut self) -> Result<f64> {
        self.parts.stopping_test.certify(&mut context!(self))?;
        Ok(self.report.stationarity)
    }

    /// Whether the gain test has found nothing left to gain at the iterate.
    pub fn has_nothing_to_gain(&self) -> bool {
        self.workspace.state.has_nothing_to_gain
    }

    /// Notes that it has, for the stopping test.
    pub fn note_nothing_to_gain(&mut self) {
        self.workspace.state.has_nothing_to_gain = true;
    }

    /// Tells the subsolver that the trial point is no longer the one that it wrote.
    pub fn discard_trial(&mut self) {
        self.workspace.subsolver.restart(Restart::Moved);
    }

    /// Moves the trial point from the Cauchy point to the subsolver's minimizer, with no trust region.
    pub fn minimize_model_freely(&mut self, cauchy: &Cauchy) -> Result<Step> {
        let radius = self.task.settings.max_radius;
        self.inner_iterations_before = self.report.inner_iterations;
        self.pose_subproblem(cauchy, |subsolver, subproblem, z| {
            subproblem.region.ball.radius = radius;
            subsolver.improve(subproblem, z)
        })
    }

    /// Takes the trial point as the iterate if the objective is more than `least_gain` lower there.
    /// `step` describes it for the log.
    pub fn try_jump(&mut self, step: &Step, least_gain: f64) -> Result<Jump> {
        if self.task.is_out_of_budget()? {
            return Ok(Jump::OutOfBudget);
        }
        let mut trial = Trial {
            context: context!(self),
            h_values: self.parts.h_values,
            has_lost_model_of_h: &mut self.has_lost_model_of_h,
        };
        let Some(score) = trial.score_jump(step, least_gain)? else {
            return self.restore_model_of_h().map(|()| Jump::Refused);
        };
        self.log_step(step, &score)?;
        self.count_iteration();
        self.accept(score.objective);
        let (state, objective) = (&mut self.workspace.state, score.objective.total());
        state.evaluator.forget_history(objective);
        state.progress = Progress::new(objective);
        self.discard_trial();
        self.refresh_matrix_model()?;
        Ok(Jump::Taken)
    }

    /// Says whether a solve that has stalled may start its model afresh, which it may once between two
    /// falls of the objective. If it `has_idled`, it then gets the time to make progress.
    pub fn allow_restart(&mut self, has_idled: bool) -> bool {
        self.workspace.state.progress.allow_restart(has_idled)
    }

    /// Starts the model afresh as `curvature`·I, and the step control with `sigma`. What is not given
    /// comes from the gradient.
    pub fn restart_model(&mut self, curvature: Option<f64>, sigma: Option<f64>) -> Result<()> {
        let first = FirstModel::new(&context!(self), &self.workspace.layout, curvature, sigma)?;
        self.workspace.state.control = first.control;
        self.workspace.subsolver.restart(Restart::Cold(first.curvature));
        if self.has_user_hessian() { Ok(()) } else { self.update_hessian_norm() }
    }

    /// The stencil, if the gradient comes from differences.
    pub fn stencil(&self) -> Option<Stencil> {
        self.task.smooth.stencil()
    }

    /// The last step, if it tells how far the solution is.
    pub fn newton_step(&self) -> Option<NewtonStep> {
        self.workspace.subsolver.newton_step()
    }

    /// The diagonal of a model that follows the user's matrix.
    pub fn known_curvatures(&self) -> &[f64] {
        self.workspace.subsolver.model().hessian.known_curvatures()
    }

    /// Brings such a model up to date, after the iterate or the scales have changed without a step.
    pub fn refresh_matrix_model(&mut self) -> Result<()> {
        if self.workspace.layout.matrix().is_some() { self.update_hessian_norm() } else { Ok(()) }
    }

    /// Makes a dense model that learns equal to a measured Hessian.
    pub fn replace_hessian(&mut self, measured: &Symmetric) -> Result<()> {
        self.workspace.subsolver.model_mut().hessian.replace(measured);
        self.update_hessian_norm()
    }
}
