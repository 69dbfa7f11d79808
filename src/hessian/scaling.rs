//! Chooses the diagonal that L-BFGS starts from.
//!
//! The candidate is a decaying root mean square of y/‖y‖, which follows the scale of each variable.
//! Before a pair joins that mean, it judges the candidate against I: (sᵀDs)(yᵀD⁻¹y) is least when D
//! maps s to a multiple of y. The candidate is used while it has been the better of late.

use super::interface::Secant;
use super::offer::Offer;
use super::working_set::compact;
use crate::error::Result;
use crate::kernels::Executor;
use crate::kernels::simd::with_simd;
use crate::memory;

// These numbers were chosen on the problems of the benchmark.

/// How much of the mean square each pair leaves. More is steadier, and slower to follow a change.
const DECAY: f32 = 0.95;
/// The least entry of D. A lower one fits worse scaling, and lets a variable that has been quiet
/// take a far too long step.
const LEAST_ENTRY: f64 = 1e-4;
/// This much is spread over the squares of each y/‖y‖, so that no entry of the candidate is 0.
const SQUARES_FLOOR: f64 = 1e-12;
/// The advantage that the candidate needs. It keeps a well-scaled problem from paying for changes.
const LEAST_ADVANTAGE: f64 = 0.15;
/// The advantage is averaged over this many pairs, and D changes at least that often.
const HORIZON: u32 = 10;
/// The candidate is not used before this many pairs, since one or two show only their directions.
const PAIRS_BEFORE_USE: u32 = 3;
/// Each pair costs a sweep over all variables. So after this many, a candidate that keeps losing
/// learns only from one pair in `LOSER_PERIOD`.
const TRIAL_PAIRS: u32 = 8;
const LOSER_PERIOD: u32 = 4;
/// Each change of D costs a Gram matrix, so the gap between changes grows by one every so many pairs.
const PAIRS_PER_GAP: u32 = 4;

/// D, and the candidate that it is taken from.
pub struct Scaling {
    /// D, by row of the working set.
    by_row: Vec<f64>,
    /// By variable.
    candidate: Vec<f32>,
    /// The largest entry of the candidate when D was last set from it; `None` while D = I.
    top: Option<f64>,
    trust: Trust,
}

/// Decides when a candidate for D learns, and when it is used.
#[derive(Clone, Copy, Default)]
pub struct Trust {
    /// A decaying mean of the logarithm of how much better the candidate fits than I.
    advantage: f64,
    /// The pairs so far, and those since D last changed.
    seen: u32,
    since_change: u32,
}

impl Trust {
    /// Notes that (sᵀDs)(yᵀD⁻¹y) of a new pair is `ratio` times as large for I as for the candidate, and
    /// says whether the candidate is to learn from that pair.
    pub fn judge(&mut self, ratio: f64) -> bool {
        let gain = libm::log(ratio);
        if self.seen > 0 && gain.is_finite() {
            self.advantage += (gain - self.advantage) / f64::from(self.seen.min(HORIZON));
        }
        self.seen < TRIAL_PAIRS || self.advantage > 0.0 || self.seen.is_multiple_of(LOSER_PERIOD)
    }

    /// Counts that pair. If D is to change, which it does after at most `longest_gap` pairs, says
    /// whether it becomes the candidate or else I.
    pub fn decide(&mut self, is_in_use: bool, longest_gap: u32) -> Option<bool> {
        self.seen = self.seen.saturating_add(1);
        self.since_change += 1;
        let is_wanted = self.seen >= PAIRS_BEFORE_USE && self.advantage > LEAST_ADVANTAGE;
        let is_due = self.since_change >= (1 + self.seen / PAIRS_PER_GAP).min(longest_gap);
        if !is_due || !is_wanted && !is_in_use {
            return None;
        }
        self.since_change = 0;
        Some(is_wanted)
    }
}

/// The entry of D for a variable, which is at most 1.
fn entry(candidate: &[f32], top: Option<f64>, variable: u32) -> f64 {
    let relative = |top: f64| f64::from(candidate[variable as usize]) / top;
    top.map_or(1.0, |top| relative(top).clamp(LEAST_ENTRY, 1.0))
}

impl Scaling {
    /// For `n` variables.
    pub fn new(n: usize) -> Result<Self> {
        Ok(Self {
            by_row: memory::with_capacity(n)?,
            candidate: memory::zeros(n)?,
            top: None,
            trust: Trust::default(),
        })
    }

    /// Returns to D = I, with no rows and no candidate.
    pub fn reset(&mut self) {
        self.by_row.clear();
        (self.top, self.trust) = (None, Trust::default());
    }

    /// D, by row.
    pub fn by_row(&self) -> &[f64] {
        &self.by_row
    }

    /// The candidate, once there is one.
    // Inlined, its test is made ahead of that for a missing `Scaling`, which valgrind reports.
    #[inline(never)]
    pub fn candidate(&self) -> Option<&[f32]> {
        (self.trust.seen > 0).then_some(&self.candidate)
    }

    /// Gives entries to the rows that are new in the working set.
    pub fn add_rows(&mut self, rows: &[u32]) {
        let new = &rows[self.by_row.len()..];
        self.by_row.extend(new.iter().map(|&variable| entry(&self.candidate, self.top, variable)));
    }

    /// Removes the rows whose time of last use fails `keep`.
    pub fn retain_rows(&mut self, last_used: &[u16], keep: impl Fn(u16) -> bool) {
        compact(&mut self.by_row, last_used, keep);
    }

    /// Sets D from the candidate, and writes the factor by which each row's entry has changed.
    pub fn adopt_candidate(&mut self, executor: &Executor, rows: &[u32], factors: &mut [f64]) {
        let (candidate, top) = (&self.candidate, self.top);
        executor.each(rows.len(), (&mut self.by_row[..], factors), |slab, (by_row, factors)| {
            for ((old, factor), &variable) in by_row.iter_mut().zip(factors).zip(slab.of(rows)) {
                let new = entry(candidate, top, variable);
                (*factor, *old) = (new / *old, new);
            }
        });
    }

    /// Adds y/‖y‖ to the mean.
    fn add_to_mean(&mut self, executor: &Executor, secant: &Secant, offer: &Offer) {
        let (unit, kept) =
            (offer.yy.sqrt().recip(), if self.trust.seen == 0 { 0.0 } else { DECAY });
        let floor = (SQUARES_FLOOR / offer.rows) as f32;
        executor.each(self.candidate.len(), &mut self.candidate[..], |slab, candidate| {
            let (new, old) = (slab.of(secant.gradient), slab.of(secant.old_gradient));
            with_simd!(slab.arch, |_simd| {
                for ((entry, new), old) in candidate.iter_mut().zip(new).zip(old) {
                    let share = ((new - old) * unit) as f32;
                    let square = if share * share < 1.0 { share * share } else { 1.0 };
                    *entry = (kept * *entry * *entry + square + floor).sqrt();
                }
            });
        });
    }

    /// Learns from a pair, and says whether D is to change.
    pub fn learn(&mut self, executor: &Executor, secant: &Secant, offer: &Offer) -> Result<bool> {
        if self.trust.judge(offer.ss / offer.candidate_ss * (offer.free_yy / offer.candidate_yy)) {
            self.add_to_mean(executor, secant, offer);
        }
        let Some(wanted) = self.trust.decide(self.top.is_some(), HORIZON) else { return Ok(false) };
        self.top = None;
        if wanted {
            let [top] = executor.maxima(self.candidate.len(), (), |slab, ()| {
                // The bits of positive numbers are in the same order, and their maximum vectorizes.
                let bits = slab.of(&self.candidate).iter().fold(0, |most, x| x.to_bits().max(most));
                [f64::from(f32::from_bits(bits))]
            })?;
            self.top = Some(top);
        }
        Ok(true)
    }
}
