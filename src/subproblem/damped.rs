//! The subsolver for a Jacobian or a Hessian that is a matrix, and a separable built-in h.
//!
//! As in Levenberg and Marquardt's method, it adds λI to the model, with the least λ that keeps the
//! minimizer inside the region. Bounds and kinks are left to an active set. That takes one or two
//! factorizations, where meeting the walls of the region one by one would take many, and it follows a
//! curved valley better.

use super::active_set::{ActiveSet, Limits, Outcome};
use super::box_model::BoxModel;
use super::damping::{Damping, Sample};
use super::problem::{CauchyProblem, Subproblem};
use super::relaxation::Relaxation;
use super::screening::Screening;
use super::subsolver::{NewtonStep, NextStep, Restart, Subsolver};
use crate::error::Result;
use crate::hessian::{FactoredHessian, Model, Secant};
use crate::kernels::Executor;
use crate::memory;
use crate::regularizer::{Nonsmooth, Region, Step, Traits};
use crate::smooth::{Derivative, SecondOrder};

/// A correction may be at most this share of the step. Longer ones saved nothing on NIST's fits
/// from random starts.
const LONGEST_CORRECTION: f64 = 0.5;
/// It is evaluated only if the model expects it to gain this share of what the step promised.
const LEAST_CORRECTED_GAIN: f64 = 0.25;
/// A move counts relative to its variable, or to this share of the size at which the variable would
/// have the effect of the most important one. So a variable whose solution is 0 can converge too.
const LEAST_EFFECT: f64 = 1e-6;

/// The model, and the work space to minimize it.
pub struct Damped<H> {
    model: Box<Model<H>>,
    search: ActiveSet,
    screening: Option<Screening>,
    /// For a nonconvex h.
    relaxation: Option<Relaxation>,
    damping: Damping,
    /// Whether the matrix is constant, so that the model is f itself.
    is_exact: bool,
    newton_step: Option<NewtonStep>,
    /// The last minimizer, and the step to it before x + s was rounded.
    point: Vec<f64>,
    step: Vec<f64>,
    /// Whether that step is the solution of one linear system, whose factors are still there.
    is_unconstrained: bool,
    scratch_by_row: Vec<f64>,
}

/// One subproblem, with what the subsolver has made of it.
#[derive(Clone, Copy)]
struct Posed<'p> {
    /// The model without damping, and without the trust region.
    model: BoxModel<'p>,
    derivative: Derivative<'p>,
    limits: Limits<'p>,
}

impl<H: FactoredHessian + 'static> Damped<H> {
    /// For `n` variables, and a matrix of so many `rows`, which may be constant, and this kind of h.
    pub fn new(
        n: usize,
        rows: usize,
        model: Box<Model<H>>,
        is_constant: bool,
        h: Traits,
    ) -> Result<Self> {
        Ok(Self {
            search: ActiveSet::new(n)?,
            screening: model.hessian.members().map(|_| Screening::new(n)).transpose()?,
            relaxation: (!h.convex).then(|| Relaxation::new(n)).transpose()?,
            model,
            damping: Damping::default(),
            is_exact: is_constant,
            newton_step: None,
            point: memory::zeros(n)?,
            step: memory::zeros(n)?,
            is_unconstrained: false,
            scratch_by_row: memory::zeros(rows)?,
        })
    }

    /// Brings the model to the matrix at the iterate, or at `matrix_at`.
    fn pose<'p>(
        &mut self,
        subproblem: &'p mut Subproblem,
        matrix_at: Option<&[f64]>,
    ) -> Result<Option<(Posed<'p>, &'p mut [f64])>> {
        let Subproblem { at, h, gradient, region, clock, accuracy, scratch, .. } = subproblem;
        let Nonsmooth::Separable(h) = h else { return Ok(None) };
        memory::prepare_products(at.x.len().max(self.scratch_by_row.len()))?;
        let derivative =
            at.smooth.derivative(self.model.hessian.order(), matrix_at.unwrap_or(at.x))?;
        self.model.hessian.follow(derivative);
        let Model { factor, shift, .. } = *self.model;
        let (norm, region) = (self.model().norm(), Region::of_bounds(region.bounds));
        let model = BoxModel { factor, shift, norm, h, region, x: at.x, gradient, variables: None };
        Ok(Some((
            Posed { model, derivative, limits: Limits { max_rounds: accuracy.max_iter, clock } },
            scratch,
        )))
    }

    /// Minimizes `model` from the point `start`, into `point` and `step`.
    fn minimize(&mut self, posed: &Posed, model: BoxModel, start: &[f64]) -> Outcome {
        let (hessian, Posed { derivative, limits, .. }) = (&mut self.model.hessian, *posed);
        self.is_unconstrained = false;
        if let Some(screening) = &mut self.screening {
            screening.start(model, &mut self.point);
        } else if model.is_smooth_at(start)
            && let Some(outcome) =
                self.search.newton_step(model, &mut hessian.faces(derivative), &mut self.step)
            && model.write_point(&self.step, &mut self.point)
        {
            self.is_unconstrained = true;
            return outcome;
        } else {
            self.point.copy_from_slice(start);
        }
        let relaxed = self
            .relaxation
            .as_mut()
            .and_then(|relaxation| relaxation.of(model, hessian.known_curvatures()));
        let (search, point) = (&mut self.search, &mut self.point);
        let mut descend = |model: BoxModel| match &mut self.screening {
            Some(screening) => {
                screening.minimize(model, hessian, derivative, search, limits, point)
            }
            None => search.improve(model, &mut hessian.faces(derivative), limits, point),
        };
        let first_rounds = relaxed.map_or(0, |h| descend(BoxModel { h, ..model }).rounds);
        let mut outcome = descend(model);
        outcome.rounds += first_rounds;
        self.step
            .iter_mut()
            .zip(self.point.iter().zip(model.x))
            .for_each(|(step, (z, x))| *step = z - x);
        outcome
    }

    /// Finds a minimizer within the ball of `region`, and gives the rounds that it took.
    fn minimize_in_region(&mut self, posed: &Posed, region: Region, start: &[f64]) -> u64 {
        let (radius, mut rounds) = (region.ball.radius, 0);
        let damped = |damping: f64| BoxModel { shift: posed.model.shift + damping, ..posed.model };
        let mut search = self.damping.search(radius);
        let (outcome, length) = loop {
            let outcome = self.minimize(posed, damped(search.value), start);
            rounds += outcome.rounds;
            let length = norm_inf(&self.step);
            let sample = Sample {
                length,
                added_shift: outcome.added_shift,
                can_be_cut: self.is_unconstrained,
            };
            if search.is_done(&sample) || posed.limits.clock.is_up_here() {
                break (outcome, length);
            }
            let hessian = &mut self.model.hessian;
            let members = self.screening.as_ref().map(Screening::members);
            let step_of = |k: usize| self.step[members.map_or(k, |members| members[k])];
            let curvature =
                self.search.harmonic_curvature(&mut hessian.faces(posed.derivative), step_of);
            search.advance(&sample, curvature, posed.model.norm);
        };
        self.damping.keep(search.value + outcome.added_shift, length);
        if length <= radius {
            let is_undamped = search.value + outcome.added_shift + posed.model.shift == 0.0;
            if is_undamped && outcome.is_converged && posed.model.factor == 1.0 {
                self.newton_step = self.describe_newton_step(posed);
            }
        } else if self.is_unconstrained && length.is_finite() {
            self.step.iter_mut().for_each(|entry| *entry *= radius / length);
            for (i, (z, x)) in self.point.iter_mut().zip(posed.model.x).enumerate() {
                let (lower, upper) = region.interval(i, *x);
                *z = (x + self.step[i]).min(upper).max(lower);
            }
        } else {
            // Cutting this step short would move variables off their kinks.
            rounds +=
                self.minimize(posed, BoxModel { region, ..damped(search.value) }, start).rounds;
        }
        rounds
    }

    /// The last step, which nothing has restrained, if it tells how much is left to gain.
    fn describe_newton_step(&mut self, posed: &Posed) -> Option<NewtonStep> {
        let (model, hessian) = (posed.model, &mut self.model.hessian);
        // JᵀJ cannot show that f curves down. The steps leave such a point by themselves, unless a
        // symmetry keeps a variable and its slope at exactly 0.
        let is_symmetric = (0..model.x.len())
            .any(|i| model.x[i] == 0.0 && model.gradient[i] == 0.0 && model.is_free(i, 0.0));
        // The user's Hessian may be any model, and nothing has checked it.
        let is_jacobian = posed.derivative.residuals.is_some();
        if !(self.is_exact || is_jacobian && !is_symmetric && hessian.is_regular()) {
            return None;
        }
        let slope: f64 = model.gradient.iter().zip(&self.step).map(|(g, s)| g * s).sum();
        let curvature = hessian.curvature(posed.derivative, &self.step);
        let gain = model.h.decrease(model.x, &self.point) - slope - 0.5 * curvature;
        let roots = hessian.known_curvatures().iter().map(|curvature| curvature.sqrt());
        let effect =
            roots.clone().zip(model.x).fold(0.0f64, |most, (root, x)| most.max(root * x.abs()));
        let moves = roots.zip(model.x).zip(&self.step);
        let relative =
            moves.map(|((root, x), step)| step.abs() / x.abs().max(LEAST_EFFECT * effect / root));
        Some(NewtonStep {
            gain,
            relative_move: relative.fold(0.0, f64::max),
            is_exact: self.is_exact,
        })
    }

    /// The step to `z`, in the model without damping.
    fn step_to(&mut self, posed: &Posed, z: &[f64], scratch: &mut [f64]) -> Step {
        let (model, mut step) = (posed.model, Step::default());
        for (i, entry) in scratch.iter_mut().enumerate() {
            *entry = z[i] - model.x[i];
            step.slope += model.gradient[i] * *entry;
            step.squared_norm += *entry * *entry;
        }
        let curvature = self.model.hessian.curvature(posed.derivative, scratch);
        Step {
            h_decrease: model.h.decrease(model.x, z),
            curvature: model.factor * curvature + model.shift * step.squared_norm,
            norm_inf: norm_inf(scratch),
            ..step
        }
    }

    /// Corrects the `rejected` step to `z` with the matrix of `posed`, if that is promising.
    fn bend(
        &mut self,
        posed: &Posed,
        rejected: &Step,
        z: &mut [f64],
        scratch: &mut [f64],
    ) -> Option<Step> {
        let (Posed { model, derivative, .. }, damping) = (*posed, self.damping.value());
        let residuals = derivative.residuals?;
        // The gradient at the trial point of the damped model.
        derivative.matrix.apply_transposed(residuals.trial, scratch);
        for (i, entry) in scratch.iter_mut().enumerate() {
            *entry =
                *entry * derivative.scales.at(i) + (model.shift + damping) * (z[i] - model.x[i]);
        }
        let bent = BoxModel { shift: model.shift + damping, x: z, gradient: scratch, ..model };
        if self.is_unconstrained {
            self.search.newton_step_again(
                bent,
                &mut self.model.hessian.faces(derivative),
                &mut self.step,
            );
        }
        if !(self.is_unconstrained && bent.write_point(&self.step, &mut self.point)) {
            self.minimize(posed, bent, z);
        }
        let squared: f64 = self.step.iter().map(|entry| entry * entry).sum();
        scratch
            .iter_mut()
            .zip(&self.step)
            .enumerate()
            .for_each(|(i, (entry, step))| *entry = step * derivative.scales.at(i));
        derivative.matrix.apply(scratch, &mut self.scratch_by_row);
        let rows = self.scratch_by_row.iter().zip(residuals.trial).zip(residuals.current);
        let f_decrease: f64 = rows
            .map(|((change, trial), old)| 0.5 * (old - trial - change) * (old + trial + change))
            .sum();
        let corrected = self.last_step(posed, scratch);
        let is_promising = squared <= LONGEST_CORRECTION.powi(2) * rejected.squared_norm
            && f_decrease + corrected.h_decrease >= LEAST_CORRECTED_GAIN * rejected.decrease();
        if !is_promising {
            return None;
        }
        z.copy_from_slice(&self.point);
        // It is held to the promise of the step that it corrects.
        Some(Step {
            curvature: 2.0 * (corrected.linear_decrease() - rejected.decrease()),
            ..corrected
        })
    }

    /// As [`Self::step_to`], for the last minimizer.
    fn last_step(&mut self, posed: &Posed, scratch: &mut [f64]) -> Step {
        let point = std::mem::take(&mut self.point);
        let step = self.step_to(posed, &point, scratch);
        self.point = point;
        step
    }
}

/// ‖v‖∞, which is infinite if an entry is NaN.
fn norm_inf(v: &[f64]) -> f64 {
    v.iter()
        .fold(0.0, |most, entry| if entry.is_nan() { f64::INFINITY } else { most.max(entry.abs()) })
}

impl<H: FactoredHessian + 'static> Subsolver for Damped<H> {
    fn model(&self) -> &Model {
        &*self.model
    }

    fn model_mut(&mut self) -> &mut Model {
        &mut *self.model
    }

    fn cauchy_step(&mut self, problem: &mut CauchyProblem, z: &mut [f64]) -> Result<Step> {
        problem.solve(z)
    }

    fn improve(&mut self, subproblem: &mut Subproblem, z: &mut [f64]) -> Result<Step> {
        let (cauchy, region) = (subproblem.cauchy, subproblem.region);
        self.newton_step = None;
        let Some((posed, scratch)) = self.pose(subproblem, None)? else { return Ok(cauchy) };
        let rounds = self.minimize_in_region(&posed, region, z);
        let mut step = self.last_step(&posed, scratch);
        // The most that the Cauchy step can gain, without a product to find its curvature.
        let is_clearly_better = step.decrease()
            > cauchy.linear_decrease() + 0.5 * posed.model.norm * cauchy.squared_norm;
        match (!is_clearly_better).then(|| self.step_to(&posed, z, scratch)) {
            Some(cauchy) if cauchy.decrease() >= step.decrease() || step.decrease().is_nan() => {
                (step, self.is_unconstrained) = (cauchy, false);
            }
            _ => z.copy_from_slice(&self.point),
        }
        *subproblem.iterations += rounds;
        Ok(step)
    }

    /// The same subproblem, with the residuals linearized at the trial point, bends the step along the
    /// valley. Its damping still pulls towards the iterate.
    fn correct(
        &mut self,
        subproblem: &mut Subproblem,
        rejected: &Step,
        z: &mut [f64],
    ) -> Result<Option<Step>> {
        if self.is_exact || self.model.hessian.order() == SecondOrder::Exact {
            return Ok(None);
        }
        // The Jacobian at the trial point saves more evaluations than it costs, unless it is made of them.
        let is_fresh = subproblem.at.smooth.stencil().is_none();
        self.is_unconstrained &= !is_fresh;
        let corrected = match self.pose(subproblem, is_fresh.then_some(z)) {
            Ok(Some((posed, scratch))) => self.bend(&posed, rejected, z, scratch),
            Err(error) if !error.is_undefined() => return Err(error),
            _ => None,
        };
        // The model returns to the iterate.
        self.pose(subproblem, None)?;
        Ok(corrected)
    }

    fn newton_step(&self) -> Option<NewtonStep> {
        self.newton_step
    }

    fn update_hessian(&mut self, executor: &Executor, secant: &Secant, _: NextStep) -> Result<()> {
        self.newton_step = None;
        self.model.hessian.update(executor, secant)
    }

    fn restart(&mut self, restart: Restart) {
        restart.apply_to(&mut *self.model);
        (self.damping, self.newton_step) = (Damping::default(), None);
    }
}
