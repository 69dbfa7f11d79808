//! Continuation, for an h that is so weak that it only chooses among the minimizers of f.
//!
//! Then f is flat in more directions than a model can learn, and steps are as short as λ over the
//! curvature. With h many times stronger they are long, and its minimizer is a good start for a
//! weaker one. So a solve that crawls like this minimizes f/κ + h on the side, for a falling κ. The
//! result is a trial point like any other: it is taken only if it lowers the objective.

use super::engine::{Engine, Point, Start, Task};
use super::run::{Entry, Run};
use super::scales::View;
use super::{Report, Settings, Unset};
use crate::error::Result;
use crate::kernels::{Executor, Values};
use crate::regularizer::Step;
use crate::smooth::{Calls, SecondOrder, Smooth};

/// Continuation is considered from this many successful iterations on, and tried once.
const FIRST_CONSIDERED: u64 = 32;
/// The solve crawls if f is at most this share of h, or changed by at most this share of what h fell,
/// and if the residual is still this share of the slope of h.
const SPENT: f64 = 0.1;
const UNBALANCED: f64 = 0.3;
/// The first κ raises the slope of h to this share of the start's residual, which makes x sparse.
const FIRST_STRENGTH: f64 = 0.1;
/// Below this first κ, the solve does as well by itself.
const LEAST_FACTOR: f64 = 100.0;
/// The factor by which κ falls, and the most stages.
const STAGE_FACTOR: f64 = 10.0;
const MOST_STAGES: usize = 16;
/// A stage ends when its residual is this share of the slope of h, or after so many iterations.
const STAGE_TOLERANCE: f64 = 0.01;
const STAGE_ITERATIONS: u64 = 100;

/// Where the iterate waits meanwhile, and where each stage starts.
#[derive(Default)]
pub(super) struct Detour {
    pub iterate: Point,
    pub start: Vec<f64>,
}

/// Whether f has nothing left to give, judging by f and h now and half of the iterations ago.
pub fn only_h_falls(successes: u64, (old_f, old_h): (f64, f64), (f, h): (f64, f64)) -> bool {
    successes >= FIRST_CONSIDERED
        && (f.abs() < SPENT * h || (f - old_f).abs() < SPENT * (old_h - h))
}

impl Run<'_, '_> {
    /// Tries continuation if the solve crawls for want of it.
    pub(super) fn consider_continuation(&mut self) -> Result<()> {
        if self.engine.layout.h.modelled {
            return Ok(());
        }
        let norms = self.probe(|prober, _| {
            let base = prober.base;
            prober.executor.sums(base.x.len(), (), |slab, ()| {
                slab.range().filter(|&i| base.x[i] != 0.0 && base.is_free(i)).fold(
                    [0.0; 3],
                    |sums, i| {
                        let (slope, gradient) = (base.slope(i), base.gradient[i]);
                        let terms = [slope - gradient, slope, base.x[i]];
                        std::array::from_fn(|k| sums[k] + terms[k] * terms[k])
                    },
                )
            })
        })?;
        let [of_h, residual, size] = norms.unwrap_or_default().map(f64::sqrt);
        // A steep start says nothing of the slopes here, which the curvature bounds.
        let steep = self.engine.course.first_measure.min(size / self.report.step_length);
        let factor = FIRST_STRENGTH * steep / of_h;
        let crawls = residual >= UNBALANCED * of_h;
        if crawls && factor >= LEAST_FACTOR && factor.is_finite() {
            self.engine.course.reviews.has_continued = true;
            self.continue_from(factor, STAGE_TOLERANCE * of_h)?;
        }
        Ok(())
    }

    fn continue_from(&mut self, factor: f64, tolerance: f64) -> Result<()> {
        self.task.executor.agree(self.engine.reserve_detour())?;
        let engine = &mut *self.engine;
        let (mut detour, probes, course) =
            (std::mem::take(&mut engine.detour), engine.probes.take(), engine.course);
        std::mem::swap(&mut engine.current, &mut detour.iterate);
        detour.start.copy_from_slice(&detour.iterate.x);
        let outcome = self.run_stages(&mut detour.start, factor, tolerance);
        let engine = &mut *self.engine;
        std::mem::swap(&mut engine.current, &mut detour.iterate);
        engine.trial.x.copy_from_slice(&detour.start);
        (engine.detour, engine.probes, engine.course, engine.has_point) =
            (detour, probes, course, true);
        outcome?;
        let Engine { current, trial, .. } = &*self.engine;
        let norm_inf = self.task.executor.distance_inf(&trial.x, Values::Each(&current.x))?;
        if !self.is_out_of_budget()? {
            self.try_jump(&Step { norm_inf, slope: f64::NAN, ..Step::default() }, 0.0)?;
        }
        self.start_model(None, None)
    }

    /// Replaces `x` with the result of the last stage.
    fn run_stages(&mut self, x: &mut [f64], first_factor: f64, tolerance: f64) -> Result<()> {
        let Task { executor, bounds, clock, settings, .. } = self.task;
        let settings = &Settings {
            atol: tolerance,
            rtol: 0.0,
            unset: Unset::default(),
            max_iter: STAGE_ITERATIONS,
            max_eval: settings.max_eval.saturating_sub(1),
            verbose: 0,
            ..*settings
        };
        let factors =
            std::iter::successors(Some(first_factor), |factor| Some(factor / STAGE_FACTOR));
        for factor in factors.take_while(|&factor| factor > 1.0).take(MOST_STAGES) {
            let (smooth, mut report) = (
                &mut Weakened { inner: self.task.smooth, weight: factor.recip() },
                Report::default(),
            );
            let task = Task {
                executor,
                smooth,
                h: self.task.h.reborrow(),
                bounds,
                fence: None,
                clock,
                settings,
                monitor: &mut (),
                typical: None,
            };
            self.engine.has_point = false;
            let outcome = Run::new(self.engine, task, View::ONES, &mut report)
                .solve(Entry::Start(x, Start::Cold));
            self.report.inner_iterations += report.iterations;
            match outcome {
                Err(error) if !error.is_undefined() => return Err(error),
                Ok(_) if self.engine.has_point => x.copy_from_slice(&self.engine.current.x),
                _ => break,
            }
        }
        Ok(())
    }
}

/// f times a weight. Its points never become iterates of f itself.
struct Weakened<'w> {
    inner: &'w mut dyn Smooth,
    weight: f64,
}

impl Weakened<'_> {
    fn weaken(&self, vector: &mut [f64]) {
        vector.iter_mut().for_each(|entry| *entry *= self.weight);
    }
}

impl Smooth for Weakened<'_> {
    fn value(&mut self, executor: &Executor, x: &[f64], gradient: &mut [f64]) -> Result<f64> {
        Ok(self.weight * self.inner.value(executor, x, gradient)?)
    }

    fn gradient(&mut self, executor: &Executor, x: &[f64], gradient: &mut [f64]) -> Result<()> {
        self.inner.gradient(executor, x, gradient).map(|()| self.weaken(gradient))
    }

    fn product(
        &mut self,
        executor: &Executor,
        order: SecondOrder,
        x: &[f64],
        v: &[f64],
        out: &mut [f64],
    ) -> Result<()> {
        self.inner.product(executor, order, x, v, out).map(|()| self.weaken(out))
    }

    fn calls(&self) -> Calls {
        self.inner.calls()
    }
}
