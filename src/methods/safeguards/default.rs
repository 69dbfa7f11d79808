//! All the safeguards, and when each has its turn.

use super::continuation::Continuation;
use super::escape::escape;
use super::gain_test::{GainCheck, Verdict, is_vanishing};
use super::matrix_scales::MatrixScales;
use super::noise::NoiseTest;
use super::probes::Probes;
use super::review::{Finding, Review};
use super::shortcuts::Shortcuts;
use crate::curvature;
use crate::error::Result;
use crate::kernels::Executor;
use crate::methods::algorithm::{Cauchy, Exit, Flow, Safeguards, Score, Solve, Stall, StepControl};
use crate::methods::layout::Layout;
use crate::methods::task::Start;
use crate::regularizer::Step;

/// The safeguards of a solve of the user's problem.
pub struct DefaultSafeguards {
    probes: Probes,
    review: Review,
    /// With a model whose entries are known, this takes the place of reviews and of continuation.
    matrix_scales: Option<MatrixScales>,
    continuation: Continuation,
    gain_check: GainCheck,
    shortcuts: Shortcuts,
    noise_test: NoiseTest,
    /// What a review has found, while it waits for the scales to change.
    pending: Finding,
}

impl DefaultSafeguards {
    /// Allocates what they need with this layout.
    pub fn new(layout: &Layout) -> Result<Self> {
        Ok(Self {
            probes: Probes::new(layout)?,
            review: Review::default(),
            matrix_scales: layout
                .matrix()
                .map(|kind| MatrixScales::new(layout.n, kind))
                .transpose()?,
            continuation: Continuation::new(layout.n)?,
            gain_check: GainCheck::default(),
            shortcuts: Shortcuts::default(),
            noise_test: NoiseTest::default(),
            pending: Finding::default(),
        })
    }

    /// Follows a change of the scales by these `factors`, which all include the factor `common`.
    /// `x` is the iterate in the new variables.
    pub fn follow_scales(
        &mut self,
        executor: &Executor,
        x: &[f64],
        factors: &[f64],
        common: f64,
    ) -> Result<()> {
        let curvature = self.pending.curvature.map(|curvature| curvature * common * common);
        self.pending.curvature = curvature.filter(|curvature| curvature.is_normal());
        self.pending.has_scales = true;
        self.matrix_scales.iter_mut().for_each(|scales| scales.follow_scales(factors, common));
        self.probes.rescale(executor, x, factors)
    }

    fn act_on(&mut self, solve: &mut Solve, finding: Option<Finding>) -> Result<Flow> {
        match finding {
            Some(finding) if finding.has_scales => {
                // h may not allow the change, in which case `follow_scales` is not called.
                self.pending = Finding { has_scales: false, ..finding };
                Ok(Flow::Exit(Exit::Rescale))
            }
            Some(finding) => self.adopt(solve, finding).map(|()| Flow::Next),
            None => Ok(Flow::Next),
        }
    }

    /// Mends the scales and the model, after they have missed a gain or made no progress.
    fn repair(&mut self, solve: &mut Solve) -> Result<Option<Finding>> {
        let Some(scales) = &mut self.matrix_scales else {
            return self.review.repair(solve, &mut self.probes);
        };
        scales.forget();
        Ok(None)
    }

    fn adopt(&mut self, solve: &mut Solve, finding: Finding) -> Result<()> {
        self.gain_check.forget_failure();
        finding.restart_model(solve, &mut self.probes)
    }
}

impl Safeguards for DefaultSafeguards {
    fn begin(&mut self, solve: &mut Solve, start: Start, was_last_solve_idle: bool) -> Result<()> {
        // A solve that ended at its start has left its doubts for this one.
        let has_old_doubt = was_last_solve_idle && self.review.has_doubt();
        self.review = Review::default();
        self.continuation.reset();
        self.gain_check = GainCheck::default();
        self.shortcuts = Shortcuts::default();
        self.noise_test = NoiseTest::default();
        self.probes.reset(solve)?;
        if let Some(scales) = &mut self.matrix_scales {
            scales.begin(start == Start::Cold || was_last_solve_idle);
            return Ok(());
        }
        if start == Start::Cold || has_old_doubt { self.review.see_start(solve) } else { Ok(()) }
    }

    fn after_rescale(&mut self, solve: &mut Solve) -> Result<()> {
        match &mut self.matrix_scales {
            Some(scales) => scales.after_rescale(solve),
            None => self.adopt(solve, self.pending),
        }
    }

    fn review(&mut self, solve: &mut Solve) -> Result<Option<Flow>> {
        if let Some(scales) = &mut self.matrix_scales {
            return scales.review(solve);
        }
        if !(self.review.is_due(solve) || self.continuation.is_due()) || is_at_limit(solve)? {
            return Ok(None);
        }
        if self.continuation.is_due() && !self.review.has_doubt() {
            self.continuation.consider(solve, &mut self.probes)?;
            return Ok(Some(Flow::Next));
        }
        let finding = self.review.carry_out(solve, &mut self.probes)?;
        self.act_on(solve, finding).map(Some)
    }

    fn escape(&mut self, solve: &mut Solve, cauchy: &Cauchy) -> Result<bool> {
        escape(solve, cauchy)
    }

    fn take_shortcut(&mut self, solve: &mut Solve) -> Result<bool> {
        self.shortcuts.contract(solve)
    }

    fn replace_step(&mut self, solve: &mut Solve, step: &Step) -> Result<Option<Flow>> {
        let is_vanishing = is_vanishing(solve, step.decrease());
        if let Some(verdict) = self.gain_check.run_if_due(solve, &mut self.probes, step)? {
            // A model that promises a fair share of the whole objective has missed nothing.
            let has_missed = verdict == Verdict::Gain && !is_vanishing;
            let finding = if has_missed { self.repair(solve)? } else { None };
            return self.act_on(solve, finding).map(Some);
        }
        let has_jumped =
            is_vanishing && self.shortcuts.jump_to_zero(solve, &self.probes.sizes, step)?;
        Ok(has_jumped.then_some(Flow::Next))
    }

    fn after_acceptance(&mut self, solve: &mut Solve, score: &Score) -> Result<()> {
        self.noise_test.after_acceptance(score);
        if let Some(scales) = &self.matrix_scales {
            scales.after_acceptance(solve, score);
            return self.probes.note_sizes(solve);
        }
        if self.review.see_step(solve, &mut self.probes)? {
            self.continuation.see_progress(solve);
        }
        Ok(())
    }

    fn after_rejection(
        &mut self,
        solve: &mut Solve,
        step: &Step,
        score: &Score,
        control: StepControl,
    ) -> Result<()> {
        if score.actual.is_nan() {
            self.shortcuts.note_undefined();
        }
        self.gain_check.notice_close_start(solve, step, score)?;
        self.noise_test.after_rejection(solve, score, control)
    }

    /// Runs the gain test a last time. Then tries once more with fresh scales, model and step control,
    /// unless the objective has not fallen since it last did.
    fn recover(&mut self, solve: &mut Solve, stall: Stall) -> Result<Option<Flow>> {
        let verdict = self.gain_check.run_after_stall(solve, &mut self.probes)?;
        if matches!(verdict, Some(Verdict::NothingToGain | Verdict::LeftSaddle)) {
            return Ok(Some(Flow::Next));
        }
        if !solve.allow_restart(stall == Stall::NoProgress) {
            return Ok(None);
        }
        let finding = self.repair(solve)?;
        solve.count_iteration();
        solve.restart_model(None, None)?;
        self.act_on(solve, finding).map(Some)
    }

    fn diagnose(&mut self, solve: &mut Solve) -> Result<()> {
        let cause = self.probes.run(solve, |prober, _| curvature::diagnose(prober))?;
        solve.context().report.cause = cause;
        Ok(())
    }
}

/// Whether a limit of the solve is reached, on any rank, so that probes would be of no use.
fn is_at_limit(solve: &mut Solve) -> Result<bool> {
    let context = solve.context();
    let is_last = context.report.iterations >= context.task.settings.max_iter;
    Ok(context.task.executor.on_any_rank(is_last)? || context.task.is_out_of_budget()?)
}
