//! Evaluates gradients near the iterate, within the solve's limits on time and evaluations.

use super::base_point::BasePoint;
use crate::clock::Clock;
use crate::error::Result;
use crate::kernels::Executor;
use crate::regularizer::GeneralRegularizer;
use crate::smooth::Smooth;

/// A probe outside the domain of f is tried again at this share of its distance. A larger share would
/// take more tries to get inside, and a smaller one would lose more digits of the difference.
const RETREAT: f64 = 1e-3;
/// The rounding error of a composite term's pull, which its penalty magnifies. Along any move, a slope
/// of this share gains at most this share of the changes of the terms, and that counts as nothing.
const PULL_ROUNDING: f64 = 1e-11;

/// The iterate, and room for one probe.
pub struct Prober<'p> {
    /// Runs vector loops on the threads, and sums across ranks.
    pub executor: &'p Executor,
    /// f.
    pub smooth: &'p mut dyn Smooth,
    /// h, if it is known only by its prox.
    pub general_h: Option<&'p mut dyn GeneralRegularizer>,
    /// The iterate.
    pub base: BasePoint<'p>,
    /// The time limit.
    pub clock: &'p Clock,
    /// The limit on evaluations of f.
    pub max_eval: u64,
    /// The point of the probe.
    pub point: &'p mut [f64],
    /// The gradient there.
    pub gradient: &'p mut [f64],
}

/// The result of a probe.
#[derive(Clone, Copy, PartialEq)]
pub enum Probe {
    /// The gradient is ready, and f has this value.
    Made(f64),
    /// f or its gradient is not defined there.
    Undefined,
    /// The limit on evaluations or on time is reached.
    OutOfBudget,
}

impl Prober<'_> {
    /// Evaluates the gradient at the point of the probe.
    pub fn evaluate(&mut self) -> Result<Probe> {
        if self.clock.is_out_of_budget(
            self.executor,
            self.smooth.calls().committed(),
            self.max_eval,
        )? {
            return Ok(Probe::OutOfBudget);
        }
        let (executor, point) = (self.executor, &*self.point);
        if !executor.is_finite(point)? {
            return Ok(Probe::Undefined);
        }
        let outcome = self.smooth.value(executor, point, self.gradient).and_then(|value| {
            self.smooth.gradient(executor, point, self.gradient).map(|()| Probe::Made(value))
        });
        outcome
            .or_else(|error| if error.is_undefined() { Ok(Probe::Undefined) } else { Err(error) })
    }

    /// If composite terms pull on the variables, replaces the gradient of the probe with the rounding
    /// error that they leave in each slope at the iterate, and gives that.
    pub fn slope_errors(&mut self) -> Result<Option<&[f64]>> {
        if !self.smooth.write_pull_sizes(self.executor, self.base.x, self.gradient)? {
            return Ok(None);
        }
        self.gradient.iter_mut().for_each(|entry| *entry *= PULL_ROUNDING);
        Ok(Some(self.gradient))
    }

    /// Moves the point of the probe most of the way back to the iterate, but not all the way.
    pub fn retreat(&mut self) {
        let x = self.base.x;
        self.executor.each(x.len(), &mut *self.point, |slab, point| {
            for (point, &x) in point.iter_mut().zip(slab.of(x)) {
                let nearer = x + RETREAT * (*point - x);
                *point = if nearer != x && nearer.is_finite() { nearer } else { *point };
            }
        });
    }

    /// The root mean square of the entries of x that are not 0. If all are, this is the distance at
    /// which the linear model of f changes by f itself, or else 1.
    pub fn typical_size(&self) -> Result<f64> {
        let BasePoint { x, gradient, value, .. } = self.base;
        let [count, squares, slopes] = self.executor.sums(x.len(), (), |slab, ()| {
            slab.range().fold([0.0; 3], |[count, squares, slopes], i| {
                [count + f64::from(x[i] != 0.0), squares + x[i] * x[i], slopes + gradient[i].abs()]
            })
        })?;
        let guesses = [(squares / count).sqrt(), value.abs() / slopes];
        Ok(guesses.into_iter().find(|size| size.is_normal()).unwrap_or(1.0))
    }
}
