//! The constraints lower ≤ c(x) ≤ upper: their violation, multipliers y and penalty parameter μ.
//!
//! With slack variables the augmented Lagrangian is f − yᵀr + ½μ‖r‖², where r = c − slack. The best
//! slack is the projection of c − y/μ on the bounds, so the slacks need not be variables.

use crate::callback::finite_value;
use crate::error::Result;
use crate::kernels::real::clip;
use crate::kernels::{Executor, vector::pseudorandom};
use crate::map::VectorMap;
use crate::memory;
use crate::regularizer::Bounds;

/// f and c at one point.
struct Evaluation {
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
    /// At the iterate.
    accepted: Evaluation,
    /// At the point that was evaluated last.
    trial: Evaluation,
    /// The next vector to be multiplied by Jᵀ.
    scratch_by_constraint: Vec<f64>,
    /// That product.
    scratch_by_variable: Vec<f64>,
}

impl<'a> Constraints<'a> {
    /// Constraints on `n` variables.
    pub fn new(n: usize, map: VectorMap<'a>, bounds: Bounds) -> Result<Self> {
        let zeros = || memory::zeros(map.len);
        let values = || zeros().map(|constraints| Evaluation { objective: f64::NAN, constraints });
        let (accepted, trial, scratch_by_constraint, multipliers) =
            (values()?, values()?, zeros()?, zeros()?);
        let scratch_by_variable = memory::zeros(n)?;
        Ok(Self {
            map,
            bounds,
            multipliers,
            penalty: 1.0,
            accepted,
            trial,
            scratch_by_constraint,
            scratch_by_variable,
        })
    }

    /// Replaces y. `None` stands for zeros.
    pub fn set_multipliers(&mut self, given: Option<&[f64]>) {
        match given {
            Some(given) => self.multipliers.copy_from_slice(given),
            None => self.multipliers.fill(0.0),
        }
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
            self.scratch_by_constraint[j] = (value - self.bounds.view().project(j, value)) / norm;
        }
        self.map.apply_transposed(x, &self.scratch_by_constraint, &mut self.scratch_by_variable)?;
        Ok((&self.scratch_by_variable, norm))
    }

    /// Estimates the mean squared norm of the constraints' gradients at `x`, from one product of Jᵀ
    /// with a vector of pseudorandom signs.
    pub fn mean_squared_gradient(&mut self, x: &[f64]) -> Result<f64> {
        self.scratch_by_constraint
            .iter_mut()
            .enumerate()
            .for_each(|(j, entry)| *entry = pseudorandom(j));
        self.map.apply_transposed(x, &self.scratch_by_constraint, &mut self.scratch_by_variable)?;
        let squared = |v: &[f64]| v.iter().map(|entry| entry * entry).sum::<f64>();
        Ok(squared(&self.scratch_by_variable) / squared(&self.scratch_by_constraint))
    }

    /// Replaces y with its estimate at the iterate, kept within ±`limit`.
    /// Says whether the estimate was within that already.
    pub fn update_multipliers(&mut self, limit: f64) -> bool {
        let mut within = true;
        for j in 0..self.multipliers.len() {
            let estimate = self.residual(j, self.accepted.constraints[j]).1;
            self.multipliers[j] = clip(estimate, (-limit, limit));
            within &= estimate.abs() <= limit;
        }
        within
    }

    /// The augmented Lagrangian at `x`, where f is `objective`. Prepares its gradient for
    /// [`Self::add_transposed`].
    pub(super) fn augment(&mut self, x: &[f64], objective: f64) -> Result<f64> {
        self.map.evaluate(x, &mut self.trial.constraints)?;
        self.trial.objective = objective;
        let mut terms = 0.0;
        for j in 0..self.map.len {
            let (residual, estimate) = self.residual(j, self.trial.constraints[j]);
            terms += residual * (0.5 * self.penalty * residual - self.multipliers[j]);
            self.scratch_by_constraint[j] = -estimate;
        }
        finite_value(self.map.names.value, objective + terms)
    }

    /// The point that was evaluated last becomes the iterate.
    pub(super) fn accept(&mut self) {
        std::mem::swap(&mut self.accepted, &mut self.trial);
        self.map.accept();
    }

    /// Prepares μJᵀJv for [`Self::add_transposed`], where J has the rows of the active constraints.
    pub(super) fn prepare_product(&mut self, x: &[f64], v: &[f64]) -> Result<()> {
        self.map.apply(x, v, &mut self.scratch_by_constraint)?;
        for j in 0..self.map.len {
            let (lower, upper) = self.bounds.view().at(j);
            let is_active =
                lower == upper || self.residual(j, self.accepted.constraints[j]).1 != 0.0;
            self.scratch_by_constraint[j] *= if is_active { self.penalty } else { 0.0 };
        }
        Ok(())
    }

    /// Adds the error that differences left in the last [`Self::add_transposed`], and says whether it can
    /// be believed.
    pub(super) fn add_error(&self, out: &mut [f64]) -> bool {
        self.map.add_error(&self.scratch_by_constraint, out)
    }

    /// Adds to `out` the product of J(x)ᵀ with the vector that was prepared.
    pub(super) fn add_transposed(
        &mut self,
        executor: &Executor,
        x: &[f64],
        out: &mut [f64],
    ) -> Result<()> {
        self.map.apply_transposed(x, &self.scratch_by_constraint, &mut self.scratch_by_variable)?;
        executor.axpby(1.0, &self.scratch_by_variable, 1.0, out);
        executor.check_finite(self.map.product_name(true), out)
    }
}
