//! Continuation, for an h that is so weak that it only chooses among the minimizers of f.
//!
//! Then f is flat in more directions than a model can learn, and steps are as short as λ over the
//! curvature. With h many times stronger they are long, and its minimizer is a good start for a
//! weaker one. So a solve that crawls like this minimizes f/κ + h on the side, for a falling κ. The
//! result is a trial point like any other: it is taken only if it lowers the objective.

use super::basic::BasicSafeguards;
use super::probes::Probes;
use crate::curvature::Prober;
use crate::error::Result;
use crate::kernels::{Executor, Values};
use crate::memory;
use crate::methods::algorithm::{self, Entry, Parts, Recorder, Solve, Workspace};
use crate::methods::context::{Context, ScaleView};
use crate::methods::layout::Layout;
use crate::methods::points::Objective;
use crate::methods::report::Report;
use crate::methods::settings::{Settings, Unset};
use crate::methods::stopping::CertifiedTest;
use crate::methods::task::{Start, Task};
use crate::regularizer::Step;
use crate::smooth::{Calls, SecondOrder, Smooth};

/// Continuation is considered from this many successful iterations on, so a quick solve never pays.
const FIRST_CONSIDERED: u64 = 32;
/// f has nothing left to give if it is at most this share of h, or has changed by at most this share
/// of what h fell.
const F_SHARE: f64 = 0.1;
/// The solve then crawls if the least subgradient is still this share of the slope of h. Near a
/// solution, the gradient of f would cancel that slope.
const UNBALANCED: f64 = 0.3;
/// The first κ raises the slope of h to this share of the start's measure, which makes x sparse.
const FIRST_STRENGTH: f64 = 0.1;
/// Below this first κ, the solve does as well by itself.
const LEAST_FACTOR: f64 = 100.0;
/// The factor by which κ falls, and the most stages, which together span the digits of a double.
const STAGE_FACTOR: f64 = 10.0;
const MOST_STAGES: usize = 16;
/// A stage ends when its measure is this share of the slope of h, or after so many iterations. It only
/// has to give the next one a start.
const STAGE_TOLERANCE: f64 = 0.01;
const STAGE_ITERATIONS: u64 = 100;

/// When continuation is due, and its vectors. It is tried at most once in a solve.
#[derive(Default)]
pub struct Continuation {
    /// f and h when progress was last seen, which is half of the successful iterations ago.
    earlier: Objective,
    is_due: bool,
    has_run: bool,
    /// Where the iterate and its gradient wait during the stages.
    parking: [Vec<f64>; 2],
    /// The start of a stage, and then its result.
    stage_point: Vec<f64>,
}

impl Continuation {
    /// For `n` variables.
    pub fn new(n: usize) -> Result<Self> {
        let mut continuation = Self::default();
        if n <= Layout::MOST_RESERVED {
            continuation.reserve(n)?;
        }
        Ok(continuation)
    }

    fn reserve(&mut self, n: usize) -> Result<()> {
        if self.stage_point.len() < n {
            self.parking = [memory::zeros(n)?, memory::zeros(n)?];
            self.stage_point = memory::zeros(n)?;
        }
        Ok(())
    }

    /// Forgets the last solve.
    pub fn reset(&mut self) {
        (self.earlier, self.is_due, self.has_run) = (Objective::default(), false, false);
    }

    /// Sees the objective, after 1, 2, 4, … accepted steps.
    pub fn see_progress(&mut self, solve: &Solve) {
        let now = solve.objective();
        let earlier = std::mem::replace(&mut self.earlier, now);
        let only_h_falls = now.f.abs() < F_SHARE * now.h
            || (now.f - earlier.f).abs() < F_SHARE * (earlier.h - now.h);
        self.is_due = only_h_falls && !self.has_run && solve.successes() >= FIRST_CONSIDERED;
    }

    /// Whether [`Self::consider`] should be called.
    pub fn is_due(&self) -> bool {
        self.is_due
    }

    /// Tries continuation if the solve crawls for want of it.
    pub fn consider(&mut self, solve: &mut Solve, probes: &mut Probes) -> Result<()> {
        self.is_due = false;
        if solve.layout().h.has_model {
            return Ok(());
        }
        let [h_slope, subgradient, size] =
            probes.run(solve, |prober, _| norms_on_support(prober))?;
        // A steep start says nothing of the slopes here, which the curvature bounds.
        let slope = solve.first_measure().min(size / solve.context().report.step_length);
        let factor = FIRST_STRENGTH * slope / h_slope;
        if subgradient >= UNBALANCED * h_slope && factor >= LEAST_FACTOR && factor.is_finite() {
            self.has_run = true;
            self.run(solve, factor, STAGE_TOLERANCE * h_slope)?;
        }
        Ok(())
    }

    /// Runs the stages from κ = `factor`, and offers their result to the solve.
    fn run(&mut self, solve: &mut Solve, factor: f64, tolerance: f64) -> Result<()> {
        let (workspace, task) = solve.workspace_and_task();
        task.executor.agree(self.reserve(workspace.layout.n))?;
        let mut stages = Stages { task, point: &mut self.stage_point, iterations: 0 };
        let outcome = workspace.lend(&mut self.parking, |workspace, iterate| {
            stages.point.copy_from_slice(iterate);
            stages.run(workspace, factor, tolerance)
        });
        let iterations = stages.iterations;
        let Context { task, points, report, .. } = solve.context();
        report.inner_iterations += iterations;
        outcome?;
        points.trial.copy_from_slice(&self.stage_point);
        let norm_inf = task.executor.distance_inf(&points.trial, Values::Each(&points.x))?;
        solve.try_jump(&Step { norm_inf, slope: f64::NAN, ..Step::default() }, 0.0)?;
        // The stages have left the model of another function.
        solve.restart_model(None, None)
    }
}

/// The norms of the slope of h, of the least subgradient and of x, over the free variables that are not 0.
fn norms_on_support(prober: &Prober) -> Result<[f64; 3]> {
    let base = prober.base;
    let squares = prober.executor.sums(base.x.len(), (), |slab, ()| {
        let support = slab.range().filter(|&i| base.x[i] != 0.0 && base.is_free(i));
        support.fold([0.0; 3], |sums, i| {
            let slope = base.slope(i);
            let terms = [slope - base.gradient[i], slope, base.x[i]];
            std::array::from_fn(|k| sums[k] + terms[k] * terms[k])
        })
    })?;
    Ok(squares.map(f64::sqrt))
}

/// The solves of f/κ + h.
struct Stages<'s, 't> {
    task: &'s mut Task<'t>,
    /// The start, and afterwards the result of the last stage.
    point: &'s mut [f64],
    iterations: u64,
}

impl Stages<'_, '_> {
    fn run(&mut self, workspace: &mut Workspace, first_factor: f64, tolerance: f64) -> Result<()> {
        let settings = Settings {
            atol: tolerance,
            rtol: 0.0,
            unset: Unset::default(),
            max_iter: STAGE_ITERATIONS,
            // One evaluation is kept for the result.
            max_eval: self.task.settings.max_eval.saturating_sub(1),
            verbose: 0,
            ..*self.task.settings
        };
        let factors =
            std::iter::successors(Some(first_factor), |factor| Some(factor / STAGE_FACTOR));
        for factor in factors.take_while(|&factor| factor > 1.0).take(MOST_STAGES) {
            match self.run_one(workspace, &settings, factor) {
                Err(error) if !error.is_undefined() => return Err(error),
                Ok(()) if workspace.has_point => self.point.copy_from_slice(&workspace.points.x),
                _ => break,
            }
        }
        Ok(())
    }

    fn run_one(
        &mut self,
        workspace: &mut Workspace,
        settings: &Settings,
        factor: f64,
    ) -> Result<()> {
        let outer = self.task.reborrow();
        let smooth = &mut Weakened { inner: outer.smooth, factor: factor.recip() };
        let task = Task { smooth, settings, monitor: &mut (), ..outer };
        let (test, recorder) =
            (&mut CertifiedTest::new(&workspace.layout), &mut Recorder::starting_now(&task));
        let (parts, mut report) = (Parts::of_whole_problem(test, recorder), Report::default());
        workspace.has_point = false;
        let solve = Solve::new(workspace, task, ScaleView::ONES, &mut report, parts);
        let safeguards = &mut BasicSafeguards { escapes: true };
        let outcome = algorithm::run(solve, safeguards, Entry::Start(self.point, Start::Cold));
        self.iterations += report.iterations;
        outcome.map(drop)
    }
}

/// f times a factor. Its points never become iterates of f itself.
struct Weakened<'w> {
    inner: &'w mut dyn Smooth,
    factor: f64,
}

impl Weakened<'_> {
    fn weaken(&self, vector: &mut [f64]) {
        vector.iter_mut().for_each(|entry| *entry *= self.factor);
    }
}

impl Smooth for Weakened<'_> {
    fn value(&mut self, executor: &Executor, x: &[f64], gradient: &mut [f64]) -> Result<f64> {
        Ok(self.factor * self.inner.value(executor, x, gradient)?)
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
