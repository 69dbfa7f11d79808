//! The augmented Lagrangian of the constraints lower ≤ c(x) ≤ upper.
//!
//! With slack variables it is f − yᵀr + ½μ‖r‖², where r = c − slack. The best slack is the
//! projection of c − y/μ on the bounds, so the slacks need not be variables.

use super::{Calls, SecondOrder, Smooth};
use crate::callback::VectorMap;
use crate::error::Result;
use crate::kernels::{Executor, vector::scattered};
use crate::memory;
use crate::regularizer::Bounds;

/// f and c at one point.
struct Values {
    objective: f64,
    constraints: Vec<f64>,
}

/// The user's constraints, with their multipliers.
pub struct Constraints<'a> {
    /// c.
    pub map: VectorMap<'a>,
    bounds: Bounds,
    /// The y of the function being minimized; after a solve, the final estimate.
    pub multipliers: Vec<f64>,
    /// μ.
    pub penalty: f64,
    accepted: Values,
    trial: Values,
    weights: Vec<f64>,
    image: Vec<f64>,
    evaluations: u64,
}

impl<'a> Constraints<'a> {
    /// Constraints on `n` variables.
    pub fn new(n: usize, map: VectorMap<'a>, bounds: Bounds) -> Result<Self> {
        let zeros = || memory::zeros(map.len);
        let values = || zeros().map(|constraints| Values { objective: f64::NAN, constraints });
        let (accepted, trial, weights, multipliers) = (values()?, values()?, zeros()?, zeros()?);
        let image = memory::zeros(n)?;
        Ok(Self {
            map,
            bounds,
            multipliers,
            penalty: 1.0,
            accepted,
            trial,
            weights,
            image,
            evaluations: 0,
        })
    }

    /// Replaces y. `None` stands for zeros.
    pub fn set_multipliers(&mut self, given: Option<&[f64]>) {
        match given {
            Some(given) => self.multipliers.copy_from_slice(given),
            None => self.multipliers.fill(0.0),
        }
    }

    /// Starts a solve.
    pub fn begin(&mut self) {
        self.evaluations = 0;
    }

    /// f at the iterate.
    pub fn objective(&self) -> f64 {
        self.accepted.objective
    }

    /// r = c − slack for constraint `j`, and its multiplier estimate y − μr.
    fn residual(&self, j: usize, value: f64) -> (f64, f64) {
        let shift = self.multipliers[j] / self.penalty;
        let slack = self.bounds.view().project(j, value - shift);
        if slack == value - shift {
            (shift, 0.0)
        } else {
            (value - slack, self.multipliers[j] - self.penalty * (value - slack))
        }
    }

    /// By how much each constraint is beyond its bounds at the iterate.
    fn excesses(&self) -> impl Iterator<Item = f64> {
        let values = self.accepted.constraints.iter().enumerate();
        values.map(|(j, &value)| value - self.bounds.view().project(j, value))
    }

    /// The largest violation of a constraint at the iterate.
    pub fn violation(&self) -> f64 {
        self.excesses().fold(0.0, |most, excess| most.max(excess.abs()))
    }

    /// ‖r‖∞ at the iterate: the violation, and also the distance from its bound of a constraint
    /// whose multiplier is not zero.
    pub fn distance(&self) -> f64 {
        let values = self.accepted.constraints.iter().enumerate();
        let distances = values.map(|(j, &value)| match self.residual(j, value) {
            (_, 0.0) => 0.0,
            (residual, _) => residual.abs(),
        });
        distances.fold(self.violation(), f64::max)
    }

    /// The gradient of the Euclidean norm of the violations at the iterate `x`, which is not
    /// feasible, and that norm.
    pub fn violation_gradient(&mut self, x: &[f64]) -> Result<(&[f64], f64)> {
        let norm = self.excesses().map(|excess| excess * excess).sum::<f64>().sqrt();
        for (j, &value) in self.accepted.constraints.iter().enumerate() {
            self.weights[j] = (value - self.bounds.view().project(j, value)) / norm;
        }
        self.map.apply_transposed(x, &self.weights, &mut self.image)?;
        Ok((&self.image, norm))
    }

    /// A rough mean of the squared norms of the constraints' gradients at `x`.
    pub fn squared_slope(&mut self, x: &[f64]) -> Result<f64> {
        self.weights.iter_mut().enumerate().for_each(|(j, weight)| *weight = scattered(j));
        self.map.apply_transposed(x, &self.weights, &mut self.image)?;
        let squared = |v: &[f64]| v.iter().map(|entry| entry * entry).sum::<f64>();
        Ok(squared(&self.image) / squared(&self.weights))
    }

    /// Replaces y with its estimate at the iterate, kept within ±`limit`.
    /// Says whether the estimate was within that already.
    pub fn update_multipliers(&mut self, limit: f64) -> bool {
        let mut within = true;
        for j in 0..self.multipliers.len() {
            let estimate = self.residual(j, self.accepted.constraints[j]).1;
            self.multipliers[j] = estimate.max(-limit).min(limit);
            within &= estimate.abs() <= limit;
        }
        within
    }
}

/// f plus the terms of the constraints.
pub struct Lagrangian<'s, 'a> {
    /// f.
    pub objective: &'s mut dyn Smooth,
    /// c, y and μ.
    pub constraints: &'s mut Constraints<'a>,
}

impl Lagrangian<'_, '_> {
    /// out += J(x)ᵀ·weights.
    fn add_transposed(&mut self, executor: &Executor, x: &[f64], out: &mut [f64]) -> Result<()> {
        let Constraints { map, weights, image, .. } = self.constraints;
        map.apply_transposed(x, weights, image)?;
        executor.blend(1.0, image, 1.0, out);
        executor.check_finite(map.names[2], out)
    }
}

impl Smooth for Lagrangian<'_, '_> {
    fn value(&mut self, executor: &Executor, x: &[f64], gradient: &mut [f64]) -> Result<f64> {
        let objective = self.objective.value(executor, x, gradient)?;
        let c = &mut *self.constraints;
        c.evaluations += 1;
        c.map.evaluate(x, &mut c.trial.constraints)?;
        c.trial.objective = objective;
        let mut terms = 0.0;
        for j in 0..c.map.len {
            let (residual, estimate) = c.residual(j, c.trial.constraints[j]);
            terms += residual * (0.5 * c.penalty * residual - c.multipliers[j]);
            c.weights[j] = -estimate;
        }
        crate::callback::finite_value(c.map.names[0], objective + terms)
    }

    fn gradient(&mut self, executor: &Executor, x: &[f64], gradient: &mut [f64]) -> Result<()> {
        self.objective.gradient(executor, x, gradient)?;
        self.add_transposed(executor, x, gradient)
    }

    fn accept(&mut self) {
        std::mem::swap(&mut self.constraints.accepted, &mut self.constraints.trial);
    }

    /// The curvature of c itself is left out, as in a Gauss-Newton model.
    fn product(
        &mut self,
        executor: &Executor,
        order: SecondOrder,
        x: &[f64],
        v: &[f64],
        out: &mut [f64],
    ) -> Result<()> {
        self.objective.product(executor, order, x, v, out)?;
        let c = &mut *self.constraints;
        c.map.apply(x, v, &mut c.weights)?;
        for j in 0..c.map.len {
            let (lower, upper) = c.bounds.view().at(j);
            let binds = lower == upper || c.residual(j, c.accepted.constraints[j]).1 != 0.0;
            c.weights[j] *= if binds { c.penalty } else { 0.0 };
        }
        self.add_transposed(executor, x, out)
    }

    fn calls(&self) -> Calls {
        Calls { constraints: self.constraints.evaluations, ..self.objective.calls() }
    }
}
