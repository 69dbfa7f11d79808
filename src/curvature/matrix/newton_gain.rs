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
        if !self.measure_and_decompose(prober, |i| base.is_free(i), |i| base.h_curvature(i))? {
            return Ok(GainTest::Failed);
        }
        let gain = self.newton_step(&base);
        if !(gain <= tolerance.gain || self.gain_of_long_moves(&base, tolerance) <= tolerance.gain)
        {
            return Ok(GainTest::Failed);
        }
        let is_saddle = may_be_saddle && self.follow_negative_curvature(&base, prober.point);
        Ok(if is_saddle { GainTest::Saddle } else { GainTest::Passed })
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
