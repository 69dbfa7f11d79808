//! A fast estimate of the prox of total variation, which starts from the jumps of a nearby point.
//!
//! The running sum of the prox is the shortest path that stays within τ of the running sum of q: a taut
//! string. With a ν for each entry, 1/ν is its width. The string is straight but for its bends,
//! which are the jumps. A straight piece that leaves the tube gets a bend where it is farthest out,
//! and a bend that pulls the wrong way is dropped. The result is exact, but that jumps below the
//! rounding error of the running sum may be missed.

use crate::error::Result;
use crate::kernels::real::Real;
use crate::kernels::simd::{splat, sweep, with_simd};
use crate::kernels::{Runs, Values};
use crate::memory;
use crate::regularizer::operator::ProxInput;
use pulp::Simd;

/// The string may leave the tube by this many roundings of the running sum. Less could add and drop
/// one bend for ever.
const ROUNDINGS: f64 = 64.0;
/// The estimate is made only if that is below this share of τ.
const MOST_SLACK: f64 = 1e-3;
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
    /// Where each of those stands: the running sums of the widths, relative to the first.
    places: Vec<f64>,
    /// Whether `places` are the indices.
    has_even_places: bool,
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
            places: memory::zeros(len + 1)?,
            has_even_places: false,
            bends: memory::with_capacity(len + 1)?,
            ahead: memory::with_capacity(len + 1)?,
            ends: memory::with_capacity(len)?,
        })
    }

    /// Writes the prox of λ times the total variation, without limits, for a q that has an entry or
    /// more. Gives false if the exact method must do it.
    pub fn estimate(&mut self, input: &ProxInput, lambda: f64, z: &mut [f64]) -> bool {
        let threshold = input.shared_nu() * lambda;
        let largest = match input.nu {
            Values::Same(_) => self.write_sums(input.q),
            Values::Each(nu) => self.write_weighted_sums(input.q, nu),
        };
        let slack = ROUNDINGS * f64::EPSILON * largest.max(threshold);
        if !(slack <= MOST_SLACK * threshold && slack.is_finite()) {
            return false;
        }
        self.guess_bends(input, threshold);
        let is_found =
            with_simd!(input.executor.arch(), |simd| self.tighten(simd, threshold, slack));
        if is_found {
            self.write_levels(input, z);
        }
        is_found
    }

    /// As [`Self::write_sums`], where each entry has its width.
    fn write_weighted_sums(&mut self, q: &[f64], nu: &[f64]) -> f64 {
        let (mut sum, mut place, mut largest) = (0.0, 0.0, 0.0);
        let outputs = self.sums[1..].iter_mut().zip(&mut self.places[1..]);
        for ((entry, own_nu), outputs) in q.iter().zip(nu).zip(outputs) {
            let width = nu[0] / own_nu;
            (sum, place) = (sum + width * (entry - q[0]), place + width);
            // A rounded place moves the string by its slope.
            largest = (sum.abs() + place * (entry - q[0]).abs()).larger(largest);
            (*outputs.0, *outputs.1) = (sum, place);
        }
        self.has_even_places = false;
        if sum.is_finite() { largest } else { f64::INFINITY }
    }

    /// Gives about the largest magnitude of a running sum.
    fn write_sums(&mut self, q: &[f64]) -> f64 {
        if !std::mem::replace(&mut self.has_even_places, true) {
            self.places.iter_mut().enumerate().for_each(|(i, place)| *place = i as f64);
        }
        // Only one addition in four waits for the one before.
        let (first, mut sum, mut largest) = (q[0], 0.0, 0.0);
        let (mut sums, mut entries) =
            (self.sums[1..=q.len()].chunks_exact_mut(4), q.chunks_exact(4));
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

    fn guess_bends(&mut self, &ProxInput { executor, from, .. }: &ProxInput, threshold: f64) {
        let bend = |index: usize, dual: f64| Bend { index, dual, level: f64::NAN };
        self.ahead.clear();
        super::for_runs(executor, from, |run| {
            let jump = from.get(run.end).map(|next| next - from[run.start]);
            self.ahead.push(bend(run.end, jump.map_or(0.0, |jump| threshold.copysign(jump))));
        });
        self.ahead.reverse();
        self.bends.clear();
        self.bends.push(bend(0, 0.0));
    }

    /// Takes the bends ahead one by one, and keeps the string up to each taut. Says whether it did so
    /// within its budget.
    #[inline(always)]
    fn tighten<S: Simd>(&mut self, simd: S, threshold: f64, slack: f64) -> bool {
        let mut budget = MOST_SCANS * self.ahead[0].index;
        while let (Some(&start), Some(&end)) = (self.bends.last(), self.ahead.last()) {
            let len = end.index - start.index;
            let Some(left) = budget.checked_sub(len + ENTRIES_PER_PIECE) else { return false };
            budget = left;
            let (place, height) = (self.places[start.index], self.sums[start.index] + start.dual);
            let level =
                (self.sums[end.index] + end.dual - height) / (self.places[end.index] - place);
            let inner = [&self.places, &self.sums].map(|all| &all[start.index + 1..end.index]);
            if let Some((k, dual)) =
                farthest_out(simd, inner, (place, height), level, threshold + slack)
            {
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
    fn write_levels(&mut self, &ProxInput { executor, q, nu, .. }: &ProxInput, z: &mut [f64]) {
        self.ends.clear();
        self.ends.extend(self.bends[1..].iter().map(|bend| bend.index as u32));
        let bends = &self.bends;
        executor.each(q.len(), Runs::new(&self.ends, z), |slab, runs| {
            with_simd!(slab.arch, |simd| {
                for (run, range) in runs.iter() {
                    let z = &mut runs.outputs[range.start - runs.start..range.end - runs.start];
                    let (level, pull) =
                        (q[0] + bends[run + 1].level, bends[run + 1].dual - bends[run].dual);
                    let (offset, width) = match nu {
                        Values::Each(nu) if range.len() == 1 => {
                            z[0] = q[range.start] + pull * (nu[range.start] / nu[0]);
                            continue;
                        }
                        Values::Each(nu) => range.fold((0.0, 0.0), |(offset, total), i| {
                            (offset + nu[0] / nu[i] * (q[i] - level), total + nu[0] / nu[i])
                        }),
                        Values::Same(_) => {
                            let (q, mut offset) = (&q[range], splat(simd, 0.0));
                            sweep!(simd, q.len(), |at| {
                                offset =
                                    offset + at.inside_or(at.load(q) - splat(simd, level), 0.0);
                            });
                            (offset.sum(), q.len() as f64)
                        }
                    };
                    z.fill(level + (offset + pull) / width);
                }
            });
        });
    }
}

/// The point of the running sums that is farthest from the line through `start` with the slope `level`,
/// and by how much the line is above it. `None` if all are within `width` of the line.
#[inline(always)]
fn farthest_out<S: Simd>(
    simd: S,
    [places, sums]: [&[f64]; 2],
    (place, height): (f64, f64),
    level: f64,
    width: f64,
) -> Option<(usize, f64)> {
    if sums.is_empty() {
        return None;
    }
    let ([zero, mut most, mut farthest], places) = ([splat(simd, 0.0); 3], &places[..sums.len()]);
    sweep!(simd, sums.len(), |at| {
        let line =
            (at.load(places) - splat(simd, place)).mul_add(splat(simd, level), splat(simd, height));
        let distance = at.inside_or(line - at.load(sums), 0.0).abs();
        (farthest, most) =
            (most.if_less(distance, at.load(places), farthest), most.larger(distance));
    });
    let largest = most.largest();
    if largest <= width {
        return None;
    }
    let farthest = most.if_less(splat(simd, largest), zero, farthest).largest();
    let k = places.partition_point(|&place| place < farthest).min(sums.len() - 1);
    Some((k, height + level * (places[k] - place) - sums[k]))
}
