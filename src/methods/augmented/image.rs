//! Steps for a large image, if its total variation is the only term.
//!
//! The model keeps that term exactly, and gives f one curvature L for all pixels. So a step is a prox of
//! total variation, which a few primal-dual iterations estimate from the last multipliers, and the steps
//! have momentum, as in FISTA. One outer iteration is a round of them. They make no claim: an inner
//! solve must confirm where they converge, and the usual iterations take over where they fail.

use super::iteration::Progress;
use super::outer::OuterLoop;
use crate::error::Result;
use crate::kernels::image_prox::{ImageProblem, ImageProx, SQUARED_NORM, Variation};
use crate::kernels::simd::{splat, sweep, with_simd};
use crate::kernels::{Executor, Values};
use crate::memory::Aligned;
use crate::regularizer::Nonsmooth;
use crate::smooth::{FeasiblePoint, Smooth};

/// The steps of a round. Measuring the iterate at its end takes about as long as two.
const STEPS_PER_ROUND: usize = 24;
/// After so many rounds, f is too ill conditioned for one curvature, and is left to a quasi-Newton
/// model.
const MOST_ROUNDS: usize = 50;
/// The first step only measures L, by moving each pixel this share of the largest.
const PROBE_LENGTH: f64 = 1e-3;
/// L is raised once a step has found this many times as much, and by this factor if f is not
/// defined at its end.
const LEAST_RISE: f64 = 1.02;
const UNDEFINED_RISE: f64 = 4.0;
/// The gradient steps have one target, as in denoising, if that changes by this share of the step,
/// or by rounding.
const SAME_TARGET: f64 = 1e-3;
const ROUNDING: f64 = 1e-12;
/// An evaluation then tells nothing new, so a step makes this many calls of the prox.
const CALLS_WITH_ONE_TARGET: usize = 3;
/// The momentum of step k after a restart is k/(k + this).
const MOMENTUM_DELAY: f64 = 3.0;
/// The steps have converged once the terms are met, and a round has gained this share of the
/// objective, and so could a gradient step on the Lagrangian. After a confirmation that fails, it
/// is smaller by the second.
const NO_GAIN: f64 = 3e-8;
const NEXT_ATTEMPT: f64 = 0.1;
const MOST_ATTEMPTS: i32 = 3;
/// The terms must be met to this share of their tolerances, since that confirmation changes the
/// multipliers.
const CONVERGED_SHARE: f64 = 0.8;
/// The inner solve that confirms them starts with this many times L, so that it runs its gain test
/// at once.
const CONFIRMING_CURVATURE: f64 = 1e8;

/// The numbers that the steps carry along.
#[derive(Clone, Copy, Default)]
struct State {
    is_under_way: bool,
    attempts: i32,
    rounds: usize,
    /// L.
    curvature: f64,
    /// The steps since the momentum was last dropped.
    run: f64,
    /// The objective at the last point that was evaluated.
    objective: f64,
    /// While the target stays the same, the primal step of its prox, as a share of 1/L.
    share: Option<f64>,
    /// Each side of the bounds, if it is the same for all pixels.
    sides: [Option<f64>; 2],
}

/// The vectors and the state of the steps.
pub struct ImageSteps {
    variation: Variation,
    prox: ImageProx,
    /// The point that was evaluated last, its gradient of f, and the point before it.
    point: Aligned,
    gradient: Aligned,
    earlier: Aligned,
    /// The end of its gradient step, and the last result of the prox.
    target: Aligned,
    image: Aligned,
    state: State,
}

impl ImageSteps {
    /// For an image of this many `pixels` and `rows`.
    pub fn new(pixels: usize, rows: usize) -> Result<Self> {
        let zeros = || Aligned::zeros(pixels);
        Ok(Self {
            variation: Variation { rows, lambda: 0.0, is_isotropic: false },
            prox: ImageProx::new(pixels, rows)?,
            point: zeros()?,
            gradient: zeros()?,
            earlier: zeros()?,
            target: zeros()?,
            image: zeros()?,
            state: State::default(),
        })
    }

    /// Starts a solve, in which the steps are taken if they are `wanted`.
    pub fn begin(&mut self, wanted: Option<Variation>) {
        self.variation = wanted.unwrap_or(self.variation);
        let attempts = if wanted.is_some() { 0 } else { MOST_ATTEMPTS };
        self.state = State { is_under_way: wanted.is_some(), attempts, ..State::default() };
    }

    /// Goes on after a confirmation that has failed, if an attempt is left.
    pub fn try_again(&mut self) {
        self.state.is_under_way = self.state.attempts < MOST_ATTEMPTS;
    }

    /// The first curvature for that confirmation.
    pub fn confirming_curvature(&self) -> f64 {
        CONFIRMING_CURVATURE * self.state.curvature
    }

    /// Writes the target of the last point. Gives the squared norms of the change of the point, of
    /// the change of the gradient over L, of that of the target, and of the target.
    fn aim(&mut self, executor: &Executor) -> [f64; 4] {
        let Self { point, gradient, earlier, target, state, .. } = self;
        executor.local_sums(point.len(), &mut target[..], |slab, target| {
            with_simd!(slab.arch, |simd| {
                let (mut sums, length) =
                    ([splat(simd, 0.0); 4], splat(simd, -1.0 / state.curvature));
                sweep!(simd, slab.len, |at| {
                    let x = at.load(slab.of(point));
                    let new = at.load(slab.of(gradient)).mul_add(length, x);
                    let (step, change) = (x - at.load(slab.of(earlier)), new - at.load(target));
                    at.store(target, new);
                    for (sum, term) in sums.iter_mut().zip([step, step - change, change, new]) {
                        *sum = term.mul_add(term, *sum);
                    }
                });
                [sums[0].sum(), sums[1].sum(), sums[2].sum(), sums[3].sum()]
            })
        })
    }

    /// Learns from the point that was evaluated last, where the objective is this.
    fn learn(&mut self, executor: &Executor, objective: f64) {
        let [step, response, change, size] = self.aim(executor).map(f64::sqrt);
        let state = &mut self.state;
        if objective > std::mem::replace(&mut state.objective, objective) {
            state.run = 0.0;
        }
        let is_same = change <= SAME_TARGET * step + ROUNDING * size;
        state.share = is_same.then_some(state.share.unwrap_or(1.0));
        if response > LEAST_RISE * step + ROUNDING * size && (response / step).is_finite() {
            (state.curvature, state.run) = (state.curvature * (response / step), 0.0);
            self.aim(executor);
        }
    }

    /// Makes the next point, from the prox of the target.
    fn advance(&mut self, executor: &Executor, bounds: [Values; 2]) {
        let Self { variation, prox, point, earlier, target, image, state, .. } = self;
        let bounds = [0, 1].map(|k| state.sides[k].map_or(bounds[k], Values::Same));
        let (arch, length) = (executor.arch(), 1.0 / state.curvature);
        let problem = ImageProblem { arch, variation: *variation, target, length, bounds };
        std::mem::swap(point, earlier);
        if let Some(share) = &mut state.share {
            (0..CALLS_WITH_ONE_TARGET).for_each(|_| prox.alternate(&problem, share, image));
            state.run = 0.0;
            return point.copy_from_slice(image);
        }
        prox.ascend(&problem, image, (state.run / (state.run + MOMENTUM_DELAY), point));
        state.run += 1.0;
    }
}

impl OuterLoop<'_, '_, '_> {
    /// Takes a round of steps, if an attempt is under way.
    pub fn image_round(&mut self) -> Result<Progress> {
        let Some(mut steps) = self.saved.image.take_if(|steps| steps.state.is_under_way) else {
            return Ok(Progress::None);
        };
        let outcome = self.attempt_round(&mut steps);
        steps.state.is_under_way = matches!(outcome, Ok(Progress::Moved));
        steps.state.attempts = match outcome {
            Ok(Progress::Moved) => steps.state.attempts,
            Ok(Progress::Converged) => steps.state.attempts + 1,
            _ => MOST_ATTEMPTS,
        };
        self.saved.image = Some(steps);
        outcome
    }

    /// f at the `point` of the steps, with its gradient. `None` where f is not defined.
    fn evaluate_point(&mut self, steps: &mut ImageSteps) -> Result<Option<f64>> {
        let (executor, feasible) = (self.task.executor, &FeasiblePoint::default());
        let (lagrangian, ImageSteps { point, gradient, .. }) = (self.lagrangian(feasible), steps);
        let evaluated = match executor.check_finite("step", point).is_ok() {
            true => lagrangian.objective.value(executor, point, gradient),
            false => return Ok(None),
        };
        match evaluated
            .and_then(|f| lagrangian.objective.gradient(executor, point, gradient).map(|()| f))
        {
            Err(error) if error.is_undefined() => Ok(None),
            other => other.map(Some),
        }
    }

    /// Evaluates the iterate and a point near it, and says whether f has a curvature between them.
    fn measure_curvature(&mut self, steps: &mut ImageSteps) -> Result<bool> {
        let (executor, bounds, length) =
            (self.task.executor, self.task.bounds, self.length_and_force(0.0, 0.0)?.0);
        let x = &self.saved.x;
        let shift = PROBE_LENGTH * executor.norm_inf(x)?.max(length / (x.len() as f64).sqrt());
        for (i, (entry, &x)) in steps.point.iter_mut().zip(x).enumerate() {
            let raised = bounds.project(i, x + shift);
            *entry = if raised == x { bounds.project(i, x - shift) } else { raised };
        }
        steps.state.sides = [bounds.lower, bounds.upper].map(|side| {
            Some(side.at(0)).filter(|&first| (0..x.len()).all(|i| side.at(i) == first))
        });
        if self.task.is_out_of_budget()? || self.evaluate_point(steps)?.is_none() {
            return Ok(false);
        }
        std::mem::swap(&mut steps.point, &mut steps.earlier);
        std::mem::swap(&mut steps.gradient, &mut steps.target);
        steps.point.copy_from_slice(&self.saved.x);
        if self.task.is_out_of_budget()? || self.evaluate_point(steps)?.is_none() {
            return Ok(false);
        }
        let [_, step] =
            executor.slope_and_squared_norm(&steps.point, &steps.earlier, &steps.point)?;
        let [_, response] =
            executor.slope_and_squared_norm(&steps.point, &steps.target, &steps.gradient)?;
        (steps.state.curvature, steps.state.objective) =
            ((response / step).sqrt(), self.report.objective);
        steps.aim(executor);
        steps.image.copy_from_slice(&steps.point);
        steps.prox.read(steps.variation.rows, &self.terms[0].multipliers);
        Ok((steps.state.curvature * CONFIRMING_CURVATURE).powi(2).is_normal())
    }

    fn attempt_round(&mut self, steps: &mut ImageSteps) -> Result<Progress> {
        let (executor, bounds, before) =
            (self.task.executor, self.task.bounds, self.report.objective);
        if steps.state.rounds == MOST_ROUNDS
            || steps.state.rounds == 0 && !self.measure_curvature(steps)?
        {
            return Ok(Progress::None);
        }
        steps.state.rounds += 1;
        let mut last = None;
        let per_step = if steps.state.share.is_some() && steps.state.rounds > 1 {
            CALLS_WITH_ONE_TARGET
        } else {
            1
        };
        for _ in 0..STEPS_PER_ROUND / per_step {
            if self.task.is_out_of_budget()? {
                break;
            }
            steps.advance(executor, [bounds.lower, bounds.upper]);
            self.report.inner_iterations += 1;
            self.report.prox_evals += 1;
            last = self.evaluate_point(steps)?;
            let Some(f) = last else {
                // The step is taken again from the point before, and is shorter.
                std::mem::swap(&mut steps.point, &mut steps.earlier);
                executor.axpby(
                    1.0 - UNDEFINED_RISE.recip(),
                    &steps.point,
                    UNDEFINED_RISE.recip(),
                    &mut steps.target,
                );
                steps.image.copy_from_slice(&steps.point);
                steps.state = State {
                    curvature: UNDEFINED_RISE * steps.state.curvature,
                    run: 0.0,
                    share: None,
                    ..steps.state
                };
                continue;
            };
            // The method of Chambolle and Pock has no momentum to drop.
            let variation = if steps.state.share.is_none() {
                steps.variation.value(executor.arch(), &steps.point)
            } else {
                f64::INFINITY
            };
            steps.learn(executor, f + variation);
        }
        let Some(f) = last else { return Ok(Progress::None) };
        self.adopt_point(steps, f)?;
        let least = NO_GAIN * NEXT_ATTEMPT.powi(steps.state.attempts) * self.size();
        let (measure, tolerance) = (
            self.report.stationarity,
            self.task.settings.tolerance_as_set(self.saved.state.first_measure),
        );
        let gain = (0.5 * measure * measure / steps.state.curvature)
            .max((before - self.report.objective).abs());
        let is_stationary =
            measure <= 0.5 * tolerance || self.task.settings.unset.all() && gain <= least;
        Ok(if is_stationary && self.meets_all(CONVERGED_SHARE) {
            Progress::Converged
        } else {
            Progress::Moved
        })
    }

    /// The point that was evaluated last, where f is this, becomes the iterate.
    fn adopt_point(&mut self, steps: &ImageSteps, f: f64) -> Result<()> {
        let (executor, feasible, term) =
            (self.task.executor, &FeasiblePoint::default(), &mut self.terms[0]);
        steps.prox.write(steps.variation.rows, &mut term.multipliers);
        term.penalties.fill(steps.state.curvature / SQUARED_NORM);
        term.augment(executor, &steps.point)?;
        let mut gradient = std::mem::take(&mut self.saved.gradient);
        gradient.copy_from_slice(&steps.gradient);
        let mut lagrangian = self.lagrangian(feasible);
        let outcome = lagrangian.add_pulls(executor, &steps.point, &mut gradient);
        let noted = lagrangian.memory.note_trial(executor, &steps.point, f, &steps.gradient);
        lagrangian.accept();
        self.saved.gradient = gradient;
        outcome.and(noted)?;
        self.saved.state.recent_size = self.size_before_move_to(&steps.point)?;
        self.saved.x.copy_from_slice(&steps.point);
        let Nonsmooth::Separable(h) = &self.task.h else { return Ok(()) };
        let measure = h.subgradient_distance(
            executor,
            &self.saved.x,
            &self.saved.gradient,
            self.task.bounds,
        )?;
        self.assess(0.0, measure)?;
        self.report.successful_iterations += 1;
        self.offer_iterate();
        Ok(())
    }
}
