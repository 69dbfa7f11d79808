//! The user's products as a dense matrix, for few variables.

use super::interface::{EvaluationPoint, Hessian, Secant};
use crate::dense::Symmetric;
use crate::error::Result;
use crate::kernels::{Executor, vector::pseudorandom};
use crate::memory;
use crate::smooth::SecondOrder;

/// The exact or the Gauss-Newton Hessian, formed from one product per variable at each iterate.
pub struct Formed {
    order: SecondOrder,
    matrix: Symmetric,
    unit: Vec<f64>,
    /// The product with a fixed vector, now and the last time.
    samples: [Vec<f64>; 2],
    is_current: bool,
}

impl Formed {
    /// A matrix in `n` variables.
    pub fn new(n: usize, order: SecondOrder) -> Result<Self> {
        let (unit, samples) = (memory::zeros(n)?, [memory::zeros(n)?, memory::zeros(n)?]);
        Ok(Self { order, matrix: Symmetric::new(n)?, unit, samples, is_current: false })
    }
}

impl Hessian for Formed {
    fn reset(&mut self, _: f64) {
        self.is_current = false;
    }

    fn start_warm(&mut self) {
        self.is_current = false;
    }

    fn update(&mut self, _: &Executor, _: &Secant) -> Result<()> {
        self.is_current = false;
        Ok(())
    }

    fn is_from_callbacks(&self) -> bool {
        true
    }

    fn refresh(&mut self, at: &mut EvaluationPoint) -> Result<()> {
        // The user may change a Hessian after a rejected step too. One product shows whether they did.
        if self.order == SecondOrder::Exact {
            self.unit.iter_mut().enumerate().for_each(|(i, entry)| *entry = pseudorandom(i));
            self.samples.swap(0, 1);
            at.smooth.product(at.executor, self.order, at.x, &self.unit, &mut self.samples[0])?;
            self.is_current &= self.samples[0] == self.samples[1];
        }
        if !self.is_current {
            let order = self.order;
            self.matrix.form(&mut self.unit, |v, out| {
                at.smooth.product(at.executor, order, at.x, v, out)
            })?;
            self.is_current = true;
        }
        Ok(())
    }

    fn product(&mut self, _: &mut EvaluationPoint, v: &[f64], out: &mut [f64]) -> Result<()> {
        self.matrix.apply(v, out);
        Ok(())
    }

    fn norm_bound(&self) -> Option<f64> {
        None
    }

    fn matrix(&self) -> Option<&Symmetric> {
        Some(&self.matrix)
    }
}
