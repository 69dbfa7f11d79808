//! The main loop.

use super::engine::{Engine, Start, Task};
use super::score::Score;
use super::{Preset, Report, Status};
use crate::error::Result;
use crate::hessian::{At, Secant};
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
    first_counts: (u64, u64),
}

impl<'r, 't> Run<'r, 't> {
    pub fn new(engine: &'r mut Engine, task: Task<'t>, report: &'r mut Report) -> Self {
        let first_counts = (task.h.prox_count(), task.team.reductions());
        Self {
            engine,
            task,
            report,
            certificate: None,
            lost_anchor: false,
            inner_iterations_before: 0,
            first_counts,
        }
    }

    pub fn solve(mut self, x: &[f64], start: Start) -> Result<Status> {
        let outcome = self.begin(x, start).and_then(|began| {
            let status = if began { self.iterate()? } else { return Ok(Status::MaxEval) };
            self.certify()?;
            self.log_end(status)?;
            Ok(status)
        });
        self.count();
        outcome
    }

    fn iterate(&mut self) -> Result<Status> {
        loop {
            let mut cauchy = self.assess()?;
            let limit = self.observe()?;
            let is_live = self.engine.model.hessian.is_live();
            // The first look at the user's Hessian comes after the callback, which may change it.
            let is_settled = cauchy.is_stationary && self.engine.course.iterations > 0;
            if is_live && limit.is_none() && !is_settled {
                cauchy = self.assess_again()?;
            }
            match limit {
                Some(Status::User) => return Ok(Status::User),
                Some(_) if cauchy.is_stationary => return Ok(Status::FirstOrder),
                Some(status) => return Ok(status),
                None if cauchy.is_stationary && self.escape()? => continue,
                None if cauchy.is_stationary => return Ok(Status::FirstOrder),
                None => {}
            }
            let step = self.compute_step(&cauchy)?;
            if step.longest == 0.0 {
                if self.restart()? {
                    continue;
                }
                return Ok(Status::SmallStep);
            }
            let score = self.score(&step)?;
            self.log_iteration(&step, &score)?;
            self.conclude(&step, &score)?;
        }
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
        let (Engine { current, course, .. }, task) = (&*self.engine, &mut self.task);
        let stops = task.monitor.observe(self.report, &current.x, &current.gradient);
        let reached = [
            stops != Ok(false),
            self.report.objective < course.floor,
            self.report.iterations >= task.settings.max_iter,
            task.clock.is_up_here(),
            self.report.objective_evals >= task.settings.max_eval,
            course.record.has_stalled(),
        ];
        let mut reached = reached.map(f64::from);
        task.team.across(&mut reached, Reduction::Max)?;
        if reached[0] > 0.0 {
            task.team.agree(stops.map(drop))?;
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
        let before = (self.report.objective, self.report.stationarity);
        course.restraint.update(layout, settings, step, score);
        course.record.note(settings, score, before, course.iterations);
        (self.report.ratio, self.report.model_decrease) = (score.ratio, score.predicted);
        self.count_iteration();
        if score.ratio >= settings.eta1 {
            self.accept(score.values);
            return self.learn();
        }
        self.restore_anchor()
    }

    /// Builds ψ at the iterate again, if an attempt at a trial point has spoilt it.
    pub fn restore_anchor(&mut self) -> Result<()> {
        if std::mem::take(&mut self.lost_anchor) {
            self.task.h.anchor(self.task.team, &self.engine.current.x)?;
        }
        Ok(())
    }

    pub fn count_iteration(&mut self) {
        self.engine.course.iterations += 1;
        self.report.iterations += 1;
    }

    /// The trial point, where f and h have these values, becomes the iterate.
    pub fn accept(&mut self, values: (f64, f64)) {
        let engine = &mut *self.engine;
        std::mem::swap(&mut engine.current, &mut engine.trial);
        self.task.smooth.accept();
        engine.course.values = values;
        engine.course.successes += 1;
        self.report.successful_iterations += 1;
        self.report.set_values(values.0, values.1);
        (self.certificate, self.report.stationarity) = (None, f64::NAN);
    }

    /// Updates the model with the step that was just accepted.
    fn learn(&mut self) -> Result<()> {
        let (Engine { current, trial: old, model, subsolver, .. }, task) =
            (&mut *self.engine, &self.task);
        let step = Quadratic::proximal(&current.x, &current.gradient, self.report.step_length);
        subsolver.arrive(task.team, model, task.h, &step, task.sides);
        let (x, gradient) = (&current.x, &current.gradient);
        model.hessian.update(
            task.team,
            &Secant { old_x: &old.x, x, old_gradient: &old.gradient, gradient },
        )?;
        if model.hessian.is_live() { Ok(()) } else { self.measure_model() }
    }

    pub fn measure_model(&mut self) -> Result<()> {
        let Engine { current, model, .. } = &mut *self.engine;
        model.measure(&mut At { team: self.task.team, smooth: self.task.smooth, x: &current.x })
    }

    /// After a step too short to change x, tries once more with a fresh model and restraint.
    fn restart(&mut self) -> Result<bool> {
        let is_allowed = self.engine.layout.preset == Preset::Default;
        if !is_allowed || std::mem::replace(&mut self.engine.course.record.restarted, true) {
            return Ok(false);
        }
        self.count_iteration();
        self.start_model(None, None).map(|()| true)
    }

    /// Brings the report's counts up to date.
    pub fn count(&mut self) {
        let (report, task, growth) = (&mut *self.report, &self.task, &self.engine.course.growth);
        if task.fence.is_none() {
            report.set_calls(task.smooth.calls());
            report.prox_evals = task.h.prox_count() - self.first_counts.0;
            report.reductions = task.team.reductions() - self.first_counts.1;
            report.seconds = task.clock.seconds();
        }
        if self.engine.has_point {
            (report.max_hessian_norm, report.growth_exponent) = (growth.largest, growth.exponent());
        }
    }
}
