//! Prepares a solve, on all ranks together, and runs it.

use super::Solver;
use super::arrays::{self, check_size};
use super::builtin::{Groups, Regularizer};
use super::options::{self, Config};
use super::plan::Plan;
use crate::clock::Clock;
use crate::error::{Error, Result};
use crate::kernels::{Reduction, Values};
use crate::map::Domain;
use crate::memory;
use crate::methods::{
    Augmented, CompositeTask, Engine, Evaluations, Layout, Report, Start, Status, Task,
};
use ndarray::{ArrayView1, ArrayViewMut1, aview1};
use std::hash::{DefaultHasher, Hasher};

/// All that a solve writes to. A second solve with the same layout reuses it.
pub struct Workspace {
    engine: Engine,
    augmented: Option<Augmented>,
    /// Whether it holds the result of the last solve.
    is_current: bool,
}

impl Workspace {
    /// The last accepted point and its gradient.
    fn point(&self) -> Option<(&[f64], &[f64])> {
        let point = match &self.augmented {
            Some(augmented) => augmented.point(),
            None => self.engine.point(),
        };
        point.filter(|_| self.is_current)
    }
}

/// What the ranks have settled for one solve.
struct Agreement {
    start: Start,
    clock: Clock,
    /// Whether any rank gives scales.
    has_scales: bool,
}

/// A hash is cut to this many bits, so that an `f64` carries it exactly through a reduction.
const FINGERPRINT_BITS: u32 = 52;

impl Solver<'_> {
    /// Solves from `x`, and leaves the last accepted point there, after an error too.
    /// If there is no such point, `x` is unchanged.
    pub fn solve(&mut self, mut x: ArrayViewMut1<f64>) -> Result<Report> {
        let outcome = match arrays::entries("x", x.view(), self.n) {
            Ok(start) => self.solve_from(Ok(&start)),
            Err(error) => self.solve_from(Err(error)),
        };
        if let Some(solution) = self.solution() {
            x.assign(&aview1(solution));
        }
        outcome.map(|_| self.report)
    }

    /// The gradient at the last accepted point: of f, or with constraints or composite terms of the
    /// Lagrangian.
    pub fn gradient(&self) -> Option<ArrayView1<'_, f64>> {
        Some(aview1(self.workspace.as_ref()?.point()?.1))
    }

    pub(crate) fn solution(&self) -> Option<&[f64]> {
        Some(self.workspace.as_ref()?.point()?.0)
    }

    /// Solves from `x`. If that is an error, the other ranks learn of it, and all return.
    pub(crate) fn solve_from(&mut self, x: Result<&[f64]>) -> Result<Status> {
        self.report = Report::default();
        self.workspace.iter_mut().for_each(|workspace| workspace.is_current = false);
        if self.executor.is_distributed() {
            self.global_n = self.executor.all_reduce_one(self.n as f64, Reduction::Sum)? as usize;
        }
        let mut config = self.config();
        let prepared = x.and_then(|x| Ok((x, self.prepare(x, &config)?)));
        self.executor.agree(prepared.as_ref().map(drop).map_err(Clone::clone))?;
        let (x, layout) = prepared?;
        let agreement = self.agree_on_options(&mut config, &layout)?;
        // If a callback panics, the work space is dropped with the state that it was left in.
        let Some(mut workspace) = self.workspace.take() else { return Ok(Status::Unknown) };
        self.next_start = Start::Cold;
        let outcome = self.run(&mut workspace, &config, &agreement, x);
        workspace.is_current = true;
        if let (Ok(status), Some(_)) = (&outcome, workspace.point()) {
            self.next_start =
                if *status == Status::Unbounded { Start::Cold } else { Start::Resume };
        }
        self.report.status = *outcome.as_ref().unwrap_or(&Status::Unknown);
        self.workspace = Some(workspace);
        outcome
    }

    /// Does all that can fail on one rank alone before the first evaluation.
    fn prepare(&mut self, x: &[f64], config: &Config) -> Result<Layout> {
        check_size("n, the number of variables on all ranks,", self.global_n.min(1), 1)?;
        let Plan { mut layout, form, source } = self.plan(config)?;
        if let (Some(old), Some(_), true) = (&self.workspace, layout.cold_memory, config.warm_start)
        {
            // Turning warm starts on raises the default memory, which must not cost the pairs there are.
            let kept = Layout { memory: old.engine.layout().memory, ..layout };
            layout = if kept == *old.engine.layout() { kept } else { layout };
        }
        let evaluations = Evaluations {
            has_callbacks: self.has_callbacks(),
            has_differences: self.objective.uses_differences(form),
        };
        let shape = Augmented::shape_for(&layout, &mut self.composites, evaluations, &config.al);
        let fits = |old: &Workspace| {
            *old.engine.layout() == layout
                && match (&old.augmented, shape) {
                    (Some(augmented), Some(shape)) => augmented.fits(shape, &self.composites),
                    (augmented, shape) => augmented.is_none() && shape.is_none(),
                }
        };
        if !self.workspace.as_ref().is_some_and(fits) {
            (self.workspace, self.next_start) = (None, Start::Cold);
            let engine = Engine::new(layout, source)?;
            let augmented =
                shape.map(|shape| Augmented::new(shape, &self.composites)).transpose()?;
            self.workspace = Some(Workspace { engine, augmented, is_current: false });
        }
        // AL's longest loops are over the variables and all the rows of the maps.
        let rows: usize = self.composites.iter().map(|term| term.map.len).sum();
        self.executor.prepare(config.threads, self.n + rows, layout.widest_loop())?;
        let domain = Domain { bounds: self.bounds.view(), typical: self.typical.as_deref() };
        let is_resumed = config.warm_start && self.next_start == Start::Resume;
        self.objective.begin(form, domain, config.settings.max_eval, is_resumed);
        self.composites.iter_mut().for_each(|term| term.begin(domain, is_resumed));
        if self.executor.check_finite("start", x).is_err() {
            arrays::check_finite("the start x", x)?;
        }
        Ok(layout)
    }

    /// Checks that the ranks run the same method, and settles what may differ between them.
    fn agree_on_options(&mut self, config: &mut Config, layout: &Layout) -> Result<Agreement> {
        let start = if config.warm_start { self.next_start } else { Start::Cold };
        let limit = if config.max_time < 0.0 { f64::INFINITY } else { config.max_time };
        let has_scales = self.typical.is_some();
        if !self.executor.is_distributed() {
            return Ok(Agreement {
                start,
                clock: Clock::start(limit, limit.is_finite()),
                has_scales,
            });
        }
        let mut hasher = DefaultHasher::new();
        options::fingerprint(*config, &mut hasher);
        hasher.write(&[layout.h.kind as u8, layout.h.convex.into(), layout.h.separable.into()]);
        let fingerprint = (hasher.finish() >> (u64::BITS - FINGERPRINT_BITS)) as f64;
        let mut maxima = [
            fingerprint,
            -fingerprint,
            f64::from(start as u8),
            f64::from(limit.is_finite()),
            config.settings.verbose as f64,
            f64::from(has_scales),
        ];
        self.executor.all_reduce(&mut maxima, Reduction::Max)?;
        let [highest, negated_lowest, coldest_start, any_time_limit, verbose, any_scales] = maxima;
        if highest != -negated_lowest {
            return Err(Error::InvalidArgument(
                "the ranks differ in their options, their Hessian or their kind of regularizer; only \
                 max_iter, max_eval, max_time, threads and verbose may differ"
                    .into(),
            ));
        }
        self.check_groups_are_local()?;
        config.settings.verbose = verbose as u64;
        Ok(Agreement {
            start: [Start::Resume, Start::Warm, Start::Cold][(coldest_start as usize).min(2)],
            clock: Clock::start(limit, any_time_limit > 0.0),
            has_scales: any_scales > 0.0,
        })
    }

    /// No group spans two ranks if each rank's labels are above those of the ranks before it.
    fn check_groups_are_local(&self) -> Result<()> {
        let Some(groups) = self.term.builtin().and_then(Regularizer::groups) else { return Ok(()) };
        let labels = || {
            self.term
                .selected(self.n)
                .map(|i| groups.group_of[i])
                .filter(|&label| label != Groups::NONE)
        };
        let rank = self.executor.rank();
        let ranks = self.executor.all_reduce_one(rank as f64, Reduction::Max)? as usize + 1;
        let ends = memory::zeros::<f64>(ranks.max(rank + 1));
        self.executor.agree(ends.as_ref().map(drop).map_err(Clone::clone))?;
        let mut ends = ends?;
        ends[rank] = labels().max().map_or(0.0, |label| label as f64 + 1.0);
        self.executor.all_reduce(&mut ends, Reduction::Max)?;
        let overlaps =
            labels().min().is_some_and(|first| ends[..rank].iter().any(|&end| end > first as f64));
        if self.executor.on_any_rank(overlaps)? {
            return Err(Error::Unsupported(
                "each group must lie within one rank: number the groups so that each rank's labels are \
                 above those of the ranks before it"
                    .into(),
            ));
        }
        Ok(())
    }

    fn run(
        &mut self,
        workspace: &mut Workspace,
        config: &Config,
        agreement: &Agreement,
        x: &[f64],
    ) -> Result<Status> {
        let Agreement { start, ref clock, has_scales } = *agreement;
        let task = Task {
            executor: &self.executor,
            smooth: &mut self.objective,
            h: self.term.ready(self.n)?,
            bounds: self.bounds.view(),
            clock,
            settings: &config.settings,
            monitor: &mut self.hooks,
            // A rank that gives no scales has ones, if another gives any.
            typical: has_scales.then(|| Values::or(self.typical.as_deref(), 1.0)),
        };
        let Workspace { engine, augmented, .. } = workspace;
        let Some(augmented) = augmented else {
            return engine.solve(task, x, start, &mut self.report);
        };
        let task = CompositeTask { task, terms: &mut self.composites, options: &config.al };
        augmented.solve(engine, task, x, start, &mut self.report)
    }
}
