//! Chooses the diagonal that L-BFGS starts from.
//!
//! The candidate is a decaying root mean square of y/‖y‖, which follows the scale of each variable.
//! Before a pair joins that mean, it judges the candidate against I: (sᵀDs)(yᵀD⁻¹y) is least when D
//! maps s to a multiple of y. The candidate is used while it has been the better of late.

use super::Secant;
use super::pairs::Offer;
use crate::error::Result;
use crate::kernels::Team;
use crate::kernels::simd::with_simd;
use crate::knob;
use crate::memory;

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
        self.top.map_or(1.0, |top| relative(top).max(knob(1, 1e-3)).min(1.0))
    }

    /// Learns from a pair, and says whether D has changed.
    pub fn learn(&mut self, team: &Team, secant: &Secant, offer: &Offer) -> Result<bool> {
        let gain = (offer.ss / offer.trial[0] * (offer.free_yy / offer.trial[1])).ln();
        if self.seen > 0 && gain.is_finite() {
            self.advantage += (gain - self.advantage) / f64::from(self.seen).min(knob(2, 10.0));
        }
        if knob(9, 0.0) > 0.0 {
            eprintln!("gain {gain:.3} adv {:.3} rows {:?}", self.advantage, offer.rows);
        }
        let (unit, kept) =
            (offer.yy.sqrt().recip(), if self.seen == 0 { 0.0 } else { knob(3, 0.95) as f32 });
        let floor = (1e-12 / offer.rows[0]) as f32;
        team.each(self.candidate.len(), &mut self.candidate[..], |slab, candidate| {
            let (new, old) = (slab.of(secant.gradient), slab.of(secant.old_gradient));
            with_simd!(slab.arch, |_simd| {
                for ((entry, new), old) in candidate.iter_mut().zip(new).zip(old) {
                    let share = ((new - old) * unit) as f32;
                    let square = if share * share < 1.0 { share * share } else { 1.0 };
                    *entry = (kept * *entry * *entry + square + floor).sqrt();
                }
            });
        });
        self.seen = self.seen.saturating_add(1);
        self.since_change += 1;
        let wanted = self.seen >= knob(4, 3.0) as u32 && self.advantage > knob(5, 0.0);
        // Each change costs a Gram matrix, so changes become rare as the candidate settles.
        let is_due = self.since_change >= (1 + self.seen / 4).min(knob(6, 10.0) as u32);
        if !is_due || !wanted && self.top.is_none() {
            return Ok(false);
        }
        self.since_change = 0;
        self.top = None;
        if wanted {
            let [top] = team.maxima(self.candidate.len(), (), |slab, ()| {
                // The bits of positive numbers are in the same order, and their maximum vectorizes.
                let bits = slab.of(&self.candidate).iter().fold(0, |most, x| x.to_bits().max(most));
                [f64::from(f32::from_bits(bits))]
            })?;
            self.top = Some(top);
        }
        Ok(true)
    }
}
