//! The radius Δ or the weight σ, and how a step's score changes it.

use super::score::Score;
use super::{Layout, Preset, Settings};
use crate::regularizer::Step;

/// What keeps a step short.
#[derive(Clone, Copy, Default)]
pub struct Restraint {
    /// Δ. A method with a weight uses it only where an indefinite model would have no minimum.
    pub radius: f64,
    /// σ, which is 0 in a trust-region method.
    pub sigma: f64,
}

/// γ₁ of the default rules: the most that one rejection shrinks Δ.
const STRONGEST_SHRINK: f64 = 1e-8;

/// Below this ρ the default rules tighten the restraint, even if the step is accepted.
const POOR: f64 = 0.05;

impl Restraint {
    /// ν for a model of this norm: equation [17], or θ/(‖B‖ + σ).
    pub fn step_length(&self, layout: &Layout, settings: &Settings, norm: f64) -> f64 {
        let nu = if layout.uses_sigma {
            (if layout.is_first_order() { 1.0 } else { settings.theta }) / (norm + self.sigma)
        } else {
            let inverse = 1.0 / (settings.alpha * self.radius);
            1.0 / (inverse + norm * (1.0 + inverse))
        };
        if nu > 1e-300 { nu.min(1e300) } else { 1e-300 }
    }

    /// Reacts to a step that was tried.
    pub fn update(&mut self, layout: &Layout, settings: &Settings, step: &Step, score: &Score) {
        let Settings { gamma, .. } = *settings;
        let (radius, length) = (self.radius, step.length(settings.region));
        let (accepted, very_good) = (score.ratio >= settings.eta1, score.ratio >= settings.eta2);
        let share = shortening(step, score);
        // A step that just overshoots to the same height would be accepted for ever.
        let is_poor =
            !accepted || layout.preset == Preset::Default && !very_good && score.ratio < POOR;
        let radius = match layout.preset {
            _ if !is_poor && !very_good => radius,
            Preset::Default if very_good => radius.max(gamma * length),
            Preset::Default => (share * radius.min(length)).max(STRONGEST_SHRINK * radius),
            Preset::Paper if accepted => gamma * radius,
            Preset::Paper => radius / gamma,
            Preset::Reference if accepted => radius.max(gamma * length),
            Preset::Reference => radius / 2.0,
        };
        self.radius = radius.min(settings.max_radius);
        if !layout.uses_sigma {
            return;
        }
        // The weight that would shorten the step by `share`, if the model had one curvature.
        let shortened = self.sigma + step.curvature / step.squared * (1.0 / share - 1.0);
        self.sigma = match layout.preset {
            _ if very_good => (self.sigma / gamma).max(settings.min_sigma),
            _ if !is_poor => self.sigma,
            Preset::Reference => gamma * self.sigma,
            _ => (gamma * self.sigma).max(shortened),
        }
        .min(1e300);
    }
}

/// The share of a rejected step at which the parabola through its slope and its value is least.
pub fn shortening(step: &Step, score: &Score) -> f64 {
    let share = 0.5 * step.linear_decrease() / (step.linear_decrease() - score.actual);
    if share > 0.0 { share.clamp(0.1, 0.5) } else { 0.25 }
}
