//! Chooses the penalties, so that they do not depend on the units of f or of any row.

use super::outer::OuterLoop;
use super::start::NO_SLOPE;
use crate::dense::FEW_VARIABLES;
use crate::error::Result;
use crate::smooth::{Composite, Role};

/// At the size of the first violation, or of x, a first penalty pulls as hard as f and h. With few
/// variables that of a constraint pulls this many times as hard, which holds a nonconvex f, and
/// costs their models little.
const FIRST_PULL: f64 = 10.0;
/// That size is at least that of a step which would promise this share of the objective. A penalty
/// that is too weak costs a few iterations, and one that is too strong slows them all.
const LEAST_PROMISE: f64 = 1.0;
/// The fixed schedule divides its first penalty by the squared slope of the constraints, but by no more
/// than this, so that it does not underflow.
const MOST_SQUARED_SLOPE: f64 = 1e100;
/// Each return to the best feasible point multiplies the first penalties by this.
const RETURN_FACTOR: f64 = 100.0;
/// No penalty leaves this range, in which its square is a normal number.
const RANGE: (f64, f64) = (1e-150, 1e150);
/// For a claim, a change of a row by its own size may cost at most this many times the objective. A
/// steeper penalty would make a valley so narrow that the gain test could not see along it.
const STEEPEST_FOR_CLAIM: f64 = 1e3;

/// Multiplies the penalties of a term.
pub fn scale_penalties(term: &mut Composite, factor: f64) {
    term.penalties
        .iter_mut()
        .for_each(|penalty| *penalty = (*penalty * factor).clamp(RANGE.0, RANGE.1));
}

impl OuterLoop<'_, '_, '_> {
    /// Whether each row's penalty is that of the row over its norm.
    pub fn scales_rows(&self) -> bool {
        self.options.adapts && self.options.penalty.is_none()
    }

    /// Measures the maps at the iterate. Penalties follow the norms of the rows
    /// if they `may_follow`.
    pub fn measure_rows(&mut self, may_follow: bool) -> Result<()> {
        let (follows, saved) = (may_follow && self.scales_rows(), &mut *self.saved);
        let length = Some(self.task.executor.norm(&saved.x)?).filter(|norm| norm.is_normal());
        for term in self.terms.iter_mut() {
            term.measure_rows(&saved.x, &mut saved.scratch)?;
            if may_follow {
                term.note_slopes(length.unwrap_or(1.0), follows);
                scale_penalties(term, 1.0);
            }
        }
        Ok(())
    }

    /// A length in x over which the problem may change, and the slope of f and h. A tiny start may
    /// only stand for 0, so the length is at least that of a step which would promise the share
    /// `least_promise` of the objective. The slope is at least `least_force`.
    pub fn length_and_force(&mut self, least_promise: f64, least_force: f64) -> Result<(f64, f64)> {
        let (executor, saved) = (self.task.executor, &*self.saved);
        let force = executor.norm(&saved.gradient)?.max(self.report.stationarity).max(least_force);
        let force = if force < NO_SLOPE { 0.0 } else { force };
        let mut length = executor.norm(&saved.x)?;
        for (term, (standing, _)) in self.terms.iter().zip(&saved.standings) {
            let distances =
                term.distances().zip(&term.sizes.slopes).filter(|_| !standing.is_finite);
            length = distances.fold(length, |most, (distance, slope)| most.max(distance / slope));
        }
        let promising = Some(self.size() / force).filter(|length| length.is_normal());
        length = match promising {
            Some(promising) if length > 0.0 => length.max(least_promise * promising),
            _ if length.is_normal() => length,
            _ => promising.unwrap_or(1.0),
        };
        let forces = [force.max(self.slope_of_h(length)?), self.size() / length, 1.0];
        Ok((length, forces.into_iter().find(|force| force.is_normal()).unwrap_or(1.0)))
    }

    /// The mean slope of a separable h along a move of this `length` against the gradient. At a
    /// kink, as at the start 0, neither the gradient nor the measure shows it.
    fn slope_of_h(&mut self, length: f64) -> Result<f64> {
        let (executor, saved) = (self.task.executor, &mut *self.saved);
        let factor = -length / executor.norm(&saved.gradient)?;
        if !(self.task.h.traits().separable && factor.is_normal()) {
            return Ok(0.0);
        }
        saved.scratch.copy_from_slice(&saved.x);
        executor.axpby(factor, &saved.gradient, 1.0, &mut saved.scratch);
        let slope = (self.task.h.value(executor, &saved.scratch)? - saved.state.h) / length;
        Ok(if slope.is_finite() { slope } else { 0.0 })
    }

    /// Sets the first penalties, at an iterate that has just been measured.
    pub fn choose_penalties(&mut self, is_cold: bool) -> Result<()> {
        self.measure_rows(true)?;
        if self.scales_rows() {
            self.set_natural_penalties()?;
        } else if is_cold && self.options.penalty.is_none() {
            let (term, saved) = (&mut self.terms[0], &mut *self.saved);
            let squared_slope = term.mean_squared_gradient(&saved.x, &mut saved.scratch)?;
            let divisor = squared_slope.clamp(1.0, MOST_SQUARED_SLOPE);
            term.penalties.iter_mut().for_each(|penalty| *penalty /= divisor);
        }
        self.set_tolerances();
        Ok(())
    }

    /// Makes each penalty pull about as hard as the rest of the problem does, or as its own g does at c.
    fn set_natural_penalties(&mut self) -> Result<()> {
        let (length, force) = self.length_and_force(LEAST_PROMISE, 0.0)?;
        for (term, (standing, _)) in self.terms.iter_mut().zip(&self.saved.standings) {
            let own = standing.value.abs() / self.task.executor.dot(&term.values, &term.values)?;
            let is_firm = term.role == Role::Constraints && self.saved.x.len() <= FEW_VARIABLES;
            let pull = if is_firm { FIRST_PULL } else { 1.0 } * force / length;
            for (penalty, slope) in term.penalties.iter_mut().zip(&term.sizes.slopes) {
                *penalty = if standing.is_finite && own.is_normal() {
                    own
                } else {
                    pull / (slope * slope)
                };
            }
            scale_penalties(term, 1.0);
        }
        Ok(())
    }

    /// Multiplies all the penalties, and lets a claim have as much more.
    pub fn raise_penalties(&mut self, factor: f64) {
        self.terms.iter_mut().for_each(|term| scale_penalties(term, factor));
        self.saved.state.growth += libm::log2(factor);
        self.saved.state.allowance += libm::log2(factor);
    }

    /// Raises the first penalties for each time that the solve has gone back.
    pub fn raise_after_returns(&mut self) {
        self.raise_penalties(RETURN_FACTOR.powi(self.saved.state.returns as i32));
    }

    /// What a change of a row by its own size may cost, for a claim.
    pub fn steepest(&self) -> f64 {
        // The objective may be near 0 only because its terms cancel, which the multipliers show.
        let effect = self.size() + self.terms.iter().map(Composite::effect).sum::<f64>();
        // Where it tends to 0, (gᵀx)² over it is the size of its quadratic terms.
        let slope: f64 =
            self.saved.x.iter().zip(&self.saved.gradient).map(|(x, g)| (x * g).abs()).sum();
        // The multipliers then vanish only as g does, and would hide that. But a steep penalty's rounding
        // error in g would feign it, so without them only the slope that f has too counts.
        let own = slope.min(self.saved.memory.objective.relative_slope);
        let quadratic = match slope > 0.0 && self.size() > 0.0 {
            true => (slope / effect * slope).max(own / self.size() * own),
            false => f64::INFINITY,
        };
        let effect = effect.max(quadratic.min(self.saved.state.recent_size));
        STEEPEST_FOR_CLAIM * libm::exp2(self.saved.state.allowance) * effect
    }

    /// Replaces each penalty with `choose` of itself and of the steepest that a claim allows. Gives the
    /// least factor on any.
    pub fn fit_penalties_to_claim(&mut self, choose: fn(f64, f64) -> f64) -> f64 {
        let (steepest, mut least_factor) = (self.steepest(), 1f64);
        for term in self.terms.iter_mut() {
            for (penalty, size) in term.penalties.iter_mut().zip(&term.sizes.terms) {
                let most = steepest / (size * size);
                if (RANGE.0..RANGE.1).contains(&most) {
                    let new = choose(*penalty, most);
                    (least_factor, *penalty) = (least_factor.min(new / *penalty), new);
                }
            }
        }
        least_factor
    }
}
