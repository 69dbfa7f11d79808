//! Chooses the diagonal that L-BFGS starts from.
//!
//! The candidate is a decaying root mean square of y/‖y‖, which follows the scale of each variable.
//! Before a pair joins that mean, it judges the candidate against I: (sᵀDs)(yᵀD⁻¹y) is least when D
//! maps s to a multiple of y. The candidate is used while it has been the better of late.

use super::offer::Offer;
use super::working_set::compact;
use crate::error::Result;
use crate::kernels::simd::with_simd;
use crate::kernels::{Executor, Values};
use crate::memory;
use crate::regularizer::StepLengths;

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

/// A user's separable prox is called once for each value in D. So for it D has only so many, each this
/// share of the one before.
const LEVELS: usize = 3;
const LEVEL_SHARE: f64 = 0.125;

/// The y that shows the scales of the variables: `new` − `old`, whose norm is about `norm`.
#[allow(missing_docs, reason = "the formula above defines the fields")]
pub struct GradientChange<'c> {
    pub new: &'c [f64],
    pub old: &'c [f64],
    pub norm: f64,
}

/// D, and the candidate that it is taken from.
pub struct Scaling {
    /// How many distinct entries D may have.
    step_lengths: StepLengths,
    /// D by variable, where it is not I and a prox sees the variables that have no row too. Otherwise
    /// a new row takes its entry from the candidate.
    by_variable: Option<Vec<f64>>,
    /// D, by row of the working set.
    by_row: Vec<f64>,
    /// By variable.
    candidate: Vec<f32>,
    /// The largest entry of the candidate when D was last set from it; `None` while D = I.
    top: Option<f64>,
    /// A decaying mean of the logarithm of how much better the candidate fits than I.
    advantage: f64,
    /// The pairs so far, and those since D last changed.
    seen: u32,
    since_change: u32,
}

/// The entry of D for a variable, which is at most 1.
fn entry(candidate: &[f32], top: Option<f64>, variable: u32) -> f64 {
    let relative = |top: f64| f64::from(candidate[variable as usize]) / top;
    top.map_or(1.0, |top| relative(top).clamp(LEAST_ENTRY, 1.0))
}

/// The level that is nearest to `entry`, by their ratio.
fn nearest_level(entry: f64) -> f64 {
    let share = LEVEL_SHARE;
    let is_lower = |level: f64| entry < level * share.sqrt();
    (1..LEVELS).fold(1.0, |level, _| if is_lower(level) { level * share } else { level })
}

impl Scaling {
    /// For `n` variables. `of_general` is given if the prox is not that of a separable built-in h.
    pub fn new(n: usize, of_general: Option<StepLengths>) -> Result<Self> {
        Ok(Self {
            step_lengths: of_general.unwrap_or(StepLengths::Any),
            by_variable: of_general.map(|_| memory::zeros(n)).transpose()?,
            by_row: memory::with_capacity(n)?,
            candidate: memory::zeros(n)?,
            top: None,
            advantage: 0.0,
            seen: 0,
            since_change: 0,
        })
    }

    /// Returns to D = I, with no rows and no candidate.
    pub fn reset(&mut self) {
        self.by_row.clear();
        (self.top, self.advantage, self.seen, self.since_change) = (None, 0.0, 0, 0);
    }

    /// D, by row.
    pub fn by_row(&self) -> &[f64] {
        &self.by_row
    }

    /// D, by variable, for a general h.
    pub fn by_variable(&self) -> Values<'_> {
        Values::or(self.by_variable.as_deref().filter(|_| self.top.is_some()), 1.0)
    }

    /// The candidate, once there is one.
    // Inlined, its test is made ahead of that for a missing `Scaling`, which valgrind reports.
    #[inline(never)]
    pub fn candidate(&self) -> Option<&[f32]> {
        (self.seen > 0).then_some(&self.candidate)
    }

    /// Gives entries to the rows that are new in the working set.
    pub fn add_rows(&mut self, rows: &[u32]) {
        let new = &rows[self.by_row.len()..];
        match self.by_variable.as_ref().filter(|_| self.top.is_some()) {
            Some(known) => self.by_row.extend(new.iter().map(|&i| known[i as usize])),
            None => self.by_row.extend(new.iter().map(|&i| entry(&self.candidate, self.top, i))),
        }
    }

    /// Removes the rows whose time of last use fails `keep`.
    pub fn retain_rows(&mut self, last_used: &[u16], keep: impl Fn(u16) -> bool) {
        compact(&mut self.by_row, last_used, keep);
    }

    /// Sets D from the candidate, and writes the factor by which each row's entry has changed.
    pub fn adopt_candidate(&mut self, executor: &Executor, rows: &[u32], factors: &mut [f64]) {
        let (candidate, top) = (&self.candidate, self.top);
        let has_levels = self.step_lengths == StepLengths::Few;
        let entry = |variable: u32| match entry(candidate, top, variable) {
            entry if has_levels => nearest_level(entry),
            entry => entry,
        };
        if let Some(all) = &mut self.by_variable {
            executor.each(all.len(), &mut all[..], |slab, all| {
                all.iter_mut().zip(slab.range()).for_each(|(d, i)| *d = entry(i as u32));
            });
        }
        executor.each(rows.len(), (&mut self.by_row[..], factors), |slab, (by_row, factors)| {
            for ((old, factor), &variable) in by_row.iter_mut().zip(factors).zip(slab.of(rows)) {
                let new = entry(variable);
                (*factor, *old) = (new / *old, new);
            }
        });
    }

    /// Adds y/‖y‖ to the mean.
    fn add_to_mean(&mut self, executor: &Executor, change: GradientChange, offer: &Offer) {
        let (unit, kept) = (change.norm.recip(), if self.seen == 0 { 0.0 } else { DECAY });
        let floor = (SQUARES_FLOOR / offer.rows) as f32;
        executor.each(self.candidate.len(), &mut self.candidate[..], |slab, candidate| {
            let (new, old) = (slab.of(change.new), slab.of(change.old));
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
    pub fn learn<'c>(
        &mut self,
        executor: &Executor,
        offer: &Offer,
        change: impl FnOnce(&Offer) -> Result<GradientChange<'c>>,
    ) -> Result<bool> {
        if self.step_lengths == StepLengths::One {
            return Ok(false);
        }
        let gain = libm::log(offer.ss / offer.candidate_ss * (offer.free_yy / offer.candidate_yy));
        if self.seen > 0 && gain.is_finite() {
            self.advantage += (gain - self.advantage) / f64::from(self.seen.min(HORIZON));
        }
        if self.seen < TRIAL_PAIRS || self.advantage > 0.0 || self.seen.is_multiple_of(LOSER_PERIOD)
        {
            self.add_to_mean(executor, change(offer)?, offer);
        }
        self.seen = self.seen.saturating_add(1);
        self.since_change += 1;
        let wanted = self.seen >= PAIRS_BEFORE_USE && self.advantage > LEAST_ADVANTAGE;
        let is_due = self.since_change >= (1 + self.seen / PAIRS_PER_GAP).min(HORIZON);
        if !is_due || !wanted && self.top.is_none() {
            return Ok(false);
        }
        self.since_change = 0;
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
