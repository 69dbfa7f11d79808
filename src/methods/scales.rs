//! The change of variables x = scale ∘ u. The loop works on u, and the user's callbacks see x.
//!
//! Scales are powers of two, so the change is exact: zeros, bounds and the start keep their bits.
//! The largest scale is 1, so a step in x is never longer than the radius.

use super::{Monitor, Report, Task};
use crate::error::Result;
use crate::kernels::{Executor, Reduction, Values};
use crate::memory;
use crate::regularizer::{self, BoundsView};
use crate::smooth::{Calls, SecondOrder, Smooth};
use std::cell::RefCell;
use std::sync::Arc;

/// No scale is more than this many octaves below the largest, so that its square is a normal number.
const MOST_OCTAVES: f64 = 400.0;
/// Up to this many variables, the vectors are allocated in advance, so that no iteration allocates.
/// With more, a solve that needs no scales should not pay five vectors for them.
pub const MOST_RESERVED: usize = 65_536;

/// The scales that a loop runs with.
#[derive(Clone, Copy)]
pub struct View<'v> {
    /// The scale of each variable.
    pub each: Values<'v>,
    /// The smallest, over all ranks.
    pub least: f64,
}

impl View<'_> {
    /// The user's units.
    pub const ONES: Self = View { each: Values::Same(1.0), least: 1.0 };
}

/// The scales, and the vectors that go with them.
#[derive(Default)]
pub struct Scales {
    n: usize,
    /// Whether any scale differs from 1, on any rank.
    is_active: bool,
    scales: Arc<Vec<f64>>,
    least: f64,
    /// The bounds on u.
    lower: Vec<f64>,
    upper: Vec<f64>,
    /// A point and another vector in the user's units, for a callback.
    buffers: RefCell<[Vec<f64>; 2]>,
}

impl Scales {
    /// Ones, for `n` variables.
    pub fn new(n: usize) -> Result<Self> {
        let mut scales = Self { n, ..Self::default() };
        if n <= MOST_RESERVED {
            scales.reserve()?;
        }
        Ok(scales)
    }

    fn reserve(&mut self) -> Result<()> {
        if self.scales.len() < self.n {
            let zeros = || memory::zeros(self.n);
            (self.lower, self.upper, self.buffers) =
                (zeros()?, zeros()?, RefCell::new([zeros()?, zeros()?]));
            self.scales = Arc::new(zeros()?);
        }
        Ok(())
    }

    /// The scale of each variable.
    pub fn values(&self) -> Values<'_> {
        if self.is_active { Values::Each(&self.scales) } else { Values::Same(1.0) }
    }

    fn shared(&self) -> regularizer::Scales {
        self.is_active.then(|| self.scales.clone())
    }

    /// Returns to ones.
    pub fn reset(&mut self) {
        self.is_active = false;
    }

    /// Multiplies each scale by 2 to the power of its entry of `change`, as nearly as h and the form of
    /// the scales allow, and replaces the entry with the factor that was applied. Gives the factor by
    /// which all were then multiplied to make the largest 1, or `None` if no scale has changed.
    /// `x` is the iterate in the user's units.
    pub fn adjust(
        &mut self,
        task: &mut Task,
        x: &[f64],
        change: &mut [f64],
    ) -> Result<Option<f64>> {
        let (old, executor, bounds, h) = (self.values(), task.executor, task.bounds, &mut *task.h);
        change.iter_mut().enumerate().for_each(|(i, entry)| *entry += libm::log2(old.at(i)));
        h.couple_scales(change);
        let top = executor
            .combined(change.iter().copied().fold(f64::MIN, f64::max), Reduction::Max)?
            .round();
        // One floor for all keeps coupled scales equal, and no u overflows.
        let largest = (0..x.len()).map(|i| bounds.project(i, x[i]).abs()).fold(1.0, f64::max);
        let floor = executor
            .combined((libm::log2(largest) - MOST_OCTAVES).min(0.0).ceil(), Reduction::Max)?;
        let (mut differs, mut least) = (false, 1.0f64);
        for (i, entry) in change.iter_mut().enumerate() {
            *entry = libm::exp2((entry.round() - top).max(floor)) / old.at(i);
            (differs, least) = (differs || *entry != 1.0, least.min(*entry * old.at(i)));
        }
        if executor.combined(f64::from(differs), Reduction::Max)? == 0.0 {
            return Ok(None);
        }
        // All that can fail comes first, since the caller must follow a change.
        let least = -executor.combined(-least, Reduction::Max)?;
        executor.agree(self.reserve())?;
        h.set_scales(None);
        let was_active = std::mem::replace(&mut self.is_active, true);
        for (scale, factor) in Arc::make_mut(&mut self.scales).iter_mut().zip(&*change) {
            *scale = if was_active { *scale * factor } else { *factor };
        }
        self.least = least;
        Ok(Some(libm::exp2(-top)))
    }

    /// Calls `work` with the task in the scaled variables.
    pub fn apply<T>(&mut self, task: &mut Task, work: impl FnOnce(Task, View) -> T) -> T {
        task.h.set_scales(self.shared());
        if !self.is_active {
            return work(task.reborrow(), View::ONES);
        }
        let Self { scales, least, lower, upper, buffers, .. } = self;
        let bounds = BoundsView {
            lower: divide(task.bounds.lower, scales, lower),
            upper: divide(task.bounds.upper, scales, upper),
        };
        let (executor, scales) = (task.executor, Values::Each(scales));
        let smooth = &mut Scaled { inner: &mut *task.smooth, executor, scales, buffers };
        let monitor = &mut Scaled { inner: &mut *task.monitor, executor, scales, buffers };
        work(
            Task { smooth, monitor, bounds, h: task.h.reborrow(), ..*task },
            View { each: scales, least: *least },
        )
    }
}

/// One side of the bounds, in the scaled variables.
fn divide<'s>(side: Values, scales: &[f64], out: &'s mut [f64]) -> Values<'s> {
    match side {
        Values::Same(infinite) => Values::Same(infinite),
        Values::Each(bounds) => {
            out.iter_mut()
                .zip(bounds)
                .zip(scales)
                .for_each(|((out, bound), scale)| *out = bound / scale);
            Values::Each(out)
        }
    }
}

/// f or the monitor, seen from the scaled variables.
struct Scaled<'s, T: ?Sized> {
    inner: &'s mut T,
    executor: &'s Executor,
    scales: Values<'s>,
    buffers: &'s RefCell<[Vec<f64>; 2]>,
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
