//! The gain test for all the free variables together: the gain of Newton's step, and the search for
//! a direction of negative curvature.

use super::eigen::made_positive;
use super::measured::MeasuredHessian;
use crate::curvature::base_point::BasePoint;
use crate::curvature::diagonal;
use crate::curvature::gain::{GainTest, GainTolerance};
use crate::curvature::prober::Prober;
use crate::error::Result;

/// A scaled eigenvalue below minus this shows a saddle. Less would take the error of the differences
/// for one, and more would miss shallow ones.
const CLEARLY_NEGATIVE: f64 = 1e-4;
/// The move that shows a saddle, as a share of the variables. Both tests give the caller one length.
const SADDLE_LENGTH: f64 = diagonal::RELATIVE_LENGTH;
/// The error of a slope that a prox has given, as a share of the slope of h. Once the curvature of h is
/// measured, enough of the guess stays that this is no gain where the solution is not unique.
const PROX_ROUNDING: f64 = 1e-7;
/// That test allows this many times the gain, since it is only to catch a guess that was far too high.
const MEASURED_H_ALLOWANCE: f64 = 100.0;

impl MeasuredHessian {
    /// Tests whether the gain of Newton's step is within the tolerance, either as a whole or without
    /// the variables whose moves are negligible.
    pub fn test_gain(
        &mut self,
        prober: &mut Prober,
        tolerance: GainTolerance,
        may_be_saddle: bool,
    ) -> Result<GainTest> {
        let base = prober.base;
        if !self.passes(prober, tolerance, |i| base.h_curvature(i))? {
            return Ok(GainTest::Failed);
        }
        if may_be_saddle && self.follow_negative_curvature(&base, prober.point) {
            return Ok(GainTest::Saddle);
        }
        let holds = self.holds_with_measured_h(prober, tolerance)?;
        Ok(if holds { GainTest::Passed } else { GainTest::Failed })
    }

    /// Whether Newton's step gains nothing, with the curvature `of_h` added to the measured one.
    fn passes(
        &mut self,
        prober: &mut Prober,
        tolerance: GainTolerance,
        of_h: impl Fn(usize) -> f64,
    ) -> Result<bool> {
        let base = prober.base;
        let is_free = |i| base.is_free(i);
        if !self.measure_and_decompose(prober, is_free, &of_h)? {
            return Ok(false);
        }
        if self.is_gain_within(&base, tolerance) {
            return Ok(true);
        }
        let Some(errors) = prober.slope_errors()? else { return Ok(false) };
        // Each variable gets the least curvature at which its error alone would gain or move nothing.
        let each = tolerance.gain / self.eigen.members.len() as f64;
        let added = |i: usize| {
            let length = (each / errors[i]).max(tolerance.step * base.sizes.of(i));
            of_h(i) + Some(errors[i] / length).filter(|added| added.is_finite()).unwrap_or(0.0)
        };
        Ok(self.decompose(is_free, added) && self.is_gain_within(&base, tolerance))
    }

    /// Whether Newton's step with the last decomposition gains nothing.
    fn is_gain_within(&mut self, base: &BasePoint, tolerance: GainTolerance) -> bool {
        self.newton_step(base) <= tolerance.gain
            || self.gain_of_long_moves(base, tolerance) <= tolerance.gain
    }

    /// The curvature of an h that is known by its prox has only been guessed, and along a face of h, as
    /// of a total variation, it is 0. Says whether the test still passes once it is measured.
    fn holds_with_measured_h(
        &mut self,
        prober: &mut Prober,
        tolerance: GainTolerance,
    ) -> Result<bool> {
        let base = prober.base;
        if prober.general_h.is_none()
            || self.eigen.members.iter().all(|&i| base.h_curvature(i) == 0.0)
        {
            return Ok(true);
        }
        let tolerance = GainTolerance { gain: MEASURED_H_ALLOWANCE * tolerance.gain, ..tolerance };
        let kept = |i| {
            let error = PROX_ROUNDING * base.h_slope(i);
            base.h_curvature(i).min(error / tolerance.gain * error)
        };
        let holds = !self.add_curvature_of_h(prober)? || self.passes(prober, tolerance, kept)?;
        self.forget();
        Ok(holds)
    }

    /// Gives the gain of Newton's step, with the eigenvalues made positive. Leaves minus that step in
    /// the scratch space, by member and in the scaled variables.
    fn newton_step(&mut self, base: &BasePoint) -> f64 {
        let (step, mut gain) = (&mut self.scratch[..self.eigen.members.len()], 0.0);
        step.fill(0.0);
        for (value, vector) in self.eigen.pairs() {
            let slope = self.eigen.slope_along(base, vector);
            let length = slope / made_positive(value);
            step.iter_mut().zip(vector).for_each(|(entry, v)| *entry += length * v);
            gain += 0.5 * slope * length;
        }
        gain
    }

    /// The gain from those entries of the last [`Self::newton_step`] that are not negligible.
    fn gain_of_long_moves(&self, base: &BasePoint, tolerance: GainTolerance) -> f64 {
        let (members, typical) = (&self.eigen.members, self.typical_scaled_size(base));
        let mut gain = 0.0;
        for (&i, step) in members.iter().zip(&self.scratch) {
            let root = self.eigen.roots[i];
            let length = (step / root).abs();
            // A variable at 0 is known no better than those that it is coupled with.
            let coupled: f64 =
                members.iter().map(|&j| (self.rows.entry(i, j) * base.x[j]).abs()).sum();
            if length > tolerance.step * coupled / root / root
                && !tolerance.is_negligible_move(base, i, length, typical / root)
            {
                gain += 0.5 * (length * base.slope(i)).abs();
            }
        }
        gain
    }

    /// The root mean square of the members of x, in the scaled variables.
    fn typical_scaled_size(&self, base: &BasePoint) -> f64 {
        let (members, roots) = (&self.eigen.members, &self.eigen.roots);
        let squares: f64 = members.iter().map(|&i| (roots[i] * base.x[i]).powi(2)).sum();
        (squares / members.len() as f64).sqrt()
    }

    /// Says whether the lowest eigenvalue is clearly negative. If so, moves `point` from the iterate
    /// a little way downhill along its eigenvector.
    fn follow_negative_curvature(&self, base: &BasePoint, point: &mut [f64]) -> bool {
        let lowest = self.eigen.pairs().next();
        let Some((_, vector)) = lowest.filter(|&(value, _)| value < -CLEARLY_NEGATIVE) else {
            return false;
        };
        // The scaled variables have the unit of √f, which gives them a size even at x = 0.
        let size = self.typical_scaled_size(base).max(base.value.abs().sqrt());
        let length = (SADDLE_LENGTH * size).copysign(-self.eigen.slope_along(base, vector));
        for (&i, v) in self.eigen.members.iter().zip(vector) {
            point[i] = base.bounds.project(i, base.x[i] + length * v / self.eigen.roots[i]);
        }
        true
    }
}
