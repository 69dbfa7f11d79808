//! Chooses the diagonal that L-BFGS starts from.
//!
//! The candidate is a decaying root mean square of y/‖y‖, which follows the scale of each variable.
//! Before a pair joins that mean, it judges the candidate against I: (sᵀDs)(yᵀD⁻¹y) is least when D
//! maps s to a multiple of y. The candidate is used while it has been the better of late.

use super::Secant;
use super::offer::Offer;
use crate::error::Result;
use crate::kernels::Executor;
use crate::kernels::simd::with_simd;

use crate::memory;

/// How much of the mean square each pair leaves.
const DECAY: f32 = 0.95;
/// The least entry of D.
const FLOOR: f64 = 1e-4;
/// The advantage that the candidate needs, and over how many pairs it is averaged.
const MARGIN: f64 = 0.15;
const HORIZON: u32 = 10;

/// The candidate and its record.
pub struct Scaling {
    candidate: Vec<f32>,
    /// The largest entry of the candidate when D was last set from it; `None` while D = I.
    top: Option<f64>,
    /// A decaying mean of the logarithm of how much better the candidate fits than I.
    advantage: f64,
    seen: u32,
    since_change: u32,
}

impl Scaling {
    /// For `n` variables.
    pub fn new(n: usize) -> Result<Self> {
        Ok(Self {
            candidate: memory::zeros(n)?,
            top: None,
            advantage: 0.0,
            seen: 0,
            since_change: 0,
        })
    }

    /// Returns to D = I, with no candidate.
    pub fn reset(&mut self) {
        (self.top, self.advantage, self.seen, self.since_change) = (None, 0.0, 0, 0);
    }

    /// The candidate, once there is one.
    pub fn candidate(&self) -> Option<&[f32]> {
        (self.seen > 0).then_some(&self.candidate)
    }

    /// The entry of D for a variable, which is at most 1.
    pub fn entry(&self, variable: u32) -> f64 {
        let relative = |top: f64| f64::from(self.candidate[variable as usize]) / top;
        self.top.map_or(1.0, |top| relative(top).clamp(FLOOR, 1.0))
    }

    /// Adds y/‖y‖ to the mean.
    fn absorb(&mut self, executor: &Executor, secant: &Secant, offer: &Offer) {
        let (unit, kept) = (offer.yy.sqrt().recip(), if self.seen == 0 { 0.0 } else { DECAY });
        let floor = (1e-12 / offer.rows[0]) as f32;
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

    /// Learns from a pair, and says whether D has changed.
    pub fn learn(&mut self, executor: &Executor, secant: &Secant, offer: &Offer) -> Result<bool> {
        let gain = libm::log(offer.ss / offer.trial[0] * (offer.free_yy / offer.trial[1]));
        if self.seen > 0 && gain.is_finite() {
            self.advantage += (gain - self.advantage) / f64::from(self.seen.min(HORIZON));
        }

        // A candidate that keeps losing is not worth a pass over all the variables each time.
        if self.seen < 8 || self.advantage > 0.0 || self.seen.is_multiple_of(4) {
            self.absorb(executor, secant, offer);
        }
        self.seen = self.seen.saturating_add(1);
        self.since_change += 1;
        let wanted = self.seen >= 3 && self.advantage > MARGIN;
        // Each change costs a Gram matrix, so changes become rare as the candidate settles.
        let is_due = self.since_change >= (1 + self.seen / 4).min(HORIZON);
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
