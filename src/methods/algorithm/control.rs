//! Steps 1 and 6: the radius Δ or the regularization parameter σ, which keep a step short.

use super::trial::Score;
use crate::methods::layout::{HessianKind, Layout};
use crate::methods::rules::RadiusRule;
use crate::methods::settings::Settings;
use crate::regularizer::{Ball, Norm, Step};
use crate::smooth::SecondOrder;

/// ν, 1/ν and σ stay below this, so that a product with an ordinary number is still finite.
const LARGEST: f64 = 1e300;
/// The reciprocal of that.
const SMALLEST: f64 = 1e-300;
/// γ₁ of [`RadiusRule::Interpolate`]: the most that one rejection shrinks Δ. The theory needs some
/// bound, and this one is loose enough for a step that was far inside its region.
const STRONGEST_SHRINK: f64 = 1e-8;
/// The share of a rejected step that is tried next lies between these, as is usual in backtracking.
const LEAST_SHARE: f64 = 0.1;
const MOST_SHARE: f64 = 0.5;
/// The share where the objective is not defined at the end of the step, so that no parabola fits.
const BLIND_SHARE: f64 = 0.25;
/// A method with σ confines an indefinite model to this many times the Δ that a trust-region method
/// would have. The region then stops a runaway step, and leaves the others to σ.
const CONFINEMENT: f64 = 10.0;

/// Δ and σ.
#[derive(Clone, Copy, Default)]
pub struct StepControl {
    /// Δ. A method with σ uses it only where an indefinite model would have no minimum.
    pub radius: f64,
    /// σ, which is 0 in a trust-region method.
    pub sigma: f64,
}

impl StepControl {
    /// ν for a model of this norm: equation [17], or θ/(‖B‖ + σ).
    pub fn step_length(&self, layout: &Layout, settings: &Settings, norm: f64) -> f64 {
        let nu = if layout.uses_sigma {
            (if layout.is_first_order() { 1.0 } else { settings.theta }) / (norm + self.sigma)
        } else {
            // This form of αΔ / (1 + ‖B‖(1 + αΔ)) does not overflow with a huge α.
            let inverse = 1.0 / (settings.alpha * self.radius);
            1.0 / (inverse + norm * (1.0 + inverse))
        };
        if nu > SMALLEST { nu.min(LARGEST) } else { SMALLEST }
    }

    /// The region of the Cauchy step. A method with σ has only the `outer` one.
    pub fn cauchy_region<'b>(
        &self,
        layout: &Layout,
        settings: &Settings,
        outer: Ball<'b>,
    ) -> Ball<'b> {
        match layout.uses_sigma {
            true => outer,
            false => Ball { center: None, radius: self.radius, norm: settings.region },
        }
    }

    /// The region of the step, as in equation [16]: the Cauchy step's, but no wider than β‖s₁‖.
    pub fn step_region<'b>(
        &self,
        layout: &Layout,
        settings: &Settings,
        outer: Ball<'b>,
        cauchy: &Step,
    ) -> Ball<'b> {
        let ball = self.cauchy_region(layout, settings, outer);
        let length = cauchy.length(ball.norm);
        if !layout.uses_sigma {
            // A Cauchy step that rounds to nothing does not forbid a longer one.
            let cap = if length > 0.0 { settings.beta * length } else { f64::INFINITY };
            return Ball { radius: ball.radius.min(cap), ..ball };
        }
        let may_be_indefinite =
            layout.hessian == HessianKind::Lsr1 || layout.order() == Some(SecondOrder::Exact);
        if may_be_indefinite && layout.rules.confines_indefinite_models {
            let radius = (CONFINEMENT * self.radius).max(length);
            return Ball { center: None, radius, norm: Norm::Infinity };
        }
        ball
    }

    /// Reacts to a step that was tried.
    pub fn update(&mut self, layout: &Layout, settings: &Settings, step: &Step, score: &Score) {
        let (rules, gamma, radius) = (&layout.rules, settings.gamma, self.radius);
        let is_very_good = score.ratio >= settings.eta2;
        let is_poor = !score.is_accepted || !is_very_good && score.ratio < rules.poor_ratio;
        let (length, share) = (step.length(settings.region), shortening(step, score));
        self.radius = match rules.radius {
            RadiusRule::Geometric if is_very_good => gamma * radius,
            _ if is_very_good => radius.max(gamma * length),
            _ if !is_poor => radius,
            RadiusRule::Interpolate => (share * radius.min(length)).max(STRONGEST_SHRINK * radius),
            RadiusRule::Geometric => radius / gamma,
            RadiusRule::Halve => radius / 2.0,
        }
        .min(settings.max_radius);
        if !layout.uses_sigma {
            return;
        }
        // The σ that would shorten the step to `share`, if the model had one curvature.
        let shortened = self.sigma + step.curvature / step.squared_norm * (1.0 / share - 1.0);
        self.sigma = match rules.interpolates_sigma {
            _ if is_very_good => (self.sigma / gamma).max(settings.min_sigma),
            _ if !is_poor => self.sigma,
            true => (gamma * self.sigma).max(shortened),
            false => gamma * self.sigma,
        }
        .min(LARGEST);
    }
}

/// The share of a rejected step at which the parabola through its slope and its value is least.
pub fn shortening(step: &Step, score: &Score) -> f64 {
    let share = 0.5 * step.linear_decrease() / (step.linear_decrease() - score.actual);
    if share > 0.0 { share.clamp(LEAST_SHARE, MOST_SHARE) } else { BLIND_SHARE }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::methods::points::Objective;
    use crate::methods::presets::Preset;

    const UNIT_STEP: Step = Step {
        slope: -1.0,
        h_decrease: 0.0,
        curvature: 1.0,
        squared_norm: 1.0,
        norm_inf: 1.0,
        damping: 0.0,
    };

    /// Δ and σ, from 1 each, after the unit step has been scored with this ρ.
    fn after(layout: Layout, ratio: f64) -> StepControl {
        let (settings, predicted) = (layout.preset.settings(), UNIT_STEP.decrease());
        let (is_accepted, actual) = (ratio >= settings.eta1, ratio * predicted);
        let score = Score {
            ratio,
            is_accepted,
            actual,
            predicted,
            objective: Objective::default(),
            noise: 0.0,
        };
        let mut control = StepControl { radius: 1.0, sigma: 1.0 };
        control.update(&layout, &settings, &UNIT_STEP, &score);
        control
    }

    #[test]
    fn the_step_length_is_that_of_equation_17() {
        let settings = Settings { alpha: 2.0, ..Preset::Paper.settings() };
        let control = StepControl { radius: 3.0, sigma: 0.0 };
        let nu = control.step_length(&Layout::example(Preset::Paper), &settings, 5.0);
        assert!((nu - 6.0 / (1.0 + 5.0 * 7.0)).abs() < 1e-15);
    }

    #[test]
    fn each_rule_moves_the_radius_as_it_says() {
        let radii = |preset| {
            [1.0, 0.3, 0.01, -2.0].map(|ratio| after(Layout::example(preset), ratio).radius)
        };
        assert_eq!(radii(Preset::Paper), [3.0, 1.0, 1.0, 1.0 / 3.0]);
        assert_eq!(radii(Preset::Reference), [3.0, 1.0, 1.0, 0.5]);
        // The parabola −t + 2t² has the slope and the value of the last step, and is least at 1/4.
        assert_eq!(radii(Preset::Default), [3.0, 1.0, 0.5, 0.25]);
    }

    #[test]
    fn sigma_rises_to_where_the_step_would_have_been_short_enough() {
        let sigma = |preset, ratio| {
            after(Layout { uses_sigma: true, ..Layout::example(preset) }, ratio).sigma
        };
        assert_eq!(sigma(Preset::Default, -2.0), 4.0);
        assert_eq!(sigma(Preset::Reference, -2.0), 3.0);
        assert_eq!(sigma(Preset::Default, 1.0), 1.0 / 3.0);
    }

    #[test]
    fn the_step_stays_within_beta_times_the_cauchy_step() {
        let settings = Settings { beta: 2.0, ..Preset::Paper.settings() };
        let region = |radius| {
            let control = StepControl { radius, sigma: 0.0 };
            control
                .step_region(&Layout::example(Preset::Paper), &settings, Ball::ALL, &UNIT_STEP)
                .radius
        };
        assert_eq!([region(1.5), region(7.0)], [1.5, 2.0]);
    }
}
