//! The main loop.

use super::engine::{Engine, Start, Task};
use super::restraint::shortening;
use super::review::Finding;
use super::scales::View;
use super::score::Score;
use super::stop::Verdict;
use super::{Preset, Report, Status};
use crate::error::Result;
use crate::hessian::{EvaluationPoint, Secant};
use crate::kernels::Reduction;
use crate::regularizer::{Quadratic, Step};

/// One solve.
pub(super) struct Run<'r, 't> {
    pub engine: &'r mut Engine,
    pub task: Task<'t>,
    pub report: &'r mut Report,
    /// The iterate's certificate, once it is known.
    pub certificate: Option<f64>,
    /// Whether ψ must be built at the iterate again.
    pub lost_anchor: bool,
    /// The count of inner iterations before the last step was computed.
    pub inner_iterations_before: u64,
    /// The scale of each variable of the task.
    pub scales: View<'r>,
}

/// How the loop is entered.
#[derive(Clone, Copy)]
pub(super) enum Entry<'x> {
    /// At the start of a solve, from this point in the user's units.
    Start(&'x [f64], Start),
    /// After the scales have changed.
    Continue(Finding),
}

/// How the loop is left.
pub(super) enum Exit {
    /// For good.
    End(Status),
    /// For the scales to change.
    Rescale(Finding),
}

impl<'r, 't> Run<'r, 't> {
    pub fn new(
        engine: &'r mut Engine,
        task: Task<'t>,
        scales: View<'r>,
        report: &'r mut Report,
    ) -> Self {
        Self {
            engine,
            task,
            report,
            certificate: None,
            lost_anchor: false,
            inner_iterations_before: 0,
            scales,
        }
    }

    pub fn solve(mut self, entry: Entry) -> Result<Exit> {
        let outcome = self.enter_and_iterate(entry);
        self.count();
        outcome
    }

    fn enter_and_iterate(&mut self, entry: Entry) -> Result<Exit> {
        match entry {
            Entry::Start(x, start) if self.begin(x, start)? => {}
            Entry::Start(..) => return Ok(Exit::End(Status::MaxEval)),
            Entry::Continue(finding) => self.adopt(finding)?,
        }
        let exit = loop {
            if let Some(exit) = self.iterate()? {
                break exit;
            }
        };
        if let Exit::End(status) = exit {
            self.certify()?;
            self.log_end(status)?;
        }
        Ok(exit)
    }

    /// One iteration, or the probes that take its place.
    fn iterate(&mut self) -> Result<Option<Exit>> {
        let end = |status| Ok(Some(Exit::End(status)));
        let mut cauchy = self.assess()?;
        if !cauchy.is_stationary && self.is_review_due()? {
            let finding = self.review()?;
            return self.act_on(finding);
        }
        let limit = self.observe()?;
        let is_from_callbacks = self.engine.model.hessian.is_from_callbacks();
        // The first look at the user's Hessian comes after the callback, which may change it.
        let is_settled = cauchy.is_stationary && self.engine.course.iterations > 0;
        if is_from_callbacks && limit.is_none() && !is_settled {
            cauchy = self.assess_again()?;
        }
        match limit {
            Some(Status::User) => return end(Status::User),
            Some(_) if cauchy.is_stationary => return end(Status::FirstOrder),
            Some(Status::SmallStep) => return self.handle_stall(false),
            Some(status) => return end(status),
            None if cauchy.is_stationary && self.escape(&cauchy)? => return Ok(None),
            None if cauchy.is_stationary => return end(Status::FirstOrder),
            None => {}
        }
        if self.contract()? {
            return Ok(None);
        }
        let step = self.compute_step(&cauchy)?;
        if step.norm_inf == 0.0 {
            return self.handle_stall(true);
        }
        if let Some(goal) = self.goal_after(&step)? {
            // A model that promises as much as the whole objective has missed nothing.
            let has_missed =
                self.look(goal, false)? == Verdict::Gain && !self.is_vanishing(step.decrease());
            let finding = if has_missed { self.recover()? } else { None };
            return self.act_on(finding);
        }
        if self.leap(&step)? {
            return Ok(None);
        }
        let score = self.score(&step)?;
        self.log_iteration(&step, &score)?;
        self.conclude(&step, &score)?;
        Ok(None)
    }

    fn act_on(&mut self, finding: Option<Finding>) -> Result<Option<Exit>> {
        match finding {
            Some(finding) if finding.has_scales => Ok(Some(Exit::Rescale(finding))),
            Some(finding) => self.adopt(finding).map(|()| None),
            None => Ok(None),
        }
    }

    /// When no step makes progress, the default rules take a last look. Then they try once more with
    /// fresh scales, model and restraint, unless the objective has not fallen since they last did.
    fn handle_stall(&mut self, is_step_zero: bool) -> Result<Option<Exit>> {
        if let Some(goal) = self.stalled_goal().filter(|_| !self.engine.course.looks.is_solved)
            && matches!(self.look(goal, true)?, Verdict::Solved | Verdict::Moved)
        {
            return Ok(None);
        }
        let Engine { layout, course, probes, .. } = &mut *self.engine;
        let may_restart = layout.preset == Preset::Default && (is_step_zero || probes.is_some());
        if may_restart && course.record.restart(!is_step_zero) {
            let finding = self.recover()?;
            self.count_iteration();
            self.start_model(None, None)?;
            return self.act_on(finding);
        }
        // A limit may have cut the look short.
        if let Some(status) = self.observe()?.filter(|&status| status != Status::SmallStep) {
            return Ok(Some(Exit::End(status)));
        }
        self.diagnose()?;
        Ok(Some(Exit::End(Status::SmallStep)))
    }

    /// Shows the iterate to the monitor, and says which limit, if any, ends the solve.
    fn observe(&mut self) -> Result<Option<Status>> {
        const BY_PRIORITY: [Status; 6] = [
            Status::User,
            Status::Unbounded,
            Status::MaxIter,
            Status::MaxTime,
            Status::MaxEval,
            Status::SmallStep,
        ];
        self.count();
        let is_noisy = self.engine.course.noise.level(self.objective_size()) > 0.0;
        let (Engine { current, course, .. }, task) = (&mut *self.engine, &mut self.task);
        let stops = match std::mem::replace(&mut course.is_observed, true) {
            false => task.monitor.observe(self.report, &current.x, &current.gradient),
            true => Ok(false),
        };
        let reached = [
            stops != Ok(false),
            self.report.objective < course.floor,
            self.report.iterations >= task.settings.max_iter,
            task.clock.is_up_here(),
            self.report.objective_evals >= task.settings.max_eval,
            course.record.has_stalled(is_noisy),
        ];
        let mut reached = reached.map(f64::from);
        task.executor.across(&mut reached, Reduction::Max)?;
        if reached[0] > 0.0 {
            task.executor.agree(stops.map(drop))?;
        }
        Ok(BY_PRIORITY
            .into_iter()
            .zip(reached)
            .find(|&(_, flag)| flag > 0.0)
            .map(|(status, _)| status))
    }

    /// Accepts or rejects the step, and updates the restraint.
    fn conclude(&mut self, step: &Step, score: &Score) -> Result<()> {
        let (Engine { course, layout, .. }, settings) = (&mut *self.engine, self.task.settings);
        let (before, restraint) =
            ((self.report.objective, self.report.stationarity), course.restraint);
        course.restraint.update(layout, settings, step, score);
        course.record.note(settings, score, before, course.iterations);
        (self.report.ratio, self.report.model_decrease) = (score.ratio, score.predicted);
        self.count_iteration();
        if score.ratio >= settings.eta1 {
            self.engine.course.noise.note_acceptance(score);
            let decrease = score.clear_decrease(self.report.smooth_objective);
            self.accept(score.values);
            return self.learn(decrease);
        }
        let Engine { current, trial, model, course, probes, .. } = &mut *self.engine;
        if probes.is_some() && score.actual.is_nan() {
            course.leaps.note_undefined();
        }
        if step.norm_inf.is_normal()
            && model.hessian.shorten(
                self.task.executor,
                &current.x,
                &trial.x,
                shortening(step, score),
            )
        {
            self.measure_model()?;
        }
        self.notice_close_start(step, score)?;
        self.watch_for_noise(score, restraint)?;
        self.restore_anchor()
    }

    /// Builds ψ at the iterate again, if an attempt at a trial point has spoilt it.
    pub fn restore_anchor(&mut self) -> Result<()> {
        if std::mem::take(&mut self.lost_anchor) {
            self.task.h.anchor(self.task.executor, &self.engine.current.x)?;
        }
        Ok(())
    }

    pub fn count_iteration(&mut self) {
        self.engine.course.iterations += 1;
        self.report.iterations += 1;
        self.engine.course.is_observed = false;
    }

    /// The trial point, where f and h have these values, becomes the iterate.
    pub fn accept(&mut self, values: (f64, f64)) {
        let engine = &mut *self.engine;
        std::mem::swap(&mut engine.current, &mut engine.trial);
        self.task.smooth.accept();
        engine.course.values = values;
        engine.course.successes += 1;
        engine.course.looks.is_solved = false;
        engine.probes.iter_mut().for_each(|probes| probes.forget_point());
        self.report.successful_iterations += 1;
        self.report.set_values(values.0, values.1);
        (self.certificate, self.report.stationarity) = (None, f64::NAN);
    }

    /// Updates the model with the step that was just accepted.
    fn learn(&mut self, decrease: Option<f64>) -> Result<()> {
        self.review_step()?;
        let (Engine { current, trial: old, model, subsolver, .. }, task) =
            (&mut *self.engine, &self.task);
        let step = Quadratic::proximal(&current.x, &current.gradient, self.report.step_length);
        subsolver.arrive(task.executor, model, &task.h, &step, task.bounds);
        let (x, gradient) = (&current.x, &current.gradient);
        model.hessian.update(
            task.executor,
            &Secant { old_x: &old.x, x, old_gradient: &old.gradient, gradient, decrease },
        )?;
        if model.hessian.is_from_callbacks() { Ok(()) } else { self.measure_model() }
    }

    pub fn measure_model(&mut self) -> Result<()> {
        let Engine { current, model, .. } = &mut *self.engine;
        model.measure(&mut EvaluationPoint {
            executor: self.task.executor,
            smooth: self.task.smooth,
            x: &current.x,
        })
    }

    /// Brings the report's counts up to date.
    pub fn count(&mut self) {
        let (report, task, growth) = (&mut *self.report, &self.task, &self.engine.course.growth);
        if task.fence.is_none() {
            report.set_calls(task.smooth.calls());
            report.prox_evals = task.h.prox_count() - self.engine.first_counts.0;
            report.reductions = task.executor.reductions() - self.engine.first_counts.1;
            report.seconds = task.clock.seconds();
        }
        if self.engine.has_point {
            (report.max_hessian_norm, report.growth_exponent) = (growth.largest, growth.exponent());
        }
    }
}
