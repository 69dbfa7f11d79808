//! f and the monitor, as the loop sees them from the scaled variables u = x / scale.

use super::report::{Monitor, Report};
use crate::error::Result;
use crate::kernels::{Executor, Values};
use crate::map::Stencil;
use crate::smooth::{Calls, Derivative, PenaltyQuery, SecondOrder, Smooth};
use std::cell::RefCell;

/// f or the monitor, seen from the scaled variables.
pub struct Scaled<'s, T: ?Sized> {
    /// The same, in the user's units.
    pub inner: &'s mut T,
    /// Runs the conversions.
    pub executor: &'s Executor,
    /// The scale of each variable.
    pub scales: Values<'s>,
    /// Room for a point and another vector in the user's units, which f and the monitor share.
    pub buffers: &'s RefCell<[Vec<f64>; 2]>,
}

impl<T: ?Sized> Scaled<'_, T> {
    /// Turns a derivative with respect to x into one with respect to u.
    fn apply_chain_rule(&self, derivative: &mut [f64]) {
        let scales = self.scales;
        self.executor.each(derivative.len(), derivative, |slab, derivative| {
            derivative.iter_mut().zip(slab.range()).for_each(|(entry, i)| *entry *= scales.at(i));
        });
    }
}

impl Smooth for Scaled<'_, dyn Smooth + '_> {
    fn value(&mut self, executor: &Executor, u: &[f64], gradient: &mut [f64]) -> Result<f64> {
        let [x, _] = &mut *self.buffers.borrow_mut();
        executor.multiply(self.scales, u, x);
        self.inner.value(executor, x, gradient)
    }

    fn gradient(&mut self, executor: &Executor, _: &[f64], gradient: &mut [f64]) -> Result<()> {
        self.inner.gradient(executor, &self.buffers.borrow()[0], gradient)?;
        self.apply_chain_rule(gradient);
        Ok(())
    }

    fn accept(&mut self) {
        self.inner.accept();
    }

    fn product(
        &mut self,
        executor: &Executor,
        order: SecondOrder,
        u: &[f64],
        v: &[f64],
        out: &mut [f64],
    ) -> Result<()> {
        let [x, direction] = &mut *self.buffers.borrow_mut();
        executor.multiply(self.scales, u, x);
        executor.multiply(self.scales, v, direction);
        self.inner.product(executor, order, x, direction, out)?;
        self.apply_chain_rule(out);
        Ok(())
    }

    fn ask_penalties(
        &mut self,
        executor: &Executor,
        u: &[f64],
        query: PenaltyQuery,
        out: &mut [f64],
    ) -> Result<f64> {
        let [x, direction] = &mut *self.buffers.borrow_mut();
        executor.multiply(self.scales, u, x);
        if let PenaltyQuery::Bound(v) | PenaltyQuery::Step(v) | PenaltyQuery::Probe(v) = query {
            executor.multiply(self.scales, v, direction);
        }
        let query = match query {
            PenaltyQuery::Bound(_) => PenaltyQuery::Bound(direction),
            PenaltyQuery::Step(_) => PenaltyQuery::Step(direction),
            PenaltyQuery::Probe(_) => PenaltyQuery::Probe(direction),
            PenaltyQuery::LastStep => query,
        };
        let rise = self.inner.ask_penalties(executor, x, query, out)?;
        self.apply_chain_rule(out);
        Ok(rise)
    }

    fn write_pull_sizes(
        &mut self,
        executor: &Executor,
        u: &[f64],
        out: &mut [f64],
    ) -> Result<bool> {
        let [x, _] = &mut *self.buffers.borrow_mut();
        executor.multiply(self.scales, u, x);
        let has_pulls = self.inner.write_pull_sizes(executor, x, out)?;
        self.apply_chain_rule(out);
        Ok(has_pulls)
    }

    fn derivative(&mut self, order: SecondOrder, u: &[f64]) -> Result<Derivative<'_>> {
        let [x, _] = &mut *self.buffers.borrow_mut();
        self.executor.multiply(self.scales, u, x);
        Ok(Derivative { scales: self.scales, ..self.inner.derivative(order, x)? })
    }

    fn stencil(&self) -> Option<Stencil> {
        self.inner.stencil()
    }

    fn set_stencil(&mut self, stencil: Stencil) {
        self.inner.set_stencil(stencil);
    }

    fn write_gradient_error(&self, error: &mut [f64]) -> bool {
        let is_trusted = self.inner.write_gradient_error(error);
        self.apply_chain_rule(error);
        is_trusted
    }

    fn calls(&self) -> Calls {
        self.inner.calls()
    }
}

impl Monitor for Scaled<'_, dyn Monitor + '_> {
    fn observe(&mut self, report: &Report, u: &[f64], gradient: &[f64]) -> Result<bool> {
        let [x, unscaled] = &mut *self.buffers.borrow_mut();
        self.executor.multiply(self.scales, u, x);
        unscaled
            .iter_mut()
            .enumerate()
            .for_each(|(i, entry)| *entry = gradient[i] / self.scales.at(i));
        self.inner.observe(report, x, unscaled)
    }

    fn log(&mut self, line: std::fmt::Arguments) -> Result<()> {
        self.inner.log(line)
    }
}
