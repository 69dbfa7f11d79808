//! The paper's worst-case bounds on the number of iterations.

use super::arrays::{check_nonnegative, check_number, check_positive};
use crate::error::Result;

/// The constants of Lemma 2 and Proposition 5.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ComplexityConstants {
    /// The tolerance ε.
    pub epsilon: f64,
    /// μ of Assumption 3.
    pub mu: f64,
    /// p of Assumption 3.
    pub p: f64,
    /// The objective at the start, less a lower bound on it.
    pub objective_gap: f64,
    /// α.
    pub alpha: f64,
    /// η₁.
    pub eta1: f64,
    /// κmdc: the share of ξ by which each step lowers the model.
    pub kappa_mdc: f64,
    /// Δ₀.
    pub radius: f64,
    /// Δmin: a lower bound on all radii.
    pub min_radius: f64,
    /// γ₂: a rejection leaves at most this share of the radius.
    pub gamma2: f64,
    /// γ₄: the most that a success multiplies it by.
    pub gamma4: f64,
}

/// How many iterations it can take to reach the tolerance.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ComplexityBound {
    /// The right side of equation (27).
    pub successful: f64,
    /// The right side of equation (28).
    pub unsuccessful: f64,
}

impl ComplexityConstants {
    /// Evaluates the bounds. The paper proves them for an ε so small that μ + 1 ≤ μ·successfulᵖ.
    pub fn bound(&self) -> Result<ComplexityBound> {
        self.check()?;
        let curvature = 2.0 * self.mu * (1.0 + 1.0 / (self.alpha * self.min_radius));
        let steps = self.objective_gap / (self.eta1 * self.kappa_mdc) / self.epsilon / self.epsilon;
        let successful = libm::pow(curvature * steps, 1.0 / (1.0 - self.p));
        let log_base_gamma2 = |x: f64| libm::log(x) / libm::log(self.gamma2);
        let first_shrinks = log_base_gamma2(self.min_radius / self.radius);
        let unsuccessful = first_shrinks + successful * log_base_gamma2(self.gamma4).abs();
        Ok(ComplexityBound { successful, unsuccessful })
    }

    fn check(&self) -> Result<()> {
        let Self { epsilon, mu, p, alpha, radius, min_radius, gamma4, .. } = *self;
        for (name, value) in
            [("epsilon", epsilon), ("mu", mu), ("alpha", alpha), ("radius", radius)]
        {
            check_positive(name, value)?;
        }
        for (name, value) in
            [("eta1", self.eta1), ("kappa_mdc", self.kappa_mdc), ("gamma2", self.gamma2)]
        {
            check_number(name, value, "in (0, 1)", value > 0.0 && value < 1.0)?;
        }
        check_number("p", p, "in [0, 1)", (0.0..1.0).contains(&p))?;
        check_number(
            "min_radius",
            min_radius,
            "in (0, radius]",
            min_radius > 0.0 && min_radius <= radius,
        )?;
        check_number("gamma4", gamma4, "above 1", gamma4 > 1.0)?;
        check_nonnegative("objective_gap", self.objective_gap)
    }
}
