//! Evaluates gradients near the iterate.

use super::Sizes;
use crate::clock::Clock;
use crate::error::Result;
use crate::kernels::{Executor, Reduction};
use crate::regularizer::{BoundsView, Separable};
use crate::smooth::Smooth;

/// What counts as nothing left to gain.
#[derive(Clone, Copy, Debug)]
pub struct GainTolerance {
    /// A decrease of the objective.
    pub gain: f64,
    /// A move, as a share of each variable's magnitude.
    pub step: f64,
}

impl GainTolerance {
    /// A move this short counts as nothing in any case, since its cube is near the end of the range
    /// of double precision. Variables that all tend to 0 have no other yardstick.
    pub const VANISHED: f64 = 1e-98;
    /// A variable may be off by this share of the typical variable in any case, where each is
    /// measured by its effect on f. That is within the rounding error of the typical one.
    const ROUNDED: f64 = 1e-13;

    /// Whether a move of `length` counts as nothing for variable `i`. `typical` is the magnitude at
    /// which it would have the effect on f that the variables have on average.
    ///
    /// A variable that has shrunk is held to the accuracy of the others, up to its former magnitude.
    /// The average alone would let one stiff variable excuse all others, and the past alone a far start.
    pub fn excuses(self, base: &Base, i: usize, length: f64, typical: f64) -> bool {
        let past = base.sizes.of(i);
        let size = base.x[i].abs().max(past.min(typical));
        length <= (self.step * size).max(Self::VANISHED).max(Self::ROUNDED * typical)
    }
}

/// What the probes found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum GainTest {
    /// Nothing is left to gain.
    Nothing,
    /// Something is, or a limit of the solve did not let the probes show otherwise.
    Gain,
    /// The slopes gain nothing, but f curves down along the move to the point of the probe.
    Saddle,
}

/// The least element r of ∇f(x) + ∂h(x) + the normal cone of the bounds.
#[derive(Clone, Copy)]
pub enum Residual<'r> {
    /// It follows from h, variable by variable.
    Separable(&'r Separable),
    /// It was found by a prox.
    Stored(&'r [f64]),
}

/// Of an h that is known by its prox, the curvature along xᵢ is taken as this share of |∂hᵢ/xᵢ|. The
/// whole is that of a Euclidean norm across its radius. A smaller share makes the stop stricter
/// where f is flat, and only there.
const PROX_CURVATURE: f64 = 0.1;
/// That holds only for moves much shorter than xᵢ, so the residual must be below this share of ∂hᵢ.
const CANCELLED: f64 = 1e-3;

/// The iterate, and room for one probe.
pub struct Prober<'p> {
    /// Runs vector loops on the threads, and sums across ranks.
    pub executor: &'p Executor,
    /// f.
    pub smooth: &'p mut dyn Smooth,
    /// The iterate.
    pub base: Base<'p>,
    /// The time limit.
    pub clock: &'p Clock,
    /// The limit on evaluations of f.
    pub max_eval: u64,
    /// The point of the probe.
    pub point: &'p mut [f64],
    /// The gradient there.
    pub gradient: &'p mut [f64],
}

/// What is known at the iterate.
#[derive(Clone, Copy)]
pub struct Base<'b> {
    /// The point.
    pub x: &'b [f64],
    /// f there.
    pub value: f64,
    /// ∇f there.
    pub gradient: &'b [f64],
    /// The bounds.
    pub bounds: BoundsView<'b>,
    /// The residual.
    pub residual: Residual<'b>,
    /// The magnitudes that the variables have had.
    pub sizes: &'b Sizes,
    /// The relative error that the solve has seen in f, or 0.
    pub noise: f64,
}

impl Base<'_> {
    /// rᵢ.
    #[inline]
    pub fn slope(&self, i: usize) -> f64 {
        match self.residual {
            Residual::Separable(h) => h.least_slope(i, self.x[i], self.gradient[i], self.bounds),
            Residual::Stored(slopes) => slopes[i],
        }
    }

    /// The curvature that h adds along variable `i`, if it is positive.
    pub fn h_curvature(&self, i: usize) -> f64 {
        match self.residual {
            _ if self.x[i] == 0.0 => 0.0,
            Residual::Separable(h) => h.derivatives(i, self.x[i]).1.max(0.0),
            Residual::Stored(slopes) => {
                let of_h = (slopes[i] - self.gradient[i]).abs();
                if slopes[i].abs() <= CANCELLED * of_h {
                    PROX_CURVATURE * of_h / self.x[i].abs()
                } else {
                    0.0
                }
            }
        }
    }

    /// Whether a small change of the gradient would move variable `i`.
    pub fn is_free(&self, i: usize) -> bool {
        let (x, (lower, upper)) = (self.x[i], self.bounds.at(i));
        let is_on_kink = match self.residual {
            Residual::Separable(h) => x == 0.0 && h.has_kink(i),
            Residual::Stored(_) => x == 0.0,
        };
        self.slope(i) != 0.0 || lower < x && x < upper && !is_on_kink
    }

    /// A relative length of probes that is at least `usual`, and long enough to rise above the noise.
    pub fn relative_length(&self, usual: f64) -> f64 {
        usual.max(self.noise.sqrt())
    }

    /// The value of variable `i` after a move by `length`, or the other way if that has more room.
    #[inline]
    pub fn moved(&self, i: usize, length: f64) -> f64 {
        let x = self.x[i];
        let (forward, backward) =
            (self.bounds.project(i, x + length), self.bounds.project(i, x - length));
        if forward == x + length || (forward - x).abs() >= (backward - x).abs() {
            forward
        } else {
            backward
        }
    }
}

/// How a probe went.
#[derive(Clone, Copy, PartialEq)]
pub enum Probe {
    /// The gradient is ready, and f has this value.
    Made(f64),
    /// f or its gradient is not defined there.
    Undefined,
    /// A limit of the solve forbids it.
    Forbidden,
}

impl Prober<'_> {
    /// Evaluates the gradient at the point of the probe.
    pub fn evaluate(&mut self) -> Result<Probe> {
        if self.is_out_of_budget()? {
            return Ok(Probe::Forbidden);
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

    /// Whether the limit on evaluations or on time is reached, on any rank.
    pub fn is_out_of_budget(&self) -> Result<bool> {
        let is_spent = self.smooth.calls().values >= self.max_eval || self.clock.is_up_here();
        Ok(self.executor.combined(f64::from(is_spent), Reduction::Max)? > 0.0)
    }

    /// Moves the point of the probe most of the way back to the iterate, but not all the way.
    pub fn retreat(&mut self) {
        const SHARE: f64 = 1e-3;
        let x = self.base.x;
        self.executor.each(x.len(), &mut *self.point, |slab, point| {
            for (point, &x) in point.iter_mut().zip(slab.of(x)) {
                let nearer = x + SHARE * (*point - x);
                *point = if nearer != x && nearer.is_finite() { nearer } else { *point };
            }
        });
    }

    /// The root mean square of the entries of x that are not 0. If all are, this is the distance at
    /// which the linear model of f changes by f itself, or else 1.
    pub fn typical_size(&self) -> Result<f64> {
        let Base { x, gradient, value, .. } = self.base;
        let [count, squares, slopes] = self.executor.sums(x.len(), (), |slab, ()| {
            slab.range().fold([0.0; 3], |[count, squares, slopes], i| {
                [count + f64::from(x[i] != 0.0), squares + x[i] * x[i], slopes + gradient[i].abs()]
            })
        })?;
        let guesses = [(squares / count).sqrt(), value.abs() / slopes];
        Ok(guesses.into_iter().find(|size| size.is_normal()).unwrap_or(1.0))
    }
}
