//! A fast estimate of the prox of total variation, which starts from the jumps of a nearby point.
//!
//! The running sum of the prox is the shortest path that stays within τ of the running sum of q: a taut
//! string. It is straight but for its bends, which are the jumps. A straight piece that leaves the tube
//! gets a bend where it is farthest out, and a bend that pulls the wrong way is dropped. The result is
//! exact, but that jumps below the rounding error of the running sum may be missed.

use crate::error::Result;
use crate::kernels::real::Real;
use crate::kernels::simd::{splat, sweep, with_simd};
use crate::kernels::{Executor, Runs};
use crate::memory;
use pulp::Simd;

/// The string may leave the tube by this many roundings of the running sum. Less could add and drop
/// one bend for ever.
const ROUNDINGS: f64 = 64.0;
/// The estimate is made only if that is below this share of τ.
const MOST_SLACK: f64 = 1e-5;
/// The search gives up after scanning each entry so many times, which is about the time of the exact
/// method. Each piece counts as some more entries, for the time that it takes to start.
const MOST_SCANS: usize = 64;
const ENTRIES_PER_PIECE: usize = 8;

/// A point where the string touches the tube.
#[derive(Clone, Copy)]
struct Bend {
    /// The number of entries before it.
    index: usize,
    /// ±τ with the sign of the jump, or 0 at an end.
    dual: f64,
    /// The slope of the string before it, once that is known.
    level: f64,
}

/// The work space.
pub struct TautString {
    /// The running sums of q less its first entry, from the empty one on.
    sums: Vec<f64>,
    /// The bends so far, and the ones to come, of which the next is last.
    bends: Vec<Bend>,
    ahead: Vec<Bend>,
    ends: Vec<u32>,
}

impl TautString {
    /// For `len` variables.
    pub fn new(len: usize) -> Result<Self> {
        Ok(Self {
            sums: memory::zeros(len + 1)?,
            bends: memory::with_capacity(len + 1)?,
            ahead: memory::with_capacity(len + 1)?,
            ends: memory::with_capacity(len)?,
        })
    }

    /// Writes the prox of `threshold` times the total variation at `q`, which has an entry or more.
    /// Gives false if the exact method must do it.
    pub fn estimate(
        &mut self,
        executor: &Executor,
        q: &[f64],
        threshold: f64,
        near: &[f64],
        z: &mut [f64],
    ) -> bool {
        let slack = ROUNDINGS * f64::EPSILON * self.write_sums(q).max(threshold);
        if !(slack <= MOST_SLACK * threshold && slack.is_finite()) {
            return false;
        }
        self.guess_bends(near, threshold);
        let is_found = with_simd!(executor.arch(), |simd| self.tighten(simd, threshold, slack));
        if is_found {
            self.write_levels(executor, q, z);
        }
        is_found
    }

    /// Gives about the largest magnitude of a running sum.
    fn write_sums(&mut self, q: &[f64]) -> f64 {
        // Only one addition in four waits for the one before.
        let (first, mut sum, mut largest) = (q[0], 0.0, 0.0);
        let (mut sums, mut entries) = (self.sums[1..].chunks_exact_mut(4), q.chunks_exact(4));
        for (sums, q) in sums.by_ref().zip(entries.by_ref()) {
            let [a, b, c, d] = [q[0] - first, q[1] - first, q[2] - first, q[3] - first];
            sums.copy_from_slice(&[a, a + b, a + b + c, a + b + (c + d)].map(|part| sum + part));
            (sum, largest) = (sums[3], sums[3].abs().larger(largest));
        }
        for (entry, q) in sums.into_remainder().iter_mut().zip(entries.remainder()) {
            sum += q - first;
            (*entry, largest) = (sum, sum.abs().larger(largest));
        }
        if sum.is_finite() { largest } else { f64::INFINITY }
    }

    fn guess_bends(&mut self, near: &[f64], threshold: f64) {
        let bend = |index: usize, dual: f64| Bend { index, dual, level: f64::NAN };
        self.ahead.clear();
        self.ahead
            .extend(super::jumps(near).map(|i| bend(i, threshold.copysign(near[i] - near[i - 1]))));
        self.ahead.push(bend(near.len(), 0.0));
        self.ahead.reverse();
        self.bends.clear();
        self.bends.push(bend(0, 0.0));
    }

    /// Takes the bends ahead one by one, and keeps the string up to each taut. Says whether it did so
    /// within its budget.
    #[inline(always)]
    fn tighten<S: Simd>(&mut self, simd: S, threshold: f64, slack: f64) -> bool {
        let mut budget = MOST_SCANS * self.sums.len();
        while let (Some(&start), Some(&end)) = (self.bends.last(), self.ahead.last()) {
            let len = end.index - start.index;
            let Some(left) = budget.checked_sub(len + ENTRIES_PER_PIECE) else { return false };
            budget = left;
            let height = self.sums[start.index] + start.dual;
            let level = (self.sums[end.index] + end.dual - height) / len as f64;
            let inner = &self.sums[start.index + 1..end.index];
            if let Some((k, dual)) = farthest_out(simd, inner, height, level, threshold + slack) {
                let (index, dual) = (start.index + 1 + k, threshold.copysign(dual));
                self.ahead.push(Bend { index, dual, level });
            } else if start.index > 0 && start.dual.signum() * (level - start.level) <= 0.0 {
                self.bends.pop();
            } else {
                self.bends.push(Bend { level, ..end });
                self.ahead.pop();
            }
        }
        true
    }

    /// Each level is summed again from its own entries, which have less rounding error.
    fn write_levels(&mut self, executor: &Executor, q: &[f64], z: &mut [f64]) {
        self.ends.clear();
        self.ends.extend(self.bends[1..].iter().map(|bend| bend.index as u32));
        let (bends, first) = (&self.bends, q[0]);
        executor.each(q.len(), Runs::new(&self.ends, z), |slab, runs| {
            with_simd!(slab.arch, |simd| {
                for (run, range) in runs.iter() {
                    let z = &mut runs.outputs[range.start - runs.start..range.end - runs.start];
                    let (q, level) = (&q[range], first + bends[run + 1].level);
                    let mut offset = splat(simd, 0.0);
                    sweep!(simd, q.len(), |at| {
                        offset = offset + at.inside(at.load(q) - splat(simd, level));
                    });
                    let pull = bends[run + 1].dual - bends[run].dual;
                    z.fill(level + (offset.sum() + pull) / q.len() as f64);
                }
            });
        });
    }
}

/// The position in `sums` that is farthest from the line which starts one before at `height` with the
/// slope `level`, and by how much the line is above it. `None` if all are within `width` of the line.
#[inline(always)]
fn farthest_out<S: Simd>(
    simd: S,
    sums: &[f64],
    height: f64,
    level: f64,
    width: f64,
) -> Option<(usize, f64)> {
    let (first, slope) = (splat(simd, height + level), splat(simd, level));
    let [zero, mut most, mut place] = [splat(simd, 0.0); 3];
    sweep!(simd, sums.len(), |at| {
        let distance = at.inside(at.indices().mul_add(slope, first) - at.load(sums)).abs();
        (place, most) = (most.if_less(distance, at.indices(), place), most.larger(distance));
    });
    let largest = most.largest();
    if largest <= width {
        return None;
    }
    let k = most.if_less(splat(simd, largest), zero, place).largest() as usize;
    Some((k, height + level * (k + 1) as f64 - sums[k]))
}
