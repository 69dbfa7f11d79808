//! The augmented Lagrangian, as the smooth function that AL's inner solves minimize.

use super::composite::{Composite, Role};
use super::interface::{Calls, PenaltyQuery, SecondOrder, Smooth};
use crate::callback::finite_value;
use crate::error::Result;
use crate::kernels::simd::{splat, sweep, with_simd};
use crate::kernels::vector::pseudorandom;
use crate::kernels::{Executor, Values};
use crate::map::Stencil;
use crate::memory;
use crate::regularizer::JacobianForm;
use std::cell::Cell;

/// f and the largest violation of a constraint, at a point that counts as feasible.
pub type FeasiblePoint = Cell<Option<(Sample, f64)>>;

/// f at a point, and its slope there along a fixed direction, which tells one gradient from another.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Sample {
    /// f.
    pub value: f64,
    slope: f64,
    /// Σ|xᵢgᵢ|, which is what f would change by if each variable did by its own size.
    pub relative_slope: f64,
}

/// What the Lagrangian keeps from one inner solve to the next.
pub struct LagrangianMemory {
    /// At the iterate.
    pub objective: Sample,
    /// At the point that was evaluated last.
    pub trial: Sample,
    direction: Vec<f64>,
    scratch: Vec<f64>,
}

impl LagrangianMemory {
    /// For `n` variables.
    pub fn new(n: usize) -> Result<Self> {
        let (objective, trial) = Default::default();
        let direction = memory::collect((0..n).map(pseudorandom))?;
        Ok(Self { objective, trial, direction, scratch: memory::zeros(n)? })
    }

    /// Notes f and its gradient at the point `x` that was evaluated last.
    pub fn note_trial(
        &mut self,
        executor: &Executor,
        x: &[f64],
        value: f64,
        gradient: &[f64],
    ) -> Result<()> {
        let [slope, relative_slope] = executor.sums(x.len(), (), |slab, ()| {
            let (x, g, direction) = (slab.of(x), slab.of(gradient), slab.of(&self.direction));
            with_simd!(slab.arch, |simd| {
                let mut sums = [splat(simd, 0.0); 2];
                sweep!(simd, slab.len, |at| {
                    sums[0] = at.load(g).mul_add(at.load(direction), sums[0]);
                    sums[1] = sums[1] + (at.load(g) * at.load(x)).abs();
                });
                [sums[0].sum(), sums[1].sum()]
            })
        })?;
        self.trial = Sample { value, slope, relative_slope };
        Ok(())
    }
}

/// f plus the parts of the composite terms.
pub struct Lagrangian<'s, 'a> {
    /// f.
    pub objective: &'s mut dyn Smooth,
    /// The terms.
    pub terms: &'s mut [Composite<'a>],
    /// What it keeps.
    pub memory: &'s mut LagrangianMemory,
    /// Where it tells of each feasible iterate, if there are only constraints.
    pub feasible: &'s FeasiblePoint,
}

impl Lagrangian<'_, '_> {
    /// As [`Smooth::gradient`], without the terms.
    pub fn gradient_of_f(
        &mut self,
        executor: &Executor,
        x: &[f64],
        gradient: &mut [f64],
    ) -> Result<()> {
        self.objective.gradient(executor, x, gradient)?;
        self.memory.note_trial(executor, x, self.memory.trial.value, gradient)
    }

    /// Adds to `out` the product of each Jᵀ with the vector that its term has prepared.
    pub fn add_pulls(&mut self, executor: &Executor, x: &[f64], out: &mut [f64]) -> Result<()> {
        let scratch = &mut self.memory.scratch;
        self.terms.iter_mut().try_for_each(|term| term.add_pull(executor, x, scratch, out))
    }
}

impl Smooth for Lagrangian<'_, '_> {
    fn value(&mut self, executor: &Executor, x: &[f64], gradient: &mut [f64]) -> Result<f64> {
        let objective = self.objective.value(executor, x, gradient)?;
        self.memory.trial.value = objective;
        self.terms.iter_mut().try_fold(objective, |sum, term| {
            finite_value(term.map.names.value, sum + term.augment(executor, x)?)
        })
    }

    fn gradient(&mut self, executor: &Executor, x: &[f64], gradient: &mut [f64]) -> Result<()> {
        self.gradient_of_f(executor, x, gradient)?;
        self.add_pulls(executor, x, gradient)
    }

    fn accept(&mut self) {
        self.objective.accept();
        self.terms.iter_mut().for_each(Composite::accept);
        self.memory.objective = self.memory.trial;
        self.feasible.set(match &*self.terms {
            [only] if only.role == Role::Constraints && only.holds(1.0) => {
                let violation = only.excesses().fold(0.0, |most, excess| excess.abs().max(most));
                Some((self.memory.objective, violation))
            }
            _ => None,
        });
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
        self.terms.iter_mut().try_for_each(|term| term.prepare_product(executor, x, v))?;
        self.add_pulls(executor, x, out)
    }

    fn ask_penalties(
        &mut self,
        executor: &Executor,
        x: &[f64],
        query: PenaltyQuery,
        out: &mut [f64],
    ) -> Result<f64> {
        let (scratch, mut rise) = (&mut self.memory.scratch, 0.0);
        out.fill(0.0);
        for term in self.terms.iter_mut() {
            match query {
                PenaltyQuery::Bound(v) => term.prepare_bound(x, v)?,
                PenaltyQuery::Step(step) => rise += term.prepare_step(executor, x, step)?,
                PenaltyQuery::LastStep => term.prepare_last_step(executor)?,
                PenaltyQuery::Probe(_)
                    if term.outer_traits().jacobian != JacobianForm::Explicit =>
                {
                    continue;
                }
                PenaltyQuery::Probe(step) => {
                    term.prepare_last_step(executor)?;
                    term.add_pull(executor, x, scratch, out)?;
                    term.prepare_product(executor, x, step)?;
                }
            }
            term.add_pull(executor, x, scratch, out)?;
        }
        Ok(rise)
    }

    fn write_pull_sizes(&mut self, _: &Executor, x: &[f64], out: &mut [f64]) -> Result<bool> {
        out.fill(0.0);
        for term in self.terms.iter_mut() {
            term.measure_pulls(x, &mut self.memory.scratch)?;
            out.iter_mut().zip(&self.memory.scratch).for_each(|(size, pull)| *size += pull.abs());
        }
        Ok(true)
    }

    fn stencil(&self) -> Option<Stencil> {
        self.objective.stencil().or(self.terms.iter().find_map(|term| term.map.stencil()))
    }

    fn set_scales(&mut self, scales: Values) {
        self.objective.set_scales(scales);
        self.terms.iter_mut().for_each(|term| term.map.set_scales(scales));
    }

    fn set_stencil(&mut self, stencil: Stencil) {
        self.objective.set_stencil(stencil);
        self.terms.iter_mut().for_each(|term| term.map.set_stencil(stencil));
    }

    fn write_gradient_error(&self, error: &mut [f64]) -> bool {
        let is_trusted = self.objective.write_gradient_error(error);
        self.terms.iter().fold(is_trusted, |all, term| all & term.add_error(error))
    }

    fn calls(&self) -> Calls {
        let mut calls = self.objective.calls();
        for term in self.terms.iter().filter(|term| term.role != Role::Image) {
            calls.constraints += term.map.calls.values;
            calls.jacobians += term.map.calls.jacobians;
        }
        calls
    }
}
