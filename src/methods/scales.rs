//! The change of variables x = scale ∘ u. The loop works on u, and the user's callbacks see x.
//!
//! Scales are powers of two, so the change is exact: zeros, bounds and the start keep their bits.
//! The largest scale is 1, so a step in x is never longer than the radius.

use super::context::ScaleView;
use super::layout::Layout;
use super::scaled::Scaled;
use super::task::Task;
use crate::error::Result;
use crate::kernels::{Reduction, Values};
use crate::memory;
use crate::regularizer::{self, BoundsView};
use std::cell::RefCell;
use std::sync::Arc;

/// No scale is more than this many octaves below the largest, so that its square is a normal number.
const MOST_OCTAVES: f64 = 400.0;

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
        if n <= Layout::MOST_RESERVED {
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
        let (old, executor) = (self.values(), task.executor);
        change.iter_mut().enumerate().for_each(|(i, entry)| *entry += libm::log2(old.at(i)));
        let top = round_to_scales(task, x, change)?;
        let least = change.iter().fold(1.0, |least, scale| scale.min(least));
        change.iter_mut().enumerate().for_each(|(i, entry)| *entry /= old.at(i));
        if !task.executor.on_any_rank(change.iter().any(|&factor| factor != 1.0))? {
            return Ok(None);
        }
        // All that can fail comes first, since the caller must follow a change.
        let least = -executor.all_reduce_one(-least, Reduction::Max)?;
        executor.agree(self.reserve())?;
        // h lets go of its share of the vector, which is then changed in place.
        task.h.set_scales(None);
        let was_active = std::mem::replace(&mut self.is_active, true);
        for (scale, factor) in Arc::make_mut(&mut self.scales).iter_mut().zip(&*change) {
            *scale = if was_active { *scale * factor } else { *factor };
        }
        self.least = least;
        Ok(Some(libm::exp2(-top)))
    }

    /// Calls `work` with the task in the scaled variables.
    pub fn apply<T>(&mut self, task: &mut Task, work: impl FnOnce(Task, ScaleView) -> T) -> T {
        task.h.set_scales(self.shared());
        task.smooth.set_scales(self.values());
        if !self.is_active {
            return work(task.reborrow(), ScaleView::ONES);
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
            ScaleView { each: scales, least: *least },
        )
    }
}

/// Replaces binary logarithms with powers of two that h can take, of which the largest is 1. Gives the
/// logarithm that the largest had.
fn round_to_scales(task: &mut Task, x: &[f64], logarithms: &mut [f64]) -> Result<f64> {
    task.h.couple_scales(logarithms);
    let top = logarithms.iter().copied().fold(f64::MIN, f64::max);
    let top = task.executor.all_reduce_one(top, Reduction::Max)?.round();
    // One floor for all keeps coupled scales equal, and no u overflows.
    let largest = (0..x.len()).map(|i| task.bounds.project(i, x[i]).abs()).fold(1.0, f64::max);
    let floor = (libm::log2(largest) - MOST_OCTAVES).min(0.0).ceil();
    let floor = task.executor.all_reduce_one(floor, Reduction::Max)?;
    logarithms.iter_mut().for_each(|entry| *entry = libm::exp2((entry.round() - top).max(floor)));
    Ok(top)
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
